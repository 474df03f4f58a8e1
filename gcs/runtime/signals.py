"""What the terminal's keys and the system's signals mean while a vehicle may be flying."""

import _thread
import signal
import threading
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager


@contextmanager
def quit_signals() -> Iterator[threading.Event]:
    """Turns Ctrl-C, SIGTERM, a closed terminal and Ctrl-Z into an event, so that there is time to land."""
    asked = threading.Event()
    with _handled(("SIGINT", "SIGTERM", "SIGHUP", "SIGBREAK", "SIGTSTP"), asked.set):
        yield asked


def stop_signal(stop: Callable[[], None]) -> AbstractContextManager[None]:
    """Ctrl-\\ is STOP. Windows has no such key."""
    return _handled(("SIGQUIT",), stop)


@contextmanager
def _handled(names: tuple[str, ...], action: Callable[[], None]) -> Iterator[None]:
    def handle(*_: object) -> None:
        # The interrupted code may hold a lock that the action needs.
        _thread.start_new_thread(action, ())

    on_main_thread = threading.current_thread() is threading.main_thread()
    numbers = [getattr(signal, name) for name in names if on_main_thread and hasattr(signal, name)]
    before = [signal.signal(number, handle) for number in numbers]
    try:
        yield
    finally:
        for number, handler in zip(numbers, before, strict=True):
            signal.signal(number, handler)
