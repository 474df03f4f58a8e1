"""From samples to the few points that a screen can show."""

import math

import numpy as np
from numpy.typing import NDArray

from ui.window.plots.track import Array

_ROUND_STEPS = (1.0, 2.0, 5.0, 10.0)


def keep_peaks(t: Array, values: Array, size: int, skip: int = 0) -> tuple[Array, Array]:
    """Each row's least and greatest of every `size` samples, in their order, with their times.

    The first `skip` samples and those left over at the end are kept as they are.
    """
    rows, count = values.shape
    bins = (count - skip) // size
    if size < 3 or bins < 1:
        return np.broadcast_to(t, values.shape), values
    end = skip + bins * size
    grouped = values[:, skip:end].reshape(rows, bins, size)
    least, greatest = grouped.argmin(axis=2), grouped.argmax(axis=2)
    pairs = np.stack((np.minimum(least, greatest), np.maximum(least, greatest)), axis=2)
    pairs += np.arange(skip, end, size)[:, None]
    head, tail = (np.tile(part, (rows, 1)) for part in (np.arange(skip), np.arange(end, count)))
    chosen = np.concatenate((head, pairs.reshape(rows, -1), tail), axis=1)
    return t[chosen], np.take_along_axis(values, chosen, axis=1)


def spans(t: Array, flags: NDArray[np.generic]) -> list[tuple[float, float]]:
    """When `flags` is not zero."""
    edges = np.flatnonzero(np.diff(flags != 0, prepend=False, append=False))
    times = t[np.minimum(edges, len(t) - 1)].tolist()
    return list(zip(times[::2], times[1::2], strict=True))


def round_step(least: float) -> float:
    """The first of 1, 2, 5, 10, ... times a power of ten that is at least this."""
    decade = 10.0 ** math.floor(math.log10(least))
    return next((step * decade for step in _ROUND_STEPS if step * decade >= least), 10 * decade)


def round_ticks(low: float, high: float, most: int) -> list[float]:
    step = round_step((high - low) / most)
    return [index * step for index in range(math.ceil(low / step), math.floor(high / step) + 1)]
