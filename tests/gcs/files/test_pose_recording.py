import math
import socket
import tempfile
import threading
from itertools import pairwise
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from controllers.geometry import Vec3
from gcs.errors import InputError
from gcs.files.pose_recording import read_recording
from gcs.files.tables import MAX_ROWS
from hardware.emulators.recording import play
from hardware.emulators.vicon_udp import ViconUdpSender
from hardware.vicon.udp import parse_datagram
from tests.hardware.mocap.lab import PATIENCE

EXPORT = """Objects
200
,,Global Angle wand:wand,,,,,,Global Angle mambo:mambo,,,,,,
Frame,Sub Frame,RX,RY,RZ,TX,TY,TZ,RX,RY,RZ,TX,TY,TZ
,,rad,rad,rad,mm,mm,mm,rad,rad,rad,mm,mm,mm
1,0,0,0,0,1,2,3,0,0,4.0,100,-250,900
2,0,0,0,0,1,2,3
3,0,0,0,0,1,2,3,,,,,,,
6,0,,,,,,,0.3,0,0,100,-250,900

Trajectories
"""
TABLE = """t,px,py,pz,qx,qy,qz,qw,vx
1700000000.00,1,2,3,0,0.6,0,0.8,9
1700000000.01,,,,,,,,
1700000000.02,1,2,3,0,0,0,1,9
1700000000.05,1,2,3,0,0,0,1,9
"""
POSES = "t,px,py,pz,qx,qy,qz,qw\n"


def parse_recording(text, subject="", tell=len):
    with tempfile.TemporaryDirectory() as folder:
        (file := Path(folder) / "poses.csv").write_bytes(text.encode())
        return read_recording(file, subject, tell)


@pytest.mark.parametrize("text", [EXPORT, TABLE], ids=["export", "table"])
@pytest.mark.parametrize("separator", [";", "\t"])
def test_another_locale_reads_the_same(text, separator):
    assert parse_recording(text.replace(",", separator).replace(".", ","), "mambo") == parse_recording(
        text, "mambo"
    )


def test_a_title_and_capitals_change_nothing():
    assert parse_recording("Tuesday's flight\n\n" + TABLE.upper()) == parse_recording(TABLE)


SAVED_AGAIN = {
    "title": "Tuesday's flight\n\n" + EXPORT,
    "declared separator": "sep=;\n" + EXPORT.replace(",", ";"),
    "blank rows": EXPORT.replace("\n", "\n \n,,,\n"),
    "letter case": EXPORT.replace("Frame", "FRAME").replace("RX", "rx").replace("mm", "MM"),
    "quotes": "\n".join(";".join(f'"{cell}"' for cell in line.split(",")) for line in EXPORT.splitlines()),
}


@pytest.mark.parametrize("way", SAVED_AGAIN)
def test_an_export_that_was_saved_again_reads_the_same(way):
    assert parse_recording(SAVED_AGAIN[way], "mambo") == parse_recording(EXPORT, "mambo")


@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
def test_a_tracker_export_keeps_its_gaps(newline):
    recording = parse_recording("\ufeff" + EXPORT.replace("\n", newline), "mambo")
    assert recording.rate_hz == 200
    assert [(f.number, bool(f.pose)) for f in recording.frames] == [(0, 1), (1, 0), (2, 0), (5, 1)]
    position, attitude = recording.frames[0].pose
    assert [*position] == pytest.approx([0.1, 0.25, -0.9])
    assert attitude.rotation().yaw() == pytest.approx(math.tau - 4.0)
    assert parse_recording(EXPORT).frames[-1].pose is None


def test_a_table_keeps_its_gaps():
    recording = parse_recording(TABLE)
    assert recording.rate_hz == pytest.approx(100, abs=0.01)
    assert [(f.number, bool(f.pose)) for f in recording.frames] == [(0, 1), (1, 0), (2, 1), (5, 1)]
    position, attitude = recording.frames[0].pose
    assert position == Vec3(1, -2, -3)
    assert [*attitude] == pytest.approx([0.8, 0, -0.6, 0])


def three_frames(head, row):
    return head + "".join(row.format(frame=frame, t=frame / 100) + "\n" for frame in range(3))


# Each is at (0.25, −0.5, 0.75) m with z up, turned anticlockwise by 2 asin(0.6).
SAME_POSES = {
    "the only object": (
        "Objects\n100\n,,Global Angle other:other\nFrame,Sub Frame,RX,RY,RZ,TX,TY,TZ\n,,rad,rad,rad,mm,mm,mm\n",
        "{frame},0,0,0,1.28700222,250,-500,750",
    ),
    "Tracker's quaternions": (
        "Objects\n100\n,,Global Angle (Quaternion) mambo:mambo\n"
        "Frame,Sub Frame,RX,RY,RZ,RW,TX,TY,TZ\n,,,,,,mm,mm,mm\n",
        "{frame},0,0,0,0.6,0.8,250,-500,750",
    ),
    "Motive": (
        "Format Version,1.23,Export Frame Rate,100.0,Rotation Type,Quaternion,Length Units,Centimeters\n\n"
        f",Type{',Rigid Body' * 7}\n,Name{',mambo' * 7}\n,{',Rotation' * 4}{',Position' * 3}\n"
        "Frame,Time (Seconds),X,Y,Z,W,X,Y,Z\n",
        "{frame},{t},0,0.6,0,0.8,25,75,50",
    ),
    "TUM": ("# timestamp tx ty tz qx qy qz qw\n", "5{t} 0.25 -0.5 0.75 0 0 0.6 0.8"),
    "TUM with no header": ("", "5{t} 0.25 -0.5 0.75 0 0 0.6 0.8"),
    "EuRoC": (
        "#timestamp [ns],p_RS_R_x [m],p_RS_R_y [m],p_RS_R_z [m],q_RS_w [],q_RS_x [],q_RS_y [],q_RS_z []\n",
        "{frame}0000000,0.25,-0.5,0.75,0.8,0,0,0.6",
    ),
    "angles": (",t,x_mm,y_mm,z_mm,roll,pitch,yaw_deg\n", "{frame},{t},250,-500,750,0,0,73.7397953"),
    "NED": ("t,north,east,down,qw,qx,qy,qz\n", "{t},0.25,0.5,-0.75,0.8,0,0,-0.6"),
}


