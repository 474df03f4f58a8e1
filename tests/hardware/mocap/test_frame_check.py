import math
import subprocess
import sys

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pydantic import ValidationError

from controllers.geometry import E1, E2, E3, Quaternion, Rotation, Vec3, wrap_angle
from controllers.records import Pose
from hardware.mocap.frame_check import Verdict, check_frames
from hardware.mocap.mounting import Mounting
from hardware.mocap.settings import AXES, MocapSettings
from tests.conftest import ROOT

AXIS_MAPS = [
    {"north": north, "east": east, "down": down}
    for north in AXES
    for east in AXES
    for down in AXES
    if AXES[north].cross(AXES[east]) == AXES[down]
]
DEFAULT = MocapSettings()


def carry(truth, believed, moves=(E1, E2, -E3), heading=0.0, roll=0.0, turn=0.0):
    """The poses that a source with the `believed` settings gives, in a room that is as `truth` says."""
    room, mounting = Rotation(AXES[truth.north], AXES[truth.east], AXES[truth.down]), Mounting(believed)
    start, recorded = Vec3(0.2, 0.3, -0.5), []
    for move in moves:
        poses = []
        for step in range(11):
            yaw = heading + math.radians(truth.marker_yaw_deg) + turn * step / 10
            w, *axis = Quaternion.from_euler(roll + 0.05 * math.sin(step), 0.04 * math.cos(step), yaw)
            attitude = mounting.vehicle_attitude(Quaternion(w, *room.to_world(Vec3(*axis))))
            position = room.to_world(start + move.turned(heading) * (0.06 * step))
            poses.append(Pose(0.0, step, mounting.vehicle_position(position, attitude), attitude))
        start += move.turned(heading) * 0.6
        recorded.append(poses)
    return recorded


@pytest.mark.parametrize("axes", AXIS_MAPS, ids=lambda axes: "".join(axes.values()))
@settings(max_examples=12)
@given(st.floats(-180, 180), st.sampled_from(AXIS_MAPS), st.floats(-180, 180), st.floats(-0.3, 0.3))
def test_any_room_and_marker_body_is_found_from_any_settings(axes, yaw, believed_axes, believed_yaw, heading):
    truth = MocapSettings(**axes, marker_yaw_deg=yaw)
    believed = MocapSettings(
        **believed_axes, marker_yaw_deg=believed_yaw, origin=(1.0, 2.0, 3.0), subject="a"
    )
    check = check_frames(believed, *carry(truth, believed, heading=heading))
    assert (check.verdict is Verdict.WRONG_AXES) == (axes != believed_axes)

    corrected = MocapSettings(**(check.corrected or believed).model_dump())
    assert corrected.model_dump(include={"north", "east", "down"}) == axes
    assert (corrected.origin, corrected.subject) == (believed.origin, believed.subject)
    tolerance = 10.5 if corrected.marker_yaw_deg == believed_yaw else 1
    assert abs(wrap_angle(math.radians(corrected.marker_yaw_deg - yaw))) < math.radians(tolerance)
    assert check_frames(corrected, *carry(truth, corrected, heading=heading)).verdict is Verdict.OK


def test_a_marker_body_at_the_wrong_yaw_is_named():
    check = check_frames(DEFAULT, *carry(MocapSettings(marker_yaw_deg=90), DEFAULT))
    assert check.verdict is Verdict.WRONG_MARKER_YAW
    assert "90°" in check.message
    assert check.corrected == MocapSettings(marker_yaw_deg=90)


@pytest.mark.parametrize(
    ("how", "verdict", "saying"),
    [
        ({}, Verdict.OK, "agree"),
        ({"moves": (E1, E2 * 0.2, -E3)}, Verdict.TOO_SHORT, "right"),
        ({"moves": (E1, E2, E3 * math.nan)}, Verdict.TOO_SHORT, "up"),
        ({"moves": (E1 + E2, E2, -E3)}, Verdict.AMBIGUOUS, "45°"),
        ({"moves": (E1, -E2, -E3)}, Verdict.AMBIGUOUS, "own right"),
        ({"moves": (E1, E1, -E3)}, Verdict.AMBIGUOUS, "cannot have been"),
        ({"turn": 1.0}, Verdict.AMBIGUOUS, "turned"),
        ({"roll": 0.6}, Verdict.TILTED, "tilted"),
        ({"moves": (E1, -E2, E3)}, Verdict.WRONG_AXES, "+z"),
    ],
)
def test_each_way_of_carrying_gets_its_verdict(how, verdict, saying):
    check = check_frames(DEFAULT, *carry(DEFAULT, DEFAULT, **how))
    assert check.verdict is verdict
    assert saying in check.message
    assert (check.corrected is not None) == (verdict is Verdict.WRONG_AXES)


def test_no_poses_are_too_short_a_move():
    assert check_frames(DEFAULT, [], [], []).verdict is Verdict.TOO_SHORT


@pytest.mark.parametrize(
    "bad",
    [{"east": "+y"}, {"east": "+x"}, {"host": "pc:port"}, {"host": ""}, {"port": 0}, {"port": True}],
    ids=str,
)
def test_bad_settings_are_refused(bad):
    with pytest.raises(ValidationError):
        MocapSettings(**bad)


def test_opening_a_source_imports_neither_numpy_nor_the_sdk():
    code = (
        "import sys, hardware.mocap.sources; sys.exit(bool({'numpy', 'pyvicon_datastream'} & {*sys.modules}))"
    )
    assert subprocess.run([sys.executable, "-c", code], cwd=ROOT).returncode == 0
