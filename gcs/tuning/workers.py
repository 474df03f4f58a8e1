"""Jobs on all cores, for a caller that may be killed."""

import multiprocessing
import os
import threading
from collections.abc import Callable, Sequence
from functools import cache, partial

from gcs.parallel import Job, OnProgress, Result, map_on_all_cores


def map_while_alive(
    work: Callable[[Job], Result], jobs: Sequence[Job], progress: OnProgress | None
) -> list[Result]:
    """As `map_on_all_cores`, but the workers end when this process does, rather than wait for ever."""
    return map_on_all_cores(partial(_watched, work), jobs, progress)


def _watched(work: Callable[[Job], Result], job: Job) -> Result:
    _end_with_parent()
    return work(job)


@cache
def _end_with_parent() -> None:
    def watch() -> None:
        if (parent := multiprocessing.parent_process()) is not None:
            parent.join()
            os._exit(1)

    threading.Thread(target=watch, name="parent watch", daemon=True).start()
