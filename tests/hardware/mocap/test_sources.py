"""Every source against its emulator: DataStream through the real SDK, and QTM through qtm-rt."""

import math
import socket
import statistics
import struct
import threading
import time
from itertools import pairwise

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from controllers.geometry import LEVEL, ZERO, Quaternion, Vec3
from gcs.files.pose_recording import read_recording
from hardware.emulators.recording import play
from hardware.emulators.vicon_server import ViconServer
from hardware.emulators.vicon_udp import free_udp_port
from hardware.ports import PoseCondition as Condition
from tests.hardware.mocap.lab import ATTITUDE, POSITION, collect, fresh_pose, reaches, until

pytestmark = pytest.mark.realtime
every = pytest.mark.parametrize(
    "kind", [pytest.param("datastream", marks=pytest.mark.vicon_sdk), "udp", "natnet", "qtm"]
)
telling = pytest.mark.parametrize("kind", ["natnet", "qtm"])  # their up axis, and whether they are live
EXACT = 1e-6  # Two of them send single precision.


@every
def test_poses_arrive_in_ned_once_each_and_survive_every_fault(kind, stream, listen):
    cameras = stream(kind)
    faults, port = cameras.emulator.faults, cameras.emulator.port
    source = listen(kind, port)
    poses = collect(source, 20)
    assert (poses[-1].position - POSITION).norm() < EXACT
    assert poses[-1].attitude.turn_to(ATTITUDE).norm() < EXACT
    status = reaches(source, Condition.TRACKING)
    assert status.subjects == ("mambo",)
    assert status.rate_hz == pytest.approx(100, rel=0.2)

    for fault, condition, saying in [
        ("occluded", Condition.OCCLUDED, "cannot see 'mambo'"),
        ("repeating", Condition.STALE, "repeating"),
        ("paused", Condition.STALE, f"127.0.0.1:{port} have stopped"),
        ("disconnected", Condition.STALE if kind == "udp" else Condition.NO_SERVER, f"127.0.0.1:{port}"),
    ]:
        setattr(faults, fault, True)
        reaches(source, condition, saying)
        source.poll()
        time.sleep(0.05)
        assert source.poll() is None, fault
        setattr(faults, fault, False)
        poses += collect(source, 5)
        reaches(source, Condition.TRACKING)
    assert all(a.frame < b.frame and a.time < b.time for a, b in pairwise(poses))
    assert not getattr(cameras.emulator, "violations", None)


@every
def test_blank_and_broken_poses_are_not_seen_even_with_an_origin_set(kind, stream, listen):
    cameras = stream(kind)
    source = listen(kind, cameras.emulator.port, origin=(1.0, 2.0, 0.0))
    for pose in [
        (ZERO, LEVEL),
        (Vec3(math.nan, 0.0, 1.0), LEVEL),
        (Vec3(math.inf, 0.0, 1.0), LEVEL),
        (Vec3(1e300, 0.0, 1.0), LEVEL),
        (POSITION, Quaternion(math.nan, 0.0, 0.0, 0.0)),
    ]:
        reaches(source, Condition.TRACKING)
        cameras.pose = pose
        reaches(source, Condition.OCCLUDED)
        cameras.pose = (POSITION, ATTITUDE)


@every
@pytest.mark.parametrize(("subject", "saying"), [("Mambo", "no 'Mambo'"), ("", "No subject is chosen")])
def test_an_unknown_or_empty_subject_lists_those_seen(kind, subject, saying, stream, listen):
    source = listen(kind, stream(kind).emulator.port, subject=subject)
    status = reaches(source, Condition.UNKNOWN_SUBJECT, saying)
    assert status.subjects == ("mambo",)
    assert "'mambo'" in status.message
    assert source.poll() is None


