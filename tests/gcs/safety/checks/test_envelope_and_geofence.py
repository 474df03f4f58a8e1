import pytest

from controllers.geometry import E1, E2, E3, Vec3
from controllers.records import Channels, Reference
from gcs.safety.checks import envelope, geofence
from gcs.safety.hazards import Hazard
from gcs.safety.phases import FlightState, FlownBy
from tests.gcs.safety.checks.stand import HOVER, NOISY, Stand, moving, speeding_up

RECOVERING = {"phase": FlightState.SAFE_HOLD, "flown_by": FlownBy.RECOVERY}


@pytest.mark.parametrize("vehicle", ["sim", "stock-sim", "crazyflie-sim"])
def test_the_envelope_minds_no_error_and_no_noise_at_a_hold_point_near_the_fence(vehicle):
    stand = Stand(envelope.Envelope, vehicle, NOISY)
    stand.settle(position=Vec3(1.75, 0.0, -0.35), reference=Reference(Vec3(-1.5, 0.0, -2.0)))
    assert stand.run(10) is None


@pytest.mark.parametrize(
    ("velocity", "hazard", "words"),
    [
        (E2 * 1.2, Hazard.FENCE_AHEAD, "from the east fence"),
        (E1 * -1.2, Hazard.FENCE_AHEAD, "from the south fence"),
        (E3 * -1.0, Hazard.FENCE_AHEAD, "from the ceiling"),
        (E3 * 0.8, Hazard.FLOOR_AHEAD, "above the floor"),
    ],
)
def test_the_envelope_ends_where_a_stop_would(velocity, hazard, words):
    stand, path = Stand(envelope.Envelope).settle(), speeding_up(velocity)
    reached = []
    finding = stand.run(3, position=lambda t: reached.append(path(t)) or reached[-1])
    assert finding.hazard is hazard and words in finding.describe() and finding.value < finding.limit
    assert 0.1 < min(stand.settings.safety.fence.clearance(reached[-1]), -reached[-1].z) < 0.7


def test_the_envelope_sees_a_wild_command_before_the_vehicle_has_moved():
    stand = Stand(envelope.Envelope).settle()
    assert stand.run(0.1, command=stand.hover._replace(roll=6.0, pitch=6.0)).hazard is Hazard.TILT_AHEAD
    assert (
        Stand(envelope.Envelope)
        .settle(position=E3 * -0.31)
        .run(0.1, command=Channels(), position=moving(E3 * 0.5, E3 * -0.31))
        .hazard
        is Hazard.FLOOR_AHEAD
    )


def test_the_envelope_allows_the_tilt_and_the_spin_that_the_path_asks_for():
    room = {"safety.fence": {"north": [-50, 50], "east": [-50, 50], "ceiling": 60}}
    high, steep = {"position": E3 * -30.0}, {"tilt": lambda t: E1 * min(2 * t, 0.95)}
    assert Stand(envelope.Envelope, changes=room).settle(**high).run(0.7, **steep).hazard is Hazard.TILT_AHEAD
    brisk = Reference(HOVER, acceleration=E2 * 7.0)
    assert Stand(envelope.Envelope, changes=room).settle(**high).run(0.7, **steep, reference=brisk) is None
    spin = {"tilt": lambda t: E3 * (5 * t)}
    assert Stand(envelope.Envelope).settle().run(1, **spin).hazard is Hazard.SPINNING
    assert Stand(envelope.Envelope).settle().run(1, **spin, reference=Reference(HOVER, yaw_rate=2.0)) is None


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
