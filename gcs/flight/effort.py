"""Control effort: how much the controller's command varies, as the acceleration that this asks for.

It is the standard deviation about the lap's own mean, so that carrying the weight or a steady load costs nothing.
Thrust, roll and pitch count, each at a worth that no gain changes, so that arms compare.
"""

import math
from collections.abc import Sequence
from operator import attrgetter

from gcs.flight.records import Tick
from gcs.levels import level_of
from gcs.settings.model import Settings

FIELDS = ("control_thrust", "control_roll", "control_pitch")
_COMMANDS = attrgetter(*FIELDS)


def effort_of(variances: Sequence[float], settings: Settings) -> float:
    """In m/s², from the variance of each of `FIELDS`."""
    usual = Settings(vehicle=settings.vehicle, airframe=settings.airframe, crazyflie=settings.crazyflie)
    units = level_of(settings).injection_units(usual)
    worths = (a / command for a, command in zip(units.acceleration, units.command, strict=False))
    return math.sqrt(sum(max(v, 0.0) * worth**2 for v, worth in zip(variances, worths, strict=True)))


class Effort:
    """Summed up as a lap goes."""

    def __init__(self) -> None:
        self._ticks, self._sums, self._squares = 0, [0.0] * len(FIELDS), [0.0] * len(FIELDS)

    def add(self, tick: Tick) -> None:
        self._ticks += 1
        for place, value in enumerate(_COMMANDS(tick)):
            self._sums[place] += value
            self._squares[place] += value * value

    def value(self, settings: Settings) -> float | None:
        if not (n := self._ticks):
            return None
        return effort_of(
            [q / n - (s / n) ** 2 for s, q in zip(self._sums, self._squares, strict=True)], settings
        )
