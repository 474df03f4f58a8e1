"""How signals look, in the window and in reports alike: their colours, and the smoothing of σ̂."""

import numpy as np
from numpy.typing import NDArray

# Okabe and Ito's palette, which colour-blind readers can tell apart.
ORANGE, SKY, GREEN, YELLOW = "#E69F00", "#56B4E9", "#009E73", "#F0E442"
BLUE, VERMILION, PURPLE = "#0072B2", "#D55E00", "#CC79A7"
# On a dark ground, SKY stands in for BLUE.
L1_OFF, L1_ON = ORANGE, BLUE
INJECTED, ESTIMATE, ADAPTIVE = PURPLE, BLUE, GREEN
LEARNT = VERMILION
NORTH, EAST, ALTITUDE = VERMILION, GREEN, BLUE
SERIES = (VERMILION, GREEN, SKY, PURPLE)  # for curves that have no colour of their own
WINE = "#882255"  # from Tol's palette, since PURPLE means an injection
OTHER_ARMS = (GREEN, VERMILION, WINE, YELLOW)  # for those that are neither L1 nor switched off

SMOOTHING = 0.2  # s over which σ̂ is averaged, for display only


def is_l1(arm: str) -> bool:
    """Whether an arm's name gives it L1's colour. Its variants get colours of their own."""
    return arm.casefold() in ("", "l1", "l1 on", "l1 (paper)")


def smoothed(values: NDArray[np.float64], step: float) -> NDArray[np.float64]:
    """Each row's mean over `SMOOTHING`, centred so that nothing is shifted in time. Samples are `step` s apart."""
    count, reach = values.shape[1], round(SMOOTHING / max(step, 1e-3) / 2)
    if reach < 1 or not count:
        return values
    sums = np.zeros((len(values), count + 1))
    np.cumsum(values, axis=1, dtype=float, out=sums[:, 1:])
    places = np.arange(count)
    first, last = np.maximum(places - reach, 0), np.minimum(places + reach + 1, count)
    means: NDArray[np.float64] = (sums.take(last, axis=1) - sums.take(first, axis=1)) / (last - first)
    return means
