"""QTM's quirks, through qtm-rt. `mocap/test_sources.py` has what it shares with the other sources."""

import asyncio
import math
import socket
import struct

import pytest
import qtm_rt

from controllers.geometry import Quaternion, Vec3
from hardware.emulators import qtm
from hardware.ports import PoseCondition as Condition
from hardware.qualisys.client import Setup
from tests.hardware.mocap.lab import fresh_pose, reaches, until

pytestmark = pytest.mark.realtime


def test_the_plain_client_reads_millimetres_and_columns_from_the_emulator(stream):
    cameras = stream("qtm")
    cameras.pose = Vec3(1.0, -2.0, -0.5), Quaternion.from_euler(0.0, 0.0, -math.pi / 2)  # to the left

    async def read():
        connection, packets = await qtm_rt.connect("127.0.0.1", cameras.emulator.port), []
        await connection.stream_frames(components=["6d"], on_packet=packets.append)
        await asyncio.sleep(0.1)
        connection.disconnect()
        return packets[-1].get_6d()[1]

    ((position, rotation),) = asyncio.run(asyncio.wait_for(read(), 30))
    assert position == (1000, 2000, 500)
    assert rotation.matrix == pytest.approx((0, 1, 0, -1, 0, 0, 0, 0, 1), abs=1e-6)


def test_an_old_idle_qtm_is_named_and_no_refused_connection_is_left_open(stream, listen):
    server = stream("qtm").emulator
    server.newest_minor, server.faults.paused = 13, True
    source = listen("qtm", server.port)
    reaches(source, Condition.NO_FRAMES, "Start a preview")
    server.faults.paused = False
    assert fresh_pose(source) and len(server._clients) == 1
    server.newest_minor = 0
    reaches(listen("qtm", server.port), Condition.NO_SERVER, "refuses every version")


def test_an_unknown_event_and_broken_data_do_not_end_the_stream(stream, listen):
    server = stream("qtm").emulator
    source = listen("qtm", server.port)
    fresh_pose(source)
    (connection,) = server._clients
    endless = struct.pack("<QII", 1, 1, 2**32 - 1) + struct.pack("<II", 0, 5)
    cut_short = struct.pack("<QII", 1, 1, 1) + qtm.packet(5, struct.pack("<IHH", 3, 0, 0))
    broken = [qtm.packet(qtm.DATA, data) for data in (b"?", endless, cut_short)]
    connection.sendall(qtm.packet(qtm.EVENT, b"\x63") + b"".join(broken))
    until(lambda: source.status().dropped == 3, source.status)
    assert fresh_pose(source) and list(server._clients) == [connection]


def test_a_qtm_that_does_not_tell_its_state_is_read_and_its_later_events_are_heard(
    stream, listen, monkeypatch
):
    answer = qtm.Conversation._answer
    monkeypatch.setattr(
        qtm.Conversation, "_answer", lambda self, words: answer(self, words * (words != ["getstate"]))
    )
    server = stream("qtm").emulator
    source = listen("qtm", server.port)
    fresh_pose(source)
    server.faults.playback = True
    reaches(source, Condition.PLAYBACK)


@pytest.mark.parametrize(
    ("greeting", "saying"),
    [
        (b"", "says nothing"),
        (bytes(8), "another protocol"),
        (b"SSH-2.0-x\r\n", "another protocol"),
    ],
)
def test_another_service_is_named_and_cannot_hang_it(greeting, saying, listen):
    with socket.create_server(("127.0.0.1", 0)) as door:
        source = listen("qtm", door.getsockname()[1])
        door.settimeout(30)
        with door.accept()[0] as connection:
            connection.sendall(greeting)
            assert "22223" in reaches(source, Condition.NO_SERVER, saying).message


def test_a_qtm_that_has_no_room_for_another_client_is_named(stream, listen):
    server = stream("qtm").emulator
    server.most_clients = 0
    reaches(listen("qtm", server.port), Condition.NO_SERVER, "ten clients")


def test_disabled_bodies_may_or_may_not_keep_their_place():
    setup = Setup((("a", False), ("b", True)), 100.0, "+z")
    assert [setup.names(count) for count in range(4)] == [None, ("b",), ("a", "b"), None]
