import errno
import math
import multiprocessing
import os
import signal
import threading
import time

import pytest

from controllers.records import PERIOD
from gcs.errors import InputError
from gcs.flight.records import Event, Setup
from gcs.logs import encoder, writer
from gcs.logs.container import Container
from gcs.logs.encoder import Encoder
from gcs.logs.reader import open_log
from gcs.logs.writer import FlightLog, log_problem, new_log_path
from tests.gcs.logs.flights import made_up_tick
from tests.gcs.logs.test_schema import messages_of
from tests.lab import wait_until

ROOM = 800  # ticks that may wait


class Disk:
    """Stands between the log and its real file. It can fill up in the middle of a write, or hang."""

    def __init__(self):
        self.capacity, self.responding, self.file = 10**9, threading.Event(), None
        self.responding.set()

    def write(self, data):
        self.responding.wait(60)
        if (free := self.capacity - self.file.tell()) <= 0:
            raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))
        return self.file.write(data[:free])


@pytest.fixture
def disk(monkeypatch):
    disk = Disk()

    class OnDisk(Container):
        def __init__(self, *given):
            super().__init__(*given)
            disk.file = type(self._file)(os.dup(self._file.fileno()), "wb")
            self._file.write = disk.write

    monkeypatch.setattr(writer, "Container", OnDisk)
    monkeypatch.setattr(writer, "MAX_WAITING_TICKS", ROOM)
    monkeypatch.setattr(writer, "FLUSH_EVERY", 0.02)
    yield disk
    disk.responding.set()
    disk.file.close()


def feed(log, indices):
    for index in indices:
        log.tick(made_up_tick(index))


def written(path):
    try:
        return len(open_log(path).rows())
    except InputError:  # not yet begun
        return 0


def test_a_full_disk_is_told_and_the_log_goes_on_when_there_is_room(disk, tmp_path):
    log = FlightLog(tmp_path / "a.mcap", Setup())
    feed(log, range(200))
    wait_until(lambda: written(log.path) == 200)
    disk.capacity = log.path.stat().st_size + 100
    feed(log, [200])
    wait_until(lambda: "no space left" in log.trouble)
    feed(log, range(201, 10_000))
    lost = 10_000 - 201 - ROOM
    assert f"lost {lost} ticks" in log.trouble  # so no more than ROOM are held in memory
    disk.capacity = 10**9
    wait_until(lambda: written(log.path) == 201 + ROOM)
    feed(log, range(10_000, 10_100))
    log.close("completed")
    assert log.wait(60) and f"lost {lost} ticks" in log.trouble
    assert log.loss == f"The log {log.path} has lost {lost} ticks and 0 events: no space left on device."
    opened = open_log(log.path)
    assert opened.damage == f"{lost} ticks from 5.00 s to 50.00 s were not recorded: no space left on device."
    assert sum(channel.topic == "/tick" for _, channel, _ in messages_of(log.path)) == 10_100 - lost


def test_a_disk_that_stays_full_still_lets_the_log_end(disk, tmp_path):
    log = FlightLog(tmp_path / "a.mcap", Setup(), patient=True)
    disk.capacity = 60_000
    feed(log, range(20_000))
    log.close("completed")
    assert log.wait(60) and "no space left" in log.trouble
    assert written(log.path) > 0 and "cut" in open_log(log.path).damage


def test_a_hung_disk_never_holds_up_the_loop(disk, tmp_path):
    disk.responding.clear()
    log = FlightLog(tmp_path / "a.mcap", Setup())
    feed(log, range(10_000))
    for _ in range(writer.MAX_WAITING_ENTRIES + 5):
        log.event(Event(0.0, 0.0, "info", "", ""))
    assert "The disk is slow" in log.trouble and f"lost {10_000 - ROOM} ticks and 5 events" in log.trouble
    log.close("completed")
    assert not log.wait(0) and "could not be finished: the disk was too slow" in log.loss
    disk.responding.set()
    assert log.wait(60)
    damage = open_log(log.path).damage
    assert f"{10_000 - ROOM} ticks" in damage and "5 events" in damage and "too slow" in damage


