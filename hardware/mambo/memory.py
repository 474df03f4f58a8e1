"""What outlives a connection: what the vehicle last reported, and a stop it has yet to acknowledge."""

import math
from dataclasses import dataclass

from controllers.sticks import StickLimits
from hardware.mambo.messages import Command, Event
from hardware.ports import Alert, FlyingState, LinkCondition, VehicleStatus

_PLAUSIBLE_LIMIT = (1e-3, 1e4)  # sticks are divided by these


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

    def demand(self, stop: Command) -> None:
        if self.stop is not Command.EMERGENCY:
            self.stop = stop

    def note(self, event: Event, value: float, now: float) -> bool:
        """Record an event, unless its value is impossible."""
        is_limit = _PLAUSIBLE_LIMIT[0] < value < _PLAUSIBLE_LIMIT[1]
        match event:
            case Event.FLYING_STATE if value <= max(FlyingState):
                self.flying = FlyingState(int(value))
            case Event.ALERT if value <= max(Alert):
                self.alert = Alert(int(value))
            case Event.BATTERY if value <= 100:
                self.battery, self.battery_at = int(value), now
            case Event.MAX_TILT if is_limit:
                self.limits = self.limits._replace(tilt=math.radians(value))
            case Event.MAX_CLIMB if is_limit:
                self.limits = self.limits._replace(climb=value)
            case Event.MAX_YAW_RATE if is_limit:
                self.limits = self.limits._replace(yaw_rate=math.radians(value))
            case _:
                return event in (Event.ALL_SETTINGS, Event.ALL_STATES, Event.DISCONNECTION)
        return True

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
        )
