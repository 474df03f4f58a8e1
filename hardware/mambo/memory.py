"""What outlives a connection: what the vehicle last reported, and a stop it has yet to acknowledge."""

import math
from dataclasses import dataclass, field
from typing import NamedTuple

from controllers.sticks import StickLimits
from hardware.mambo.messages import Command, Event
from hardware.ports import Alert, FlyingState, LinkCondition, VehicleStatus

_PLAUSIBLE_LIMIT = (1e-3, 1e4)  # sticks are divided by these
# In the order of Parrot's numbers.
_STATES = ("LANDED", "TAKING_OFF", "HOVERING", "FLYING", "LANDING", "EMERGENCY", "ROLLING", "INIT")
_ALERTS = ("NONE", "USER", "CUT_OUT", "CRITICAL_BATTERY", "LOW_BATTERY")


class Mode(NamedTuple):
    command: Command
    wanted: int
    otherwise: str  # what any other value means


# A Mambo keeps what an app last set, so these are set on connecting. Each is reported by its event.
MODES = {
    Event.AUTO_TAKE_OFF: Mode(Command.AUTO_TAKE_OFF, 0, "takes off when thrown"),
    Event.CUT_OUT: Mode(Command.CUT_OUT, 1, "keeps its motors running after an impact"),
    Event.WHEELS: Mode(Command.WHEELS, 0, "is set up for wheels"),
    Event.PILOTING_MODE: Mode(Command.PILOTING_MODE, 0, "is in a piloting mode that does not brake"),
}


@dataclass(slots=True)
class Memory:
    limits: StickLimits
    heard_at: float
    acked_at: float
    battery_at: float
    flying: FlyingState = FlyingState.INIT
    alert: Alert = Alert.NONE
    battery: int | None = None
    stop: Command | None = None  # LAND or EMERGENCY
    odd_modes: set[Event] = field(default_factory=set)  # reported otherwise than they were set

    def demand(self, stop: Command) -> None:
        if self.stop is not Command.EMERGENCY:
            self.stop = stop

    def note(self, event: Event, value: float, now: float) -> bool:
        """Record an event, unless its value is impossible."""
        is_limit = _PLAUSIBLE_LIMIT[0] < value < _PLAUSIBLE_LIMIT[1]
        match event:
            case Event.FLYING_STATE if value < len(_STATES):
                self.flying = FlyingState[_STATES[int(value)]]
            case Event.ALERT if value < len(_ALERTS):
                self.alert = Alert[_ALERTS[int(value)]]
            case Event.BATTERY if value <= 100:
                self.battery, self.battery_at = int(value), now
            case Event.MAX_TILT if is_limit:
                self.limits = self.limits._replace(tilt=math.radians(value))
            case Event.MAX_CLIMB if is_limit:
                self.limits = self.limits._replace(climb=value)
            case Event.MAX_YAW_RATE if is_limit:
                self.limits = self.limits._replace(yaw_rate=math.radians(value))
            case _ if event in MODES:
                (self.odd_modes.discard if value == MODES[event].wanted else self.odd_modes.add)(event)
            case _:
                return event in (Event.ALL_SETTINGS, Event.ALL_STATES, Event.DISCONNECTION)
        return True

    @property
    def remark(self) -> str:
        if not self.odd_modes:
            return ""
        odd = [mode.otherwise for event, mode in MODES.items() if event in self.odd_modes]
        return f"The Mambo says that it {', and '.join(odd)}. Restart it, or change that in Parrot's app."

    def status(self, link: LinkCondition, message: str, address: str, now: float) -> VehicleStatus:
        return VehicleStatus(
            link,
            message,
            self.flying,
            self.alert,
            self.battery,
            self.limits,
            heard_age=now - self.heard_at,
            ack_age=now - self.acked_at,
            battery_age=now - self.battery_at,
            address=address,
            unacknowledged=self.stop is not None,
        )
