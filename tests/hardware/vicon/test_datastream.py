"""The real SDK's process: bad servers, hangs and deaths."""

import ctypes
import multiprocessing
import os
import signal
import socket
import time
from contextlib import suppress

import pytest

from hardware.emulators import mocap
from hardware.emulators.vicon_server import ViconServer
from hardware.isolation.child import Lifeline
from hardware.mocap.settings import MocapSettings
from hardware.mocap.sources import open_pose_source
from hardware.ports import PoseCondition as Condition
from tests.hardware.mocap.lab import PATIENCE, collect, fresh_pose, reaches, readers, until
from tests.lab import is_running

pytestmark = pytest.mark.realtime
sdk = pytest.mark.vicon_sdk
SPAWN = multiprocessing.get_context("spawn")


@sdk
def test_a_server_that_is_absent_then_dies_is_found_each_time(stream, listen):
    first = stream("datastream")
    first.emulator.faults.disconnected = True
    port = first.emulator.port
    source = listen("datastream", port)
    reaches(source, Condition.NO_SERVER, f"No Vicon server at 127.0.0.1:{port}")
    first.emulator.faults.disconnected = False
    before = collect(source, 50)[-1]

    first.close()
    reaches(source, Condition.NO_SERVER)
    stream("datastream", port)  # its frame counter starts again
    after = fresh_pose(source)
    assert after.frame > before.frame
    assert after.time < time.perf_counter()


@sdk
def test_a_wrong_port_that_accepts_but_sends_no_frames(cleanup, listen):
    port = cleanup.enter_context(socket.create_server(("127.0.0.1", 0))).getsockname()[1]
    message = reaches(listen("datastream", port), Condition.NO_FRAMES, f"127.0.0.1:{port}").message
    assert "801" in message and "51001" in message


@sdk
def test_a_wrong_port_that_speaks_another_protocol(cleanup, listen):
    door = cleanup.enter_context(socket.create_server(("127.0.0.1", 0)))
    door.settimeout(PATIENCE)
    source = listen("datastream", door.getsockname()[1])
    for _ in range(3):
        with door.accept()[0] as connection:
            connection.sendall(b"220 some other service\r\n")
    reaches(source, Condition.NO_SERVER, "is not Vicon")


@pytest.mark.posix("a listener that ignores what is past its backlog")
@sdk
def test_a_host_that_never_answers_times_out(cleanup, listen):
    # With its backlog full, a listener ignores new connections just as an absent host does.
    address = cleanup.enter_context(socket.create_server(("127.0.0.1", 0), backlog=1)).getsockname()
    with suppress(TimeoutError):
        for _ in range(8):
            cleanup.enter_context(socket.create_connection(address, timeout=0.2))
    reaches(listen("datastream", address[1]), Condition.NO_SERVER, f"No answer from 127.0.0.1:{address[1]}")


@pytest.mark.posix("signals")
@sdk
def test_the_reader_ignores_ctrl_c_and_is_replaced_when_it_hangs_or_dies(stream, listen):
    source = listen("datastream", stream("datastream").emulator.port)
    fresh_pose(source)
    (reader,) = readers()
    os.kill(reader.pid, signal.SIGINT)
    collect(source, 20)
    assert readers() == [reader]

    for fate in (signal.SIGSTOP, signal.SIGKILL):
        (reader,) = readers()
        os.kill(reader.pid, fate)
        reaches(source, Condition.STALE)
        fresh_pose(source)
        assert reader not in readers()
    source.close()
    assert not readers()


@sdk
def test_subjects_come_and_go_and_odd_ones_do_no_harm(stream, listen, monkeypatch, capfd):
    cameras = stream("datastream", subject="wand")
    server = cameras.emulator
    source = listen("datastream", server.port)
    reaches(source, Condition.UNKNOWN_SUBJECT, "'wand'")
    server.other_subjects = ("caf\udce9", "x" * 1000, "mambo")  # the first is not UTF-8
    assert set(reaches(source, Condition.OCCLUDED).subjects) == {"wand", "mambo"}
    server.other_subjects, server.subject = ("wand",), "mambo"
    reaches(source, Condition.TRACKING)

    no_rotation = mocap.RoomPose((1.0, 2.0, 3.0), (0.0,) * 9)
    monkeypatch.setattr(mocap.RoomPose, "from_ned", lambda *pose: no_rotation)
    reaches(source, Condition.OCCLUDED)
    source.close()
    assert capfd.readouterr() == ("", "")


def test_a_missing_sdk_says_what_to_do(tmp_path, monkeypatch, cleanup, listen):
    (tmp_path / "pyvicon_datastream.py").write_text("raise ImportError('libboost_thread is missing')")
    monkeypatch.syspath_prepend(tmp_path)
    source = listen("datastream", cleanup.enter_context(ViconServer()).port)
    assert "udp" in reaches(source, Condition.UNAVAILABLE, "libboost_thread is missing").message


def own_a_source(port, outbox):
    source = open_pose_source(MocapSettings(host="127.0.0.1", port=port))
    source.start()
    fresh_pose(source)
    outbox.send(readers()[0].pid)
    time.sleep(PATIENCE * 2)


@sdk
def test_the_reader_does_not_outlive_a_killed_owner(stream, cleanup):
    server = stream("datastream").emulator
    inbox, outbox = SPAWN.Pipe(duplex=False)
    owner = SPAWN.Process(target=own_a_source, args=(server.port, outbox))
    owner.start()
    cleanup.callback(owner.kill)
    assert inbox.poll(PATIENCE)
    pid = inbox.recv()
    server.faults.paused = True  # so that it waits in the SDK
    assert is_running(pid)
    owner.kill()
    until(lambda: not is_running(pid))


def hang_holding_the_gil(outbox):
    Lifeline(patience=1.0)
    outbox.send("hanging")
    ctypes.PyDLL(None).sleep(int(PATIENCE * 2))


@pytest.mark.posix("the C library's sleep")
def test_a_reader_that_hangs_holding_the_gil_ends_itself(cleanup):
    inbox, outbox = SPAWN.Pipe(duplex=False)
    child = SPAWN.Process(target=hang_holding_the_gil, args=(outbox,))
    child.start()
    cleanup.callback(child.kill)
    until(lambda: not child.is_alive())
    assert inbox.poll(0) and child.exitcode == 1
