"""The last gate. It comes after L1 and the injection, so that neither can get past a limit or a stop."""

import math
from collections import deque
from enum import IntEnum

from controllers.records import NO_CHANNELS, RATE_HZ, Channels
from controllers.sticks import CommandSlots
from gcs.levels import level_of
from gcs.settings.model import Settings
from hardware.ports import Limits


class Sending(IntEnum):
    NOTHING = 0  # the last command holds
    COMMAND = 1
    NEUTRAL = 2


_NOTHING, _COMMAND, _NEUTRAL = Sending


class Gate:
    def __init__(self, settings: Settings, limits: Limits) -> None:
        level = level_of(settings)
        self._limit, self._stand_by, rate_hz = level.outlet(settings, limits)
        self._slots = None if rate_hz is None else CommandSlots(rate_hz)
        self.in_force: Channels | None = None  # None is neutral.
        self.command = NO_CHANNELS  # the same, with zeros for neutral
        self.recent: deque[Channels] = deque([NO_CHANNELS], maxlen=RATE_HZ)  # in force over the last second

    def admit(self, command: Channels | None, dt: float) -> Sending:
        """None is neutral."""
        self.recent.append(self.command)
        due = self._slots is None or self._slots.due(dt)
        sound = command if command is None or math.isfinite(sum(command)) else self._stand_by
        if sound is None:
            return self._go_neutral() if due or self.in_force else _NOTHING
        if not due:
            return _NOTHING
        self.command = self.in_force = self._limit(sound)
        return _COMMAND

    def _go_neutral(self) -> Sending:
        self.command, self.in_force = NO_CHANNELS, None
        return _NEUTRAL
