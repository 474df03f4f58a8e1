import math

import pytest

from controllers.geometry import E1, E2, E3, ZERO
from controllers.records import GRAVITY, Imu, Levelled
from gcs.safety.checks import plausibility
from gcs.safety.hazards import Hazard
from gcs.safety.phases import FlightState
from hardware.ports import LinkCondition
from tests.gcs.safety.checks.stand import AT_REST, HOVER, NOISY, Stand, moving, reported

ROOMS = pytest.mark.parametrize("room", [{}, NOISY], ids=["quiet", "noisy"])
CHECKS = ("StuckAttitude", "StuckPosition", "FrameMismatch", "GyroResidual", "HeldTilt")


@ROOMS
@pytest.mark.parametrize("check", CHECKS)
def test_noise_and_a_small_shift_are_no_evidence(check, room):
    stand = Stand(getattr(plausibility, check), changes=room).settle()
    assert (
        stand.run(15, position=lambda t: HOVER.plus(E1, 0.028 * (t > 8)), command=Levelled(*stand.hover))
        is None
    )


@ROOMS
def test_an_attitude_that_does_not_answer_is_frozen_or_with_the_position_stuck(room):
    def found(**script):
        stand = Stand(plausibility.StuckAttitude, changes=room).settle()
        return stand.run(1.5, command=stand.hover._replace(yaw=0.4), **script)

    assert found(tilt=lambda t: E3 * (0.4 * max(t - 0.1, 0))) is None
    assert found(vehicle=reported(link=LinkCondition.LOST)) is None
    assert found(position=moving(E1 * 0.1)).hazard is Hazard.ATTITUDE_FROZEN
    assert found().hazard is Hazard.POSE_STUCK


def test_the_limit_follows_the_noise():
    stands = [Stand(plausibility.StuckAttitude, changes=room).settle() for room in ({}, NOISY)]
    quiet, noisy = (stand.run(1.5, command=stand.hover._replace(yaw=0.4)).limit for stand in stands)
    assert quiet < 5 and noisy > quiet + 2


@ROOMS
def test_a_position_is_stuck_if_it_stops_dead_or_ignores_a_push(room):
    stand = Stand(plausibility.StuckPosition, changes=room).settle()
    stopped = stand.run(3, position=lambda t: HOVER.plus(E1, 0.2 * min(t, 2) ** 2))
    assert stopped.hazard is Hazard.POSE_STUCK and stopped.value == pytest.approx(0.75, abs=0.12)
    assert 0.15 < stopped.age < 0.4
    stand = Stand(plausibility.StuckPosition, changes=room).settle()
    assert "should have gained" in stand.run(1.5, command=stand.hover._replace(thrust=0.6)).describe()


@pytest.mark.parametrize(("stops", "hazard"), [(2.0, Hazard.POSE_STUCK), (2.1, None)])
def test_poses_that_stop_dead_and_then_end_are_stuck(stops, hazard):
    stand = Stand(plausibility.StuckPosition, changes=NOISY).settle()
    finding = stand.run(
        3, position=lambda t: HOVER.plus(E1, 0.2 * min(t, stops) ** 2), seen=lambda t: t < 2.1
    )
    assert (finding and finding.hazard) == hazard


def test_a_vehicle_may_rest_on_a_high_spot_while_it_lands():
    stand = Stand(plausibility.StuckPosition).settle(position=E3 * -0.31, phase=FlightState.LANDING)
    assert stand.run(1.5, command=stand.hover._replace(thrust=0.3)) is None


@pytest.mark.parametrize(("way", "hazard"), [(E2, None), (-E2, Hazard.WRONG_AXES), (E1, Hazard.WRONG_AXES)])
def test_acceleration_must_be_along_the_tilt(way, hazard):
    stand = Stand(plausibility.FrameMismatch, changes=NOISY).settle()
    finding = stand.run(
        0.9, tilt=E1 * 0.33, position=lambda t: HOVER.plus(way, GRAVITY * math.tan(0.33) * t * t / 2)
    )
    assert (finding and finding.hazard) == hazard


@pytest.mark.parametrize("vehicle", ["sim", "crazyflie-sim"])
@pytest.mark.parametrize(("sign", "hazard"), [(1, None), (-1, Hazard.POSES_DISAGREE)])
def test_the_poses_must_turn_as_the_gyro_or_the_commands_say(vehicle, sign, hazard):
    stand = Stand(plausibility.GyroResidual, vehicle, NOISY).settle()
    felt = {"imu": Imu(E1 * 1.5, AT_REST.accelerometer)}
    told = felt if vehicle == "sim" else {"command": stand.hover._replace(roll=1.5)}
    finding = stand.run(0.5, tilt=lambda t: E1 * (sign * 1.5 * t), **told)
    assert (finding and finding.hazard) == hazard


def test_a_turn_during_a_long_gap_does_not_count_against_the_poses():
    stand = Stand(plausibility.GyroResidual, "sim").settle()
    turning = {"tilt": lambda t: E3 * t, "imu": Imu(E3, AT_REST.accelerometer)}
    assert stand.run(2.5, seen=lambda t: not 0.5 < t < 1.5, **turning) is None


@ROOMS
@pytest.mark.parametrize(
    ("back", "claim"), [({}, None), ({"tilt": E1 * 0.2}, "gyro"), ({"position": HOVER + E1}, "IMU")]
)
def test_poses_must_come_back_where_the_imu_has_the_vehicle(back, claim, room):
    stand = Stand(plausibility.Pull, "sim", room).settle(phase=FlightState.BLIND_HOVER)
    assert stand.run(0.5, seen=False) is None
    finding = stand.run(0.5, **back)
    assert finding is None if claim is None else claim in finding.describe()


@pytest.mark.parametrize("vehicle", ["stock-sim", "crazyflie-sim"])
@pytest.mark.parametrize(
    ("seen", "hazard"), [(E1, None), (-E1, Hazard.POSES_DISAGREE), (E2, Hazard.POSES_DISAGREE)]
)
def test_the_poses_must_show_the_tilt_that_firmware_holds(vehicle, seen, hazard):
    stand = Stand(plausibility.HeldTilt, vehicle)
    stand.settle(command=Levelled(*stand.hover))
    finding = stand.run(2, command=Levelled(stand.hover.thrust, 0.3), tilt=lambda t: seen * min(t, 0.3))
    assert (finding and finding.hazard) == hazard


@pytest.mark.parametrize(
    ("seen", "hazard"),
    [(-E3, None), (E3 * -0.5, Hazard.WRONG_SCALE), (E2, Hazard.WRONG_AXES), (ZERO, Hazard.POSE_STUCK)],
)
def test_the_climb_must_be_as_high_as_the_accelerometer_says(seen, hazard):
    stand = Stand(plausibility.ClimbScale, "sim").settle(position=E1 * 0.1, phase=FlightState.LAUNCHING)
    climb = {"phase": FlightState.CLIMBING, "imu": Imu(ZERO, E3 * -(GRAVITY + 0.5))}
    finding = stand.run(2, position=lambda t: (E1 * 0.1).plus(seen, 0.25 * t * t), **climb)
    assert (finding and finding.hazard) == hazard
