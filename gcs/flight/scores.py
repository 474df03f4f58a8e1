"""Tracking error, summed up as a flight goes."""

import math
from collections.abc import Hashable, Iterable
from typing import NamedTuple

from controllers.records import PERIOD
from gcs.flight.records import Tick

SETTLING = 2.0  # s left out after L1 is switched or the conditions change


class Score(NamedTuple):
    ticks: int = 0
    squares: float = 0.0  # m²
    peak: float = 0.0  # m

    def plus(self, error: float) -> "Score":
        return Score(self.ticks + 1, self.squares + error * error, max(self.peak, error))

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


class RunningScores:
    """L1 off beside L1 on. Both start again when the conditions change, so that like meets like."""

    def __init__(self) -> None:
        self.off = self.on = Score()
        self._counted: Hashable = None
        self._seen: Hashable = None
        self._since = 0.0

    def add(self, tick: Tick, conditions: Hashable) -> None:
        """`conditions` is None while nothing is worth scoring."""
        if (conditions, tick.l1) != self._seen:
            self._seen, self._since = (conditions, tick.l1), tick.clock
        if conditions is None or tick.clock - self._since < SETTLING:
            return
        if conditions != self._counted:
            self._counted, self.off, self.on = conditions, Score(), Score()
        if tick.l1:
            self.on = self.on.plus(tick.error)
        else:
            self.off = self.off.plus(tick.error)
