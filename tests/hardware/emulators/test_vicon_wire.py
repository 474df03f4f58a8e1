"""The bytes of both protocols, against examples written out by hand and against noise."""

import math
import socket
import struct
from contextlib import suppress

import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial.transform import Rotation

from controllers.geometry import LEVEL, Quaternion, Vec3
from hardware.emulators.mocap import Capture, RoomPose
from hardware.emulators.vicon_server import ViconServer
from hardware.emulators.vicon_udp import datagram
from hardware.emulators.vicon_wire import Conversation, Kind, ProtocolError, frame_objects, greeting, packet
from hardware.vicon.udp import parse_datagram
from tests.hardware.mocap.lab import PATIENCE

OFFER = bytes.fromhex("01002b1a 1c000000 a1860100 14000000 04000000 01000000 02000000 05000000 09000000")
START_STREAMING = bytes.fromhex("01002b1a 09000000 a2860100 01000000 01")
CAPTURE = Capture(7, 0.0, RoomPose.from_ned(Vec3(1.0, 2.0, -3.0), LEVEL))
FRAME = frame_objects(CAPTURE, 200, 0.004, ["mambo"])


def test_the_greeting_and_a_frame_have_the_documented_bytes():
    assert greeting([1, 2, 5, 9]) == OFFER
    objects = dict(FRAME)
    assert objects[1] == struct.pack("<q", 675_000)
    assert objects[5] == bytes.fromhex("07000000")
    assert struct.unpack("<3I12d", objects[9]) == (1, 1, 1, 1000, -2000, 3000, 1, 0, 0, 0, 1, 0, 0, 0, 1)


def test_a_request_is_held_until_the_list_and_only_wanted_types_are_sent():
    conversation = Conversation()
    for byte in START_STREAMING:
        assert conversation.hear(bytes([byte])) == b""
    assert conversation.tell(FRAME) == b""
    conversation.hear(greeting([5]))
    for _ in range(2):
        assert conversation.tell(FRAME) == bytes.fromhex("01002b1a 0c000000 05000000 04000000 07000000")


@pytest.mark.parametrize("request_", [(100_002, b"\0"), (100_008, b"\1\0\0\0")])
def test_a_pull_gets_one_frame(request_):
    conversation = Conversation()
    conversation.hear(OFFER + packet([request_]))
    assert conversation.tell(FRAME)
    assert not conversation.tell(FRAME)


def test_pings_are_echoed_and_unknown_objects_skipped():
    assert Conversation().hear(packet([(35, b"buzz"), (42, b"12345678")])) == packet([(42, b"12345678")])


@pytest.mark.parametrize(
    "data",
    [
        b"GET / HTTP/1.1",
        bytes.fromhex("01002b1a ffffffff"),
        bytes.fromhex("01002b1a 01000000 00"),
        bytes.fromhex("01002b1a 08000000 2a000000 08000000"),
        greeting([8]),
        packet([(100_001, b"\xff\xff\xff\xff")]),
        packet([(100_002, b"\2")]),
        packet([(100_008, b"\2\0\0\0")]),
        packet([(42, b"")]),
    ],
)
def test_the_server_drops_a_client_that_breaks_the_protocol(data):
    with ViconServer() as server, socket.create_connection(("127.0.0.1", server.port), PATIENCE) as client:
        client.sendall(data)
        assert client.makefile("rb").read() == greeting()
        assert len(server.violations) == 1


@given(st.lists(st.tuples(st.sampled_from(Kind), st.binary(max_size=12))), st.integers(0, 99), st.binary())
def test_noise_from_a_client_raises_only_protocol_errors(objects, cut, noise):
    valid = packet(objects)
    for data in (valid, valid[:cut] + noise + valid[cut:]):
        with suppress(ProtocolError):
            assert len(Conversation().hear(data)) <= 2 * len(data)


def test_a_datagram_has_the_documented_offsets():
    data = datagram(CAPTURE, "mambo")
    assert len(data) == 256
    assert data[:32] == bytes.fromhex("07000000 01 00 4800") + b"mambo".ljust(24, b"\0")
    assert struct.unpack_from("<6d", data, 32) == (1000, -2000, 3000, 0, 0, 0)


@given(st.floats(-3, 3), st.floats(-1.5, 1.5) | st.just(math.pi / 2), st.floats(-3, 3))
def test_a_datagrams_angles_are_x_then_y_then_z(roll, pitch, yaw):
    pose = RoomPose.from_ned(Vec3(1.0, 0.0, 0.0), Quaternion.from_euler(roll, pitch, yaw))
    angles = struct.unpack_from("<3d", datagram(Capture(1, 0.0, pose), "mambo"), 56)
    expected = Rotation.from_euler("ZYX", [-yaw, -pitch, roll])  # with y left and z up
    assert (Rotation.from_euler("XYZ", angles) * expected.inv()).magnitude() < 1e-6


def test_other_items_and_what_follows_the_last_are_skipped():
    items = struct.pack("<BH3s", 9, 3, b"abc") + struct.pack("<BH24s6d", 0, 72, b"a\0junk", *range(6))
    data = (struct.pack("<IB", 12, 2) + items).ljust(1024, b"\xff")
    assert parse_datagram(data) == (12, {"a": [0, 1, 2, 3, 4, 5]})


@given(
    st.dictionaries(st.integers(0, 90), st.integers(0, 255), max_size=8),
    st.binary(min_size=176, max_size=177),
)
def test_damaged_datagrams_raise_only_value_errors(damage, tail):
    data = bytearray(datagram(CAPTURE, "mambo")[:80] + tail)
    for index, byte in damage.items():
        data[index] = byte
    with suppress(ValueError):
        assert all(len(values) == 6 for values in parse_datagram(bytes(data))[1].values())
