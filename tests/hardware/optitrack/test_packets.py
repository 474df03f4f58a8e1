"""The parser against real packets and the emulator, and the emulator against two published clients."""

import re
import socket
import struct
import time

import pytest

from controllers.geometry import Quaternion, Vec3
from hardware.emulators.mocap import LOOPBACK, udp_socket
from hardware.emulators.natnet import SUBJECT_ID, NatNetServer
from hardware.emulators.vicon_udp import free_udp_port
from hardware.optitrack import packets
from hardware.optitrack.conversation import Conversation
from hardware.optitrack.packets import Malformed, message, split
from hardware.ports import PoseCondition as Condition
from tests.hardware.mocap.lab import ATTITUDE, POSITION, fresh_pose, reaches, until
from tests.hardware.mocap.natnet_fuzz import VERSIONS, fuzz, sound_datagrams

Y_UP_POSITION = (POSITION.x, -POSITION.z, POSITION.y)
Y_UP_ATTITUDE = Quaternion(ATTITUDE.w, ATTITUDE.x, -ATTITUDE.z, ATTITUDE.y)


@pytest.fixture
def real(real_data):
    return lambda name, kind="": real_data(f"natnet/{name}_packet{kind}_v3.bin").read_bytes()


def briefed(version, subject="mambo"):
    """A conversation that has heard all but the frame, and the frame."""
    *briefing, frame = sound_datagrams(version)
    conversation = Conversation(LOOPBACK, subject, "")
    for datagram in briefing:
        conversation.hear(datagram, LOOPBACK, 0.0)
    return conversation, frame


def test_real_packets_decode(real):
    info = packets.parse_server_info(split(real("serverinfo"))[1])
    assert info == ("Motive 2.1", (3, 0), 3312787, 1511, "239.255.42.99")
    assert packets.parse_names(split(real("modeldef"))[1], info.version) == {2: "RaceQuad"}
    frame = packets.parse_frame(split(real("mocapframe"))[1], info.version)
    ((number, position, attitude, valid),) = frame.bodies
    assert (frame.number, number, valid, frame.latency_ticks, frame.playback) == (
        162734,
        2,
        True,
        18204,
        False,
    )
    assert position == pytest.approx((0.1744466, 1.4471314, -0.7343040), abs=1e-7)
    assert attitude == pytest.approx((-0.0545942, 0.5099482, 0.0437036, -0.8573577), abs=1e-7)
    (body,) = packets.parse_frame(split(real("mocapframe", "_occluded"))[1], info.version).bodies
    assert (body.id, body.valid) == (7, True)  # One marker is hidden, and the body is not lost.


def from_motive(capture):
    """The UDP payloads in a pcapng of Ethernet that come from Motive's two ports."""
    place = 0
    while place < len(capture):
        kind, size = struct.unpack_from("<II", capture, place)
        ip = capture[place + 28 + 14 : place + size]
        if kind == 6 and ip[0] == 0x45 and ip[9] == 17:
            port, _, length = struct.unpack_from(">HHH", ip, 20)
            if port in (1510, 1511):
                yield ip[28 : 20 + length]
        place += size


def test_a_whole_real_connection_gives_what_the_makers_client_printed(real_data):
    conversation, frames = Conversation(LOOPBACK, "RaceQuad", "+y"), {}
    datagrams = list(from_motive(real_data("natnet/traffic.pcapng").read_bytes()))
    for place, datagram in enumerate(sorted(datagrams, key=lambda each: each[0] == packets.FRAME)):
        if frame := conversation.hear(datagram, LOOPBACK, place):
            frames[frame.number] = frame
    assert list(frames) == list(range(162734, 163252))
    assert all(each.rate_hz == 120 and 0.00508 < each.latency < 0.0059 for each in frames.values())
    printed = real_data("natnet/SampleClient_output.txt").read_text(errors="replace")
    rows = re.findall(r"FrameID : (\d+).*?qw\s+((?:-?\d+\.\d+\s+){7})", printed, re.DOTALL)
    assert len(rows) > 200
    for number, text in rows:
        position, (w, *axis) = frames[int(number)].marker
        assert [*position / 1000, *axis, w] == pytest.approx([*map(float, text.split())], abs=0.0051)


