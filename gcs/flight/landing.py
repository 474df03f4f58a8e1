"""How each kind of vehicle gets down, and how that is known. The floor need not be where it took off."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable

from controllers.geometry import E3
from controllers.records import NO_CHANNELS, Reference
from gcs.flight.states import FlightState, Trigger
from gcs.levels.interface import Fallback
from gcs.safety.situation import HIGHEST_SPOT, NEAR_FLOOR, SETTLE_TIME, Situation
from hardware.ports import FlyingState, LinkCondition, Vehicle

SINK_SPEED = 0.45  # m/s, of an emergency descent


class Touchdown:
    """A vehicle that is told to sink, and does not, has arrived."""

    PROGRESS = 0.015  # m, beyond the noise, that count as descending
    PRESSED = 0.1  # m that the plan goes on without it
    STILL = 0.12  # m/s
    SURELY_PRESSED = 0.5  # m, whatever the speed is said to be: a false tilt biases an IMU's
    FELT_TIME = 0.4  # s

    def __init__(self) -> None:
        self._lowest = self._planned = self._moved_at = -math.inf

    def found(self, now: Situation, wanted: Reference) -> bool:
        state, planned = now.state, wanted.position.z
        if now.blind:  # On the IMU alone, height drifts.
            self._lowest, sinking = -math.inf, wanted.velocity.z
            if planned - state.position.z < NEAR_FLOOR or not abs(state.velocity.z) < sinking / 3:
                self._moved_at = now.time
            return now.time - self._moved_at > self.FELT_TIME and self._moved_at > -math.inf
        self._moved_at = now.time
        if abs(state.position.z - self._lowest) > self.PROGRESS + 3 * now.stream.position_noise.sigma:
            self._lowest, self._planned = state.position.z, planned
        enough = self.PRESSED if abs(state.velocity.z) < self.STILL else self.SURELY_PRESSED
        return now.height < HIGHEST_SPOT and planned - self._planned > enough


class Landing(ABC):
    unaided = True  # It can come down with no commands.
    blind_sink_speed: float | None = None  # m/s, if it cannot hover without poses

    def __init__(
        self, vehicle: Vehicle, repeat: Callable[[Callable[[], None]], None], by_height: bool
    ) -> None:
        """`repeat` tells the vehicle something now and then."""
        self._vehicle, self._repeat = vehicle, repeat
        self.by_height = by_height  # The floor is known to be where it took off.
        self.hands_off = False  # It has been left to come down by itself.
        self.touchdown = Touchdown()

    @abstractmethod
    def advance(
        self, now: Situation, phase: FlightState, phase_time: float, wanted: Reference
    ) -> Trigger | None:
        """One tick of it."""

    def finish(self) -> None:
        self._vehicle.send(NO_CHANNELS)
        self._vehicle.land()


class FirmwareLanding(Landing):
    HAND_OVER_HEIGHT = 0.35  # m, below which stock firmware lands best by itself

    def advance(
        self, now: Situation, phase: FlightState, phase_time: float, wanted: Reference
    ) -> Trigger | None:
        if phase is FlightState.LANDING:
            return Trigger.AUTO_LAND if now.height < self.HAND_OVER_HEIGHT else None
        self._repeat(self._vehicle.land)
        vehicle, moving = now.senses.vehicle, now.trusted and now.state.velocity.norm() > 0.15
        says_so = vehicle.flying is FlyingState.LANDED and vehicle.link is LinkCondition.UP
        # A take-off sent just before may not have shown in the vehicle's reports yet.
        return Trigger.TOUCHDOWN if says_so and phase_time > SETTLE_TIME and not moving else None

    def finish(self) -> None:
        """The firmware has stopped the motors."""


class SteeredLanding(Landing):
    unaided = False
    TOUCHING = 0.015  # m

    def advance(
        self, now: Situation, phase: FlightState, phase_time: float, wanted: Reference
    ) -> Trigger | None:
        # Poses that come and go cannot show that it has stopped sinking.
        by_height = self.by_height or (phase is FlightState.AUTO_LANDING and not now.trusted)
        down = by_height and not now.blind and now.height < self.TOUCHING
        return Trigger.TOUCHDOWN if down or not now.located or self.touchdown.found(now, wanted) else None


class GyroLanding(SteeredLanding):
    """Left alone it levels and sinks, and stops its motors when it must be down."""

    unaided = True
    blind_sink_speed = 1.0  # Dead reckoning soon strays.
    SURELY_DOWN = 0.25  # m below the floor, by dead reckoning
    NOT_FOLLOWING = 3.0  # m that its plan has sunk below the floor; the poses are false, or it is caught

    def advance(
        self, now: Situation, phase: FlightState, phase_time: float, wanted: Reference
    ) -> Trigger | None:
        self.hands_off |= now.blind and now.height < -self.SURELY_DOWN
        self.hands_off |= phase is FlightState.AUTO_LANDING and wanted.position.z > self.NOT_FOLLOWING
        if self.hands_off:
            wanted = Reference(E3 * (SINK_SPEED * phase_time))
        if not now.blind and (trigger := super().advance(now, phase, phase_time, wanted)):
            return trigger
        if phase is not FlightState.AUTO_LANDING:
            return None
        if self.hands_off:
            self._repeat(self._vehicle.land)  # It may have been found in the air.
        vehicle = now.senses.vehicle
        return Trigger.TOUCHDOWN if vehicle.link is LinkCondition.UP and not vehicle.flying.airborne else None


LANDINGS: dict[Fallback, type[Landing]] = {
    Fallback.LANDS: FirmwareLanding,
    Fallback.LEVELS: GyroLanding,
    Fallback.NOTHING: SteeredLanding,
}
