"""The guided frame check: three moves by hand show whether the axes and the marker body are set rightly.

The operator holds the vehicle level, nose to the intended north, and carries it forward, right and up.
"""

import cmath
import math
from collections.abc import Sequence
from dataclasses import dataclass
from enum import Enum, auto

from controllers.geometry import E3, Vec3, wrap_angle
from controllers.records import Pose
from hardware.mocap.mounting import Mounting
from hardware.mocap.settings import AXES, Axis, MocapSettings

MIN_MOVE = 0.3  # m
_MAX_SKEW = math.radians(25)  # between a move and the nearest axis
_MAX_TURN = math.radians(25)  # of the vehicle during the check
_MAX_TILT = math.radians(15)
_YAW_TOLERANCE = math.radians(10)  # about what a hand can hold


class Verdict(Enum):
    OK = auto()
    WRONG_AXES = auto()  # the correction includes the marker body's yaw
    WRONG_MARKER_YAW = auto()
    TILTED = auto()  # no setting corrects this
    TOO_SHORT = auto()
    AMBIGUOUS = auto()


@dataclass(frozen=True, slots=True)
class FrameCheck:
    verdict: Verdict
    message: str
    corrected: MocapSettings | None = None  # given for WRONG_AXES and WRONG_MARKER_YAW


def check_frames(
    settings: MocapSettings, forward: Sequence[Pose], right: Sequence[Pose], up: Sequence[Pose]
) -> FrameCheck:
    """Each move is the poses from its start to its end, as a source with `settings` gave them."""
    mounting = Mounting(settings)
    moves = []  # in the room's own axes
    for name, poses in (("forward", forward), ("right", right), ("up", up)):
        move = mounting.axes.to_world(_displacement(poses))
        if (flaw := _flaw(name, move)) is not None:
            return flaw
        moves.append(move)

    poses = [*forward, *right, *up]
    if not all(poses[0].attitude.turn_to(pose.attitude).norm() <= _MAX_TURN for pose in poses):
        return FrameCheck(
            Verdict.AMBIGUOUS,
            "The vehicle turned during the check. Repeat it with the nose to the north throughout. "
            "If you did that, the markers are too symmetric and Tracker flips the body.",
        )
    north, east, down = _nearest_axis(moves[0]), _nearest_axis(moves[1]), _nearest_axis(-moves[2])
    if AXES[north].cross(AXES[east]) != AXES[down]:
        return FrameCheck(
            Verdict.AMBIGUOUS,
            "The three moves cannot have been forward, right and up. "
            "Repeat the check; right is the vehicle's own right, as seen from behind it.",
        )
    corrected = settings.model_copy(update={"north": north, "east": east, "down": down})
    return _check_marker_body(settings, corrected, moves[0], moves[1], poses)


def _displacement(poses: Sequence[Pose]) -> Vec3:
    return poses[-1].position - poses[0].position if poses else Vec3(0.0, 0.0, 0.0)


def _nearest_axis(move: Vec3) -> Axis:
    return max(AXES, key=lambda axis: AXES[axis].dot(move))


def _flaw(name: str, move: Vec3) -> FrameCheck | None:
    length = move.norm() if move.is_finite() else 0.0
    if length < MIN_MOVE:
        return FrameCheck(
            Verdict.TOO_SHORT,
            f"The move {name} was seen for only {length:.2f} m. "
            f"Carry the vehicle at least {MIN_MOVE} m, without covering its markers.",
        )
    skew = math.acos(min(AXES[_nearest_axis(move)].dot(move) / length, 1.0))
    if skew > _MAX_SKEW:
        return FrameCheck(
            Verdict.AMBIGUOUS,
            f"The move {name} was {math.degrees(skew):.0f}° off the nearest axis of the room. "
            "Point the nose along one of Vicon's axes, and move in straight lines.",
        )
    return None


def _check_marker_body(
    settings: MocapSettings, corrected: MocapSettings, forward: Vec3, right: Vec3, poses: Sequence[Pose]
) -> FrameCheck:
    """`corrected` has the right axes already."""
    old, new = Mounting(settings), Mounting(corrected)
    rotations = [new.vehicle_attitude(old.marker_attitude(pose.attitude)).rotation() for pose in poses]
    body_down = sum((rotation.b3 for rotation in rotations[1:]), rotations[0].b3)
    tilt = math.atan2(body_down.cross(E3).norm(), body_down.z)
    if tilt > _MAX_TILT:
        return FrameCheck(
            Verdict.TILTED,
            f"The vehicle appears tilted by {math.degrees(tilt):.0f}°. If you held it level, "
            "stand it on the floor and create its object in Tracker again.",
        )

    # The path shows where the nose really pointed, which may be a little off north.
    ahead, beside = new.axes.to_body(forward), new.axes.to_body(right)
    nose = math.atan2(ahead.y - beside.x, ahead.x + beside.y)
    shown = cmath.phase(sum(complex(rotation.b1.x, rotation.b1.y) for rotation in rotations))
    error = wrap_angle(shown - nose)

    problems = []
    if wrong_axes := corrected != settings:
        problems.append(
            f"North, east and down are the room's {corrected.north}, {corrected.east} and {corrected.down}, "
            f"but are set to {settings.north}, {settings.east} and {settings.down}."
        )
    if abs(error) > _YAW_TOLERANCE:
        yaw_deg = round(math.degrees(wrap_angle(math.radians(settings.marker_yaw_deg) + error)))
        corrected = corrected.model_copy(update={"marker_yaw_deg": float(yaw_deg)})
        problems.append(
            f"The marker body is turned {yaw_deg}° from the nose, but is set to {settings.marker_yaw_deg:g}°."
        )
    if not problems:
        return FrameCheck(Verdict.OK, "The room's axes and the marker body agree with the vehicle.")
    verdict = Verdict.WRONG_AXES if wrong_axes else Verdict.WRONG_MARKER_YAW
    return FrameCheck(verdict, " ".join(problems), corrected)
