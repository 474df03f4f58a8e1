"""What signals do elsewhere: a STOP key, and word that the console is closing."""

import ctypes
import struct
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from ctypes import wintypes

from gcs.slack import into_slack

assert sys.platform == "win32"

import msvcrt  # noqa: E402

KEY_PERIOD = 0.02  # s between looks at the keyboard
LONGEST_GRACE = 10.0  # s; Windows itself ends the process after 5
_CLOSE = 2  # Lower events are Ctrl-C and Ctrl-Break, and higher ones log off and shut down.
_RECORD = struct.Struct("<H2xiHH2xH4x")  # INPUT_RECORD: kind, down, repeats, key, character
_KEY_EVENT, _F12, _CTRL_BACKSLASH = 1, 0x7B, 0x1C

_kernel = ctypes.WinDLL("kernel32")
_on_closing: list[Callable[[], None]] = []


@ctypes.WINFUNCTYPE(wintypes.BOOL, wintypes.DWORD)  # type: ignore[untyped-decorator]
def _handle(event: int) -> bool:
    if event < _CLOSE or not _on_closing:
        return False
    for action in _on_closing[::-1]:
        action()
    time.sleep(LONGEST_GRACE)  # The process is ended as soon as this returns.
    return True


# For good: removing a handler waits for one that is running.
_kernel.SetConsoleCtrlHandler(_handle, True)


@contextmanager
def on_closing(action: Callable[[], None]) -> Iterator[None]:
    """After the action, the process has 5 s to live. The innermost action comes first."""
    _on_closing.append(action)
    try:
        yield
    finally:
        _on_closing.remove(action)


@contextmanager
def on_stop_key(stop: Callable[[], None]) -> Iterator[None]:
    """Keys are left in the console's queue, so that every process on it sees them, as it would a signal."""
    try:
        console = open("CONIN$", "rb", buffering=0)  # noqa: PTH123, SIM115
    except OSError:  # There is no console.
        yield
        return
    handle, over = wintypes.HANDLE(msvcrt.get_osfhandle(console.fileno())), threading.Event()

    def watch(before: bytes) -> None:
        with console:
            while not over.wait(into_slack(KEY_PERIOD)):
                if (queued := _queued(handle)) != before and _stops(queued) > _stops(before):
                    stop()
                before = queued

    threading.Thread(target=watch, args=(_queued(handle),), name="keys", daemon=True).start()
    try:
        yield
    finally:
        over.set()


def _queued(console: wintypes.HANDLE) -> bytes:
    count = wintypes.DWORD()
    if not _kernel.GetNumberOfConsoleInputEvents(console, ctypes.byref(count)) or not count.value:
        return b""
    records = ctypes.create_string_buffer(count.value * _RECORD.size)
    _kernel.PeekConsoleInputW(console, records, count, ctypes.byref(count))
    return records.raw


def _stops(queued: bytes) -> int:
    return sum(
        repeats
        for kind, down, repeats, key, character in _RECORD.iter_unpack(queued)
        if kind == _KEY_EVENT and down and (key == _F12 or character == _CTRL_BACKSLASH)
    )
