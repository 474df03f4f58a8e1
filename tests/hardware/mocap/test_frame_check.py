import math
import subprocess
import sys

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pydantic import ValidationError

from controllers.geometry import E1, E2, E3, ZERO, Quaternion, Rotation, Vec3, wrap_angle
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
YAW = st.floats(-180, 180)
TILT = st.fixed_dictionaries({"marker_roll_deg": st.floats(-13, 13), "marker_pitch_deg": st.floats(-13, 13)})


def carry(truth, believed, moves=(E1, E2, -E3), heading=0.0, roll=0.0, turn=0.0, rests=ZERO):
    """The poses that a source with the `believed` settings gives, in a room that is as `truth` says."""
    room, mounting = Rotation(AXES[truth.north], AXES[truth.east], AXES[truth.down]), Mounting(believed)
    angles = truth.marker_roll_deg, truth.marker_pitch_deg, truth.marker_yaw_deg
    marker = Quaternion.from_euler(*map(math.radians, angles))

    def seen(position, *euler):
        w, *axis = Quaternion.from_euler(*euler) * marker
        attitude = mounting.vehicle_attitude(Quaternion(w, *room.to_world(Vec3(*axis))))
        return Pose(0.0, 0, mounting.vehicle_position(room.to_world(position), attitude), attitude)

    start, recorded = Vec3(0.2, 0.3, -0.5), []
    for move in moves:
        places = (start + move.turned(heading) * (0.06 * step) for step in range(11))
        recorded.append(
            [
                seen(place, roll + 0.05 * math.sin(step), 0.04 * math.cos(step), heading + turn * step / 10)
                for step, place in enumerate(places)
            ]
        )
        start += move.turned(heading) * 0.6
    return [*recorded, [] if rests is None else [seen(E1, rests.x, rests.y, 2.0)]]


@pytest.mark.parametrize("axes", AXIS_MAPS, ids=lambda axes: "".join(axes.values()))
@settings(max_examples=12)
@given(YAW, st.sampled_from(AXIS_MAPS), YAW, st.floats(-0.3, 0.3), TILT, TILT)
def test_any_room_and_marker_body_is_found_from_any_settings(
    axes, yaw, believed_axes, believed_yaw, heading, tilt, believed_tilt
):
    truth = MocapSettings(**axes, **tilt, marker_yaw_deg=yaw)
    believed = MocapSettings(
        **believed_axes, **believed_tilt, marker_yaw_deg=believed_yaw, origin=(1.0, 2.0, 3.0), subject="a"
    )
    check = check_frames(believed, *carry(truth, believed, heading=heading))
    assert (check.verdict is Verdict.WRONG_AXES) == (axes != believed_axes)

    corrected = MocapSettings(**(check.corrected or believed).model_dump())
    assert corrected.model_dump(include={"north", "east", "down"}) == axes
    assert (corrected.origin, corrected.subject) == (believed.origin, believed.subject)
    assert corrected.model_dump(include=tilt.keys()) == pytest.approx(tilt, abs=0.4)
    tolerance = 10.5 if corrected.marker_yaw_deg == believed_yaw else 1
    assert abs(wrap_angle(math.radians(corrected.marker_yaw_deg - yaw))) < math.radians(tolerance)
    assert check_frames(corrected, *carry(truth, corrected, heading=heading)).verdict is Verdict.OK


def test_a_marker_body_at_the_wrong_yaw_is_named():
    check = check_frames(DEFAULT, *carry(MocapSettings(marker_yaw_deg=90), DEFAULT))
    assert check.verdict is Verdict.WRONG_MARKER_YAW
    assert "90°" in check.message
    assert check.corrected == MocapSettings(marker_yaw_deg=90)


def test_the_tilt_is_that_on_the_floor_and_not_that_in_the_hand():
    truth = MocapSettings(marker_roll_deg=8, marker_pitch_deg=-3)
    check = check_frames(DEFAULT, *carry(truth, DEFAULT, roll=0.1))
    assert (check.verdict, check.corrected) == (Verdict.OK, truth) and "tilted by 8.5°" in check.message
    assert check_frames(truth, *carry(truth, truth, roll=-0.1)).corrected is None


@pytest.mark.parametrize("axes", AXIS_MAPS[::5], ids=lambda axes: "".join(axes.values()))
@pytest.mark.parametrize("said", ["+y", "+z", "-z"])
def test_whatever_the_server_says_is_up_one_correction_is_enough(axes, said):
    truth = MocapSettings(**axes)
    check = check_frames(DEFAULT, *carry(truth, DEFAULT.upright(said)), said)
    corrected = check.corrected or DEFAULT
    assert corrected.upright(said).model_dump(include=axes.keys()) == axes
    assert corrected.up_from_server == (AXES[said] == -AXES[truth.down])
    assert check_frames(corrected, *carry(truth, corrected.upright(said)), said).verdict is Verdict.OK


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
        ({"roll": 0.6}, Verdict.AMBIGUOUS, "held 35° out of level"),
        ({"rests": E1 * 0.6}, Verdict.TILTED, "tilted by 34°"),
        ({"rests": None}, Verdict.AMBIGUOUS, "not seen at rest"),
        ({"moves": (E1, -E2, E3)}, Verdict.WRONG_AXES, "+z"),
    ],
)
def test_each_way_of_carrying_gets_its_verdict(how, verdict, saying):
    check = check_frames(DEFAULT, *carry(DEFAULT, DEFAULT, **how))
    assert check.verdict is verdict
    assert saying in check.message
    assert (check.corrected is not None) == (verdict is Verdict.WRONG_AXES)


def test_no_poses_are_too_short_a_move():
    assert check_frames(DEFAULT, [], [], [], []).verdict is Verdict.TOO_SHORT


@pytest.mark.parametrize(
    "bad",
    [{"east": "+y"}, {"east": "+x"}, {"host": "pc:port"}, {"host": ""}, {"port": 0}, {"port": True}],
    ids=str,
)
def test_bad_settings_are_refused(bad):
    with pytest.raises(ValidationError, match=next(iter(bad))):
        MocapSettings(**bad)


def test_opening_a_source_imports_neither_numpy_nor_the_sdk():
    code = (
        "import sys, hardware.mocap.sources; sys.exit(bool({'numpy', 'pyvicon_datastream'} & {*sys.modules}))"
    )
    assert subprocess.run([sys.executable, "-c", code], cwd=ROOT).returncode == 0
