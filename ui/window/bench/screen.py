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
    if shutil.which("Xvfb") is None:
        if sys.platform == "linux" and not (os.getenv("DISPLAY") or os.getenv("WAYLAND_DISPLAY")):
            os.environ["QT_QPA_PLATFORM"] = "offscreen"
        yield os.getenv("QT_QPA_PLATFORM", "the desktop")
        return
    command = [
        "Xvfb",
        "-displayfd",
        "1",
        "-nolisten",
        "tcp",
        "-noreset",
        "-screen",
        "0",
        f"{WIDTH}x{HEIGHT}x24",
    ]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, text=True) as server:
        try:
            number = server.stdout.readline().strip() if server.stdout else ""
            os.environ.update(DISPLAY=f":{number}", QT_QPA_PLATFORM="xcb")
            yield "Xvfb"
        finally:
            server.terminate()
