"""Columns as cflib and ROS name them, in recordings and in paths."""

import math

import pytest

from controllers.geometry import Quaternion, Vec3
from gcs.errors import InputError
from gcs.files.pose_recording import read_recording
from gcs.paths.load import load_path
from gcs.paths.spec import build_path

ESTIMATE = "stateEstimate.x,stateEstimate.y,stateEstimate.z"
TURN = 2 * math.asin(0.6)


@pytest.fixture
def table(tmp_path):
    def write(header, row, times=(0, 0.5, 1)):
        lines = (f"{t},{index / 4},0.5,1,{row}" for index, t in enumerate(times))
        (file := tmp_path / "log.csv").write_text("\n".join([header, *lines]))
        return file

    return write


def flown(file, time):
    return build_path(load_path(file, place="room"), Vec3(0, 0, -1)).at(time)


def test_a_cflib_log_is_in_degrees_and_milliseconds(real_data):
    file, said = real_data("inputs/cflib-log.csv"), []
    recording = read_recording(file, tell=said.append)
    position, attitude = recording.frames[-1].pose
    assert (recording.rate_hz, len(recording.frames), position) == (10, 40, Vec3(0.4, 0, -0.5))
    assert [*attitude] == pytest.approx([*Quaternion.from_euler(*map(math.radians, (0.2, -0.3, -3)))])
    assert "stabilizer.pitch as pitch in deg, nose up" in " ".join(said)
    point = flown(file, 1.3)
    assert [*point.position, point.yaw] == pytest.approx([0.1, 0, -0.5, math.radians(-1.5)], abs=1e-3)


def test_a_rostopic_transform_is_a_recording_and_a_path(real_data):
    file, said = real_data("inputs/rostopic-transform.csv"), []
    recording = read_recording(file)
    assert recording.rate_hz == 10
    assert recording.frames[39].pose == (Vec3(0.4, 0, -0.5), Quaternion(1, 0, 0, 0))
    load_path(file, tell=said.append)
    assert "as qw" in next(sentence for sentence in said if sentence.startswith("Columns"))


@pytest.mark.parametrize(
    ("header", "row"),
    [
        (f"t,{ESTIMATE},stabilizer.yaw", math.degrees(TURN)),
        (f"t,{ESTIMATE},stateEstimate.yaw".upper().replace(".", "_"), math.degrees(TURN)),
        (f"t,{ESTIMATE},stabilizer.yaw [rad]", TURN),
        (f"t,{ESTIMATE},stabilizer_yaw_rad", TURN),
        (f"t,{ESTIMATE}," + ",".join(f"stateEstimate.q{axis}" for axis in "xyzw"), "0,0,0.6,0.8"),
        ("t,x,y,z," + ",".join(f"field.Transform.Rotation.{axis}" for axis in "xyzw"), "0,0,0.6,0.8"),
        ("t,x,y,z,rot_w,rot_x,rot_y,rot_z", "0.8,0,0,0.6"),
        (f"t,pos_x,pos_y,pos_z,psi,{ESTIMATE},stabilizer.yaw,gyro.x", f"{TURN},7,7,7,7,7"),
        ("t,x,y,z,yaw,rotation.x[deg],rotation.y[deg],rotation.z[deg]", f"{TURN},0,0,70"),
    ],
)
def test_each_spelling_gives_the_same_pose(table, header, row):
    file = table(header, row)
    position, attitude = read_recording(file).frames[1].pose
    assert [*position, *attitude] == pytest.approx([0.25, -0.5, -1, 0.8, 0, 0, -0.6])
    point = flown(file, 0.5)
    assert [*point.position, point.yaw] == pytest.approx([0.25, -0.5, -1, -TURN])


def test_a_crazyflies_pitch_is_nose_up(table):
    file = table(f"t,{ESTIMATE},stabilizer.pitch,stabilizer.yaw", "30,0")
    forward, _, _ = read_recording(file).frames[0].pose[1].rotation()
    assert [*forward] == pytest.approx([math.sqrt(0.75), 0, -0.5])


@pytest.mark.parametrize(
    "times", [(52000, 52500, 53000), (52, 52.5, 53), (1_700_000_000_000 + n * 500 for n in range(3))]
)
def test_a_crazyflies_timestamp_is_in_milliseconds_only_if_it_counts_them(table, times):
    assert read_recording(table(f"Timestamp,{ESTIMATE},stabilizer.yaw", "0", times)).rate_hz == 2


def test_a_rotation_with_no_w_is_not_taken_for_a_quaternion(table):
    with pytest.raises(InputError, match=r"unknown column 'rotation\.z'\. If it is the heading"):
        load_path(table("t,x,y,z,rotation.x,rotation.y,rotation.z", "0,0,1"))


def test_rostopics_time_need_not_come_first(tmp_path):
    (file := tmp_path / "log.csv").write_text(
        "x,y,z,yaw,%time\n0,0,1,0,1700000000000000000\n0,0,1,0,1700000000500000000"
    )
    assert read_recording(file).rate_hz == 2
