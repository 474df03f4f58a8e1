"""The low-rate channel from which a long flight is drawn whole."""

import math
from typing import Generic, TypeVar

STEP = 0.1  # s
CHUNK_STEPS = 50

T = TypeVar("T")


def step_of(t: float) -> int:
    return math.floor(t / STEP + 1e-6)


class PeakPicker(Generic[T]):
    """Of the ticks in each step it keeps the one with the largest error, so that no peak is smoothed away."""

    def __init__(self) -> None:
        self.picked: list[T] = []  # The last may still be replaced.
        self._step, self._error = -1, 0.0

    def add(self, t: float, error: float, tick: T) -> None:
        step = step_of(t)
        if step != self._step or not self.picked:
            self.picked.append(tick)
        elif error > self._error:
            self.picked[-1] = tick
        else:
            return
        self._step, self._error = step, error

    def take(self, least: int) -> list[T]:
        """Those that are final, once there are this many."""
        if len(self.picked) <= least:
            return []
        taken, self.picked = self.picked[:-1], self.picked[-1:]
        return taken
