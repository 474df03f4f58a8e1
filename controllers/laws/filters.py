"""Small filters on three-vectors. Bandwidths are arguments, so that retuning keeps a filter's memory."""

import math
from collections import deque

from controllers.geometry import ZERO, Vec3
from controllers.records import PERIOD

LONGEST_DELAY = 1.0  # s


def approach(value: Vec3, target: Vec3, bandwidth: float, dt: float) -> Vec3:
    """One exact step of a first-order low-pass filter; `bandwidth` in rad/s."""
    return value.toward(target, -math.expm1(-bandwidth * dt))


def lagged(value: Vec3, target: Vec3, lag: float, dt: float) -> Vec3:
    """The same by time constant, in s, where zero means no lag."""
    return approach(value, target, 1.0 / lag, dt) if lag > 0.0 else target


def filter_lag(bandwidth: float) -> float:
    """Of `approach`, s. A filter that is off passes nothing, and so delays nothing."""
    return 1 / bandwidth if bandwidth else 0.0


def tracked(
    value: Vec3, slope: Vec3, target: Vec3, bandwidth: float, slope_bandwidth: float, dt: float
) -> tuple[Vec3, Vec3]:
    """One step of a filter that follows a signal's slope too, and so trails no ramp. Gives both.

    With `slope_bandwidth` at zero it is `approach`.
    """
    expected = value.plus(slope, dt)
    value = approach(expected, target, bandwidth, dt)
    return value, slope.plus_gap(value, expected, slope_bandwidth) if slope_bandwidth else ZERO


class DelayLine:
    """The recent past of a signal, one sample a tick."""

    def __init__(self) -> None:
        self._samples: deque[Vec3] = deque(maxlen=round(LONGEST_DELAY / PERIOD) + 2)

    def push(self, value: Vec3, dt: float) -> None:
        """Add the present value, `dt` after the last. Missed ticks repeat the last one."""
        samples = self._samples
        if samples and dt > 1.5 * PERIOD:
            samples.extend([samples[-1]] * (round(min(dt, LONGEST_DELAY) / PERIOD) - 1))
        samples.append(value)

    def ago(self, delay: float) -> Vec3:
        """The value `delay` seconds back, to the nearest tick, or the oldest there is."""
        samples, back = self._samples, round(delay / PERIOD) + 1
        return samples[-back] if back <= len(samples) else samples[0] if samples else ZERO


class Actuator:
    """What a command has become after a delay and a first-order lag."""

    def __init__(self) -> None:
        self._sent = DelayLine()
        self._acting: Vec3 | None = None

    def acting(self, command: Vec3, delay: float, lag: float, dt: float) -> Vec3:
        self._sent.push(command, dt)
        self._acting = lagged(self._acting or command, self._sent.ago(delay), lag, dt)
        return self._acting
