"""The link, what the vehicle reports over it, and the loop that feeds it."""

from gcs.safety.checks.check import Check, View
from gcs.safety.hazards import Finding, Hazard
from gcs.safety.phases import AUTO_LANDING, LAUNCHING
from gcs.settings.model import Settings
from hardware.ports import LINK_UP, Alert, FlyingState

_DOWN = (FlyingState.LANDING, FlyingState.LANDED, FlyingState.EMERGENCY)


class Link(Check):
    def update(self, view: View) -> Finding | None:
        vehicle = view.now.senses.vehicle
        return None if vehicle.link is LINK_UP else self.found(Hazard.LINK_LOST, advice=vehicle.message)


class LinkTimeout(Check):
    TIME = 1.5  # s after the link is known to be lost, by which a vehicle that only levels has dropped

    def __init__(self, settings: Settings) -> None:
        super().__init__(settings)
        self._silence = 0.0

    def update(self, view: View) -> Finding | None:
        linked = view.now.senses.vehicle.link is LINK_UP
        self._silence = 0.0 if linked else self._silence + view.now.dt
        if self._silence <= self.TIME:
            return None
        return self.found(Hazard.LINK_TIMEOUT, "it has been lost for {}", self._silence, self.TIME, "s")


class Battery(Check):
    def __init__(self, settings: Settings) -> None:
        super().__init__(settings)
        self._ample = max(self._limits.battery_low, self._limits.battery_critical)

    def update(self, view: View) -> Finding | None:
        vehicle, limits = view.now.senses.vehicle, self._limits
        percent = 100 if vehicle.battery is None else vehicle.battery
        if percent > self._ample and not vehicle.alert:
            return None
        for hazard, alert, limit in (
            (Hazard.BATTERY_CRITICAL, Alert.CRITICAL_BATTERY, limits.battery_critical),
            (Hazard.BATTERY_LOW, Alert.LOW_BATTERY, limits.battery_low),
        ):
            if percent <= limit:
                return self.found(hazard, "the battery is at {}", percent, limit, "%")
            if vehicle.alert is alert:
                return self.found(hazard)
        return None


class Firmware(Check):
    """Firmware lands or cuts out by itself when it sees fit."""

    def update(self, view: View) -> Finding | None:
        flying = view.now.senses.vehicle.flying
        if view.phase is LAUNCHING or flying not in _DOWN:
            return None
        if flying is FlyingState.EMERGENCY:
            return self.found(Hazard.VEHICLE_CUT_OUT)
        return None if view.phase is AUTO_LANDING else self.found(Hazard.VEHICLE_LANDED)


class Stall(Check):
    def update(self, view: View) -> Finding | None:
        pause, limit = view.now.dt, self._limits.stall_time
        return (
            self.found(Hazard.LOOP_STALLED, "it paused for {}", pause, limit, "s") if pause > limit else None
        )
