"""The 200 Hz clock: absolute deadlines, with missed ticks skipped and counted."""

import contextlib
import ctypes
import os
import platform
import struct
import sys
import time
from collections.abc import Iterator

from controllers.records import PERIOD
from gcs.flight.records import Beat
from gcs.slack import ORIGIN
from hardware.isolation.child import sharpen_windows

PRIORITY = 20  # of SCHED_FIFO's 1 to 99, below the kernel's interrupt threads
NICENESS = -20
SWITCH_INTERVAL = 0.0002  # s that another thread may keep the GIL from the loop
TIME_SLICE = 1_000_000  # ns: enough for a tick, and less than any other program has
_SCHED_SETATTR = {"x86_64": 314, "aarch64": 274}  # The C library has no name for it.
_TIME_CRITICAL = 15  # a thread's priority on Windows


class Pacer:
    def __init__(self, period: float = PERIOD) -> None:
        self._period, self._began = period, time.perf_counter()
        self._epoch = self._began + (ORIGIN - self._began) % PERIOD
        self._slot = self._late = self._missed = 0

    def wait(self) -> Beat:
        """Call it when a tick's work is done. It returns when the next is due."""
        now = time.perf_counter()
        work = now - self._began
        self._slot += 1
        self._late += now > self._deadline()
        if (rest := self._deadline() - now) > 0:
            time.sleep(rest)
            now = time.perf_counter()
        # Running back to back to catch up would only send stale commands faster.
        skipped = max(0, int((now - self._deadline()) / self._period))
        lateness = now - self._deadline()
        self._slot += skipped
        self._missed += skipped
        period, self._began = now - self._began, now
        return Beat(self._slot, self._deadline(), lateness, period, work, self._late, self._missed)

    def _deadline(self) -> float:
        return self._epoch + self._slot * self._period


@contextlib.contextmanager
def favoured() -> Iterator[None]:
    """Where allowed, put the threads and processes started in here ahead of other programs.

    The loop waits for whichever thread holds the GIL, so raising the loop alone is not enough.
    """
    if sys.platform == "win32":
        kernel, this_process = ctypes.windll.kernel32, ctypes.c_void_p(-1)
        before = kernel.GetPriorityClass(this_process)
        sharpen_windows()
        try:
            yield
        finally:
            kernel.SetPriorityClass(this_process, before)
        return
    before = os.getpriority(os.PRIO_PROCESS, 0)
    with contextlib.suppress(OSError):
        os.setpriority(os.PRIO_PROCESS, 0, min(before, NICENESS))
    try:
        yield
    finally:
        os.setpriority(os.PRIO_PROCESS, 0, before)


def ask_for_real_time() -> bool:
    """Raise the calling thread's priority and sharpen the timer, where allowed. Says whether it was granted."""
    sys.setswitchinterval(SWITCH_INTERVAL)
    with contextlib.suppress(OSError):
        if sys.platform == "linux":
            _shorten_time_slice()
            os.sched_setscheduler(0, os.SCHED_FIFO | os.SCHED_RESET_ON_FORK, os.sched_param(PRIORITY))
            return True
        if sys.platform == "win32":
            ctypes.windll.winmm.timeBeginPeriod(1)
            this_thread = ctypes.c_void_p(-2)
            return bool(ctypes.windll.kernel32.SetThreadPriority(this_thread, _TIME_CRITICAL))
    return False


def _shorten_time_slice() -> None:
    """Anyone may. From Linux 6.12, a thread that wakes goes ahead of those with a longer one."""
    if sys.platform == "linux" and sys.maxsize > 2**32 and (call := _SCHED_SETATTR.get(platform.machine())):
        layout, niceness = struct.Struct("IIQiIQQQ"), os.getpriority(os.PRIO_PROCESS, 0)  # sched_attr
        wish = layout.pack(layout.size, os.SCHED_OTHER, 0, niceness, 0, TIME_SLICE, 0, 0)
        ctypes.CDLL(None).syscall(call, 0, wish, 0)
