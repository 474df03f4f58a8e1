"""Walks the transition table, and gives each state its reference and its words to the vehicle."""

import math
from collections.abc import Callable

from controllers.geometry import ZERO, Vec3
from controllers.records import NO_CHANNELS, Reference
from controllers.trajectories.guidance import Guidance
from controllers.trajectories.path import Path
from gcs.flight.launch import SETTLE_TIME, Launch
from gcs.flight.records import Setup
from gcs.flight.states import LANDING_STATES, FlightState, Trigger, next_state
from gcs.levels import level_of
from gcs.levels.interface import Fallback
from gcs.safety.failsafes import failsafes_of
from gcs.safety.hazards import Response
from gcs.safety.situation import NEAR_FLOOR, Situation
from hardware.ports import FlyingState, LinkCondition, Vehicle

HAND_OVER_HEIGHT = 0.35  # m, below which stock firmware lands best by itself
REPEAT_TIME = 1.0  # s between repeats of Land or Emergency
HOLD_MARGIN = 0.5  # m between a safe hold and the fence or the floor
TOUCHING = 0.015  # m
FELT_FLOOR_TIME = 0.4  # s

_ON_A_PLAN = (FlightState.CLIMBING, FlightState.HOLDING, FlightState.TRACKING)
_TRIGGERS = {
    Response.HOLD: Trigger.BRAKE,
    Response.BLIND_HOVER: Trigger.GO_BLIND,
    Response.LAND: Trigger.LAND,
    Response.AUTO_LAND: Trigger.AUTO_LAND,
    Response.CUT: Trigger.CUT,
}


