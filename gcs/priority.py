"""Who yields to the loop. Anyone may lower a priority, but not raise it again, and children inherit it."""

import contextlib
import os
import sys
from collections.abc import Callable
from functools import cache
from typing import TYPE_CHECKING, TypeVar

if TYPE_CHECKING:
    from concurrent.futures import Executor

T = TypeVar("T")

NICENESS = (
    5  # This leaves a quarter of a contested core. The window has the STOP button, so it must not starve.
)


def give_way() -> None:
    """Lower the calling thread, so that its waking never interrupts a tick. Only Linux has the need."""
    if sys.platform == "linux":
        at_full_priority(lambda: None)  # Its thread must be born before this one is lowered.
        with contextlib.suppress(OSError):
            os.setpriority(os.PRIO_PROCESS, 0, max(NICENESS, os.getpriority(os.PRIO_PROCESS, 0)))
            os.sched_setscheduler(0, os.SCHED_BATCH, os.sched_param(0))


def at_full_priority(start: Callable[[], T]) -> T:
    """The threads and processes that this starts are free of any `give_way`."""
    return _unlowered().submit(start).result()


@cache
def _unlowered() -> "Executor":
    from concurrent.futures import ThreadPoolExecutor  # It would slow the flight process's start.

    return ThreadPoolExecutor(1, "unlowered")
