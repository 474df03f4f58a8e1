"""Walks the transition table, and gives each state its reference, its controller and its words to the vehicle."""

import math
from collections.abc import Callable

from controllers.geometry import ZERO, Vec3
from controllers.records import Reference
from controllers.trajectories.guidance import Guidance
from controllers.trajectories.path import Path
from gcs.flight.landing import LANDINGS, SINK_SPEED, Touchdown
from gcs.flight.launch import Launch
from gcs.flight.records import Setup
from gcs.flight.states import LANDING_STATES, FlightState, Trigger, next_state
from gcs.levels import level_of
from gcs.levels.rules import Rules
from gcs.safety.failsafes import failsafes_of
from gcs.safety.hazards import Response
from gcs.safety.phases import (
    AUTO_LANDING,
    BLIND_HOVER,
    BY_EXPERIMENT,
    BY_RECOVERY,
    CLIMBING,
    FAILSAFE_STATES,
    HOLDING,
    LANDED,
    LANDING,
    LAUNCHING,
    SAFE_HOLD,
    STOPPED,
    TRACKING,
    FlownBy,
)
from gcs.safety.situation import Situation
from hardware.ports import LINK_UP, Vehicle

REPEAT_TIME = 1.0  # s between repeats of Land or Emergency
HOLD_MARGIN = 0.5  # m between a safe hold and the fence or the floor
COASTING = 0.15  # s at its speed from where a recovery begins to where it holds
STEADY_ERROR, STEADY_SPEED = 0.25, 0.3  # m and m/s within which a recovery may hand back
STEADY_TIME = 0.6  # s

