"""Time from launch to a usable window."""

import statistics
import subprocess
import sys
import time

from gcs.bench.rows import Row

PATIENCE = 60.0  # s
EMPTY_WINDOW = """
import pyqtgraph
from ui.window.bench.first_paint import report_when_painted
app = pyqtgraph.mkQApp()
window = pyqtgraph.PlotWidget()
window.resize(1920, 1080)
window.show()
report_when_painted(window)
app.exec()
"""


def start_up_rows(launches: int) -> list[Row]:
    pairs = [
        (_launch("-m", "ui.window.bench.until_usable"), _launch("-c", EMPTY_WINDOW)) for _ in range(launches)
    ]
    ours, empty = (statistics.median(times) for times in zip(*pairs, strict=True))
    return [
        Row("Launch to a usable window", ours, empty, "s", ours <= 2 * empty, "within twice an empty window")
    ]


def _launch(*arguments: str) -> float:
    began = time.time()
    done = subprocess.run([sys.executable, *arguments], capture_output=True, timeout=PATIENCE, check=True)
    return float(done.stdout) - began
