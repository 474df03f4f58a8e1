"""The station tells time by frame number and rate, so the speeds here are worked out in that way."""

import itertools
import math
import random
import socket
import threading

import pytest

from gcs.errors import InputError
from gcs.files.pose_recording import read_recording
from hardware.emulators.recording import play
from hardware.emulators.vicon_udp import ViconUdpSender
from hardware.vicon.udp import parse_datagram
from tests.gcs.files.test_pose_recording import POSES, parse_recording
from tests.hardware.mocap.lab import PATIENCE


def rows(times, stamps=None):
    """At 0.5 m/s and 1 rad/s, with a quaternion whose sign flips in every row."""
    return [
        f"{stamp},{t / 2},0,1,0,0,{sign * math.sin(t / 2)},{sign * math.cos(t / 2)}"
        for t, stamp, sign in zip(times, stamps or times, itertools.cycle((1, -1)))
    ]


def read(lines, tell=len):
    return parse_recording(POSES + "\n".join(lines), tell=tell)


def assert_steady(recording):
    for a, b in itertools.pairwise(frame for frame in recording.frames if frame.pose):
        step = (b.number - a.number) / recording.rate_hz
        assert (b.pose[0].x - a.pose[0].x) / step == pytest.approx(0.5, rel=2e-3)
        assert a.pose[1].turn_to(b.pose[1]).z / step == pytest.approx(-1, rel=2e-3)


def jittered(spread):
    chance = random.Random(1)
    return [(n + chance.uniform(0, spread)) / 100 for n in range(200)]


UNEVEN = {
    "slightly": jittered(0.2),
    "very": jittered(0.95),
    "in pairs": [n // 2 * 0.02 + n % 2 * 0.001 for n in range(200)],
    "in fours": [n // 4 * 0.04 + n % 4 * 0.0001 for n in range(200)],
}


@pytest.mark.parametrize("way", UNEVEN)
def test_uneven_times_are_played_at_their_true_speed(way):
    said = []
    recording = read(rows(UNEVEN[way]), said.append)
    assert recording.rate_hz == pytest.approx(100, rel=0.02)
    assert recording.frames[-1].number / recording.rate_hz == pytest.approx(1.98, abs=0.03)
    assert said[-1].startswith("Its times are uneven")
    assert_steady(recording)


def test_uneven_times_keep_a_gap_and_a_hidden_stretch():
    lines = rows(times := jittered(0.5))
    lines[120:130] = [f"{t},,,,,,," for t in times[120:130]]
    recording = read(lines[:50] + lines[70:])
    at = {frame.number / recording.rate_hz + times[0]: frame.pose for frame in recording.frames}
    assert not [t for t in at if 0.51 < t < 0.69]
    hidden = [t for t, pose in at.items() if pose is None]
    assert (min(hidden), max(hidden)) == pytest.approx((1.2, 1.3), abs=0.011)
    assert_steady(recording)


@pytest.mark.parametrize(
    ("rate", "stamps"), [(120, [round(n / 120, 3) for n in range(200)]), (100, jittered(0.2))]
)
def test_rounded_or_late_stamps_leave_a_cameras_frames_as_they_are(rate, stamps):
    recording = read(rows([n / rate for n in range(200)], stamps))
    assert recording.rate_hz == pytest.approx(rate, rel=2e-3)
    assert [(f.number, f.pose[0].x) for f in recording.frames] == [(n, n / rate / 2) for n in range(200)]


def test_a_long_gap_does_not_lower_the_rate():
    recording = read(rows([0, 0.01, 0.02, 5]))
    assert (recording.rate_hz, [frame.number for frame in recording.frames]) == (100, [0, 1, 2, 500])


@pytest.mark.realtime
def test_uneven_stamps_are_served_at_a_steady_speed(real_data):
    recording = read_recording(real_data("inputs/uneven-stamps.csv"))
    with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as receiver:
        receiver.bind(("127.0.0.1", 0))
        receiver.settimeout(PATIENCE)
        with ViconUdpSender(receiver.getsockname()[1], recording.rate_hz) as sender:
            play(recording, sender, threading.Event())
            served = [parse_datagram(receiver.recv(2048)) for _ in range(51)]
    assert (recording.rate_hz, [number for number, _ in served]) == (100, list(range(51)))
    assert [objects["mambo"][0] for _, objects in served] == pytest.approx(list(range(0, 251, 5)))  # mm


def test_a_lone_time_is_skipped_and_named(real_data):
    said = []
    recording = read_recording(real_data("inputs/lone-time-row.csv"), tell=said.append)
    assert [(f.number, f.pose[0].x) for f in recording.frames] == [(n, n / 1000) for n in range(30)]
    assert (recording.rate_hz, said[-1]) == (100, "Ignored on line 31: no pose, and a time out of order.")


@pytest.mark.parametrize("stray", ["0.01", "0.02,,,,,,,", "0.03", "99", "0,0,0,0,0,0,0,0"])
def test_a_row_with_no_pose_may_be_behind_or_ahead(stray):
    lines, said = rows([n / 100 for n in range(6)]), []
    assert read([*lines[:3], stray, *lines[3:]], said.append) == read(lines)
    assert said[-1].startswith("Ignored on line 5:")


def test_a_pose_out_of_order_is_still_refused_by_its_line():
    with pytest.raises(InputError, match="line 6: t must increase"):
        read([*rows([0, 0.01]), "0", *rows([0.02, 0.015])])