_TO_AND_FROM_THE_FLOOR = (CLIMBING, LANDING)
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
        self.launch = launch
        self._steered, self._current = failsafes_of(setup.settings).steered, setup.rules >= Rules.THIRD
        self.phase = LANDED if setup.trial_start is None else HOLDING
        self.guidance = Guidance(setup.settings.guidance, Vec3(*(setup.trial_start or ZERO)), setup.trial_yaw)
        self.preview = 0.0  # s by which the experiment's controller looks ahead
        self.plugin = False  # That controller is not trusted with take-off and landing.
        self.now: Situation | None = None
        self._time = self._entered = self._restless_at = 0.0
        self._told = -math.inf  # when the vehicle was last told to land or cut its motors
        self._recovering = False  # from a hazard until the operator hands back
        self._was_blind = False
        self._landing = LANDINGS[level_of(setup.settings).fallback](vehicle, self._repeat, not self._current)

    @property
    def phase_time(self) -> float:
        return self._time - self._entered

    @property
    def flown_by(self) -> FlownBy:
        if self.phase not in self._steered or self._landing.hands_off:
            return FlownBy.VEHICLE if self.phase.in_flight else FlownBy.NOBODY
        escorted = self.plugin and self._current and self.phase in _TO_AND_FROM_THE_FLOOR
        return BY_RECOVERY if self._recovering or escorted else BY_EXPERIMENT

    @property
    def steady(self) -> bool:
        """The recovery controller has brought it to rest in its hold."""
        return self.phase is SAFE_HOLD and self._time - self._restless_at >= STEADY_TIME

    @property
    def on_path(self) -> bool:
        run = self.guidance.run
        return run is not None and self.phase is TRACKING and run.begin <= self._time <= run.finish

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
        steering = self.phase.in_flight and self.phase is not LANDING
        self._landing.hands_off = not steering and self._landing.unaided
        self.fire(Trigger.LAND if steering else Trigger.AUTO_LAND)

    def may_land(self) -> bool:
        if self.phase is LANDED:
            return self.now is not None and self.now.senses.vehicle.flying.airborne
        if self.phase is LANDING:
            return self._landing.unaided
        return self.phase.in_flight and self.phase is not AUTO_LANDING

    def hold(self) -> None:
        self._recovering = False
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
        if self.flown_by > BY_RECOVERY:
            self.guidance.rest_at(now.state.position, now.state.rotation.yaw())
        return self.guidance.at(now.time)

    def respond(self, response: Response, now: Situation) -> None:
        """Obey the supervisor, then move on if the present state has done its job."""
        if response:
            if response is Response.AUTO_LAND and self.phase is LAUNCHING and not self.launch.sent:
                self.fire(Trigger.TOUCHDOWN)
            elif response > Response.WARN and self.phase.in_flight:
                self.obey(response)
        if (phase := self.phase) in FAILSAFE_STATES and self._blind != self._was_blind:
            self._plan_recovery()
        if phase is TRACKING or phase is CLIMBING:
            if now.time >= self.guidance.end:
                self.fire(Trigger.ARRIVED)
        elif phase is LAUNCHING and self.launch.airborne(now, self.phase_time, response):
            self.fire(Trigger.AIRBORNE)
        elif phase is SAFE_HOLD:
            error = now.state.position.distance(self.guidance.at(now.time).position)
            slack = 1 + self.steady  # so that noise does not take it back
            if error > slack * STEADY_ERROR or now.state.velocity.norm() > slack * STEADY_SPEED:
                self._restless_at = now.time
        elif phase is BLIND_HOVER and response < Response.BLIND_HOVER and now.trusted:
            self.fire(Trigger.RECOVER)
        elif phase in LANDING_STATES:
            if trigger := self._landing.advance(now, phase, self.phase_time, self.guidance.at(now.time)):
                self.fire(trigger)
        elif phase is STOPPED and now.senses.vehicle.flying.airborne:
            self._repeat(self._vehicle.emergency)

    def obey(self, response: Response) -> None:
        """One past a warning."""
        phase, was_recovering, self._recovering = self.phase, self._recovering, True
        self.fire(_TRIGGERS[response])
        if self.phase is phase is LANDING and not was_recovering:
            self._plan_recovery()

    @property
    def _blind(self) -> bool:
        now = self.now
        return now is not None and (now.blind or now.senses.vehicle.link is not LINK_UP)

    def _enter(self, before: FlightState) -> None:
        self._recovering |= self.phase in FAILSAFE_STATES
        if not self.phase.in_flight:
            self._recovering = self._landing.hands_off = False
        if self.phase is AUTO_LANDING and before in (LAUNCHING, LANDED):
            self._landing.by_height, self._landing.hands_off = (
                True,
                self._landing.unaided,
            )  # Its frames have not been checked.
        start = self._time + self.preview * (self.flown_by is not BY_RECOVERY)
        if (phase := self.phase) is LAUNCHING:
            self._vehicle.flat_trim()
        elif phase is CLIMBING:
            place = self.launch.return_to or self.guidance.at(start).position
            self.guidance.go_to(start, Vec3(place.x, place.y, -self._settings.guidance.hover_altitude))
        elif phase is LANDING and self.flown_by is BY_EXPERIMENT:
            self.guidance.descend(start)
        elif phase in (SAFE_HOLD, BLIND_HOVER, LANDING, AUTO_LANDING):
            self._plan_recovery()
        elif phase is LANDED and before in LANDING_STATES:
            self._landing.finish()
        elif phase is STOPPED:
            self._repeat(self._vehicle.emergency)

    def _plan_recovery(self) -> None:
        """Drop the plan, which may be what went wrong: stop clear of the fence, then hold or descend."""
        self._was_blind, self._landing.touchdown, self._restless_at = self._blind, Touchdown(), self._time
        if self.now is None or self.flown_by is not BY_RECOVERY:
            return
        if not (self.now.state.position + self.now.state.velocity).is_finite():
            return
        state, (low, high) = self.now.state, self._settings.safety.fence.box(HOLD_MARGIN)
        hurried = (
            self._landing.blind_sink_speed if self._was_blind and self.phase in FAILSAFE_STATES else None
        )
        if hurried or self.phase in LANDING_STATES:
            high = Vec3(high.x, high.y, state.position.z)
        place = state.position.plus(state.velocity, COASTING)
        inside = Vec3(*(min(max(p, a), b) for p, a, b in zip(place, low, high, strict=True)))
        self.guidance.rest_at(inside, state.rotation.yaw())
        if self.phase is LANDING:
            self.guidance.descend(self._time)
        elif hurried or self.phase is AUTO_LANDING:
            self.guidance.sink(self._time, hurried or SINK_SPEED, state.velocity.z)

    def _repeat(self, tell: Callable[[], None]) -> None:
        if self._time - self._told >= REPEAT_TIME:
            self._told = self._time
            tell()
