import math

import pytest

from controllers.geometry import E1, E3, Vec3
from controllers.records import Reference
from gcs.safety.checks import crash, landing, tracking
from gcs.safety.hazards import Hazard
from gcs.safety.phases import FlightState, FlownBy
from hardware.ports import LinkCondition
from tests.gcs.safety.checks.stand import HOVER, NOISY, Stand, moving, reported, speeding_up

FLOOR = Vec3(0.1, 0.0, 0.0)
AWAY = Reference(HOVER + E1 * 1.6)
RECOVERY = {"flown_by": FlownBy.RECOVERY}


def test_tracking_error_counts_only_if_a_limit_is_set_and_only_against_the_experiment():
    assert Stand(tracking.TrackingError).run(1, reference=AWAY) is None
    stand = Stand(tracking.TrackingError, changes={"safety.max_error": 1.0}).settle()
    assert stand.run(1, reference=AWAY, **RECOVERY) is None
    assert stand.run(1, reference=AWAY)[1:4] == (Hazard.TRACKING_ERROR, pytest.approx(1.6, abs=0.01), 1.0)


@pytest.mark.parametrize(("growth", "hazard"), [(0.4, Hazard.OSCILLATION), (0.0, None), (-0.4, None)])
def test_only_an_oscillation_that_grows_counts(growth, hazard):
    stand = Stand(tracking.Oscillation, changes=NOISY).settle()
    finding = stand.run(6, position=lambda t: HOVER.plus(E1, 0.08 * math.exp(growth * t) * math.sin(4 * t)))
    assert (finding and finding.hazard) == hazard and (not finding or "north speed" in finding.describe())


def test_saturation_must_last_and_not_be_the_paths_doing():
    stand = Stand(tracking.Saturation).settle()
    assert stand.run(5, saturated=lambda t: t % 1 < 0.4) is None
    assert stand.run(5, saturated=True, reference=Reference(HOVER, acceleration=E1 * 4.0)) is None
    assert stand.run(2.1, saturated=True).hazard is Hazard.SATURATED


def test_a_hold_has_failed_when_it_comes_no_closer():
    holding = {"phase": FlightState.SAFE_HOLD, "reference": AWAY, **RECOVERY}
    assert Stand(tracking.Hold).run(8, position=moving(E1 * 0.2), **holding) is None
    assert Stand(tracking.Hold).run(4.2, **holding).hazard is Hazard.HOLD_FAILED


def test_a_tumble_is_more_than_a_moment():
    stand = Stand(crash.Tumble).settle()
    assert stand.run(2, tilt=lambda t: E1 * (1.3 * math.sin(3 * t))) is None
    stand = Stand(crash.Tumble).settle()
    assert stand.run(1, tilt=lambda t: E1 * (3 * t))[1:4] == (Hazard.TILTED, pytest.approx(90, abs=4), 80)


def test_an_impact_is_a_real_speed_lost_at_once():
    path = speeding_up(E1 * 2.5)
    assert Stand(crash.Impact).settle().run(2, position=lambda t: path(min(t, 1))).hazard is Hazard.IMPACT
    assert Stand(crash.Impact, changes=NOISY).settle().run(2, position=HOVER + E1 * 0.03) is None


@pytest.mark.parametrize(
    ("script", "hazard"),
    [
        ({"reference": AWAY}, Hazard.DIVERGED),
        ({"tilt": lambda t: E1 * (2 * t)}, Hazard.TILTED),
        ({"position": speeding_up(E3 * 1.0)}, Hazard.HIT_FLOOR),
    ],
)
def test_a_trial_has_the_reference_plants_limits(script, hazard):
    assert Stand(crash.ReferencePlant).settle().run(2, **script).hazard is hazard


@pytest.mark.parametrize(
    ("script", "hazard"),
    [
        ({"position": speeding_up(E3 * -0.5, FLOOR)}, None),
        ({}, Hazard.TAKE_OFF_FAILED),
        ({"position": speeding_up(E3 * 0.5, FLOOR)}, Hazard.WRONG_AXES),
        ({"seen": False}, Hazard.UNSTEERABLE),
    ],
)
def test_a_climb_must_be_seen_to_go_up(script, hazard):
    stand = Stand(landing.Climb, "sim").settle(position=FLOOR, phase=FlightState.LAUNCHING)
    plan = speeding_up(E3 * -0.5, FLOOR)
    finding = stand.run(2, phase=FlightState.CLIMBING, reference=lambda t: Reference(plan(t)), **script)
    assert (finding and finding.hazard) == hazard


def test_a_descent_must_descend():
    plan = {"phase": FlightState.LANDING, "reference": lambda t: Reference(HOVER.plus(E3, 0.3 * t), E3 * 0.3)}
    assert Stand(landing.Descent).settle().run(3, position=moving(E3 * 0.15), **plan) is None
    assert Stand(landing.Descent).settle().run(3, **plan).hazard is Hazard.DESCENT_FAILED


def test_a_vehicle_that_has_sunk_blind_is_down():
    stand = Stand(landing.Sunk).settle(phase=FlightState.BLIND_HOVER)
    assert stand.run(2, position=speeding_up(E3 * 0.6)).hazard is Hazard.VEHICLE_LANDED


@pytest.mark.parametrize(
    ("script", "seconds", "hazard"),
    [
        ({"position": lambda t: HOVER.plus(E3, min(0.5 * t, 1))}, 6, Hazard.LANDING_STUCK),
        ({"seen": False}, 21, Hazard.LANDING_UNSEEN),
        ({"seen": False, "vehicle": reported(link=LinkCondition.LOST)}, 21, None),
    ],
)
def test_the_clocks_of_a_landing_run_only_while_a_land_can_arrive(script, seconds, hazard):
    stand = Stand(landing.Landing, "stock-sim", {"safety.landing_time": 60.0}).settle()
    finding = stand.run(seconds, phase=FlightState.AUTO_LANDING, flown_by=FlownBy.VEHICLE, **script)
    assert (finding and finding.hazard) == hazard


def test_a_landing_that_never_ends_is_overdue():
    finding = Stand(landing.Landing, "stock-sim").settle().run(9, phase=FlightState.AUTO_LANDING)
    assert finding[1:4] == (Hazard.LANDING_OVERDUE, pytest.approx(8, abs=0.01), 8)
