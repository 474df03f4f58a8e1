"""Keeps the reader's process running, and hands on what it says. Nothing that SDL does can hold up the caller."""

import contextlib
import json
import os
import subprocess
import sys
import threading
from collections.abc import Callable, Iterator
from typing import IO, NamedTuple

SWITCH = "L1GCS_GAMEPAD"  # in the environment: `off`, or the file of a virtual pad
LOOK_PERIOD = 0.25  # s
STARTING_TIME, HUNG_AFTER = 30.0, 1.5  # s without a line
FIRST_RETRY, LONGEST_RETRY = 0.5, 30.0  # s


class Pad(NamedTuple):
    number: int  # new each time that it is plugged in
    name: str
    held: frozenset[str]


OnReport = Callable[[list[Pad], str], None]  # the pads plugged in, and what is wrong


@contextlib.contextmanager
def read_gamepads(on_report: OnReport, delay: float = 0.0) -> Iterator[None]:
    """From `delay` seconds on, calls `on_report` in a thread: at each change, and 10 times a second at least."""
    over = threading.Event()
    feed = _Feed(on_report, over)
    threading.Thread(target=feed.keep_running, args=(delay,), name="gamepad watch", daemon=True).start()
    try:
        yield
    finally:
        over.set()
        feed.end_reader()


class _Feed:
    def __init__(self, on_report: OnReport, over: threading.Event) -> None:
        self._on_report, self._over = on_report, over
        self._reader: subprocess.Popen[bytes] | None = None
        self._lines = 0
        self._problem = ""

    def keep_running(self, delay: float) -> None:
        retry = FIRST_RETRY
        while not self._over.wait(delay):
            try:
                self._run_reader()
            except OSError as error:
                self._problem = f"SDL cannot be started, so no gamepad will work: {error}"
            # One that says why and ends has met something that a second try would meet too.
            hopeless = self._lines <= 1 and bool(self._problem)
            if not self._over.is_set():
                self._on_report(
                    [], self._problem if hopeless else "SDL stopped answering; starting it again."
                )
            if hopeless:
                return
            delay = FIRST_RETRY if self._lines > 100 else retry
            retry = min(2 * delay, LONGEST_RETRY)

    def end_reader(self) -> None:
        if (reader := self._reader) is not None:
            reader.kill()

    def _run_reader(self) -> None:
        self._lines, self._problem = 0, ""
        with _start_reader() as reader:
            self._reader = reader
            listener = threading.Thread(
                target=self._listen, args=(reader.stdout,), name="gamepad", daemon=True
            )
            listener.start()
            # Counted in short waits, so that a sleep of the whole computer is not taken for a hang.
            seen, silence = 0, 0.0
            while listener.is_alive() and not self._over.is_set():
                listener.join(LOOK_PERIOD)
                seen, silence = self._lines, silence + LOOK_PERIOD if seen == self._lines else 0.0
                if silence >= (HUNG_AFTER if seen else STARTING_TIME):
                    break
            reader.kill()
            self._reader = None
            listener.join(HUNG_AFTER)
            if not self._over.is_set():  # Now, since a process that is stuck in a driver may be slow to die.
                self._on_report([], self._problem)

    def _listen(self, lines: IO[bytes]) -> None:
        for line in lines:
            try:
                report = json.loads(line)
                pads = [Pad(number, name, frozenset(held)) for number, name, held in report["pads"]]
            except (ValueError, TypeError, KeyError):  # A driver has printed something.
                continue
            if self._over.is_set() or self._reader is None:
                return
            self._lines, self._problem = self._lines + 1, report["problem"]
            self._on_report(pads, self._problem)


def _start_reader() -> "subprocess.Popen[bytes]":
    """Not by `multiprocessing`, which would run the user's script again if that has no guard."""
    module = "hardware.emulators.gamepad" if os.environ.get(SWITCH) else "hardware.gamepad.reader"
    code = f"import sys; sys.path[:] = {list(map(str, sys.path))!a}; from {module} import main; main()"
    return subprocess.Popen(
        [sys.executable, "-c", code],
        stdin=subprocess.DEVNULL,
        stdout=subprocess.PIPE,
        stderr=subprocess.DEVNULL,
        # Away from the terminal, so that STOP still works during the landing that follows a Ctrl-C.
        start_new_session=True,
        creationflags=getattr(subprocess, "CREATE_NO_WINDOW", 0),
    )
