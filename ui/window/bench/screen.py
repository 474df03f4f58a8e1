"""A screen for benchmarks and tests, the same on every machine that has Xvfb."""

import os
import shutil
import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager

WIDTH, HEIGHT = 1920, 1080


@contextmanager
def private_screen() -> Iterator[str]:
    """Points the processes started from now on at it, and gives its name."""
    with _xvfb() as number:
        if number:
            os.environ.update(DISPLAY=f":{number}", QT_QPA_PLATFORM="xcb")
        elif sys.platform == "linux" and not (os.getenv("DISPLAY") or os.getenv("WAYLAND_DISPLAY")):
            os.environ["QT_QPA_PLATFORM"] = "offscreen"
        yield "Xvfb" if number else os.getenv("QT_QPA_PLATFORM", "the desktop")


@contextmanager
def _xvfb() -> Iterator[str]:
    """Gives its display's number, which is empty if it is not installed or does not start."""
    if shutil.which("Xvfb") is None:
        yield ""
        return
    command = f"Xvfb -displayfd 1 -nolisten tcp -noreset -screen 0 {WIDTH}x{HEIGHT}x24".split()
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, text=True) as server:
        try:
            yield server.stdout.readline().strip() if server.stdout else ""
        finally:
            server.terminate()
