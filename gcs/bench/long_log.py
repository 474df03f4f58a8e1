"""How quickly a long log opens and scrubs."""

import random
import tempfile
import time
from functools import partial
from pathlib import Path

from controllers.records import PERIOD, RATE_HZ
from gcs.bench.rows import Row, in_own_process, p99, peak_memory
from gcs.errors import InputError
from gcs.experiments.compare import comparison
from gcs.flight.records import Setup, Tick
from gcs.logs.reader import open_log
from gcs.logs.writer import FLUSH_EVERY, FlightLog
from gcs.paths.spec import PathSpec
from gcs.runtime.headless import run_program
from gcs.settings.model import Settings

VIEW = 10.0  # s of ticks on the screen
JUMPS, DRAGS = 10, 30  # places gone to, and steps from each
DRAG_STEP = 0.5  # s


def long_log_rows(minutes: float) -> list[Row]:
    """Writes a log of one simulated comparison over and over, at about 6 MB a minute, and then removes it."""
    with tempfile.TemporaryDirectory(prefix="l1gcs-bench-") as folder:
        path = Path(folder) / "long.mcap"
        write_long_log(path, minutes)
        opening, drag, memory = in_own_process(partial(_measure, path))
    name = f"Log of {minutes:g} min"
    return [
        Row(f"{name}: time to open", opening, None, "s", opening < 5, "under 5 s"),
        Row(
            f"{name}: peak memory",
            memory,
            None,
            "MB",
            None if memory is None else memory < 1000,
            "under 1 GB",
        ),
        Row(
            f"{name}: reading a view while scrubbing, p99",
            drag,
            None,
            "ms",
            drag < 1000 / 30,
            "within a frame",
        ),
    ]


def write_long_log(path: Path, minutes: float) -> None:
    """In the small chunks of a real-time flight."""
    ticks: list[Tick] = []
    run_program(Settings(), comparison(PathSpec(), pairs=1, duration=4), log=False, on_tick=ticks.append)
    log = FlightLog(path, Setup(), patient=True, chunk_ticks=round(FLUSH_EVERY * RATE_HZ))
    for index in range(round(minutes * 60 * RATE_HZ)):
        t = round(index * PERIOD, 9)
        log.tick(Tick._make((t, t, *ticks[index % len(ticks)][2:])))
    log.close("completed")
    if not log.wait(60) or log.trouble:
        raise InputError(log.trouble or f"{path}: the disk is too slow")


def _measure(path: Path) -> tuple[float, float, float | None]:
    began = time.perf_counter()
    log = open_log(path)
    opening = time.perf_counter() - began

    def view(end: float) -> float:
        began = time.perf_counter()
        log.ticks(end - VIEW, end)
        return 1e3 * (time.perf_counter() - began)

    places, drags = random.Random(0), []
    for _ in range(JUMPS):
        view(end := places.uniform(0, log.duration))
        drags += [view(end + step * DRAG_STEP) for step in range(1, DRAGS + 1)]
    return opening, p99(drags), peak_memory()