@every
def test_axes_origin_and_mounting_far_from_level(kind, stream, listen):
    # A room with y up, and a marker body off centre and turned and tilted.
    ned_from_room = np.array([[0, 0, 1], [-1, 0, 0], [0, -1, 0]])
    origin, offset = np.array([0.4, 0.1, -2.0]), np.array([0.03, -0.02, -0.05])
    vehicle = Rotation.from_euler("ZYX", [2.5, -0.4, 0.6]).as_matrix()
    marker = vehicle @ Rotation.from_euler("ZYX", [130, -6, 9], degrees=True).as_matrix()
    room_position = origin + ned_from_room.T @ (np.array([*POSITION]) + vehicle @ offset)
    room_attitude = ned_from_room.T @ marker @ ned_from_room
    flip = np.diag([1, -1, -1])  # the emulator undoes this
    x, y, z, w = Rotation.from_matrix(flip @ room_attitude @ flip).as_quat()

    cameras = stream(kind)
    cameras.pose = (Vec3(*flip @ room_position), Quaternion(w, x, y, z))
    cameras.emulator.z_is_up = True  # so that Motive too sends the pose as it is given
    source = listen(
        kind,
        cameras.emulator.port,
        north="+z",
        east="-x",
        down="-y",
        up_from_server=False,
        origin=tuple(origin.tolist()),
        marker_offset=tuple(offset.tolist()),
        marker_yaw_deg=130,
        marker_pitch_deg=-6,
        marker_roll_deg=9,
    )
    pose = fresh_pose(source)
    assert (pose.position - POSITION).norm() < EXACT
    assert pose.attitude.turn_to(ATTITUDE).norm() < EXACT


@every
def test_a_turned_or_mirrored_or_frozen_pose_arrives_as_staged(kind, stream, listen):
    cameras = stream(kind)
    cameras.emulator.faults.turn = Vec3(0.0, 0.0, math.radians(130))
    source = listen(kind, cameras.emulator.port, marker_yaw_deg=130)
    assert fresh_pose(source).attitude.turn_to(ATTITUDE).norm() < EXACT
    cameras.emulator.faults.mirrored = True
    until(lambda: fresh_pose(source).position.y == pytest.approx(-POSITION.y))
    cameras.emulator.faults.frozen = True
    cameras.pose = (POSITION * 2, LEVEL)
    first, second = fresh_pose(source), fresh_pose(source)
    assert first.frame < second.frame and first.position == second.position
    assert first.position.x == pytest.approx(POSITION.x)


@every
def test_a_bunch_is_handed_out_whole_with_its_capture_times(kind, stream, listen):
    cameras = stream(kind)
    cameras.emulator.faults.bunch, cameras.emulator.faults.every = 0.1, 2
    source, sizes, steps = listen(kind, cameras.emulator.port), [], []
    for _ in range(15):
        newest = until(source.poll, source.status)
        poses = (*source.earlier, newest)
        sizes.append(len(poses))
        steps += [(b.frame - a.frame, b.time - a.time) for a, b in pairwise(poses)]
        time.sleep(0.12)
    assert statistics.median(sizes) >= 4
    assert np.median(steps, axis=0) == pytest.approx([1 if kind == "qtm" else 2, 0.02], abs=0.002)


@telling
@pytest.mark.parametrize(
    "axes", [{}, {"north": "+x", "east": "+z", "down": "-y"}], ids=["usual", "set for y up"]
)
def test_the_servers_up_axis_is_followed_whatever_the_settings_say(kind, axes, stream, listen):
    cameras = stream(kind)
    source = listen(kind, cameras.emulator.port, **axes)
    for y_is_up, up in ((True, "+y"), (False, "+z")):
        cameras.emulator.faults.y_is_up, cameras.emulator.z_is_up = y_is_up, not y_is_up
        until(lambda up=up: source.status().up == up, source.status)
        pose = fresh_pose(source)
        assert (pose.position - POSITION).norm() < EXACT and pose.attitude.turn_to(ATTITUDE).norm() < EXACT


@telling
def test_a_recording_gives_no_pose_from_the_start_or_later(kind, stream, listen):
    cameras = stream(kind)
    cameras.emulator.faults.playback = True
    source = listen(kind, cameras.emulator.port)
    assert reaches(source, Condition.PLAYBACK, "never flown on").subjects == ("mambo",)
    assert source.poll() is None
    cameras.emulator.faults.playback = False
    fresh_pose(source)
    cameras.emulator.faults.playback = True
    reaches(source, Condition.PLAYBACK)
    source.poll()
    time.sleep(0.1)
    assert source.poll() is None


