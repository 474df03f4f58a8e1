"""One line of the benchmark, and what the measurements share."""

import math
import multiprocessing
import sys
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ProcessPoolExecutor
from contextlib import contextmanager
from typing import NamedTuple, TypeVar

from gcs.parallel import end_with_parent
from gcs.priority import at_full_priority

T = TypeVar("T")


class Row(NamedTuple):
    name: str
    value: float | None  # None, like `holds`, if it could not be measured here
    baseline: float | None  # None where the target is absolute
    unit: str
    holds: bool | None
    target: str


def p99(values: Iterable[float]) -> float:
    ordered = sorted(values)
    return ordered[math.ceil(0.99 * len(ordered)) - 1]


def peak_memory() -> float | None:
    """Of this process so far, MB. None on Windows."""
    if sys.platform == "win32":
        return None
    if sys.platform == "linux":  # Its `getrusage` starts from the parent's peak.
        with open("/proc/self/status", encoding="ascii") as status:  # noqa: PTH123
            return next(int(line.split()[1]) for line in status if line.startswith("VmHWM")) / 1e3
    import resource

    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6


def growth_row(name: str, late: float | None, early: float | None, unit: str) -> Row:
    holds = None if late is None or early is None else late <= 1.1 * early
    return Row(name, late, early, unit, holds, "within 10 %")


@contextmanager
def alongside(work: Callable[[], T]) -> Iterator[Future[T]]:
    """Starts the work in a fresh process."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn"), end_with_parent) as pool:
        yield at_full_priority(lambda: pool.submit(work))


def in_own_process(work: Callable[[], T]) -> T:
    with alongside(work) as future:
        return future.result()
