"""A Crazyflie's battery: from its voltage to a percentage."""

import math
from itertools import pairwise

# Volts and percent. At rest, these are points of the firmware's own table.
AT_REST = ((3.0, 0.0), (3.78, 10.0), (3.87, 30.0), (3.92, 50.0), (4.10, 90.0), (4.2, 100.0))
# The motors pull it down by about half a volt. What the firmware calls low is the station's 10 %.
EMPTY, LOW, FULL = (3.0, 0.0), 10.0, (3.9, 100.0)
SMOOTHING = 2.0  # s, so that a burst of thrust does not land it


def interpolate(points: tuple[tuple[float, float], ...], x: float) -> float:
    for (x0, y0), (x1, y1) in pairwise(points):
        if x <= x1:
            return y0 + (y1 - y0) * max(x - x0, 0.0) / (x1 - x0)
    return points[-1][1]


class Battery:
    def __init__(self, low_volts: float) -> None:
        self._in_flight = (EMPTY, (low_volts, LOW), FULL)
        self.percent: float | None = None
        self.volts: float | None = None  # as last read
        self.read_at = -math.inf
        self._rested = 100.0  # percent, when the motors were last still

    def measure(self, volts: float, now: float, flying: bool) -> None:
        percent = (
            min(interpolate(self._in_flight, volts), self._rested) if flying else interpolate(AT_REST, volts)
        )
        if self.percent is not None:
            percent += (self.percent - percent) * math.exp((self.read_at - now) / SMOOTHING)
        self.percent, self.volts, self.read_at = percent, volts, now
        if not flying:
            self._rested = percent
