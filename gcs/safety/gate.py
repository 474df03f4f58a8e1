"""The last gate. It comes after L1 and the injection, so that neither can get past a limit or a stop."""

import math
from enum import IntEnum

from controllers.laws.moment_level import limit_wrench
from controllers.records import GRAVITY, NO_CHANNELS, Channels, Level
from controllers.sticks import CommandSlots, Rounding, StickLimits
from gcs.flight.states import GUIDED_STATES, FlightState
from gcs.settings.model import Settings


class Sending(IntEnum):
    NOTHING = 0  # the last command holds
    COMMAND = 1
    NEUTRAL = 2


class Gate:
    def __init__(self, settings: Settings, limits: StickLimits) -> None:
        self._airframe, self._limits = settings.airframe, limits
        self._slots = CommandSlots(settings.mambo.command_rate_hz) if settings.level is Level.STOCK else None
        self._rounding = Rounding()
        self._neutral = True
        self.command = NO_CHANNELS  # in force; zeros while neutral

    def admit(self, command: Channels, phase: FlightState, dt: float) -> Sending:
        finite = math.isfinite(sum(command))
        if self._slots is None:
            if not phase.in_flight or phase is FlightState.LAUNCHING:
                return self._go_neutral()
            # Without firmware to fall back on, the nearest thing to neutral is to carry the weight.
            self.command = limit_wrench(
                command if finite else Channels(self._airframe.mass * GRAVITY), self._airframe
            )
            return Sending.COMMAND
        due = self._slots.due(dt)
        if phase not in GUIDED_STATES or not finite:
            return self._go_neutral() if due or not self._neutral else Sending.NOTHING
        if not due:
            return Sending.NOTHING
        self.command, self._neutral = self._rounding.apply(command, self._limits), False
        return Sending.COMMAND

    def _go_neutral(self) -> Sending:
        self.command, self._neutral = NO_CHANNELS, True
        return Sending.NEUTRAL
