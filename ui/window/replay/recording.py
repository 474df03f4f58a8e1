"""A log as a source for the plots. It opens on its overview; every tick follows from another process."""

from __future__ import annotations

from bisect import bisect_right
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from controllers.learning.model import Model
from controllers.records import PERIOD
from gcs.errors import InputError
from gcs.flight.records import Tick
from gcs.flight.requests import FlyPath
from gcs.flight.scores import RunningScores, Score
from gcs.flight.states import FlightState
from gcs.logs.overview import STEP
from gcs.logs.paths import lap_times
from gcs.looks import smoothed
from gcs.paths.spec import PathSpec
from ui.window.plots.track import COLUMNS, Array, Track, arms_among, plotted, worth_marking

if TYPE_CHECKING:
    from gcs.logs.reader import Log

LONGEST_IN_DETAIL = 130.0  # s; a longer stretch is drawn from the overview
_CHANGES_CONDITIONS = ("fly_path", "inject", "stop_injecting", "scale_injections", "retune")


@dataclass(frozen=True)
class Detail:
    columns: dict[str, Array]  # by the names in `COLUMNS`
    estimates: dict[str, Array]  # σ̂ at the overview's times, smoothed
    score_times: list[float]
    scores: list[tuple[Score, Score]]  # L1 off and on, as the window showed them in flight
    laps: list[tuple[int, tuple[float, ...]]]  # at the same times, as in `Frame`
    damage: str
    onboard: dict[str, Array]  # as in `Track`


class RecordedFlight:
    def __init__(self, path: Path) -> None:
        """This reads the disk, and raises `InputError` if there is no flight in the file."""
        from gcs.logs.reader import open_log

        self.log = log = open_log(path)
        self.detail: Detail | None = None
        self.marks = worth_marking(log.events)
        columns = dict(zip(COLUMNS, plotted(log.overview_rows), strict=True))
        self.overview = self._fine = Track(columns, self.marks, arms=arms_among(log.events))
        on_path = np.flatnonzero(log.overview["on_path"])
        self.path_start = float(log.overview["t"][on_path[0]]) if len(on_path) else None
        self._learnt = log.learnt
        self._paths = [(a.t, a.request.path) for a in log.actions if isinstance(a.request, FlyPath)]

    @property
    def damage(self) -> str:
        return self.log.damage if self.detail is None else self.detail.damage

    def refine(self, detail: Detail) -> None:
        self.detail, self._fine = detail, replace(self._fine, columns=detail.columns, onboard=detail.onboard)
        self.overview = replace(self._fine, columns={**self.overview.columns, **detail.estimates})

    def between(self, start: float, end: float) -> Track:
        return (self._fine if end - start <= LONGEST_IN_DETAIL else self.overview).between(start, end)

    def path_at(self, t: float) -> PathSpec | None:
        place = bisect_right(self._paths, t, key=lambda each: each[0])
        return self._paths[max(place - 1, 0)][1] if self._paths else None

    def scores_at(self, t: float) -> tuple[Score, Score]:
        if self.detail is None or not (place := bisect_right(self.detail.score_times, t)):
            return Score(), Score()
        return self.detail.scores[place - 1]

    def laps_at(self, t: float) -> tuple[int, tuple[float, ...]] | None:
        """None unless something was learnt in this flight."""
        if not self._learnt:
            return None
        if self.detail is None or not (place := bisect_right(self.detail.score_times, t)):
            return 0, ()
        return self.detail.laps[place - 1]

    def model_at(self, t: float) -> Model | None:
        try:
            return self.log.model_at(t) if self._learnt else None
        except (InputError, OSError):  # The file has gone since it was opened.
            return None


@dataclass(frozen=True)
class Shifted:
    """A flight on another's time."""

    flight: RecordedFlight
    offset: float  # s added to its own

    def between(self, start: float, end: float) -> Track:
        track = self.flight.between(start - self.offset, end - self.offset)
        if not self.offset:
            return track
        return Track({**track.columns, "t": track["t"] + self.offset})


def read_detail(path: Path) -> Detail:
    """It takes seconds for a long flight, so give it a process."""
    from gcs.logs.reader import open_log

    log = open_log(path)
    scorer, times, parts = _Scorer(log), [np.empty(0)], [np.empty((len(COLUMNS), 0), np.float32)]
    for block in log.blocks():
        part = plotted(block.rows)
        times.append(part[0].copy())
        parts.append(part.astype(np.float32))  # Only time needs more digits than that.
        for row in block.rows.tolist():
            scorer.add(Tick._make(row))
    t = np.concatenate(times)
    columns = dict(zip(COLUMNS, np.concatenate(parts, axis=1), strict=True)) | {"t": t}
    places = np.searchsorted(t, log.overview["t"]).clip(max=len(t) - 1)
    estimates = {
        name: smoothed(column[None], PERIOD)[0, places]
        for name, column in columns.items()
        if name.startswith("sigma_") and len(t)
    }
    readings = log.onboard()
    onboard = {
        name: np.array([readings["t"][came], values[came]])
        for name, values in readings.items()
        if (came := np.isfinite(values)).any()
    }
    return Detail(columns, estimates, scorer.times, scorer.scores, scorer.laps, log.damage, onboard)


class _Scorer:
    """The running RMSE again, with the conditions told from the log's actions."""

    def __init__(self, log: Log) -> None:
        self.times: list[float] = []
        self.scores: list[tuple[Score, Score]] = []
        self.laps: list[tuple[int, tuple[float, ...]]] = []
        self._lap_time = lap_times(log) if log.learnt else lambda _: None
        self._changes = [action.t for action in log.actions if action.request.kind in _CHANGES_CONDITIONS]
        self._running, self._reference = RunningScores(), (0.0, 0.0, 0.0)

    def add(self, tick: Tick) -> None:
        before, self._reference = self._reference, (tick.x_ref, tick.y_ref, tick.z_ref)
        scored = tick.on_path or (tick.state == FlightState.HOLDING and before == self._reference)
        conditions = (tick.on_path, tick.injecting, bisect_right(self._changes, tick.t - PERIOD / 2))
        self._running.add(tick, conditions if scored else None, self._lap_time(tick.t))
        if not self.times or tick.t - self.times[-1] >= STEP:
            self.times.append(tick.t)
            self.scores.append((self._running.off, self._running.on))
            self.laps.append((self._running.laps.count, self._running.laps.rmse))
