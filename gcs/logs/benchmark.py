"""How quickly a long log opens and scrubs."""

import multiprocessing
import random
import statistics
import sys
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from pathlib import Path

from controllers.records import PERIOD, RATE_HZ
from gcs.errors import InputError
from gcs.experiments.compare import comparison
from gcs.flight.records import Setup, Tick
from gcs.logs.reader import open_log
from gcs.logs.writer import FLUSH_EVERY, FlightLog
from gcs.paths.spec import PathSpec
from gcs.runtime.headless import run_program
from gcs.settings.model import Settings

VIEW = 10.0  # s of ticks on the screen
JUMPS, DRAGS = 30, 300
DRAG_STEP = 0.5  # s


@dataclass(frozen=True)
class LogFigures:
    minutes: float
    size_mb: float
    open_s: float
    peak_memory_mb: float | None  # of a process that opened and scrubbed it; None on Windows
    jump_ms: float  # median, for a view of a new place
    drag_ms: float  # median, for a view that has moved a little
    worst_drag_ms: float


def benchmark_log(minutes: float = 60.0) -> LogFigures:
    """Writes a log of one simulated comparison over and over, at about 6 MB a minute, and then removes it."""
    with tempfile.TemporaryDirectory(prefix="l1gcs-bench-") as folder:
        path = Path(folder) / "long.mcap"
        write_long_log(path, minutes)
        with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as fresh:
            return fresh.submit(_measure, path).result()


def write_long_log(path: Path, minutes: float) -> None:
    """In the small chunks of a real-time flight."""
    ticks: list[Tick] = []
    run_program(Settings(), comparison(PathSpec(), pairs=1), log=False, on_tick=ticks.append)
    log = FlightLog(path, Setup(), patient=True, chunk_ticks=round(FLUSH_EVERY * RATE_HZ))
    for index in range(round(minutes * 60 * RATE_HZ)):
        t = round(index * PERIOD, 9)
        log.tick(Tick._make((t, t, *ticks[index % len(ticks)][2:])))
    log.close("completed")
    if not log.wait(60) or log.trouble:
        raise InputError(log.trouble or f"{path}: the disk is too slow")


def _measure(path: Path) -> LogFigures:
    began = time.perf_counter()
    log = open_log(path)
    opening = time.perf_counter() - began

    def view(end: float) -> float:
        began = time.perf_counter()
        log.ticks(end - VIEW, end)
        return 1e3 * (time.perf_counter() - began)

    places = random.Random(0)
    jumps = [view(places.uniform(0, log.duration)) for _ in range(JUMPS)]
    drags = [view(min(VIEW + step * DRAG_STEP, log.duration)) for step in range(DRAGS)][1:]
    return LogFigures(
        log.duration / 60,
        path.stat().st_size / 1e6,
        opening,
        _peak_memory(),
        statistics.median(jumps),
        statistics.median(drags),
        max(drags),
    )


def _peak_memory() -> float | None:
    if sys.platform == "win32":
        return None
    import resource

    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3)
