"""Whether the vehicle is inside the fence, and will stay there."""

import math

from controllers.geometry import E3, ZERO, Vec3
from controllers.records import GRAVITY
from gcs.levels.interface import Fallback
from gcs.safety.checks.check import Check, View
from gcs.safety.hazards import Finding, Hazard
from gcs.safety.phases import GUIDED_STATES, FlightState
from gcs.safety.reckoning import Reckoning
from gcs.safety.situation import OFF_FLOOR
from gcs.settings.model import Settings
from gcs.values.limits import FALL_MARGIN


class Geofence(Check):
    def update(self, view: View) -> Finding | None:
        state, limits = view.now.state, self._limits
        if not view.watched:
            return None
        if (clearance := limits.fence.clearance(state.position)) < 0:
            return self.found(Hazard.OUTSIDE_FENCE, "it is {} outside the fence", -clearance, 0.0, "m")
        ahead = limits.stopping_point(state.position, state.velocity, self._level.reaction_time)
        if view.phase not in GUIDED_STATES or (clearance := limits.fence.clearance(ahead)) >= 0:
            return None
        if view.oscillated and self._level.fallback is Fallback.LANDS:
            return self.found(Hazard.UNSTABLE)
        if view.phase is FlightState.LANDING:
            return None
        return self.found(Hazard.FENCE_AHEAD, "a stop would end {} from the fence", clearance, 0.0, "m")


class Overrun(Check):
    FIRMWARE_STOP = 0.5  # s at its speed that the firmware's own braking is taken to cover
    MOST = 0.15  # m outside the fence at which that may end; any less, and sound holds would be given up

    def update(self, view: View) -> Finding | None:
        state = view.now.state
        beyond = -self._limits.fence.clearance(state.position.plus(state.velocity, self.FIRMWARE_STOP))
        if not (view.steered or view.nudging) or not beyond > self.MOST:
            return None
        return self.found(
            Hazard.FENCE_OVERRUN, "a stop would end {} outside the fence", beyond, self.MOST, "m"
        )


_FALL = "a fall would end {} from the fence"


class Fall(Check):
    WARNING = 0.07  # m before the cut at which it brakes instead
    BLIND_DRIFT = 0.05  # m/s² by which the IMU alone may be wrong, at the least
    HIDDEN_LATENCY = 0.1  # s by which poses may be later than they say, if the loop oscillates
    FALL_TIME = 0.45  # s from the usual height

    def update(self, view: View) -> Finding | None:
        now, state = view.now, view.now.state
        late = self._level.cut_time + self.HIDDEN_LATENCY * view.oscillated
        if not view.watched or now.height < OFF_FLOOR:
            return None
        velocity = state.velocity.plus(state.rotation.b3, -2 * GRAVITY * late).plus(E3, GRAVITY * late)
        clearance = self._limits.fence.fall_clearance(state.position.plus(state.velocity, late), velocity)
        astray = max(self.BLIND_DRIFT, now.drift) * now.pose_gap * (now.pose_gap / 2 + self.FALL_TIME)
        if clearance < FALL_MARGIN + astray:
            return self.found(Hazard.FALL_OUTSIDE, _FALL, clearance - astray, FALL_MARGIN, "m")
        may_brake = view.phase in GUIDED_STATES and view.phase is not FlightState.LANDING
        if may_brake and clearance < FALL_MARGIN + self.WARNING:
            return self.found(Hazard.FENCE_AHEAD, _FALL, clearance, FALL_MARGIN + self.WARNING, "m")
        return None


class DisbelievedFall(Check):
    """False poses may have misled the estimate before they were rejected, so any direction is possible."""

    _believed: Vec3 | None = None  # the place of the last good pose

    def update(self, view: View) -> Finding | None:
        now, moved = view.now, view.now.stream.movement
        if moved.travel == ZERO or self._believed is None:
            self._believed = now.state.position
            return None
        fall = math.sqrt(2 * max(0.0, -self._believed.z - moved.travel.z) / GRAVITY)
        reach = moved.travel.plus(moved.velocity, fall + self._level.cut_time)
        fence, blind = self._limits.fence, now.pose_gap > self._limits.pose_gap
        (south, north), (west, east), (x, y, _) = fence.north, fence.east, self._believed
        clearance = min(x - south, north - x, y - west, east - y) - math.hypot(reach.x, reach.y)
        if blind and clearance < FALL_MARGIN:
            return self.found(Hazard.FALL_OUTSIDE, _FALL, clearance, FALL_MARGIN, "m")
        return None


class BlindFall(Check):
    def __init__(self, settings: Settings) -> None:
        super().__init__(settings)
        self._reckoning = Reckoning(self._limits.fence)

    def update(self, view: View) -> Finding | None:
        self._reckoning.follow(view.now, view.sent)
        if (
            not view.watched
            and (clearance := self._reckoning.fall_clearance(self._level.cut_time)) < FALL_MARGIN
        ):
            return self.found(Hazard.FALL_OUTSIDE, _FALL, clearance, FALL_MARGIN, "m")
        return None
