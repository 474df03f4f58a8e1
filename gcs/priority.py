"""Who yields to the loop. Anyone may lower a priority, but not raise it again, and children inherit it."""

import contextlib
import os
import sys
from collections.abc import Callable
from typing import TYPE_CHECKING, TypeVar

if TYPE_CHECKING:
    from concurrent.futures import Executor

T = TypeVar("T")

NICENESS = 5  # A quarter of a contested core: the window has the STOP button, and must not starve.
_unlowered: "Executor | None" = None  # with a thread from before any was lowered


def give_way() -> None:
    """Lower the calling thread, so that its waking never interrupts a tick. Only Linux has the need."""
    global _unlowered
    if sys.platform == "linux":
        from concurrent.futures import ThreadPoolExecutor  # It would slow the flight process's start.

        _unlowered = _unlowered or ThreadPoolExecutor(1, "unlowered")
        at_full_priority(lambda: None)
        with contextlib.suppress(OSError):
            os.setpriority(os.PRIO_PROCESS, 0, max(NICENESS, os.getpriority(os.PRIO_PROCESS, 0)))
            os.sched_setscheduler(0, os.SCHED_BATCH, os.sched_param(0))


def at_full_priority(start: Callable[[], T]) -> T:
    """The threads and processes that this starts are free of any `give_way`."""
    return start() if _unlowered is None else _unlowered.submit(start).result()