@pytest.mark.parametrize("layout", SAME_POSES)
def test_every_layout_gives_the_same_poses(layout):
    said = []
    recording = parse_recording(three_frames(*SAME_POSES[layout]), "mambo", said.append)
    assert (recording.rate_hz, [frame.number for frame in recording.frames]) == (100, [0, 1, 2])
    position, attitude = recording.frames[2].pose
    assert [*position, *attitude] == pytest.approx([0.25, 0.5, -0.75, 0.8, 0, 0, -0.6])
    assert said[0].endswith("3 frames at 100 Hz.")


def test_a_row_of_zeros_is_a_hidden_frame():
    seen, said = ",0.5,0.5,0.1,0,0,0,1\n", []
    recording = parse_recording(f"{POSES}0{seen}0.01{seen}0.02{',0' * 7}\n0.03{seen}", tell=said.append)
    assert [frame.pose is None for frame in recording.frames] == [False, False, True, False]
    assert "Occluded on line 4: blank or zeros." in said


def test_positions_beyond_most_rooms_are_pointed_out():
    said = []
    parse_recording(three_frames(POSES, "{t},12,-4,3,0,0,0,1"), tell=said.append)
    assert said[-1].startswith("It reaches 12 m")


def test_a_real_flight_has_its_published_gaps(real_data):
    recording = read_recording(real_data("vicon/B5_helix_fast_rep1.csv"))
    steps = [b.number - a.number for a, b in pairwise(recording.frames)]
    assert recording.rate_hz == pytest.approx(100, abs=0.01)
    assert [step for step in steps if step > 1] == [2, 3, 2, 2, 2]


BAD_RECORDINGS = {
    "line 1: the header lacks qw": TABLE.replace("qw", "w"),
    "line 4: column py has no": TABLE.replace("02,1,2", "02,1,"),
    "line 2: the rate": EXPORT.replace("200", "0"),
    "line 3: no object 'mambo'; the objects are 'wand', 'tello'": EXPORT.replace("mambo", "tello"),
    "line 4: expected": EXPORT.replace("RZ", "RW"),
    "line 5: expected": EXPORT.replace("mm", "in"),
    "line 6: there are no": EXPORT[: EXPORT.index("1,0,0")],
    "line 6, column 11: 'nan'": EXPORT.replace("4.0", "nan"),
    "line 9: frames must": EXPORT.replace("6,0", "2,0"),
    "line 2: the quaternion": TABLE.replace("0.8", "8"),
    "line 5: t must": TABLE.replace(".05", ".02"),
    "line 6: field larger": EXPORT.replace("4.0", "8" * 200_000),
    "line 1: positions reach 151. Are they in millimetres": POSES
    + "0,150,-9,40,0,0,0,1\n.01,151,-9,40,0,0,0,1",
    "line 1: this line speaks of cm": "# in cm\n" + POSES + "0,15,-9,4,0,0,0,1\n.01,15,-9,4,0,0,0,1",
    "line 2: yaw is 90. Is it in degrees": "t,x,y,z,yaw\n0,0,0,1,90\n0.01,0,0,1,90",
    "line 1: 8 columns and no header": "0,1,2.5,3,1,0,0,0\n0.01,1,2.5,3,1,0,0,0",
    "If t is in milliseconds": POSES + "0,1,2,3,0,0,0,1\n10,1,2,3,0,0,0,1",
    "more than": EXPORT + "\n" * MAX_ROWS,
}


@pytest.mark.parametrize("message", BAD_RECORDINGS)
def test_bad_recordings_name_the_line_and_the_cause(message):
    with pytest.raises(InputError, match=message):
        parse_recording(BAD_RECORDINGS[message], "mambo")


@settings(max_examples=300)
@given(
    st.sampled_from([EXPORT, TABLE]),
    st.integers(0, 330),
    st.integers(0, 20),
    st.text(',"\n\0.-e019 ') | st.text(),
)
def test_damaged_recordings_are_read_or_refused(text, at, length, noise):
    try:
        recording = parse_recording(text[:at] + noise + text[at + length :])
    except InputError as error:
        assert "poses.csv" in str(error)
    else:
        assert all(a.number < b.number for a, b in pairwise(recording.frames))
        assert all(f.pose is None or f.pose[0].is_finite() for f in recording.frames)


@pytest.mark.realtime
def test_playing_leaves_lost_frames_out_and_blanks_occluded_ones():
    with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as receiver:
        receiver.bind(("127.0.0.1", 0))
        receiver.settimeout(PATIENCE)
        with ViconUdpSender(receiver.getsockname()[1]) as sender:
            play(parse_recording(TABLE), sender, threading.Event())
            frames = [parse_datagram(receiver.recv(2048)) for _ in range(4)]
    assert [(number, objects["mambo"][2]) for number, objects in frames] == [
        (0, 3e3),
        (1, 0),
        (2, 3e3),
        (5, 3e3),
    ]
