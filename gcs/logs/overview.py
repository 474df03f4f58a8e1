"""The low-rate channel from which a long flight is drawn whole."""

import math
from typing import Generic, TypeVar

from gcs.logs.schema import OVERVIEW_STEP

T = TypeVar("T")


class PeakPicker(Generic[T]):
    """Of the ticks in each step it keeps the one with the largest error, so that no peak is smoothed away."""

    def __init__(self) -> None:
        self.picked: list[T] = []
        self._step, self._error = -1, 0.0

    def add(self, t: float, error: float, tick: T) -> None:
        """The last of `picked` may still be replaced."""
        step = math.floor(t / OVERVIEW_STEP + 1e-6)
        if step != self._step or not self.picked:
            self.picked.append(tick)
        elif error > self._error:
            self.picked[-1] = tick
        else:
            return
        self._step, self._error = step, error
