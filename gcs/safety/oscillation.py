"""Notices a signal whose swings keep growing, or stay large."""

from collections import deque

SWINGS = 5
GROWTH = 1.02  # from each swing to the next one in the same direction
LONGEST_SWING = 1.6  # s; the paper's injections are slower than this, and the loops' own modes faster


class SwingWatch:
    def __init__(self, amplitude: float) -> None:
        self._alarming = 2 * amplitude  # peak to peak
        self._swings: deque[float] = deque(maxlen=SWINGS)
        self._direction = 1.0
        self._turned_at = self._turned_value = self._extreme = 0.0

    def growing(self, value: float, time: float) -> bool:
        """True on the sample that ends a swing too many."""
        beyond = (value - self._extreme) * self._direction
        if beyond > 0:
            self._extreme = value
        if beyond > -0.15 * self._alarming:  # Smaller reversals are noise.
            return False
        if time - self._turned_at > LONGEST_SWING:
            self._swings.clear()
        else:
            self._swings.append(abs(self._extreme - self._turned_value))
        self._turned_at, self._turned_value, self._extreme = time, self._extreme, value
        self._direction = -self._direction
        swings = list(self._swings)
        if len(swings) < SWINGS or swings[-1] < self._alarming:
            return False
        rising = all(later > GROWTH * earlier for earlier, later in zip(swings, swings[2:], strict=False))
        return rising or min(swings) > 2 * self._alarming
