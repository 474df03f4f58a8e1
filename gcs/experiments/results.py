"""The one table of results, keyed by step, arm and repeat. Compare, campaigns, studies and reports are views of it."""

import math
import statistics
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

from gcs.flight.requests import Place, Sweep
from gcs.logs.schema import UNFINISHED
from gcs.runtime.program import BY_OPERATOR, SKIPPED, StepResult
from gcs.safety.hazards import COMPLETED, Hazard

CONFIDENCE = 0.95
LEAST_LEAD = 1.05  # A simulator can show any difference to be real. A best arm must lead by this factor.
MISSING = "missing_data"  # the outcome of a lap that its log does not hold whole
# These end a flight without saying anything about its controller.
UNJUDGED = frozenset(
    {SKIPPED, BY_OPERATOR, UNFINISHED, MISSING}
    | {
        h.reason
        for h in (Hazard.BATTERY_CRITICAL, Hazard.INTERRUPTED, Hazard.WINDOW_LOST, Hazard.CONSOLE_CLOSED)
    }
)
METRICS = ("rmse", "peak", "effort")


class Row(NamedTuple):
    """One flight of one step. It has figures only if it completed."""

    place: Place
    l1: bool
    outcome: str
    rmse: float | None = None  # m
    peak: float | None = None  # m
    effort: float | None = None  # m/s², as `gcs.flight.effort` defines it
    passed: bool | None = None  # None without criteria
    laps: tuple[float, ...] = ()  # RMSE of each whole lap, m

    @staticmethod
    def of(result: StepResult) -> "Row":
        if not result.completed:
            return Row(result.place, result.l1, result.outcome, passed=result.passed)
        figures = result.score.rmse, result.score.peak, result.effort
        return Row(result.place, result.l1, result.outcome, *figures, result.passed, result.laps)


class Interval(NamedTuple):
    """A mean, with Student's interval if there are two values or more."""

    mean: float
    low: float | None = None
    high: float | None = None

    @staticmethod
    def of(values: Sequence[float]) -> "Interval":
        mean, count = statistics.fmean(values), len(values)
        if count == 1:
            return Interval(mean)
        from scipy.special import stdtrit

        spread = math.sqrt(math.fsum((value - mean) ** 2 for value in values) / (count - 1) / count)
        half = float(stdtrit(count - 1, (1 + CONFIDENCE) / 2)) * spread
        return Interval(mean, mean - half, mean + half)


@dataclass(frozen=True)
class Ratio:
    """One arm's RMSE over another's: the geometric mean over the pairs, with Student's interval on their logarithms."""

    value: float
    low: float | None  # None with a single pair
    high: float | None
    pairs: int

    @property
    def clear(self) -> bool:
        """Its interval leaves out 1."""
        return self.low is not None and self.high is not None and not self.low <= 1 <= self.high


@dataclass(frozen=True)
class Cell:
    step: str
    arm: str
    rows: tuple[Row, ...] = ()

    @cached_property
    def completed(self) -> dict[int, Row]:
        """By repeat."""
        return {row.place.repeat: row for row in self.rows if row.outcome == COMPLETED and row.rmse}

    @property
    def whole(self) -> bool:
        return len(self.completed) == len(self.rows)

    @property
    def flown(self) -> int:
        return sum(row.outcome not in UNJUDGED for row in self.rows)

    @cached_property
    def failures(self) -> list[Row]:
        return [row for row in self.rows if row.outcome != COMPLETED and row.outcome not in UNJUDGED]

    def mean(self, metric: str = "rmse") -> Interval | None:
        """None if a flight failed: a mean that left it out would flatter."""
        return None if self.failures else self.mean_of_completed(metric)

    def mean_of_completed(self, metric: str = "rmse") -> Interval | None:
        values = [value for row in self.completed.values() if (value := getattr(row, metric)) is not None]
        return Interval.of(values) if values else None

    @property
    def laps(self) -> list[float]:
        """The mean RMSE of each lap, over the repeats. Empty if a flight failed."""
        flown = () if self.failures else (row.laps for row in self.completed.values())
        return list(map(statistics.fmean, zip(*flown, strict=False)))


