import pytest
from hypothesis import example, given
from hypothesis import strategies as st

from controllers.geometry import E1, E2, E3, ZERO, Vec3
from controllers.laws.recovery import Braking
from controllers.records import Channels, Reference
from gcs.safety.checks import envelope
from gcs.safety.hazards import Hazard
from tests.gcs.safety.checks.stand import HOVER, NOISY, Stand, moving, speeding_up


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


def vectors(size):
    return st.builds(Vec3, *[st.floats(-size, size)] * 3)


@given(
    st.builds(Braking, *[st.floats(0, 1)] * 2, *[st.floats(0.5, 12)] * 3),
    vectors(6),
    vectors(20),
    st.floats(0, 3.2),
    st.floats(-8, 8),
)
@example(Braking(0.0, 0.0, 12.0, 1.0, 12.0), Vec3(0.0, 0.0, 3.0), ZERO, 0.0, 8.0)  # heavily loaded
@example(Braking(0.5, 0.0, 12.0, 12.0, 12.0), ZERO, Vec3(0.0, 0.0, 9.0), 2.0, 0.0)  # on its back
def test_no_stop_ends_beyond_the_reach_that_lets_it_skip_the_rest(braking, velocity, push, tilt, load):
    stop = braking.hindered(tilt, load).stop(ZERO, velocity, push)
    furthest = max(map(abs, (*stop, *(velocity * (braking.swing / 2)))))
    assert furthest <= braking.reach(velocity.norm(), push.norm(), tilt) + 1e-9