@telling
def test_the_body_is_followed_when_others_are_added_and_a_namesake_is_refused(kind, stream, listen):
    cameras = stream(kind)
    source = listen(kind, cameras.emulator.port)
    fresh_pose(source)
    cameras.emulator.other_subjects = ("wand", "<b>&")
    until(lambda: source.status().subjects == ("wand", "<b>&", "mambo"), source.status)
    assert (fresh_pose(source).position - POSITION).norm() < EXACT
    cameras.emulator.other_subjects = ("mambo",)
    reaches(source, Condition.UNKNOWN_SUBJECT, "Several bodies")


@pytest.mark.parametrize("kind", [pytest.param("datastream", marks=pytest.mark.vicon_sdk), "natnet"])
def test_time_is_capture_time_despite_delay_and_loss(kind, stream, listen):
    cameras = stream(kind)
    cameras.emulator.faults.delay, cameras.emulator.faults.loss = 0.15, 0.3
    poses = collect(listen(kind, cameras.emulator.port), 60)
    errors = [pose.time - cameras.time_of(pose.frame - 1) for pose in poses]  # the SDK counts from one
    assert abs(statistics.median(errors)) < 0.03
    assert poses[-1].frame - poses[0].frame > 65


@pytest.mark.vicon_sdk
def test_frames_that_come_very_late_are_stale(stream, listen):
    cameras = stream("datastream")
    cameras.emulator.faults.delay = 0.4
    reaches(listen("datastream", cameras.emulator.port), Condition.STALE, "late")


@pytest.mark.vicon_sdk
def test_a_real_flight_plays_through_the_sdk(real_data, cleanup, listen):
    recording = read_recording(real_data("vicon/B3_figure8_fast_rep1.csv"))
    server = cleanup.enter_context(ViconServer(rate_hz=recording.rate_hz))
    stop = threading.Event()
    player = threading.Thread(target=play, args=(recording, server, stop, True))
    player.start()
    cleanup.callback(player.join)
    cleanup.callback(stop.set)
    recorded = {frame.number: frame.pose for frame in recording.frames}
    for pose in collect(listen("datastream", server.port), 30):
        position, attitude = recorded[(pose.frame - 1) % (max(recorded) + 1)]
        assert (pose.position - position).norm() < EXACT
        assert pose.attitude.turn_to(attitude).norm() < EXACT


def test_udp_names_a_wrong_rate_and_still_tracks(stream, listen):
    source = listen("udp", stream("udp", rate_hz=100).emulator.port, udp_rate_hz=250)
    assert reaches(source, Condition.TRACKING, "not 250 Hz").rate_hz == pytest.approx(100, rel=0.3)
    assert fresh_pose(source)


def test_udp_tells_a_taken_port_from_silence_and_from_noise(stream, listen):
    with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as squatter:
        squatter.bind(("127.0.0.1", 0))
        port = squatter.getsockname()[1]
        source = listen("udp", port)
        reaches(source, Condition.UNAVAILABLE, f"127.0.0.1:{port}")
    reaches(source, Condition.NO_FRAMES, f"127.0.0.1:{port}")
    with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as stranger:
        stranger.sendto(b"hello", ("127.0.0.1", port))
    assert reaches(source, Condition.NO_FRAMES, "not Tracker's object stream").dropped == 1
    stream("udp", port)
    reaches(source, Condition.TRACKING)


def test_udp_finds_the_subject_in_a_frame_of_several_datagrams(listen, cleanup):
    port = free_udp_port()
    source = listen("udp", port)
    tracker = cleanup.enter_context(socket.socket(socket.AF_INET, socket.SOCK_DGRAM))
    numbers = iter(range(1, 10**6))

    def send(*names):
        number = next(numbers)
        for name in names:
            item = struct.pack("<IBBH24s6d", number, 1, 0, 72, name, 1000, 2000, 3000, 0, 0, 0)
            tracker.sendto(item.ljust(512, b"\0"), ("127.0.0.1", port))

    assert until(lambda: send(b"wand", b"mambo") or source.poll()).position == Vec3(1.0, -2.0, -3.0)
    until(lambda: send(b"wand") or source.status().condition is Condition.OCCLUDED)
    assert set(source.status().subjects) == {"wand", "mambo"}
