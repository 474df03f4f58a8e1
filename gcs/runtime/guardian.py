"""A process that lands the vehicle if a flight without a window is killed or freezes.

It is apart from the flight's terminal and process group, so it outlives both. It hears lines of JSON on its standard
input: first the settings, then reports. Until it is needed it imports nothing of the station.
"""

from __future__ import annotations

import json
import os
import queue
import signal
import subprocess
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import IO, TYPE_CHECKING, Any, NamedTuple

if TYPE_CHECKING:
    from gcs.runtime.station import Station

REPORT_PERIOD = 0.1  # s; well under the rest between a take-off order and the take-off
FROZEN_AFTER = 6.0  # s without a report, in flight; the flight's own watchdog acts sooner
LOOK_PERIOD = 0.5  # s
PARTING_TIME = 2.0  # s


class Report(NamedTuple):
    aloft: bool = False  # or may be
    cut: bool = False
    address: str = ""


@contextmanager
def guarded(station: Station) -> Iterator[None]:
    """Leaving by an exception counts as dying."""
    from gcs.safety.hazards import Response

    settings = station.flight.settings
    if settings.vehicle_kind.simulated:
        yield
        return
    over, dismissed = threading.Event(), threading.Event()

    def keep_informed() -> None:
        try:
            child = _start()
            assert child.stdin is not None
            with child.stdin as pipe:
                # A landing needs no controller, and a plugin's would not be known there.
                _write(pipe, settings.model_dump(mode="json", exclude={"controller", "plugins"}))
                while not over.wait(REPORT_PERIOD):
                    vehicle = station.rig.vehicle.status()
                    aloft = station.in_progress or vehicle.flying.airborne
                    _write(pipe, Report(aloft, station.cutting, vehicle.address))
                if dismissed.is_set():
                    _write(pipe, Report())
            child.wait(PARTING_TIME)
        except OSError as error:
            text = (
                f"The guardian process is gone ({error}): if this one is killed, nothing lands the vehicle."
            )
            station.flight.announce("info", "guardian", text, Response.WARN)
        except subprocess.TimeoutExpired:
            pass  # It has work to do.

    thread = threading.Thread(target=keep_informed, name="guardian", daemon=True)
    thread.start()
    try:
        yield
        dismissed.set()
    finally:
        over.set()
        thread.join(PARTING_TIME)


def _start() -> subprocess.Popen[bytes]:
    # Not through multiprocessing, which would run the user's script again and end with its parent.
    return subprocess.Popen(
        [sys.executable, "-P", "-m", __name__, str(os.getpid())],
        stdin=subprocess.PIPE,
        stdout=subprocess.DEVNULL,
        env=os.environ | {"PYTHONPATH": os.pathsep.join(map(os.path.abspath, sys.path))},
        start_new_session=True,
        creationflags=getattr(subprocess, "CREATE_NO_WINDOW", 0),  # On Windows: a console of its own, unseen.
    )


def _write(pipe: IO[bytes], message: object) -> None:
    pipe.write(json.dumps(message).encode() + b"\n")
    pipe.flush()


# The rest runs in the guardian.


def _guard(flight: int) -> None:
    # Whatever ends every process of the user, such as logging out, leaves time for a landing.
    for name in ("SIGINT", "SIGTERM", "SIGHUP"):
        if hasattr(signal, name):
            signal.signal(getattr(signal, name), signal.SIG_IGN)
    if not (first := sys.stdin.readline()).endswith("\n"):
        return
    if (last := _last_report(flight)).aloft:
        _land(json.loads(first), last)


def _last_report(flight: int) -> Report:
    """Once the flight's process has gone. It is killed if it falls silent in the air."""
    reports: queue.SimpleQueue[Report | None] = queue.SimpleQueue()

    def listen() -> None:
        with suppress(OSError, ValueError):
            for line in sys.stdin:
                reports.put(Report(*json.loads(line)))
        reports.put(None)

    threading.Thread(target=listen, daemon=True).start()
    last, silence = Report(), 0.0
    # Counted in short waits, so that a sleep of the whole computer is not taken for a frozen process.
    while not (last.aloft and silence >= FROZEN_AFTER):
        try:
            if (report := reports.get(timeout=LOOK_PERIOD)) is None:
                return last
            last, silence = report, 0.0
        except queue.Empty:
            silence += LOOK_PERIOD
    with suppress(OSError):
        os.kill(flight, getattr(signal, "SIGKILL", signal.SIGTERM))
    return last


def _land(tree: dict[str, Any], last: Report) -> None:
    from gcs.errors import InputError
    from gcs.runtime.confirmation import given_up
    from gcs.runtime.rescue import DOWN, rescue
    from gcs.runtime.signals import stop_signal
    from gcs.settings.model import Settings

    cut = threading.Event()
    if last.cut:
        cut.set()
    with stop_signal(cut.set):
        hint = f" `kill -QUIT {os.getpid()}` cuts its motors." if os.name == "posix" else ""
        _say(f"The flight process died: {'repeating STOP.' if last.cut else f'landing the vehicle.{hint}'}")
        try:
            doubt = rescue(Settings().changed(tree), cut.is_set, last.address)
            _say(DOWN if doubt is None else given_up(doubt)).join(PARTING_TIME)
        except InputError as error:
            _say(f"Landing not confirmed. {error}").join(PARTING_TIME)


def _say(text: str) -> threading.Thread:
    """The terminal may be gone or paused, and must not hold up the landing."""

    def write() -> None:
        with suppress(OSError):
            os.write(2, f"l1gcs: {text}\n".encode())

    thread = threading.Thread(target=write, daemon=True)
    thread.start()
    return thread


if __name__ == "__main__":
    _guard(int(sys.argv[1]))
    os._exit(0)  # The listener may still hold standard input.
