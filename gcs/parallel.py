"""Spreads independent jobs over all cores."""

import multiprocessing
import os
import signal
import threading
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, Future, ProcessPoolExecutor, wait
from concurrent.futures.process import BrokenProcessPool
from contextlib import contextmanager
from itertools import islice
from multiprocessing import connection
from typing import Any, TypeVar

from gcs.errors import InputError
from gcs.plugins import added_by_program, for_child
from hardware.isolation.child import main_script_hidden

Job = TypeVar("Job")
Result = TypeVar("Result")
OnProgress = Callable[[int, int], None]  # jobs done, and jobs in all


def core_count() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


class Workers:
    """The work, the jobs and the results must pickle. Without a pool, the jobs are done here, one by one."""

    def __init__(self, pool: ProcessPoolExecutor | None = None, count: int = 1) -> None:
        self._pool, self._count = pool, count

    def each(self, work: Callable[[Job], Result], jobs: Iterable[Job]) -> Iterator[tuple[Job, Result]]:
        """As they finish. Only a few jobs are taken from `jobs` at a time, so that memory does not grow."""
        return ((job, result) for _, job, result in self._numbered(work, jobs))

    def map(
        self, work: Callable[[Job], Result], jobs: Sequence[Job], on_progress: OnProgress | None = None
    ) -> list[Result]:
        """In the order of `jobs`."""
        results: dict[int, Result] = {}
        for place, _, result in self._numbered(work, jobs):
            results[place] = result
            if on_progress is not None:
                on_progress(len(results), len(jobs))
        return [results[place] for place in range(len(jobs))]

    def _numbered(
        self, work: Callable[[Job], Result], jobs: Iterable[Job]
    ) -> Iterator[tuple[int, Job, Result]]:
        waiting, running = enumerate(jobs), dict[Future[Result], tuple[int, Job]]()
        if self._pool is None:
            yield from ((place, job, work(job)) for place, job in waiting)
            return
        while True:
            for place, job in islice(waiting, 2 * self._count - len(running)):
                with main_script_hidden(work):
                    running[self._pool.submit(work, job)] = place, job
            if not running:
                return
            for future in wait(running, return_when=FIRST_COMPLETED).done:
                yield *running.pop(future), future.result()


@contextmanager
def all_cores(most: int = 60) -> Iterator[Workers]:
    """Whatever is still running at the end is cut off."""
    if added_by_program():  # No other process could fly those.
        yield Workers()
        return
    context, count = multiprocessing.get_context("spawn"), max(1, min(core_count(), most, 60))  # Windows: 61
    lifeline, ours = context.Pipe(False)
    pool = ProcessPoolExecutor(count, context, _start_worker, (for_child(), lifeline))
    try:
        yield Workers(pool, count)
    except BrokenProcessPool:
        raise InputError("a worker process died; a plugin may have crashed it, or memory ran out") from None
    except BaseException:
        ours.close()
        raise
    finally:
        pool.shutdown(cancel_futures=True)
        ours.close()
        lifeline.close()


def map_on_all_cores(
    work: Callable[[Job], Result], jobs: Sequence[Job], on_progress: OnProgress | None = None
) -> list[Result]:
    with all_cores(len(jobs)) as workers:
        return workers.map(work, jobs, on_progress)


def _start_worker(load_plugins: Callable[[], None], lifeline: Any) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is left to the parent.
    end_with_parent(lifeline)
    load_plugins()


def end_with_parent(*lifelines: Any) -> None:
    """Or when a pipe closes. If its parent is killed, a pool's worker would otherwise wait for ever."""

    def watch() -> None:
        if (parent := multiprocessing.parent_process()) is not None:
            connection.wait([parent.sentinel, *lifelines])
            os._exit(1)

    threading.Thread(target=watch, name="parent watch", daemon=True).start()
