"""The one place where stock-level commands become whole percent at a fixed rate, and back."""

import math
from typing import NamedTuple

from controllers.geometry import Vec3, clamp
from controllers.records import Channels, channels


class Sticks(NamedTuple):
    """Whole percent, −100 to 100, in the Mambo's signs: right, forward (nose down), clockwise, up."""

    roll: int = 0
    pitch: int = 0
    yaw: int = 0
    gaz: int = 0


class StickLimits(NamedTuple):
    """What 100 % means to the vehicle."""

    tilt: float = math.radians(25)  # rad
    climb: float = 2.0  # m/s
    yaw_rate: float = math.radians(100)  # rad/s

    def to_sticks(self, command: Channels) -> Sticks:
        """Scale, clamp and round. A value that is not a number becomes zero."""
        return Sticks(
            _percent(command.roll / self.tilt),
            _percent(-command.pitch / self.tilt),
            _percent(command.yaw / self.yaw_rate),
            _percent(command.thrust / self.climb),
        )

    def to_command(self, sticks: Sticks) -> Channels:
        return Channels(
            sticks.gaz / 100 * self.climb,
            sticks.roll / 100 * self.tilt,
            -sticks.pitch / 100 * self.tilt,
            sticks.yaw / 100 * self.yaw_rate,
        )

    def as_sent(self, command: Channels) -> Channels:
        """The nearest command that whole percent can carry."""
        return self.to_command(self.to_sticks(command))


class Rounding:
    """Whole percent, with what is rounded off carried to the next command, so that it averages out."""

    def __init__(self) -> None:
        self._owed = Channels()

    def apply(self, wanted: Channels, limits: StickLimits) -> Channels:
        """`wanted` must be finite."""
        carried = Channels(*(value + owed for value, owed in zip(wanted, self._owed, strict=True)))
        sent, step = limits.as_sent(carried), limits.to_command(Sticks(1, -1, 1, 1))
        # What a limit cuts off is not owed.
        self._owed = Channels(
            *(a - b if abs(a - b) < s else 0.0 for a, b, s in zip(carried, sent, step, strict=True))
        )
        return sent


class CommandSlots:
    """Says on which ticks a new command goes out. The first call is one."""

    def __init__(self, rate_hz: float) -> None:
        self._period = 1 / rate_hz
        self._wait: float | None = None

    def due(self, dt: float) -> bool:
        self._wait = 0.0 if self._wait is None else self._wait - dt
        if self._wait > 1e-9:
            return False
        self._wait = self._period - (1e-9 - self._wait) % self._period
        return True


def _percent(fraction: float) -> int:
    return 0 if math.isnan(fraction) else round(100 * clamp(fraction, 1.0))


def as_pushes(acceleration: Vec3, yaw: float) -> Channels:
    """From NED to the ways in which the sticks push: up, right and backward."""
    level = acceleration.turned(-yaw)
    return channels(-level.z, level.y, -level.x, 0.0)
