"""The guided frame check: moves by hand show whether the axes and the marker body are set rightly.

The operator holds the vehicle level, nose to the intended north, and carries it forward, right and up.
No hand is level to a degree, so the marker body's tilt is taken when the vehicle has been set down again.
"""

import cmath
import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from enum import Enum, auto

from controllers.geometry import E3, ZERO, Quaternion, Vec3, wrap_angle
from controllers.records import Pose
from hardware.mocap.mounting import Mounting
from hardware.mocap.settings import AXES, MocapSettings, nearest_axis

MIN_MOVE = 0.3  # m
_MAX_SKEW = math.radians(25)  # between a move and the nearest axis
_MAX_TURN = math.radians(25)  # of the vehicle during the check
_MAX_TILT = math.radians(20)  # of the marker body, and of the vehicle in the hand
_YAW_TOLERANCE = math.radians(10)  # about what a hand can hold
_TILT_TOLERANCE = 0.3  # degrees, about what a floor is level to


class Verdict(Enum):
    OK = auto()
    WRONG_AXES = auto()  # the correction includes the marker body's yaw
    WRONG_MARKER_YAW = auto()
    TILTED = auto()  # too far to be taken for the marker body's tilt
    TOO_SHORT = auto()
    AMBIGUOUS = auto()


@dataclass(frozen=True, slots=True)
class FrameCheck:
    verdict: Verdict
    message: str
    corrected: MocapSettings | None = None  # With OK it is given only if the tilt is new.


def check_frames(
    settings: MocapSettings,
    forward: Sequence[Pose],
    right: Sequence[Pose],
    up: Sequence[Pose],
    resting: Sequence[Pose],
    server_up: str = "",
) -> FrameCheck:
    """Each move is the poses from its start to its end, as a source with `settings` gave them.

    `resting` is those of the vehicle at rest on the floor. `server_up` is as in `PoseStatus.up`.
    """
    in_force = settings.upright(server_up)
    mounting = Mounting(in_force)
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
            f"If you did that, the markers are too symmetric and {settings.kind.program} flips the body.",
        )
    north, east, down = nearest_axis(moves[0]), nearest_axis(moves[1]), nearest_axis(-moves[2])
    if AXES[north].cross(AXES[east]) != AXES[down]:
        return FrameCheck(
            Verdict.AMBIGUOUS,
            "The three moves cannot have been forward, right and up. "
            "Repeat the check; right is the vehicle's own right, as seen from behind it.",
        )
    if not resting:
        return FrameCheck(
            Verdict.AMBIGUOUS,
            "The vehicle was not seen at rest on the floor. Repeat the check, and let go of it.",
        )
    axes = {"north": north, "east": east, "down": down}
    if in_force.model_copy(update=axes) == in_force:
        corrected = settings
    else:  # What has been measured outranks what the server says.
        corrected = settings.model_copy(update=axes)
        if corrected.upright(server_up) != corrected:
            corrected = corrected.model_copy(update={"up_from_server": False})
    markers = [[mounting.marker_attitude(pose.attitude) for pose in each] for each in (poses, resting)]
    return _check_marker_body(settings, corrected, server_up, moves, *markers)


def tilt_of(attitudes: Iterable[Quaternion]) -> Vec3:
    """The mean roll and pitch, and the angle that they make together, rad. Headings may differ."""
    x, y, z = sum((attitude.rotation().to_body(E3) for attitude in attitudes), ZERO)
    return Vec3(math.atan2(y, z), math.atan2(-x, math.hypot(y, z)), math.atan2(math.hypot(x, y), z))


def _displacement(poses: Sequence[Pose]) -> Vec3:
    return poses[-1].position - poses[0].position if poses else ZERO


def _flaw(name: str, move: Vec3) -> FrameCheck | None:
    length = move.norm() if move.is_finite() else 0.0
    if length < MIN_MOVE:
        return FrameCheck(
            Verdict.TOO_SHORT,
            f"The move {name} was seen for only {length:.2f} m. "
            f"Carry the vehicle at least {MIN_MOVE} m, without covering its markers.",
        )
    skew = math.acos(min(AXES[nearest_axis(move)].dot(move) / length, 1.0))
    if skew > _MAX_SKEW:
        return FrameCheck(
            Verdict.AMBIGUOUS,
            f"The move {name} was {math.degrees(skew):.0f}° off the nearest axis of the room. "
            "Point the nose along one of the room's axes, and move in straight lines.",
        )
    return None


def _check_marker_body(
    settings: MocapSettings,
    corrected: MocapSettings,
    server_up: str,
    moves: Sequence[Vec3],
    carried: Sequence[Quaternion],
    resting: Sequence[Quaternion],
) -> FrameCheck:
    """`corrected` has the right axes already. The attitudes are the marker body's, in the room."""
    problems = []
    if wrong_axes := corrected != settings:
        new, old = corrected.upright(server_up), settings.upright(server_up)
        problems.append(
            f"North, east and down are the room's {new.north}, {new.east} and {new.down}, "
            f"but are set to {old.north}, {old.east} and {old.down}."
        )
    bare = corrected.model_copy(
        update={"marker_roll_deg": 0.0, "marker_pitch_deg": 0.0, "marker_yaw_deg": 0.0}
    )
    roll, pitch, tilt = tilt_of(map(Mounting(bare.upright(server_up)).vehicle_attitude, resting))
    if tilt > _MAX_TILT:
        return FrameCheck(
            Verdict.TILTED,
            f"On the floor the vehicle appears tilted by {math.degrees(tilt):.0f}°. If it stands on its feet, "
            f"create its rigid body in {settings.kind.program} again.",
        )
    roll, pitch = round(math.degrees(roll), 1) + 0.0, round(math.degrees(pitch), 1) + 0.0
    if math.hypot(roll - settings.marker_roll_deg, pitch - settings.marker_pitch_deg) > _TILT_TOLERANCE:
        corrected = corrected.model_copy(update={"marker_roll_deg": roll, "marker_pitch_deg": pitch})

    mounting = Mounting(corrected.upright(server_up))
    attitudes = [mounting.vehicle_attitude(marker) for marker in carried]
    if (slant := tilt_of(attitudes).z) > _MAX_TILT:
        message = f"The vehicle was held {math.degrees(slant):.0f}° out of level. Repeat the check."
        return FrameCheck(Verdict.AMBIGUOUS, message)
    # The path shows where the nose really pointed, which may be a little off north.
    ahead, beside = mounting.axes.to_body(moves[0]), mounting.axes.to_body(moves[1])
    nose = math.atan2(ahead.y - beside.x, ahead.x + beside.y)
    shown = cmath.phase(sum(cmath.rect(1, attitude.rotation().yaw()) for attitude in attitudes))
    if abs(error := wrap_angle(shown - nose)) > _YAW_TOLERANCE:
        yaw_deg = round(math.degrees(wrap_angle(math.radians(settings.marker_yaw_deg) + error)))
        corrected = corrected.model_copy(update={"marker_yaw_deg": float(yaw_deg)})
        problems.append(
            f"Yaw misalignment: the marker body is turned {yaw_deg}° from the nose, "
            f"but is set to {settings.marker_yaw_deg:g}°."
        )
    tilted = f"The marker body is tilted by {math.degrees(tilt):.1f}°"
    if problems:
        verdict = Verdict.WRONG_AXES if wrong_axes else Verdict.WRONG_MARKER_YAW
        return FrameCheck(verdict, f"{' '.join(problems)} {tilted}.", corrected)
    message = f"The frames agree with the vehicle. {tilted}, which is allowed for."
    return FrameCheck(Verdict.OK, message, None if corrected == settings else corrected)
