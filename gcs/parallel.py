"""Spreads independent jobs over all cores."""

import multiprocessing
import os
import signal
import threading
from collections.abc import Callable, Sequence
from concurrent.futures import ProcessPoolExecutor, as_completed
from typing import TypeVar

from gcs.plugins import for_child

Job = TypeVar("Job")
Result = TypeVar("Result")
OnProgress = Callable[[int, int], None]  # jobs done, and jobs in all


def core_count() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def map_on_all_cores(
    work: Callable[[Job], Result], jobs: Sequence[Job], on_progress: OnProgress | None = None
) -> list[Result]:
    """Results in the order of `jobs`. The work, the jobs and the results must pickle."""
    workers = max(1, min(core_count(), len(jobs), 60))  # Windows allows no more than 61.
    pool = ProcessPoolExecutor(workers, multiprocessing.get_context("spawn"), _start_worker, (for_child(),))
    try:
        futures = [pool.submit(work, job) for job in jobs]
        for done, future in enumerate(as_completed(futures), 1):
            future.result()
            if on_progress is not None:
                on_progress(done, len(jobs))
        return [future.result() for future in futures]
    finally:
        pool.shutdown(cancel_futures=True)


def _start_worker(load_plugins: Callable[[], None]) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is left to the parent.
    end_with_parent()
    load_plugins()


def end_with_parent() -> None:
    """If its parent is killed, a pool's worker would otherwise wait for ever."""

    def watch() -> None:
        if (parent := multiprocessing.parent_process()) is not None:
            parent.join()
            os._exit(1)

    threading.Thread(target=watch, name="parent watch", daemon=True).start()