class Pilot:
    def __init__(
        self, setup: Setup, vehicle: Vehicle, launch: Launch, announce: Callable[[FlightState], None]
    ) -> None:
        self._settings, self._vehicle, self._announce = setup.settings, vehicle, announce
        level = level_of(setup.settings)
        self._firmware, self.steered = level.fallback is Fallback.LANDS, failsafes_of(setup.settings).steered
        self._sinks, self.launch = level.fallback is Fallback.LEVELS, launch
        self.phase = FlightState.LANDED if setup.trial_start is None else FlightState.HOLDING
        self.guidance = Guidance(setup.settings.guidance, Vec3(*(setup.trial_start or ZERO)), setup.trial_yaw)
        self.preview = 0.0  # s; plans start this far ahead, where the controller is already looking
        self.now: Situation | None = None
        self._time = self._entered = 0.0
        self._told = -math.inf  # when the vehicle was last told to land or cut its motors
        self._still_since = 0.0

    @property
    def phase_time(self) -> float:
        return self._time - self._entered

    @property
    def on_path(self) -> bool:
        run = self.guidance.run
        return (
            run is not None and self.phase is FlightState.TRACKING and run.begin <= self._time <= run.finish
        )

    def allows(self, trigger: Trigger) -> bool:
        return next_state(self.phase, trigger) is not None

    def fire(self, trigger: Trigger) -> None:
        """Take this exit, if the present state has it."""
        before, after = self.phase, next_state(self.phase, trigger)
        if after is not None and after is not before:
            self.phase, self._entered, self._told = after, self._time, -math.inf
            self._enter(before)
            self._announce(after)

    def land(self) -> None:
        """The operator's Land. A second one gives up on the controller."""
        steering = self.phase.in_flight and self.phase is not FlightState.LANDING
        self.fire(Trigger.LAND if steering else Trigger.AUTO_LAND)

    def may_land(self) -> bool:
        if self.phase is FlightState.LANDED:
            return self.now is not None and self.now.senses.vehicle.flying.airborne
        if self.phase is FlightState.LANDING:
            return FlightState.AUTO_LANDING not in self.steered
        return self.phase.in_flight and self.phase is not FlightState.AUTO_LANDING

    def hold(self) -> None:
        self.fire(Trigger.HOLD)
        self.guidance.stop(self._time + self.preview)

    def go_to(self, position: Vec3, yaw: float | None) -> None:
        self.fire(Trigger.HOLD)
        self.guidance.go_to(self._time + self.preview, position, yaw)

    def fly(self, path: Path, duration: float | None) -> None:
        self.fire(Trigger.FLY_PATH)
        self.guidance.fly(self._time + self.preview, path, duration)

    def reference(self, now: Situation) -> Reference:
        self.now, self._time = now, now.time
        if self.phase not in self.steered:
            self.guidance.rest_at(now.state.position, now.state.rotation.yaw())
        return self.guidance.at(now.time)

    def respond(self, response: Response, now: Situation) -> None:
        """Obey the supervisor, then move on if the present state has done its job."""
        if response is Response.AUTO_LAND and self.phase is FlightState.LAUNCHING and not self.launch.sent:
            self.fire(Trigger.TOUCHDOWN)
        elif response > Response.WARN and self.phase.in_flight:
            if response is Response.LAND and self.phase in _ON_A_PLAN:
                self._brake()  # The plan may be what took it out of the fence.
            self.fire(_TRIGGERS[response])
        match self.phase:
            case FlightState.LAUNCHING if self.launch.airborne(now, self.phase_time, response):
                self.fire(Trigger.AIRBORNE)
            case FlightState.CLIMBING | FlightState.TRACKING if now.time >= self.guidance.end:
                self.fire(Trigger.ARRIVED)
            case FlightState.BLIND_HOVER if response < Response.BLIND_HOVER and now.trusted:
                self.fire(Trigger.RECOVER)
            case FlightState.LANDING | FlightState.AUTO_LANDING:
                self._land(now)
            case FlightState.STOPPED if now.senses.vehicle.flying.airborne:
                self._repeat(self._vehicle.emergency)

    def _enter(self, before: FlightState) -> None:
        start = self._time + self.preview
        match self.phase:
            case FlightState.LAUNCHING:
                self._vehicle.flat_trim()
            case FlightState.CLIMBING:
                # One that only levels has drifted while it lifted off.
                place = (self._sinks and self.launch.origin) or self.guidance.at(start).position
                self.guidance.go_to(start, Vec3(place.x, place.y, -self._settings.guidance.hover_altitude))
            case FlightState.SAFE_HOLD | FlightState.BLIND_HOVER:
                self._brake()
            case FlightState.LANDING | FlightState.AUTO_LANDING if before not in LANDING_STATES:
                self.guidance.descend(start)
            case FlightState.LANDED if before in LANDING_STATES and not self._firmware:
                self._vehicle.send(NO_CHANNELS)
                self._vehicle.land()
            case FlightState.STOPPED:
                self._repeat(self._vehicle.emergency)

    def _brake(self) -> None:
        if (
            self.now is not None
            and self.now.state.position.is_finite()
            and self.now.state.velocity.is_finite()
        ):
            state = self.now.state
            origin = Reference(
                state.position.plus(state.velocity, self.preview), state.velocity, yaw=state.rotation.yaw()
            )
            self.guidance.brake(
                self._time + self.preview, origin, *self._settings.safety.fence.box(HOLD_MARGIN)
            )

    def _land(self, now: Situation) -> None:
        if not self._firmware:
            if self._feels_floor(now) or (self._sinks and self._has_sunk(now)):
                self.fire(Trigger.TOUCHDOWN)
        elif self.phase is FlightState.LANDING:
            if now.height < HAND_OVER_HEIGHT:
                self.fire(Trigger.AUTO_LAND)
        else:
            self._repeat(self._vehicle.land)
            vehicle = now.senses.vehicle
            says_so = vehicle.flying is FlyingState.LANDED and vehicle.link is LinkCondition.UP
            # A take-off sent just before may not have shown in the vehicle's reports yet.
            if (
                says_so
                and self.phase_time > SETTLE_TIME
                and not (now.trusted and now.state.velocity.norm() > 0.15)
            ):
                self.fire(Trigger.TOUCHDOWN)

    def _feels_floor(self, now: Situation) -> bool:
        if now.trusted:
            return now.height < TOUCHING
        # On the IMU alone, height drifts; but a vehicle that is told to sink and does not has arrived.
        wanted = self.guidance.at(now.time)
        behind = wanted.position.z - now.state.position.z
        if wanted.velocity.z <= 0 or behind < NEAR_FLOOR or abs(now.state.velocity.z) > wanted.velocity.z / 3:
            self._still_since = now.time
        return now.time - max(self._still_since, self._entered) > FELT_FLOOR_TIME or not now.located

    def _has_sunk(self, now: Situation) -> bool:
        if self.phase is not FlightState.AUTO_LANDING:
            return False
        self._repeat(self._vehicle.land)  # It may have been found in the air.
        return now.senses.vehicle.link is LinkCondition.UP and not now.senses.vehicle.flying.airborne

    def _repeat(self, tell: Callable[[], None]) -> None:
        if self._time - self._told >= REPEAT_TIME:
            self._told = self._time
            tell()
