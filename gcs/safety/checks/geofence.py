"""What is left to do at the fence once the envelope has not been enough."""

import math

from controllers.geometry import ZERO, Vec3
from gcs.safety.checks.check import Check, View
from gcs.safety.hazards import Finding, Hazard
from gcs.safety.phases import BY_EXPERIMENT, BY_RECOVERY, LAUNCHING, SAFE_HOLD
from gcs.safety.situation import OFF_FLOOR
from gcs.settings.model import Settings
from gcs.values.limits import FALL_MARGIN, Fence, fall_end, fall_time


class Inside:
    """Clears most places in a fraction of the time that `Fence.clearance` takes."""

    def __init__(self, fence: Fence) -> None:
        self._low, self._high = fence.box(0.0)

    def by(self, margin: float, place: Vec3) -> bool:
        low, high = self._low, self._high
        if place.x - low.x > margin and high.x - place.x > margin and place.z - low.z > margin:
            return place.y - low.y > margin and high.y - place.y > margin
        return False


class Geofence(Check):
    def __init__(self, settings: Settings) -> None:
        super().__init__(settings)
        self._inside = Inside(self._limits.fence)

    def update(self, view: View) -> Finding | None:
        if self._inside.by(0.0, position := view.now.state.position):
            return None
        fence = self._limits.fence
        if not (beyond := -fence.clearance(position)) > 0 or not view.watched or view.now.blind:
            return None
        return self.found(
            Hazard.OUTSIDE_FENCE, f"it is {{}} beyond the {fence.nearest(position)}", beyond, 0.0, "m"
        )


class Overrun(Check):
    """Firmware can brake whatever is wrong with the poses, so it gets a vehicle that the station is not stopping."""

    FIRMWARE_STOP = 0.5  # s at its speed that the firmware's own braking is taken to cover
    MOST = 0.15  # m outside the fence at which that may end; any less, and sound holds would be given up
    BRAKING, SMOOTHING = 1.2, 0.1  # m/s² at which it does as well as the firmware would, and s
    GRACE = 1.7  # of `Braking.swing`, for a recovery to show

    _speed = 0.0  # m/s, smoothed

    def update(self, view: View) -> Finding | None:
        now, state, fence = view.now, view.now.state, self._limits.fence
        x, y, z = state.velocity.x, state.velocity.y, state.velocity.z
        slowing = (self._speed - math.hypot(x, y)) / self.SMOOTHING
        self._speed = self._speed - slowing * min(now.dt, self.SMOOTHING) if math.isfinite(slowing) else 0.0
        if not (view.steered or (view.phase is LAUNCHING and view.watched)):
            return None
        stop = state.position.plus(Vec3(x, y, z / 2), self.FIRMWARE_STOP)
        if not (beyond := -fence.clearance(stop)) > self.MOST:
            return None
        if view.flown_by is BY_RECOVERY and (slowing > self.BRAKING or self._about_to_brake(view)):
            return None
        claim = f"a stop would end {{}} beyond the {fence.nearest(stop)}"
        return self.found(Hazard.FENCE_OVERRUN, claim, beyond, self.MOST, "m")

    def _about_to_brake(self, view: View) -> bool:
        state, braking = view.now.state, view.braking
        if view.phase is not SAFE_HOLD or view.phase_time > self.GRACE * braking.swing:
            return False
        braking = braking._replace(swing=max(0.0, braking.swing - view.phase_time))
        return self._limits.fence.clearance(braking.stop(state.position, state.velocity, ZERO)) > -self.MOST


class Fall(Check):
    """The last moment at which a fall ends inside the fence, when nothing milder is sure to.

    Without poses, both ends are taken to be as far out as the reckoning may have strayed by then.
    """

    # By which the reckoned acceleration may be wrong, m/s²: on a gyro, and more once the firmware's level is used.
    GYRO_STRAY, LEVEL_STRAY = 0.05, 0.4
    BLIND_DESCENT = 0.7  # m/s, on average

    _blind = 0.0  # s

    def update(self, view: View) -> Finding | None:
        now = view.now
        self._blind = self._blind + now.dt if now.blind else 0.0
        if view.flown_by is BY_EXPERIMENT or not now.located or now.height < OFF_FLOOR:
            return None
        state, fence = now.state, self._limits.fence
        late, acceleration = self._level.cut_time, now.reckoning.acceleration
        position, velocity = (
            state.position.plus(state.velocity, late),
            state.velocity.plus(acceleration, late),
        )
        end = fall_end(position, velocity)
        if not (fall := self._clearance(view, end, late + fall_time(position, velocity))) < FALL_MARGIN:
            return None
        if view.steered:  # The envelope counts on less than this, so as to take over early.
            braking = view.braking._replace(swing=0.7 * view.braking.swing, across=1.35 * view.braking.across)
            otherwise = braking.stop(state.position, state.velocity, acceleration)
        else:  # It only sinks, and keeps its speed.
            x, y, _ = state.position.plus(state.velocity, math.sqrt(2 * now.height))
            otherwise = Vec3(x, y, end.z)
        milder = self._clearance(view, otherwise, now.height / self.BLIND_DESCENT)
        if not (milder < min(fall, 0.0) and (now.blind or fall > 0)):
            return None
        side = fence.nearest(Vec3(end.x, end.y, math.inf) if now.blind else end)
        return self.found(
            Hazard.FALL_OUTSIDE, f"a fall would end {{}} from the {side}", fall, FALL_MARGIN, "m"
        )

    def _clearance(self, view: View, place: Vec3, after: float) -> float:
        """Of a place that is reached `after` s from now."""
        now, fence = view.now, self._limits.fence
        if not now.blind:
            return fence.clearance(place)
        astray = max(self.GYRO_STRAY, now.drift) * (now.pose_gap + after) ** 2 / 2
        if now.senses.imu is None:
            astray += self.LEVEL_STRAY * (self._blind + after) ** 2 / 2
        return min(fence.clearance(place), fence.clearance(Vec3(place.x, place.y, math.inf)) - astray)
