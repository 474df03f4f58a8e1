"""The contract that every `CommandLevel` must meet. A new level is tested here as soon as it is in `LEVELS`."""

import math

import pytest
from hypothesis import given
from hypothesis import strategies as st

from controllers.geometry import Vec3
from controllers.records import GRAVITY, Channels, Level, Reference
from gcs.flight.states import FlightState
from gcs.injection.presets import PRESETS
from gcs.levels import LEVELS, level_of, stand_in
from gcs.levels.interface import Fallback
from gcs.levels.margins import margins_of
from gcs.registry import VEHICLES
from gcs.settings.store import load_settings
from tests.flying import SteppedStation

FINITE = st.floats(-1e9, 1e9)


@pytest.fixture(params=Level, ids=lambda each: each.name, scope="module")
def settings(request):
    """Of the level's simulator."""
    name = next(name for name, kind in VEHICLES.items() if kind.simulated and kind.level is request.param)
    return load_settings(None, {"vehicle": name})


@pytest.fixture(scope="module")
def level(settings):
    return level_of(settings)


@pytest.fixture(scope="module")
def limits(settings, level):
    return level.asked_limits(settings)


def retuned(settings):
    """With every gain of the baseline's feedback a fifth lower."""
    section, changes = settings.baseline_section, {}
    for name in level_of(settings).linear.feedback:
        gain = getattr(getattr(settings, section), name)
        changes[f"{section}.{name}"] = (
            [0.8 * each for each in gain] if isinstance(gain, tuple) else 0.8 * gain
        )
    return settings.changed(changes)


def test_every_level_has_a_class_of_its_own():
    assert set(LEVELS) == set(Level) and len({type(each) for each in LEVELS.values()}) == len(Level)


def test_it_describes_each_channel(settings, level):
    assert tuple(level.signals) == Channels._fields
    assert all(each.unit and each.least > 0 and each.factor > 0 for each in level.signals.values())


def test_what_it_names_exists(settings, level):
    gains, linear = type(getattr(settings, settings.baseline_section)).model_fields, level.linear
    extended = type(settings.extended).model_fields if level.controllers_differ else {}
    assert set(linear.filters) <= set(linear.tuned) <= {*gains, *extended}
    assert set(linear.feedback) <= set(gains) - set(linear.tuned)
    assert set(level.preset_scales) <= set(PRESETS) and all(0 < s < 1 for s in level.preset_scales.values())


def test_its_caps_follow_the_settings_that_it_names(settings, level):
    assert min(level.caps(settings)) > 0 and level.delay_cap(settings) > 0
    none = settings.changed({level.caps_key: [0, 0], level.delay_cap_key: 0})
    assert level.caps(none) == (0, 0, 0, 0) and level.delay_cap(none) == 0


@given(command=st.builds(Channels, FINITE, FINITE, FINITE, FINITE))
def test_its_outlet_bounds_any_command_and_passes_what_it_has_bounded(settings, level, limits, command):
    def limited(command):
        return level.outlet(settings, limits).limit(command)

    lowest, highest = (limited(Channels(*[extreme] * 4)) for extreme in (-1e12, 1e12))
    sent = limited(command)
    assert all(
        -100 < low <= each <= high < 100 for low, each, high in zip(lowest, sent, highest, strict=True)
    )
    assert limited(sent) == pytest.approx(sent)


def test_a_vehicle_without_firmware_has_a_command_to_stand_by_on(settings, level, limits):
    outlet = level.outlet(settings, limits)
    assert (outlet.stand_by is not None) == (level.fallback is Fallback.NOTHING)
    assert outlet.stand_by is None or outlet.limit(outlet.stand_by) == outlet.stand_by


def test_its_control_response_check_suits_its_firmware(settings, level, limits):
    assert (level.nudging(settings, limits) is not None) == (level.fallback is Fallback.LANDS)
    assert (level.lifting(settings) is not None) == (level.fallback is Fallback.LEVELS)


def test_it_can_reach_a_path_and_brake(settings, level, limits):
    reach = level.reach(settings, limits)
    assert 0 < reach.tilt < math.pi / 2 and 0 < reach.yaw_rate < math.inf
    assert reach.climb_rate > 0 and reach.thrust > GRAVITY
    assert min(level.recovery(settings, limits).braking) > 0


def test_gains_change_neither_an_injection_nor_the_recovery(settings, level, limits):
    other = retuned(settings)
    before, after = (level.injection_units(each) for each in (settings, other))
    assert (before.command, before.thrust) == (after.command, after.thrust)
    assert level.following(other).position_gain.x == pytest.approx(
        0.8 * level.following(settings).position_gain.x
    )

    state, away = (
        SteppedStation(settings.vehicle).station.flight.pilot.now.state,
        Reference(Vec3(0.3, -0.2, -1.0)),
    )
    before, after = (level.recovery(each, limits).command(state, away) for each in (settings, other))
    assert before == after and before.thrust > 0 and before.roll < 0 and before.pitch < 0


@pytest.mark.parametrize(
    ("channel", "size", "axis"),
    [("thrust", 0.02, Vec3(0, 0, -1)), ("roll", 3e-4, Vec3(0, 1, 0)), ("pitch", 3e-4, Vec3(-1, 0, 0))],
)
def test_an_injection_pushes_up_right_or_backward(settings, level, channel, size, axis):
    flight = SteppedStation(settings.vehicle, {"sim.ideal_sensors": True}).take_off()
    flight.run(3)
    before = flight.plant.position
    flight.inject(**{channel: str(size)})
    flight.run(3)
    moved = flight.plant.position - before
    assert flight.phase is FlightState.HOLDING and moved.dot(axis) > 0.8 * moved.norm() > 0
    assert level.pushes(settings)[Channels._fields.index(channel)] > 0


def test_its_linear_model_agrees_with_the_simulator_that_it_alters(settings, level):
    margin = margins_of(settings)
    later, _ = level.linear.altered(settings, margin.delay_s / 2, 1.0)
    assert margin.stable and margins_of(later).delay_s == pytest.approx(margin.delay_s / 2, rel=0.05)


@pytest.mark.parametrize("vehicle", VEHICLES)
def test_each_vehicle_has_a_simulator_of_its_level_to_stand_in(vehicle):
    real = load_settings(None, {"vehicle": vehicle})
    simulated = stand_in(real)
    assert simulated.vehicle_kind.simulated and simulated.level is real.level
    assert level_of(simulated).take_off_problems(simulated) == [] and stand_in(simulated) is simulated
