"""The rate law alone, and flown through the whole tick on `crazyflie-sim`."""

import math
import random

import numpy as np
import pytest

from controllers.geometry import LEVEL, ZERO, Quaternion, Vec3
from controllers.laws.interface import Adaptation
from controllers.laws.rate_level import MAX_TILT_RATE, MAX_YAW_RATE, RateL1
from controllers.laws.tuning import RateTuning
from controllers.records import GRAVITY, PERIOD, Reference, State
from gcs.flight.requests import Retune, SetL1
from tests.flying import SteppedStation

MASS, THRUSTS = 0.046, (0.12, 0.73)


def first_control(position=ZERO, attitude=LEVEL, velocity=ZERO):
    law = RateL1(RateTuning(), MASS, THRUSTS)
    state = State.of(position, velocity, attitude, ZERO)
    return law.update(state, Reference(ZERO), PERIOD, True, Adaptation.RUNNING)


def mean(ticks, field):
    return np.mean([getattr(tick, field) for tick in ticks])


def test_at_rest_on_the_reference_it_asks_for_its_weight_and_no_turn():
    control = first_control()
    assert control.command == pytest.approx((MASS * GRAVITY, 0, 0, 0))
    assert not control.saturated


@pytest.mark.parametrize(
    ("position", "yaw", "channel", "sign"),
    [
        (Vec3(-0.1, 0, 0), 0.0, "pitch", -1),  # South of it: nose down.
        (Vec3(0, -0.1, 0), 0.0, "roll", 1),  # West of it: right side down.
        (Vec3(0, 0.1, 0), 0.0, "roll", -1),
        (ZERO, 0.2, "yaw", -1),
    ],
)
def test_it_turns_toward_the_reference(position, yaw, channel, sign):
    command = first_control(position, Quaternion.from_euler(0.0, 0.0, yaw)).command
    assert sign * getattr(command, channel) > 0.3


def test_from_any_state_the_command_is_one_that_can_be_sent():
    chance = random.Random(0)
    for _ in range(500):
        position, velocity, turn = (Vec3(*(chance.gauss(0, size) for _ in "xyz")) for size in (3, 5, 1.5))
        thrust, roll, pitch, yaw = first_control(
            position, Quaternion.from_rotation_vector(turn), velocity
        ).command
        assert THRUSTS[0] <= thrust <= THRUSTS[1]
        assert max(abs(roll), abs(pitch)) <= MAX_TILT_RATE and abs(yaw) <= MAX_YAW_RATE


@pytest.mark.parametrize("height", [0.0, 10.0])
def test_far_from_the_reference_it_leans_no_further_than_its_limit(height):
    at_limit = Quaternion.from_euler(0.0, -math.radians(RateTuning().max_tilt_deg), 0.0)
    control = first_control(Vec3(-10, 0, -height), at_limit)
    assert control.command[1:] == pytest.approx((0, 0, 0), abs=1e-9)
    assert control.saturated


@pytest.mark.parametrize(
    ("channel", "size", "worth"),
    [("thrust", -0.3, -0.0921), ("roll", 0.001, 0.533), ("pitch", -0.001, -0.533), ("yaw", 0.001, 0.533)],
)
def test_an_injection_is_estimated_on_its_own_channel_and_cancelled(channel, size, worth):
    flight = SteppedStation("crazyflie-sim", {"crazyflie_sim.thrust_scale": 1.0}).take_off(l1=True)
    flight.inject(**{channel: f"{size}*min(t, 1)"})
    flight.run(5)
    ticks = flight.run(1)
    for each in ("thrust", "roll", "pitch", "yaw"):
        expected = pytest.approx(worth * (each == channel), abs=0.005 if each == "thrust" else 0.03)
        assert mean(ticks, f"injected_{each}") == expected
        assert mean(ticks, f"sigma_hat_{each}") == expected
        assert -mean(ticks, f"u_ad_{each}") == expected
    assert (flight.plant.position - Vec3(0, 0, -1)).norm() < 0.01
    assert not flight.alarms


def test_wind_is_estimated_as_sideways_force_and_leant_into():
    flight = SteppedStation("crazyflie-sim", {"sim.wind": [0.0, 2.0, 0.0]}).take_off(l1=True)
    flight.run(2)
    assert mean(flight.run(1), "sigma_um_right") == pytest.approx(0.39 * 2 * MASS, rel=0.1)
    assert abs(flight.plant.position.y - flight.ticks[-1].y_ref) < 0.01


@pytest.mark.parametrize(
    ("before", "request_"),
    [(False, SetL1(on=True)), (True, SetL1(on=False)), (True, Retune(changes={"rate.rate_filter": 2.0}))],
    ids=["on", "off", "retuned"],
)
def test_switching_or_retuning_l1_causes_no_step(before, request_):
    flight = SteppedStation("crazyflie-sim", {"sim.ideal_sensors": True}).take_off(l1=before)
    flight.inject(pitch="0.001", thrust="0.2")
    flight.run(5)
    first = len(flight.ticks) - 1
    flight.ask(request_)
    flight.run(1)
    ticks = flight.ticks[first:]
    assert not flight.refusals
    for channel in ("pitch", "thrust"):
        sigma = getattr(ticks[0], f"injected_{channel}")
        assert np.abs(np.diff([getattr(tick, f"control_{channel}") for tick in ticks])).max() < 0.03 * sigma
    assert ticks[-1].u_ad_pitch == pytest.approx(-ticks[0].injected_pitch * ticks[-1].l1, abs=0.05)
