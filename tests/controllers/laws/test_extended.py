"""The extended law's additions, one at a time."""

import math

from controllers.geometry import E3, ZERO, Vec3
from controllers.laws.extended import ExtendedL1
from controllers.laws.geometric import desired_attitude, desired_rates
from controllers.laws.interface import Adaptation
from controllers.laws.moment_level import GeometricL1
from controllers.laws.tuning import ExtendedTuning, MomentTuning
from controllers.records import PERIOD, Reference, State
from hardware.sim.quadrotor import Quadrotor, SimSettings

HOVER = Reference(Vec3(0.0, 0.0, -2.0), yaw=2.0)
EXACT = {"thrust_scale": 1.0, "moment_bias": (0.0, 0.0, 0.0)}


def fly(controller, seconds, start=HOVER.position, l1=True, **room):
    plant, controls = Quadrotor(SimSettings(**room), PERIOD, start, HOVER.yaw), []
    for _ in range(round(seconds / PERIOD)):
        state = State.of(plant.position, plant.velocity, plant.attitude, plant.rate)
        controls.append(controller.update(state, HOVER, PERIOD, l1, Adaptation.RUNNING))
        plant.step(controls[-1].command)
    return (plant.position - HOVER.position).norm(), controls


def test_with_the_papers_gains_and_no_additions_it_is_the_papers_controller():
    nothing = {"unmatched_filters": (0.0, 0.0), "feedforward": 0.0, "rotor_lag": 0.0, "delay": 0.0}
    stripped = ExtendedL1(ExtendedTuning(**MomentTuning().model_dump(), **nothing))
    flight = {"seconds": 2, "start": Vec3(0.2, -0.1, -1.8), "wind": (1.0, 2.0, 0.0)}
    assert fly(stripped, **flight) == fly(GeometricL1(), **flight)


def test_the_desired_rates_are_the_derivatives_of_the_desired_attitude():
    def at(t):
        force, rate, acceleration = (
            Vec3(
                *(
                    size * w**n * math.sin(w * t + n * math.pi / 2)
                    for size, w in ((0.5, 2), (0.4, 3), (0.2, 1))
                )
            )
            for n in range(3)
        )
        reference = Reference(ZERO, yaw=t * t, yaw_rate=2 * t, yaw_acceleration=2.0)
        desired = desired_attitude(force - E3, reference.yaw)
        return desired, *desired_rates(desired, force - E3, rate, acceleration, reference)

    step = 1e-5
    for t in (0.3, 1.1, 2.6):
        (before, rate_before, _), (_, rate, acceleration), (after, rate_after, _) = map(
            at, (t - step, t, t + step)
        )
        assert (rate - after.error_from(before) / (2 * step)).norm() < 1e-5
        assert (acceleration - (rate_after - rate_before) / (2 * step)).norm() < 1e-5


def test_a_steady_wind_leaves_no_offset_and_that_is_l1s_doing():
    wind = {"seconds": 6, "wind": (2.0, -2.0, 0.0), **EXACT}
    assert fly(ExtendedL1(), **wind)[0] < 0.001
    assert fly(ExtendedL1(), l1=False, **wind)[0] > 0.04
    assert fly(GeometricL1(), **wind)[0] > 0.1


def test_the_predictor_does_not_take_the_rotors_lag_for_a_disturbance():
    def largest_estimate(tuning):
        _, controls = fly(ExtendedL1(tuning), 2, Vec3(0.1, 0.0, -2.0), False, delay=0.01, drag=0.0, **EXACT)
        return max(abs(control.sigma_hat.roll) for control in controls[20:])

    assert largest_estimate(ExtendedTuning()) < largest_estimate(ExtendedTuning(rotor_lag=0.0, delay=0.0)) / 5
