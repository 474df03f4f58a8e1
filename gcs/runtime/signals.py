"""What the terminal's keys and the system's signals mean while a vehicle may be flying."""

import _thread
import signal
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext

if sys.platform == "win32":
    from gcs.runtime import windows_console

    STOP_KEYS = "F12 or Ctrl-\\"
else:
    STOP_KEYS = "Ctrl-\\"


@contextmanager
def quit_signals() -> Iterator[threading.Event]:
    """Turns Ctrl-C, SIGTERM, a closed terminal and Ctrl-Z into an event, so that there is time to land."""
    asked = threading.Event()
    with (
        _handled(("SIGINT", "SIGTERM", "SIGHUP", "SIGBREAK", "SIGTSTP"), asked.set),
        closing_console(asked.set),
    ):
        yield asked


def stop_signal(stop: Callable[[], None]) -> AbstractContextManager[None]:
    """`STOP_KEYS` in the terminal."""
    if sys.platform == "win32":
        return windows_console.on_stop_key(stop) if _on_main_thread() else nullcontext()
    return _handled(("SIGQUIT",), stop)


def closing_console(action: Callable[[], None]) -> AbstractContextManager[None]:
    """Only on Windows is a closed terminal a deadline: the process is ended 5 s later."""
    if sys.platform == "win32":
        return windows_console.on_closing(action)
    return nullcontext()


def _on_main_thread() -> bool:
    return threading.current_thread() is threading.main_thread()


@contextmanager
def _handled(names: tuple[str, ...], action: Callable[[], None]) -> Iterator[None]:
    def handle(*_: object) -> None:
        # The interrupted code may hold a lock that the action needs.
        _thread.start_new_thread(action, ())

    numbers = [getattr(signal, name) for name in names if _on_main_thread() and hasattr(signal, name)]
    before = [signal.signal(number, handle) for number in numbers]
    try:
        yield
    finally:
        for number, handler in zip(numbers, before, strict=True):
            signal.signal(number, handler)
