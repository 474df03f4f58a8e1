"""A short open-loop pattern for a vehicle that hovers by itself, and how its measured motion answered.

Each axis gets a doublet, which leaves it at rest. Tilt then shows as a triangle in the velocity, and climb and
yaw rate as triangles in the height and the heading. Drift is taken out as a straight line.
"""

import cmath
import math
from collections.abc import Generator, Sequence
from typing import NamedTuple

from controllers.records import GRAVITY, Channels

HALF = 0.3  # s of each half of a doublet: as long as a stalled radio may hold one command
LENGTH = 4 * HALF + 0.4  # s, with time for the last answer
DELAYS = [step * 0.05 for step in range(19)]  # s


class Sample(NamedTuple):
    time: float  # s since the pattern began
    velocity: complex  # gained since then, m/s: forward + j right, as the poses have those
    height: float  # m
    heading: float  # rad, unwrapped


class Answer(NamedTuple):
    """Gains are motion measured over motion asked for."""

    tilt: float
    turned: float  # rad by which the poses' nose is clockwise of the true one
    mirrored: bool
    explained: float  # share of the horizontal motion that the pattern accounts for
    delay: float  # s, of the tilt, with every lag
    climb: float
    yaw: float


def nudge(time: float, size: Channels) -> Channels:
    """Climb rate, roll, pitch and yaw rate. It goes up, forward and clockwise first, and then to the right."""
    first, second = _doublet(time), _doublet(time - 2 * HALF)
    return Channels(size.thrust * first, size.roll * second, -size.pitch * first, size.yaw * first)


def fit(samples: Sequence[Sample], size: Channels) -> Generator[None, None, Answer]:
    """It yields between delays, so that no tick has to do much."""
    times = [sample.time for sample in samples]
    velocity, height, heading = (
        _detrended(times, [sample[field] for sample in samples]) for field in (1, 2, 3)
    )
    tilts, climbs, yaws = [], [], []
    for delay in DELAYS:
        yield
        first = _detrended(times, [_triangle(time - delay) for time in times])
        second = _detrended(times, [_triangle(time - delay - 2 * HALF) for time in times])
        for hand in (1j, -1j):
            shape = [a + hand * b for a, b in zip(first, second, strict=True)]
            tilts.append((_projected(velocity, shape), hand != 1j, delay))
        climbs.append(_projected(height, first))
        yaws.append(_projected(heading, first))
    (share, tilt), mirrored, delay = max(tilts, key=lambda found: found[0][0])
    (_, climb), (_, yaw) = (max(fits, key=lambda found: found[0]) for fits in (climbs, yaws))
    tilt /= GRAVITY * math.tan(size.pitch)
    return Answer(
        abs(tilt), -cmath.phase(tilt), mirrored, share, delay, climb.real / size.thrust, yaw.real / size.yaw
    )


def _doublet(time: float) -> float:
    return 0.0 if not 0 <= time < 2 * HALF else 1.0 if time < HALF else -1.0


def _triangle(time: float) -> float:
    return max(0.0, HALF - abs(time - HALF))


def _detrended(times: Sequence[float], values: Sequence[complex]) -> list[complex]:
    middle, mean = sum(times) / len(times), sum(values) / len(values)
    offsets = [time - middle for time in times]
    slope = _projected(values, offsets)[1]
    return [value - mean - slope * offset for value, offset in zip(values, offsets, strict=True)]


def _projected(values: Sequence[complex], shape: Sequence[complex]) -> tuple[float, complex]:
    """The share of `values` that a multiple of `shape` explains, and that multiple."""
    overlap = sum(part.conjugate() * value for part, value in zip(shape, values, strict=True))
    size, total = (sum(abs(each) ** 2 for each in series) + 1e-12 for series in (shape, values))
    return abs(overlap) ** 2 / size / total, overlap / size
