import itertools
import math

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from controllers.geometry import ZERO, Quaternion, Vec3
from controllers.laws.adaptation import Predictor
from controllers.laws.geometric import body_moment, desired_attitude, desired_force
from controllers.laws.interface import Adaptation
from controllers.laws.moment_level import GeometricL1
from controllers.laws.tuning import Airframe, MomentTuning
from controllers.records import PERIOD, Reference, State
from tests.flying import SIMULATORS, SteppedStation

MASS, INERTIA = 0.075, np.array([5.8e-5, 7.2e-5, 1e-4])
POLES = Vec3(-5.0, -5.0, -5.0)


def held_at(attitude, body_force, moment, l1=True, seconds=4.0):
    """A rigid body, written here in numpy, that a steady acceleration keeps far from level."""
    rotation = Rotation.from_euler("ZYX", attitude[::-1])
    yaw = desired_yaw(rotation)
    acceleration = np.array([0, 0, 9.81]) - 10.5 * rotation.apply([0, 0, 1])
    position, velocity, rate, controller = np.zeros(3), np.zeros(3), np.zeros(3), GeometricL1()
    for _ in range(round(seconds / PERIOD)):
        state = State.of(
            Vec3(*position), Vec3(*velocity), Quaternion(*np.roll(rotation.as_quat(), 1)), Vec3(*rate)
        )
        reference = Reference(state.position, state.velocity, Vec3(*acceleration), yaw=yaw)
        control = controller.update(state, reference, PERIOD, l1, Adaptation.RUNNING)
        force = np.array(body_force) - [0, 0, control.command.thrust]
        velocity = velocity + PERIOD * (np.array([0, 0, 9.81]) + rotation.apply(force) / MASS)
        rate = (
            rate
            + PERIOD * (np.array(control.command[1:]) + moment - np.cross(rate, INERTIA * rate)) / INERTIA
        )
        rotation = rotation * Rotation.from_rotvec(rate * PERIOD)
    return control, state


def desired_yaw(rotation):
    right = rotation.apply([0, 1, 0])
    return math.atan2(-right[0], right[1])


@pytest.mark.parametrize("attitude", [(0.5, -0.4, 2.3), (-0.6, 0.3, -1.9)])
@pytest.mark.parametrize("l1", [True, False])
def test_a_constant_disturbance_is_recovered_at_the_laws_own_fraction(attitude, l1):
    moment = [4e-4, -7e-4, 1e-4]
    control, state = held_at(attitude, body_force=[0.03, -0.02, -0.1], moment=moment, l1=l1)
    assert state.rotation.tilt() > 0.5 and abs(state.rotation.yaw()) > 1.5
    assert control.sigma_hat.thrust / 0.1 == pytest.approx(0.975, abs=5e-4)
    assert np.divide(control.unmatched, [0.03, -0.02]) == pytest.approx([0.975] * 2, abs=5e-4)
    assert np.divide(control.sigma_hat[1:], moment) == pytest.approx([0.951] * 3, abs=5e-4)
    assert control.u_ad == pytest.approx([-value * l1 for value in control.sigma_hat], rel=1e-3)


def test_l1_off_is_exactly_the_baseline_even_after_it_has_been_on():
    tuning, airframe, controller = MomentTuning(), Airframe(), GeometricL1()
    state = State.of(
        Vec3(0.1, -0.2, -1.0), Vec3(0.3, 0.1, 0.0), Quaternion.from_euler(0.1, -0.2, 0.3), Vec3(0.2, 0.1, 0.0)
    )
    reference = Reference(Vec3(0.0, 0.0, -1.0), acceleration=Vec3(0.5, 0.0, 0.0), yaw=0.2)
    controls = [
        controller.update(state, reference, PERIOD, tick < 50, Adaptation.RUNNING) for tick in range(200)
    ]
    force = desired_force(
        state.position, state.velocity, reference, Vec3(*tuning.kp), Vec3(*tuning.kv), airframe.mass
    )
    gains = Vec3(*tuning.kr), Vec3(*tuning.komega), Vec3(*airframe.inertia)
    moment = body_moment(
        state.rotation, state.angular_velocity, desired_attitude(force, 0.2), ZERO, ZERO, *gains
    )
    baseline = (-force.dot(state.rotation.b3), *moment)
    assert controls[49].command != baseline
    assert controls[-1].command == baseline
    assert controls[-1].sigma_hat.pitch != 0  # The estimate runs on.


@pytest.mark.parametrize("vehicle", SIMULATORS)
def test_switching_causes_no_step(vehicle):
    from gcs.flight.requests import SetL1

    flight = SteppedStation(vehicle, {"sim.ideal_sensors": True}).take_off()
    flight.inject(thrust="0.2", pitch="0.002")
    ticks = flight.run(4)[-1:]
    for on in (True, False):
        flight.station.submit(SetL1(on=on))
        ticks += flight.run(2)
    for field in ("u_ad_thrust", "u_ad_pitch"):
        values = [getattr(tick, field) for tick in ticks]
        assert values[0] == values[-1] == 0
        assert max(abs(b - a) for a, b in itertools.pairwise(values)) < 0.02 * max(map(abs, values))


def test_missed_ticks_do_not_make_the_estimate_overshoot():
    predictor, velocity, estimates = Predictor(), ZERO, []
    for dt in [PERIOD] * 20 + [10 * PERIOD, PERIOD, 4 * PERIOD] * 10:
        velocity = velocity.plus(Vec3(2.0, 0.0, 0.0), dt)
        estimates.append(predictor.estimate(velocity, POLES, dt, Adaptation.RUNNING).x)
    assert all(1.4 < estimate < 2.1 for estimate in estimates[2:])


def test_held_adaptation_learns_nothing_from_a_jump_and_the_floor_is_never_learnt():
    predictor = Predictor()
    for tick in range(50):
        learnt = predictor.estimate(Vec3(tick * PERIOD, 0.0, 0.0), POLES, PERIOD, Adaptation.RUNNING)
    assert predictor.estimate(Vec3(9.0, 0.0, 0.0), POLES, PERIOD, Adaptation.HELD) == learnt
    assert predictor.estimate(
        Vec3(9.0 + PERIOD, 0.0, 0.0), POLES, PERIOD, Adaptation.RUNNING
    ).x == pytest.approx(learnt.x)
    assert predictor.estimate(Vec3(5.0, 0.0, 0.0), POLES, PERIOD, Adaptation.GROUNDED) == ZERO


@pytest.mark.parametrize("yaw", [0.0, 2.4])
def test_on_stock_firmware_sigma_hat_lies_on_the_injected_signal_at_any_heading(yaw):
    flight = SteppedStation("stock-sim", {"stock_sim.bias": [0, 0]}, yaw=yaw).take_off(l1=True)
    flight.inject(thrust="0.1", roll="0.001", pitch="-0.002")
    ticks = flight.run(9)[-600:]
    for channel in ("thrust", "roll", "pitch"):
        estimate, injected = (
            np.mean([getattr(t, f"{name}_{channel}") for t in ticks]) for name in ("sigma_hat", "injected")
        )
        assert estimate / injected == pytest.approx(0.975, abs=0.04)
    assert ticks[-1].error < 0.03
