"""Time from launch to a usable window. Run as a module, it is the program that is launched."""

import statistics
import subprocess
import sys
import time
from functools import partial
from typing import TYPE_CHECKING

from ui import cli

if TYPE_CHECKING:
    from gcs.bench.rows import Row
    from ui.window.main_window import MainWindow

PATIENCE = 60.0  # s
EMPTY_WINDOW = """
import time, pyqtgraph
app = pyqtgraph.mkQApp()
window = pyqtgraph.PlotWidget()
window.resize(1920, 1080)
window.show()
pyqtgraph.QtCore.QTimer.singleShot(0, lambda: (window.repaint(), print(time.time()), app.quit()))
app.exec()
"""


def start_up_rows(launches: int) -> "list[Row]":
    from gcs.bench.rows import Row

    pairs = [(_launch("-m", __name__), _launch("-c", EMPTY_WINDOW)) for _ in range(launches)]
    ours, empty = (statistics.median(times) for times in zip(*pairs, strict=True))
    return [
        Row("Launch to a usable window", ours, empty, "s", ours <= 2 * empty, "within twice an empty window")
    ]


def _launch(*arguments: str) -> float:
    began = time.time()
    done = subprocess.run([sys.executable, *arguments], capture_output=True, timeout=PATIENCE, check=True)
    return float(done.stdout) - began


def _report_when_usable(window: "MainWindow") -> None:
    """That is: painted, with the flight process running and Take off enabled."""
    from PyQt6.QtCore import QTimer

    def look() -> None:
        if window.controls.take_off.isEnabled():
            window.repaint()
            print(time.time())
            window.close()
        else:
            QTimer.singleShot(5, look)

    QTimer.singleShot(0, look)


if __name__ == "__main__":
    from ui.window import launch

    launch.run_window = partial(launch.run_window, on_open=_report_when_usable)
    cli.main()