@pytest.mark.parametrize("version", [*VERSIONS, (4, 4)], ids=str)
@pytest.mark.parametrize("subject", ["mambo", str(SUBJECT_ID)])
def test_each_version_is_read_by_name_and_by_id(version, subject):
    conversation, datagram = briefed(version, subject)
    frame = conversation.hear(datagram, LOOPBACK, 0.1)
    assert [*frame.marker[0] / 1000] == pytest.approx(Y_UP_POSITION) and frame.subjects[:2] == (
        "wand",
        "mambo",
    )
    assert frame.marker[1].turn_to(Y_UP_ATTITUDE).norm() < 1e-6 and (frame.rate_hz, frame.up) == (120, "+y")


@pytest.mark.parametrize("version", VERSIONS, ids=str)
def test_an_invalid_body_is_lost_however_plausible_and_no_part_of_a_frame_is_a_frame(version):
    conversation, datagram = briefed(version, "wand")
    assert packets.parse_frame(datagram[4:], version).bodies[0].position == pytest.approx((0.1, 0.2, 0.3))
    assert conversation.hear(datagram, LOOPBACK, 0.1).marker is None
    for size in range(len(datagram)):
        with pytest.raises(Malformed):
            conversation.hear(datagram[:size], LOOPBACK, 0.1)
    with pytest.raises(Malformed, match="from 192"):
        conversation.hear(datagram, "192.0.2.1", 0.1)


def test_a_later_version_with_another_ending_is_not_guessed_at():
    conversation, datagram = briefed((4, 6))
    with pytest.raises(Malformed, match="unknown layout"):
        conversation.hear(message(packets.FRAME, datagram[4:-6] + bytes(14)), LOOPBACK, 0.1)


def test_a_description_that_cannot_be_read_does_not_lose_the_others():
    for version, expected in (((4, 0), {7: "mambo"}), ((4, 2), {7: "mambo"})):
        with NatNetServer(version=version) as server:
            names, unknown = server.names(), server._headed(9, b"???")
        count = struct.pack("<i", struct.unpack_from("<i", names)[0] + 1)
        assert packets.parse_names(count + names[4:] + unknown, version) == expected
        assert packets.parse_names(count + unknown + names[4:], version) == (
            expected if version > (4, 0) else {}
        )


def test_spoilt_datagrams_are_dropped_or_read_and_never_break_it():
    outcomes = fuzz(0, 10_000, list(map(sound_datagrams, VERSIONS)))
    assert min(outcomes["dropped"], outcomes["read"]) > 2000 and outcomes["poses"] > 500


@pytest.fixture
def on_loopback(monkeypatch):
    """Every socket is bound to 127.0.0.1 and joins no group. Gives what was asked for instead."""
    asked = []

    class Confined(socket.socket):
        def bind(self, address):
            asked.append(address)
            super().bind((LOOPBACK, address[1]))

        def setsockopt(self, level, option, value):
            if (level, option) == (socket.IPPROTO_IP, socket.IP_ADD_MEMBERSHIP):
                asked.append((socket.inet_ntoa(value[:4]), socket.inet_ntoa(value[4:])))
            else:
                super().setsockopt(level, option, value)

    monkeypatch.setattr(socket, "socket", Confined)
    return asked


@pytest.mark.realtime
@pytest.mark.parametrize("version", VERSIONS, ids=str)
def test_the_natnet_package_reads_the_emulator(version, stream, on_loopback):
    natnet = pytest.importorskip("natnet")
    server = stream("natnet", version=version).emulator
    client, frames, names = natnet.NatNetClient(command_port=server.port, use_multicast=False), [], []
    client.on_data_frame_received_event.handlers.append(frames.append)
    client.on_data_description_received_event.handlers.append(names.append)
    with client:
        client.request_modeldef()
        until(lambda: client.update_sync() or (frames and names))
        server.faults.occluded = True
        until(lambda: client.update_sync() or not frames[-1].rigid_bodies[0].tracking_valid)
    (body,), (described,) = frames[0].rigid_bodies, names[0].rigid_bodies
    assert body.pos == pytest.approx(Y_UP_POSITION) and body.tracking_valid
    assert Quaternion(body.rot[3], *body.rot[:3]).turn_to(Y_UP_ATTITUDE).norm() < 1e-6
    assert (described.name, described.id_num, frames[-1].rigid_bodies[0].pos) == (
        "mambo",
        body.id_num,
        body.pos,
    )
    assert frames[0].suffix.stamp_camera_mid_exposure < frames[0].suffix.stamp_transmit


