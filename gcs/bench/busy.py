"""An operator's laptop: no right to a higher priority, and other programs at work."""

import ctypes
import multiprocessing
import os
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager

from gcs.parallel import core_count, end_with_parent
from gcs.priority import at_full_priority

_PR_CAPBSET_DROP, _CAP_SYS_NICE = 24, 23


def renounce_priority() -> None:
    """For good, and for every process that this thread starts. Only on Linux do users differ in this right."""
    if sys.platform == "linux":
        import resource

        for limit in (resource.RLIMIT_RTPRIO, resource.RLIMIT_NICE):
            resource.setrlimit(limit, (0, 0))
        os.setpriority(os.PRIO_PROCESS, 0, max(0, os.getpriority(os.PRIO_PROCESS, 0)))
        # Root is not bound by the limits. For anyone else this fails, and is not needed.
        ctypes.CDLL(None).prctl(_PR_CAPBSET_DROP, *map(ctypes.c_ulong, (_CAP_SYS_NICE, 0, 0, 0)))


@contextmanager
def busy_cores() -> Iterator[None]:
    """All but one."""
    with ExitStack() as stack:
        for _ in range(max(1, core_count() - 1)):
            process = multiprocessing.get_context("spawn").Process(target=_spin)
            at_full_priority(process.start)
            stack.callback(process.kill)
        yield


def _spin() -> None:
    end_with_parent()
    while True:
        pass
