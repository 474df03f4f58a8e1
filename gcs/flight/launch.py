"""From the take-off order until the controller has the vehicle."""

import math
from collections.abc import Callable

from controllers.geometry import Vec3
from controllers.records import Channels
from gcs.flight.lift_off import LiftOff
from gcs.flight.nudging import Nudges
from gcs.flight.records import Setup
from gcs.flight.response_check import LONGEST, ResponseCheck
from gcs.levels import level_of
from gcs.levels.interface import Fallback
from gcs.levels.rules import Rules
from gcs.safety.hazards import Finding, Hazard, Response
from gcs.safety.situation import LIFTED, SETTLE_TIME, Situation
from hardware.ports import FlyingState, Vehicle, VehicleStatus

UNSEEN_HOVER = 2.0  # s for which the vehicle may say that it hovers, before the poses agree

# Those that are brought back after the launch: under older rules, and today.
_DRIFTING = ((Fallback.LEVELS,), (Fallback.LEVELS, Fallback.LANDS))


class Launch:
    def __init__(self, setup: Setup, vehicle: Vehicle, report: Callable[[Finding], None]) -> None:
        settings, self._strict = setup.settings, setup.rules > Rules.FIRST
        self._vehicle, self._report, self._level = vehicle, report, level_of(settings)
        self._wait = max(SETTLE_TIME, settings.vehicle_kind.trim_time * self._strict)
        self._allowed = settings.safety.take_off_time + self._wait - SETTLE_TIME
        self.check: ResponseCheck | None = None
        given = settings.vicon.marker_yaw_deg, report, setup.rules >= Rules.THIRD
        if self._strict and settings.safety.prove_loop:
            if (nudging := self._level.nudging(settings, setup.limits)) is not None:
                self.check = Nudges(nudging, *given)
            elif (lifting := self._level.lifting(settings)) is not None:
                self.check = LiftOff(lifting, *given)
        self.origin: Vec3 | None = None  # where it stood when it was told to take off
        self._hovering_since = math.inf
        self._lifted = self._arming = False
        self._returns = self._level.fallback in _DRIFTING[setup.rules >= Rules.THIRD]

    @property
    def sent(self) -> bool:
        """Whether the vehicle has been told to take off."""
        return self.origin is not None

    @property
    def return_to(self) -> Vec3 | None:
        """Where it stood, if it may have drifted from there since."""
        return self.origin if self._returns else None

    @property
    def nudge(self) -> Channels | None:
        return None if self.check is None else self.check.command

    def airborne(self, now: Situation, time: float, response: Response) -> bool:
        """One tick of it, `time` s after the order. True when the controller may take over."""
        if time > self._allowed + LONGEST * self._lifted:
            self._found(Hazard.WRONG_RESPONSE if self._lifted else Hazard.TAKE_OFF_FAILED)
        if not self.sent and self._strict and now.stream.moved:
            self._found(Hazard.MOVED)
            return False
        up = now.trusted and time >= self._wait and self._rise(now)
        if self.check is None:
            return up
        self._lifted |= up
        if self._lifted and response <= Response.WARN:
            self.check.advance(now)
        else:
            self.check.watch(now)
        return self.check.passed and now.trusted

    def _rise(self, now: Situation) -> bool:
        if self.origin is None:
            self.origin = now.state.position
            self._vehicle.take_off()
        # Some firmware never says "flying", only "hovering".
        hovering = now.senses.vehicle.flying in (FlyingState.HOVERING, FlyingState.FLYING)
        if self._level.fallback is not Fallback.LANDS:
            self._follow_arming(now.senses.vehicle)
            return hovering or self._level.fallback is Fallback.NOTHING
        # An acknowledged take-off proves nothing; only measured motion does.
        if now.height > LIFTED or not hovering:
            self._hovering_since = math.inf
            return hovering
        self._hovering_since = min(self._hovering_since, now.time)
        if now.time - self._hovering_since > UNSEEN_HOVER and not self._lifted:
            if (now.state.position - self.origin).norm() > LIFTED:
                self._found(Hazard.WRONG_AXES, "It rose, but not along the poses' up. Check vicon.down.")
            else:
                self._found(
                    Hazard.WRONG_SUBJECT,
                    "If it did rise, vicon.subject is another object, or the poses are frozen or far too small.",
                )
        return False

    def _follow_arming(self, vehicle: VehicleStatus) -> None:
        if self._arming and not vehicle.flying.airborne:
            self._found(Hazard.TAKE_OFF_FAILED, vehicle.message)
        self._arming = vehicle.flying is FlyingState.TAKING_OFF

    def _found(self, hazard: Hazard, advice: str = "") -> None:
        self._report(Finding("launch", hazard, advice=advice))