@pytest.mark.realtime
@pytest.mark.filterwarnings("ignore::pytest.PytestUnhandledThreadExceptionWarning")  # as it shuts down
@pytest.mark.parametrize("version", [(3, 0), (4, 1)], ids=str)
def test_the_makers_sample_client_reads_the_emulator(version, stream, on_loopback):
    client, bodies = pytest.importorskip("natnetsdk.NatNetClient").NatNetClient(), []
    client.use_multicast, client.multicast_address, client.print_level = False, "255.255.255.255", 0
    client.command_port = stream("natnet", version=version).emulator.port
    client.rigid_body_listener = lambda *body: bodies.append(body)
    assert client.run()
    try:
        number, position, (*axis, w) = until(lambda: bodies)[0]
    finally:
        client.stop_threads = True
        with udp_socket() as waker:  # Its data thread would wait for ever.
            waker.sendto(b"", client.data_socket.getsockname())
        client.shutdown()
    assert (number, position) == (SUBJECT_ID, pytest.approx(Y_UP_POSITION))
    assert Quaternion(w, *axis).turn_to(Y_UP_ATTITUDE).norm() < 1e-6


@pytest.mark.realtime
@pytest.mark.parametrize("multicast", [False, True])
def test_real_frames_are_read_from_the_data_port_and_the_group_is_joined(
    multicast, real, listen, on_loopback
):
    """This Motive answers no question, so y is taken to be up. Nothing is really multicast."""
    data_port, info = free_udp_port(), bytearray(real("serverinfo"))
    info[276:279] = struct.pack("<H?", data_port, multicast)
    with udp_socket() as motive:
        source = listen("natnet", motive.getsockname()[1], subject="RaceQuad")
        motive.settimeout(30)
        _, client = motive.recvfrom(1000)
        for datagram in (info, real("modeldef"), b"\7", real("mocapframe")[:-1]):
            motive.sendto(datagram, client)
        pose = until(lambda: motive.sendto(real("mocapframe"), (LOOPBACK, data_port)) and source.poll())
    assert (pose.position - Vec3(0.1744466, -0.7343040, -1.4471314)).norm() < 1e-6
    assert (source.status().dropped, source.status().latency) == (2, pytest.approx(0.0055, abs=1e-4))
    assert (("239.255.42.99", LOOPBACK) in on_loopback) == multicast


@pytest.mark.realtime
def test_silence_and_an_old_version_are_each_named_and_it_connects_when_motive_starts(stream, listen):
    old = listen("natnet", stream("natnet", version=(2, 10)).emulator.port)
    idle = stream("natnet").emulator
    idle.faults.paused = True
    waiting, port = listen("natnet", idle.port), free_udp_port()
    early = listen("natnet", port)
    reaches(old, Condition.UNAVAILABLE, "speaks NatNet 2.10, and 3.0 is needed")
    reaches(waiting, Condition.NO_FRAMES, "sends no frames")
    reaches(early, Condition.NO_SERVER, "1511 is the data port")
    stream("natnet", port)
    assert fresh_pose(early) and old.poll() is None


@pytest.mark.realtime
def test_keep_alives_hold_the_stream(stream, listen, monkeypatch):
    monkeypatch.setattr("hardware.emulators.natnet.FORGET_AFTER", 1.4)
    source = listen("natnet", stream("natnet").emulator.port)
    first, end, count = fresh_pose(source), time.perf_counter() + 3, 0
    while time.perf_counter() < end:
        last = until(source.poll)
        count += 1 + len(source.earlier)
    assert count > 0.8 * (last.frame - first.frame)
