import pytest
from hypothesis import given
from hypothesis import strategies as st

from controllers.geometry import E1, E2, Vec3
from gcs.safety.checks import geofence
from gcs.safety.hazards import Hazard
from gcs.safety.phases import FlightState, FlownBy
from gcs.values.limits import Fence
from tests.gcs.safety.checks.stand import HOVER, Stand, speeding_up

RECOVERING = {"phase": FlightState.SAFE_HOLD, "flown_by": FlownBy.RECOVERY}


def test_the_geofence_names_the_side():
    finding = Stand(geofence.Geofence).settle().run(5, position=speeding_up(E2 * -0.8))
    assert finding.hazard is Hazard.OUTSIDE_FENCE and "beyond the west fence" in finding.describe()


def test_firmware_gets_a_vehicle_that_is_not_being_stopped_and_no_other():
    def stopping(time):
        return HOVER.plus(
            E1, time * time if time < 1 else 1 + 2 * min(time - 1, 0.7) - min(time - 1, 0.7) ** 2 / 0.7
        )

    assert Stand(geofence.Overrun, "stock-sim").settle().run(2, position=stopping, **RECOVERING) is None
    runaway = (
        Stand(geofence.Overrun, "stock-sim").settle().run(2, position=speeding_up(E1 * 2.0), **RECOVERING)
    )
    assert runaway.hazard is Hazard.FENCE_OVERRUN and runaway.value > runaway.limit


def test_no_fall_is_chosen_where_braking_will_do():
    stand = Stand(geofence.Fall).settle(position=Vec3(0.0, 0.5, -2.0), **RECOVERING)
    assert (
        stand.run(1.0, position=speeding_up(E2 * 1.3, Vec3(0.0, 0.5, -2.0))) is None
    )  # A fall would end outside.


def test_blind_the_motors_are_cut_only_near_the_fence_and_as_late_as_can_be():
    assert Stand(geofence.Fall).settle(**RECOVERING).run(1.5, seen=False) is None
    stand = Stand(geofence.Fall).settle(position=Vec3(0.0, 1.6, -1.0), **RECOVERING)
    assert stand.run(0.5, seen=False) is None
    finding = stand.run(1, seen=False)
    assert finding.hazard is Hazard.FALL_OUTSIDE and finding.value == pytest.approx(0.05, abs=0.01)
    assert (
        finding.describe().startswith("a fall would end 0.04")
        and "from the east fence (limit 0.05" in finding.describe()
    )


@given(st.builds(Vec3, *[st.floats(-4, 4)] * 3), st.floats(0, 1))
def test_the_quick_look_agrees_with_the_clearance(place, margin):
    fence = Fence(north=(-1.0, 3.0), east=(-2.5, 1.5), ceiling=2.0)
    assert geofence.Inside(fence).by(margin, place) == (fence.clearance(place) > margin)
