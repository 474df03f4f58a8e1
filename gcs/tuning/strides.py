"""Which change of the gains a search should try next, when it can afford only some dozens of tries."""

from collections import deque

import numpy as np
from numpy.typing import NDArray

STRIDE, LEAST_STRIDE = 0.6, 0.1  # in the logarithm of a gain
Powers = NDArray[np.float64]  # for each gain, the logarithm of a factor


class Strides:
    """First each gain up and down. Then one or two at a time by chance, and more of whatever has helped."""

    def __init__(self, count: int) -> None:
        self._count, self._chance = count, np.random.default_rng(0)
        self._waiting = deque[Powers](sign * STRIDE * axis for sign in (1, -1) for axis in np.eye(count))
        # For gains that lack the margin from the start: each alone, and only then all together.
        retreats = [*np.eye(count), *-np.eye(count), *(np.full(count, times) for times in (0.5, 1, 2, 4))]
        self._retreats = deque[Powers](-STRIDE * each for each in retreats)
        self._tempting: deque[Powers] = deque(maxlen=4)

    def next(self, restless: bool) -> Powers:
        if restless and self._retreats:
            return self._retreats.popleft()
        if self._waiting:
            return self._waiting.popleft()
        chance, step = self._chance, np.zeros(self._count)
        chosen = chance.choice(self._count, chance.integers(1, 3))
        step[chosen] = (
            chance.normal(size=len(chosen)) * LEAST_STRIDE * (STRIDE / LEAST_STRIDE) ** chance.random()
        )
        if self._tempting and chance.random() < 0.6:  # Another gain may pay for the margin that it cost.
            step += self._tempting[chance.integers(len(self._tempting))] * chance.uniform(0.2, 1)
        return step

    def retreat_further(self, good: list[Powers]) -> None:
        """The first of the `good` has been taken, and each is worth another try."""
        self._retreats.extendleft(reversed(good))

    def learn(self, good: list[Powers], tempting: list[Powers]) -> None:
        """The first of the `good` has been taken. The `tempting` had less error, but too little margin."""
        if good:
            self._waiting.extendleft([good[0], *[np.sum(good[1:], axis=0)] * bool(good[1:])])
        self._tempting.extend(tempting)
