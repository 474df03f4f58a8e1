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


class Gate:
    def __init__(self, settings: Settings, limits: Limits) -> None:
        level = level_of(settings)
        self._limit, self._stand_by, rate_hz = level.outlet(settings, limits)
        self._slots = None if rate_hz is None else CommandSlots(rate_hz)
        self._neutral = True
        self.command = NO_CHANNELS  # in force; zeros while neutral
        self.recent: deque[Channels] = deque([NO_CHANNELS], maxlen=RATE_HZ)  # in force over the last second

    @property
    def in_force(self) -> Channels | None:
        return None if self._neutral else self.command

    def admit(self, command: Channels | None, dt: float) -> Sending:
        """None is neutral."""
        self.recent.append(self.command)
        due = self._slots is None or self._slots.due(dt)
        sound = command if command is None or math.isfinite(sum(command)) else self._stand_by
        if sound is None:
            return self._go_neutral() if due or not self._neutral else Sending.NOTHING
        if not due:
            return Sending.NOTHING
        self.command, self._neutral = self._limit(sound), False
        return Sending.COMMAND

    def _go_neutral(self) -> Sending:
        self.command, self._neutral = NO_CHANNELS, True
        return Sending.NEUTRAL
