"""What the plots are drawn from: columns of ticks, with the events among them."""

from bisect import bisect_left
from collections import deque
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from operator import itemgetter
from typing import Protocol

import numpy as np
from numpy.typing import NDArray

from controllers.records import RATE_HZ
from gcs.flight.records import Event, Tick
from hardware.ports import Reading

Array = NDArray[np.float64]

COLUMNS = (
    *(
        "t",
        "clock",
        "state",
        "l1",
        "injecting",
        "flown_by",
        "x",
        "y",
        "z",
        "x_ref",
        "y_ref",
        "z_ref",
        "error",
        "lateness",
        "period",
    ),
    *(name for name in Tick._fields if name.startswith(("sigma_", "u_ad_", "injected_", "learnt_"))),
)
HISTORY_TIME = 120  # s
MAX_MARKS = 200
_PLACES = [Tick._fields.index(name) for name in COLUMNS]
_UNMARKED = ("set_l1", "scale_injections", "go_to")  # L1 is shaded instead, and the others come in bursts.
Arms = Sequence[tuple[float, str]]  # flight times, each with the name of the arm that flew after it


@dataclass(frozen=True)
class Track:
    columns: Mapping[str, Array]  # by the names of `Tick`'s fields, in order of `t`
    marks: Sequence[Event] = ()
    # By field of a reading: its times, and its values.
    onboard: Mapping[str, Array] = field(default_factory=dict)
    arms: Arms = ()

    def __getitem__(self, name: str) -> Array:
        return self.columns[name]

    def __len__(self) -> int:
        return len(self["t"])

    def reading(self, name: str) -> Array:
        """The vehicle's latest at each of the ticks, or its first before that. NaN if it has given none."""
        if name not in self.onboard:
            return np.full(len(self), np.nan)
        times, values = self.onboard[name]
        held: Array = values[(np.searchsorted(times, self["t"], "right") - 1).clip(min=0)]
        return held

    def between(self, start: float, end: float) -> "Track":
        first, last = np.searchsorted(self["t"], (start, end), side="right")
        part = slice(max(first - 1, 0), last)
        return Track(
            {name: column[part] for name, column in self.columns.items()},
            [mark for mark in self.marks if start <= mark.t <= end],
            self.onboard,
            self.arms,
        )

    def copy(self) -> "Track":
        columns = {name: column.copy() for name, column in self.columns.items()}
        return replace(self, columns=columns, marks=list(self.marks))


class Source(Protocol):
    def between(self, start: float, end: float) -> Track:
        """By flight time, s. It never waits."""


def plotted(rows: Array) -> Array:
    """From rows of `Tick`'s fields to a row for each of `COLUMNS`, all finite and safe to sum or square."""
    return np.nan_to_num(rows[:, _PLACES].T, nan=0.0, posinf=0.0, neginf=0.0).clip(-1e30, 1e30)


def worth_marking(events: Iterable[Event]) -> list[Event]:
    return [event for event in events if event.kind in ("action", "alarm") and event.name not in _UNMARKED]


def arms_among(events: Iterable[Event]) -> Arms:
    return [(event.t, event.name) for event in events if event.kind == "arm"]


def arm_at(arms: Arms, t: float) -> str:
    """Empty for plain L1."""
    return arms[place - 1][1] if (place := bisect_left(arms, t, key=itemgetter(0))) else ""


class History:
    """The newest two minutes of the present flight, in a buffer of fixed size."""

    def __init__(self) -> None:
        self._capacity = HISTORY_TIME * RATE_HZ
        # Twice as long as needed, so that the newest samples are always contiguous and seldom moved.
        self._buffer = np.zeros((len(COLUMNS), 2 * self._capacity))
        self._end = 0
        self._marks: deque[Event] = deque(maxlen=MAX_MARKS)
        self._arms: deque[Event] = deque(maxlen=MAX_MARKS)
        self._onboard: dict[str, Array] = {}  # replaced whole, since a paused track keeps the old one

    @property
    def now(self) -> float:
        return float(self._buffer[0, self._end - 1]) if self._end else 0.0

    def clear(self) -> None:
        self._end, self._onboard = 0, {}
        self._marks.clear()
        self._arms.clear()

    def extend(self, rows: Array) -> None:
        """Rows of `Tick`'s fields. Time going back means that another flight has begun."""
        new = plotted(rows[-self._capacity :])
        restarts = np.flatnonzero(np.diff(new[0], prepend=self.now) < 0)
        if len(restarts):
            new, self._end, self._onboard = new[:, restarts[-1] :], 0, {}
        count = new.shape[1]
        if self._end + count > self._buffer.shape[1]:
            self._buffer[:, : self._capacity] = self._buffer[:, self._end - self._capacity : self._end]
            self._end = self._capacity
        self._buffer[:, self._end : self._end + count] = new
        self._end += count

    def add_readings(self, readings: Sequence[Reading]) -> None:
        onboard = dict(self._onboard)
        for name in {name for reading in readings for name in reading.values}:
            new = np.array([(each.t, each.values[name]) for each in readings if name in each.values]).T
            old = onboard.get(name, new[:, :0])
            # Those after the newest are of the flight before.
            start, end = np.searchsorted(old[0], (new[0, 0] - HISTORY_TIME, new[0, 0]))
            onboard[name] = np.concatenate((old[:, start:end], new.clip(-1e30, 1e30)), axis=1)
        self._onboard = onboard

    def mark(self, event: Event) -> None:
        self._marks.extend(worth_marking([event]))
        if event.kind == "arm":
            self._arms.append(event)

    def track(self) -> Track:
        """A view, good until the next `extend`."""
        block = self._buffer[:, max(self._end - self._capacity, 0) : self._end]
        began = block[1, 0] - block[0, 0] if self._end else 0.0  # on the loop's clock
        marks, named = (
            [e for e in events if abs(e.clock - e.t - began) < 0.1] for events in (self._marks, self._arms)
        )
        return Track(dict(zip(COLUMNS, block, strict=True)), marks, self._onboard, arms_among(named))
