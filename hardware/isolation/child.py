"""Starting such a process, and what it does first."""

import faulthandler
import multiprocessing
import os
import signal
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from hardware.isolation.mailbox import Inbox, mailbox

START_TIMEOUT = 30.0  # s for a new interpreter and its imports
_DYING_TIME = 3.0  # s
_hiding = threading.Lock()


@contextmanager
def child_process(name: str, run: Callable[..., None], *arguments: object) -> Iterator[Inbox]:
    """Calls `run(*arguments, outbox)` in a new process, which is killed on leaving. Gives what it sends."""
    inbox, outbox = mailbox()
    child = multiprocessing.get_context("spawn").Process(
        target=_urgently, args=(run, *arguments, outbox), name=name, daemon=True
    )
    with inbox.socket:
        # The outbox is closed here, so that the child's death ends the inbox.
        with outbox.socket, main_script_hidden(run):
            child.start()
        try:
            yield inbox
        finally:
            child.kill()
            child.join(_DYING_TIME)


@contextmanager
def main_script_hidden(work: object) -> Iterator[None]:
    """Start processes inside this. Each would run a user's script again from the top, which might fly again."""
    main, needed = vars(sys.modules["__main__"]), getattr(work, "__module__", "") == "__main__"
    with _hiding:
        hidden = {name: main[name] for name in main.keys() & {"__file__", "__spec__"} if not needed}
        main.update(dict.fromkeys(hidden))
        try:
            yield
        finally:
            main.update(hidden)


def _urgently(run: Callable[..., None], *arguments: object) -> None:
    sharpen_windows()  # Elsewhere a child inherits what it needs.
    run(*arguments)


def sharpen_windows() -> None:
    """Put this process ahead of other programs, and end its timed waits within 1 ms instead of 16. Anyone may."""
    if sys.platform == "win32":
        import ctypes

        this_process, high_priority = ctypes.c_void_p(-1), 0x80
        ctypes.windll.kernel32.SetPriorityClass(this_process, high_priority)
        ctypes.windll.winmm.timeBeginPeriod(1)


def ignore_terminal(*other_signals: str) -> None:
    """A terminal's signals reach the whole process group and start a landing, which needs this process."""
    for name in ("SIGINT", "SIGHUP", "SIGBREAK", "SIGQUIT", "SIGTSTP", *other_signals):
        if hasattr(signal, name):
            signal.signal(getattr(signal, name), signal.SIG_IGN)
    os.dup2(os.open(os.devnull, os.O_WRONLY), 1)  # whatever a library prints must stay out of `--json`
    if sys.platform == "win32":
        import ctypes

        ctypes.windll.kernel32.FreeConsole()  # Closing a console ends every process on it.
        sys.stdout = sys.stderr = open(os.devnull, "w", encoding="utf-8")  # noqa: PTH123, SIM115


def follow_parent() -> None:
    """End this process when its parent dies."""

    def wait() -> None:
        if (parent := multiprocessing.parent_process()) is not None:
            parent.join()
            os._exit(0)

    threading.Thread(target=wait, daemon=True).start()


class Lifeline:
    """Ends this process when it hangs and the parent is not there to end it."""

    def __init__(self, patience: float) -> None:
        self._patience = patience
        self._renew_at = 0.0
        self._nowhere = os.open(os.devnull, os.O_WRONLY)
        self.renew()

    def renew(self) -> None:
        if (now := time.perf_counter()) >= self._renew_at:
            self._renew_at = now + self._patience / 10
            # This timer is a C thread, so it fires even while a library holds the GIL.
            faulthandler.dump_traceback_later(self._patience, exit=True, file=self._nowhere)
