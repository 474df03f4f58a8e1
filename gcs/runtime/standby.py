"""A flight process that is started before its settings are known, so that it loads while the window does.

This must import nothing slow, since the process's start waits for it.
"""

import gc
import multiprocessing
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from multiprocessing.connection import Connection
from multiprocessing.process import BaseProcess
from pathlib import Path
from typing import Any

from gcs.priority import at_full_priority
from gcs.runtime.ring import TelemetryRing

_THREADS = Path("/proc/self/task")


class Standby:
    """Its first message is a function that loads the plugins, with the settings. It waits for that."""

    def __init__(self, fork: bool = False) -> None:
        context: Any = multiprocessing.get_context("fork" if fork else "spawn")
        self.ring = TelemetryRing()
        (urgent, self.urgent), (messages, self.messages) = context.Pipe(False), context.Pipe(False)
        self.updates, updates = context.Pipe(False)
        inherited = (self.urgent, self.messages, self.updates) if fork else ()
        self.process: BaseProcess = context.Process(
            target=_stand_by, args=(self.ring, urgent, messages, updates, inherited), name="l1gcs-flight"
        )
        at_full_priority(self.process.start)
        for theirs in (urgent, messages, updates):
            theirs.close()


_unclaimed: list[Standby] = []


@contextmanager
def head_start() -> Iterator[None]:
    """Starts the process that the next `FlightClient` will get. It is killed if none has by the end."""
    # A fork spares the start of two interpreters. It is safe only while this process has no other thread.
    _unclaimed.append(Standby(fork=sys.platform == "linux" and len(list(_THREADS.glob("*"))) == 1))
    try:
        yield
    finally:
        while _unclaimed:
            _unclaimed.pop().process.kill()


def flight_process() -> Standby:
    return _unclaimed.pop() if _unclaimed else Standby()


def _stand_by(
    ring: TelemetryRing,
    urgent: Connection,
    messages: Connection,
    updates: Connection,
    inherited: tuple[Connection, ...],
) -> None:
    for end in inherited:  # They are the window's, and their closing must tell of its death.
        end.close()
    gc.disable()  # It would only slow the start, and the loop collects for itself.
    try:
        from gcs.runtime.process import serve

        load_plugins, settings = messages.recv()
    except (EOFError, KeyboardInterrupt):  # The window went first.
        return
    load_plugins()
    serve(settings, ring, urgent, messages, updates)
