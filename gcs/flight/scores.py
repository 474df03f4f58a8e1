"""Tracking error, summed up as a flight goes."""

import math
from collections.abc import Hashable, Iterable, Iterator
from typing import NamedTuple

from controllers.records import PERIOD
from gcs.flight.records import Tick

SETTLING = 2.0  # s left out after L1 is switched or the conditions change
MAX_LAPS = 200


class Score(NamedTuple):
    ticks: int = 0
    squares: float = 0.0  # m²
    peak: float = 0.0  # m

    def plus(self, error: float) -> "Score":
        ticks, squares, peak = self
        return tuple.__new__(Score, (ticks + 1, squares + error * error, error if error > peak else peak))

    @staticmethod
    def pooled(scores: Iterable["Score"]) -> "Score":
        ticks, squares, peaks = zip(Score(), *scores, strict=True)
        return Score(sum(ticks), sum(squares), max(peaks))

    @property
    def rmse(self) -> float | None:
        """In m, or None before the first tick."""
        return math.sqrt(self.squares / self.ticks) if self.ticks else None

    @property
    def seconds(self) -> float:
        return self.ticks * PERIOD


class Laps:
    """The RMSE of each whole lap of a closed path."""

    def __init__(self) -> None:
        self.rmse: tuple[float, ...] = ()  # m, of the latest `MAX_LAPS`
        self.count = 0
        self._ticks, self._squares, self._time = 0, 0.0, 0.0

    def add(self, error: float, lap_time: float | None, dt: float) -> None:
        """`lap_time` is None off such a path, which drops the lap that was begun."""
        if lap_time is None:
            self._ticks, self._squares, self._time = 0, 0.0, 0.0
            return
        self._ticks, self._squares, self._time = (
            self._ticks + 1,
            self._squares + error * error,
            self._time + dt,
        )
        if self._time > lap_time - 1.5 * PERIOD:  # A step of so many laps may be scored for a tick less.
            rmse = math.sqrt(self._squares / self._ticks)
            self.rmse, self.count = (*self.rmse[1 - MAX_LAPS :], rmse), self.count + 1
            self._ticks, self._squares, self._time = 0, 0.0, self._time - lap_time


def laps_among(
    times: Iterable[float], errors: Iterable[float], lap_times: Iterable[float | None], since: float
) -> Iterator[tuple[float, float]]:
    """From a value of each for every tick after the time `since`: when each whole lap ended, and its RMSE."""
    laps = Laps()
    for t, error, lap_time in zip(times, errors, lap_times, strict=False):
        before = laps.count
        laps.add(error, lap_time, t - since)
        since = t
        if laps.count > before:
            yield t, laps.rmse[-1]


class RunningScores:
    """L1 off beside L1 on. Both start again when the conditions change, so that like meets like."""

    def __init__(self) -> None:
        self.off = self.on = Score()
        self._counted: Hashable = None
        self._seen: Hashable = None
        self._since = self._last = 0.0
        self.laps = Laps()  # whatever the conditions

    def add(self, tick: Tick, conditions: Hashable, lap_time: float | None = None) -> None:
        """`conditions` is None while nothing is worth scoring. `lap_time` is that of the last path, if it is closed."""
        time, error, l1 = tick.t, tick.error, tick.l1
        self.laps.add(error, lap_time if tick.on_path else None, time - self._last)
        self._last = time
        if (conditions, l1) != self._seen:
            self._seen, self._since = (conditions, l1), tick.clock
        if conditions is None or tick.clock - self._since < SETTLING:
            return
        if conditions != self._counted:
            self._counted, self.off, self.on = conditions, Score(), Score()
        if l1:
            self.on = self.on.plus(error)
        else:
            self.off = self.off.plus(error)