class Results:
    """A later row takes the place of an earlier one with the same key. `arms` fixes the order of the columns."""

    def __init__(self, rows: Iterable[Row], arms: Sequence[str] = ()) -> None:
        self.rows = tuple({row.place[:3]: row for row in rows}.values())
        self.steps = tuple(dict.fromkeys(row.place.step for row in self.rows))
        self.arms = tuple(dict.fromkeys((*arms, *(row.place.arm for row in self.rows))))
        gathered: dict[tuple[str, str], list[Row]] = {}
        for row in self.rows:
            gathered.setdefault(row.place[:2], []).append(row)
        self._cells = {key: Cell(*key, tuple(rows)) for key, rows in gathered.items()}

    @staticmethod
    def of(results: Iterable[StepResult], arms: Sequence[str] = ()) -> "Results":
        return Results(map(Row.of, results), arms)

    def cell(self, step: str, arm: str) -> Cell:
        return self._cells.get((step, arm)) or Cell(step, arm)

    def cells(self, step: str) -> list[Cell]:
        """Those of the arms that have rows in it."""
        return [self._cells[step, arm] for arm in self.arms if (step, arm) in self._cells]

    @property
    def switches(self) -> dict[str, bool]:
        """Whether each arm that has rows flew with its switch on."""
        found = {row.place.arm: row.l1 for row in self.rows}
        return {arm: found[arm] for arm in self.arms if arm in found}

    @property
    def sweeps(self) -> dict[str, Sweep]:
        """By arm."""
        return {row.place.arm: row.place.sweep for row in self.rows if row.place.sweep}

    def ratio(self, step: str, over: str, under: str) -> Ratio | None:
        """None unless every flight of both completed."""
        first, second = self.cell(step, over), self.cell(step, under)
        return _paired(first, second) if first.whole and second.whole else None

    def best(self, step: str) -> str | None:
        """The arm that never failed and is clearly ahead of every other, repeat by repeat, if there is one."""
        cells = [cell for cell in self.cells(step) if cell.flown]
        sound = {cell.arm: mean.mean for cell in cells if (mean := cell.mean())}
        if not sound or len(cells) < 2:
            return None
        leader = self.cell(step, min(sound, key=sound.__getitem__))
        return leader.arm if all(_ahead(leader, cell) for cell in cells if cell is not leader) else None

    def as_json(self, mark_best: bool = True) -> list[dict[str, Any]]:
        """The cells. Errors are in m."""
        listed = []
        for step in self.steps:
            best = self.best(step) if mark_best else None
            for cell in self.cells(step):
                rmse, peak, effort = (cell.mean(metric) for metric in METRICS)
                rest = cell.mean_of_completed()
                listed.append({
                    "step": step, "arm": cell.arm,
                    "rmse_m": rmse and rmse.mean, "low": rmse and rmse.low and max(rmse.low, 0.0),
                    "high": rmse and rmse.high, "flown": cell.flown, "failed": len(cell.failures),
                    "best": cell.arm == best, "max_error_m": peak and peak.mean,
                    "effort_m_s2": effort and effort.mean, "rmse_of_completed_m": rest and rest.mean,
                    "missed": sum(row.passed is False for row in cell.rows), "laps_rmse_m": cell.laps,
                })  # fmt: skip
        return listed


def _paired(over: Cell, under: Cell) -> Ratio | None:
    pairs = [(row.rmse, its.rmse) for n, row in over.completed.items() if (its := under.completed.get(n))]
    if not (logs := [math.log(a / b) for a, b in pairs if a and b]):
        return None
    mean, low, high = Interval.of(logs)
    low, high = (None if end is None else math.exp(min(end, 700)) for end in (low, high))
    return Ratio(math.exp(mean), low, high, len(logs))


def _ahead(leader: Cell, other: Cell) -> bool:
    """Failures alone decide it only where there are three or more, and too few flights are left to compare."""
    ratio = _paired(other, leader)
    if ratio is None or ratio.pairs < 2:
        return len(other.failures) >= 3 and leader.flown >= 3 and (ratio is None or ratio.value > 1)
    return ratio.clear and ratio.value >= LEAST_LEAD
