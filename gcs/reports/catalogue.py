"""Finds flights by what was flown in them. A log is read once, and what it holds is then kept in an index."""

import json
import time
from contextlib import nullcontext, suppress
from pathlib import Path
from typing import Any, NamedTuple

from gcs import __version__
from gcs.errors import InputError
from gcs.files.atomic import write_atomically
from gcs.flight.quality import in_words
from gcs.folders import data_folder
from gcs.logs.listing import ListedLog, recent_logs
from gcs.logs.schema import UNFINISHED
from gcs.parallel import OnProgress, Workers, all_cores

MOST_SEARCHED = 10_000  # logs, from the newest
FEW = 8  # unread logs; for more, it pays to start a process on every core
STILL_WRITTEN = 5.0  # s since an unfinished log last grew
SAVE_EVERY = 2.0  # s


class Contents(NamedTuple):
    titles: tuple[str, ...] = ()  # of its cards
    trajectories: tuple[str, ...] = ()
    injections: tuple[str, ...] = ()
    steps: tuple[str, ...] = ()
    arms: tuple[str, ...] = ()
    rmse: tuple[float | None, ...] = ()  # of each arm over all its laps, m; None if one failed

    @property
    def task(self) -> str:
        paths, injections = _few(self.trajectories, ", "), _few(self.injections, " + ")
        return ": ".join(
            filter(None, (_few(self.titles, ", "), " with ".join(filter(None, (paths, injections)))))
        )

    @property
    def scores(self) -> str:
        scores = zip(self.arms, self.rmse, strict=True)
        return _few([f"{arm} {'failed' if m is None else f'{100 * m:.1f} cm'}" for arm, m in scores], ", ", 4)


class Found(NamedTuple):
    log: ListedLog
    contents: Contents | None  # None if it has not been read

    def matches(self, query: str) -> bool:
        """If it has every word, in any letter case."""
        log, contents = self.log, self.contents or Contents()
        facts = (log.path.name, f"{log.started:%Y-%m-%d}", in_words(log.outcome), log.vehicle, log.controller)
        words = (
            *facts,
            *(note.text for note in log.notes),
            *(word for part in contents[:-1] for word in part),
        )
        text = "\n".join(map(str, words)).casefold()
        return all(word in text for word in query.casefold().split())


def find_logs(
    folder: Path, query: str = "", limit: int = 50, read: bool = True, progress: OnProgress | None = None
) -> tuple[list[Found], int]:
    """Newest first. Without `read` it goes by the index alone, and also gives how many logs that lacks."""
    logs, index = recent_logs(folder, MOST_SEARCHED if query.strip() else limit), _Index()
    unread = [log.path for log in logs if index.get(log.path) is None and not _is_being_written(log)]
    if read and unread:
        with all_cores() if len(unread) > FEW else nullcontext(Workers()) as workers:
            for done, (path, contents) in enumerate(workers.each(contents_of, unread), 1):
                index.put(path, contents, last=done == len(unread))
                if progress is not None:
                    progress(done, len(unread))
    found = (Found(log, index.get(log.path)) for log in logs)
    return [each for each in found if each.matches(query)][:limit], 0 if read else len(unread)


def contents_of(path: Path) -> Contents:
    """Its laps are judged and scored as in a report."""
    import numpy as np

    from gcs.experiments.results import UNJUDGED
    from gcs.flight import requests as r
    from gcs.flight.scores import Score
    from gcs.logs.reader import open_log
    from gcs.reports.flight import ReportedFlight

    try:
        with np.errstate(all="ignore"):
            flight = ReportedFlight.of(open_log(path), 1)
    except (InputError, OSError):
        return Contents()
    asked = [action.request for action in flight.log.actions]
    paths = [each.path.name for each in asked if isinstance(each, r.FlyPath)]
    marks = [each for each in asked if isinstance(each, r.Mark) and not each.arm]
    laps = [lap for lap in flight.laps if lap.mark.outcome not in UNJUDGED]
    arms = {arm: [lap for lap in laps if lap.arm == arm] for arm in dict.fromkeys(lap.arm for lap in laps)}
    return Contents(
        tuple(dict.fromkeys(mark.group for mark in marks if mark.group not in ("", *paths))),
        tuple(dict.fromkeys(paths)),
        tuple(dict.fromkeys(each.injection.title for each in asked if isinstance(each, r.Inject))),
        tuple(dict.fromkeys(mark.label for mark in marks)),
        tuple(arms),
        tuple(
            Score.pooled(lap.score for lap in its).rmse if all(lap.completed for lap in its) else None
            for its in arms.values()
        ),
    )


def _few(names: Any, joint: str, most: int = 3) -> str:
    return joint.join(names[:most]) + f" and {len(names) - most} more" * (len(names) > most)


def _is_being_written(log: ListedLog) -> bool:
    with suppress(OSError):
        return log.outcome == UNFINISHED and 0 <= time.time() - log.path.stat().st_mtime < STILL_WRITTEN
    return True


class _Index:
    """It is only a convenience: if it is lost or damaged, the logs are read again."""

    def __init__(self) -> None:
        self._file, self._saved = data_folder() / "log-index.json", time.monotonic()
        self._entries: dict[str, Any] = {}
        with suppress(OSError, ValueError, TypeError, RecursionError):
            self._entries = dict(json.loads(self._file.read_bytes()))

    def get(self, path: Path) -> Contents | None:
        with suppress(OSError, LookupError, TypeError, ValueError):
            stamp, *parts = self._entries[str(path.absolute())]
            if stamp == _stamp(path) and len(parts) == len(Contents._fields):
                return Contents._make(map(tuple, parts))
        return None

    def put(self, path: Path, contents: Contents, last: bool) -> None:
        with suppress(OSError, InputError):
            self._entries[str(path.absolute())] = [_stamp(path), *contents]
            if last or time.monotonic() - self._saved > SAVE_EVERY:
                self._saved = time.monotonic()
                write_atomically(
                    self._file, json.dumps(dict(list(self._entries.items())[-2 * MOST_SEARCHED :]))
                )


def _stamp(path: Path) -> str:
    status = path.stat()
    return f"{__version__} {status.st_size} {status.st_mtime_ns}"