def test_a_log_is_never_overwritten(sound, tmp_path, monkeypatch):
    monkeypatch.setattr(writer, "FLUSH_EVERY", 0.01)
    before = sound.read_bytes()
    assert "never overwritten" in log_problem(sound)
    log = FlightLog(sound, Setup())
    log.close("completed")
    assert log.wait(60) and "file exists" in log.trouble and sound.read_bytes() == before
    assert len({new_log_path(tmp_path, "sim") for _ in range(20)}) == 20


def test_a_place_that_cannot_take_a_log_is_named_before_the_flight(sound, tmp_path, monkeypatch):
    assert log_problem(tmp_path / "new" / "a.mcap") is None
    assert "cannot be written in" in log_problem(sound / "a.mcap")
    monkeypatch.setattr(writer, "LEAST_SPACE", 10**18)
    assert "MB is free" in log_problem(tmp_path / "a.mcap")


@pytest.fixture
def helped(monkeypatch):
    """Makes a log whose encoder's process is at work."""
    made = []
    monkeypatch.setattr(writer, "Encoder", lambda *a, **k: made.append(Encoder(*a, **k)) or made[-1])

    def make(path):
        log = FlightLog(path, Setup())
        wait_until(lambda: made and made[0].ready)
        return log, made[0].process

    return make


def test_the_encoders_process_does_the_work_and_loses_no_bit(helped, tmp_path, monkeypatch):
    monkeypatch.setattr(encoder, "PATIENCE", 60)
    monkeypatch.setattr(encoder, "chunk_of_ticks", lambda _, __, ticks: 1 / 0 if ticks else None)
    log, process = helped(tmp_path / "a.mcap")
    ticks = [made_up_tick(i, vx=(-math.inf, 5e-324)[i % 2], pose_frame=2**40 + i) for i in range(300)]
    for tick in ticks:
        log.tick(tick, (tick.t, 1 / 3))
    log.close("completed")
    assert log.wait(60) and not log.trouble and process.poll() is not None
    opened = open_log(log.path)
    assert list(map(tuple, opened.rows().tolist())) == ticks
    assert [earlier for *_, earlier in opened.blocks()][-1][299] == (ticks[-1].t, 1 / 3)


@pytest.mark.parametrize("name", ["SIGKILL", pytest.param("SIGSTOP", marks=pytest.mark.posix("SIGSTOP"))])
def test_a_dead_or_frozen_encoder_loses_nothing(helped, tmp_path, name):
    log, process = helped(tmp_path / "a.mcap")
    feed(log, range(100))
    wait_until(lambda: written(log.path) == 100)
    os.kill(process.pid, getattr(signal, name, signal.SIGTERM))
    feed(log, range(100, 1500))
    wait_until(lambda: written(log.path) == 1500)
    log.close("completed")
    assert log.wait(60) and not log.trouble and not log.loss and not open_log(log.path).damage
    wait_until(lambda: process.poll() is not None)


def record_until_killed(path, count):
    log = FlightLog(path, Setup())
    for index in range(20_000):
        log.tick(made_up_tick(index))
        count.value = index + 1
        time.sleep(PERIOD)


@pytest.mark.realtime
@pytest.mark.again_if_stalled
def test_a_killed_writer_loses_at_most_half_a_second(tmp_path):
    context, path = multiprocessing.get_context("spawn"), tmp_path / "a.mcap"
    count = context.RawValue("i", 0)
    process = context.Process(target=record_until_killed, args=(path, count))
    process.start()
    try:
        wait_until(lambda: count.value > 390)
    finally:
        process.kill()
        process.join(60)
    log = open_log(path)
    assert log.outcome == "unfinished" and "cut" in log.damage
    assert (count.value - len(log.rows())) * PERIOD <= 0.5
