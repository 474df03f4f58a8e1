"""Notices a signal whose swings keep growing, or stay large."""

import math
from collections import deque

SWINGS = 5
GROWTH = 1.02  # from each swing to the next one in the same direction
LONGEST_SWING = 1.6  # s; the paper's injections are slower than this, and the loops' own modes faster
FORCING_MEMORY = 6.0  # s; the ringing outlasts its cause


class SwingWatch:
    def __init__(self, amplitude: float) -> None:
        self._amplitude = amplitude
        self._forced = self._time = 0.0
        self._swings: deque[float] = deque(maxlen=SWINGS)
        self._direction = 1.0
        self._turned_at = self._turned_value = self._extreme = 0.0

    @property
    def amplitude(self) -> float:
        """Of the last swing, or of the one under way if that is larger."""
        return max(abs(self._extreme - self._turned_value), *list(self._swings)[-1:], 0.0) / 2

    @property
    def limit(self) -> float:
        return self._amplitude + self._forced

    def forget_swings(self) -> None:
        self._swings.clear()

    def growing(self, value: float, time: float, forced: float = 0.0, noise: float = 0.0) -> bool:
        """True on the sample that ends a swing too many. `forced` is the amplitude that known inputs explain.

        A reversal smaller than `noise`, or than a part of the swing, ends none.
        """
        remembered = self._forced * math.exp((self._time - time) / FORCING_MEMORY)
        self._forced, self._time = remembered if remembered > forced else forced, time
        back = (self._extreme - value) * self._direction
        if back < 0.0:
            self._extreme = value
        if (
            back < 0.3 * self._amplitude
            or back < noise
            or back < 0.2 * abs(self._extreme - self._turned_value)
        ):
            return False
        if time - self._turned_at > LONGEST_SWING:
            self._swings.clear()
        else:
            self._swings.append(abs(self._extreme - self._turned_value))
        self._turned_at, self._turned_value, self._extreme = time, self._extreme, value
        self._direction = -self._direction
        swings, alarming = list(self._swings), 2 * self.limit  # peak to peak
        if len(swings) < SWINGS or swings[-1] < alarming:
            return False
        rising = all(later > GROWTH * earlier for earlier, later in zip(swings, swings[2:], strict=False))
        return rising or min(swings) > 2 * alarming

    def running_away(self) -> bool:
        """The swing under way is alarming already, and larger than the one just before it.

        Under an injected delay that is enough: twice the margin flips a vehicle within five swings.
        """
        swing, alarming = abs(self._extreme - self._turned_value), 2 * self.limit
        recent = bool(self._swings) and self._time - self._turned_at <= LONGEST_SWING
        return recent and swing > max(alarming, self._swings[-1])
