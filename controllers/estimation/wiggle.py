"""A short pattern of tilts for a vehicle that levels on its own gyro, and how its measured attitude answered.

The nose dips and rises, and then the right side does. Each doublet leaves the vehicle's speed as it was.
A lean is complex: forward + j right, in rad.
"""

import cmath
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

SIZE = 0.14  # rad
HALF = 0.12  # s of each half of a doublet
LENGTH = 4 * HALF + 0.17  # s, with time for the last answer
DELAYS = np.arange(0.0, 0.2, 0.005)  # s


class Answer(NamedTuple):
    gain: float  # lean measured over lean expected
    turned: float  # rad by which the poses' nose is clockwise of the true one
    mirrored: bool
    explained: float  # share of the measured lean that the pattern accounts for
    delay: float  # s


def wiggle(time: float) -> complex:
    half = int(time // HALF)
    return SIZE * (1, -1, 1j, -1j)[half] if 0 <= half < 4 else 0j


def fit(times: Sequence[float], leans: Sequence[complex], bandwidth: float) -> Answer:
    """`bandwidth` is that of the vehicle's angle loop, rad/s. A slow drift is taken out as a parabola."""
    drift, _ = np.linalg.qr(np.vander(times, 3))
    late = np.asarray(times) - DELAYS[:, None]
    steps = [-np.expm1(-bandwidth * np.maximum(late - half * HALF, 0.0)) for half in range(5)]
    first, second = (SIZE * (steps[at] - 2 * steps[at + 1] + steps[at + 2]) for at in (0, 2))
    series = np.vstack([leans, first + 1j * second, first - 1j * second])
    series -= series @ drift @ drift.T
    sizes = (np.abs(series) ** 2).sum(axis=1) + 1e-12
    overlaps = series[1:].conj() @ series[0]
    shares = np.abs(overlaps) ** 2 / sizes[1:] / sizes[0]
    best = int(shares.argmax())
    gain, (mirrored, delay) = complex(overlaps[best] / sizes[1 + best]), divmod(best, len(DELAYS))
    return Answer(abs(gain), -cmath.phase(gain), bool(mirrored), float(shares[best]), float(DELAYS[delay]))
