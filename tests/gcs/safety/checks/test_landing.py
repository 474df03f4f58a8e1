import pytest

from controllers.geometry import E3, Vec3
from controllers.records import Reference
from gcs.safety.checks import landing
from gcs.safety.hazards import Hazard
from gcs.safety.phases import FlightState, FlownBy
from hardware.ports import LinkCondition
from tests.gcs.safety.checks.stand import HOVER, Stand, moving, reported, speeding_up

FLOOR = Vec3(0.1, 0.0, 0.0)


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
