"""Whether the flight is already lost, so that running motors can only do harm."""

import math
from collections import deque

from controllers.geometry import Vec3
from controllers.records import RATE_HZ
from gcs.safety.checks.check import Check, Sustained, View
from gcs.safety.hazards import Finding, Hazard
from gcs.safety.phases import EXPERIMENT_STATES
from gcs.safety.situation import NEAR_FLOOR
from gcs.settings.model import Settings


class Tumble(Check):
    TIME = 0.06  # s

    def __init__(self, settings: Settings) -> None:
        super().__init__(settings)
        self._least_upright = math.cos(math.radians(self._limits.max_tilt_deg))
        self._tilted = Sustained(self.TIME)

    def update(self, view: View) -> Finding | None:
        rotation = view.now.state.rotation
        if not self._tilted.update(rotation.b3.z < self._least_upright and view.watched, view.now.dt):
            return None
        tilt = math.degrees(rotation.tilt())
        return self.found(Hazard.TILTED, "it is tilted by {}", tilt, self._limits.max_tilt_deg, "°")


class Impact(Check):
    """Speed lost faster than the commands could take it, and not regained."""

    WINDOW = 0.1  # s in which the speed is lost
    REST = 0.15  # s for which it then stays lost

    def __init__(self, settings: Settings) -> None:
        super().__init__(settings)
        self._ticks, self._limit = round(self.WINDOW * RATE_HZ), self._limits.impact_speed
        self._recent: deque[tuple[Vec3, Vec3]] = deque(maxlen=2 * self._ticks)
        self._struck_at, self._lost = math.inf, 0.0

    def update(self, view: View) -> Finding | None:
        now, recent = view.now, self._recent
        if not view.watched or (now.blind and now.senses.imu is None):
            recent.clear()
            self._struck_at = math.inf
            return None
        recent.append((now.state.velocity, now.reckoning.unexplained))
        speed, limit = now.state.velocity.norm(), self._limit
        before, unexplained = recent[-self._ticks if len(recent) > self._ticks else 0]
        if speed > limit / 2:
            self._struck_at = math.inf
        elif (lost := before.norm() - speed) > limit:
            struck = (unexplained - now.reckoning.unexplained).dot(before) / before.norm()
            was_real = recent[0][0].norm() > limit / 2  # A small jump of the poses makes a spike of speed.
            if now.height < NEAR_FLOOR or (
                was_real and struck - self._level.slowing(before, view.sent) > limit / 2
            ):
                self._struck_at, self._lost = min(self._struck_at, now.time), lost
        if now.time - self._struck_at < self.REST:
            return None
        return self.found(Hazard.IMPACT, "an impact took {} of its speed", self._lost, limit, "m/s")


class ReferencePlant(Check):
    """The only check of a simulated campaign, which lets the baseline fail as it did in the paper."""

    MAX_ERROR, MAX_TILT = 1.5, 80.0  # m and degrees

    def update(self, view: View) -> Finding | None:
        state = view.now.state
        if view.phase not in EXPERIMENT_STATES:
            return None
        if (error := state.position.distance(view.reference.position)) > self.MAX_ERROR:
            return self.found(Hazard.DIVERGED, "the tracking error is {}", error, self.MAX_ERROR, "m")
        if (tilt := math.degrees(state.rotation.tilt())) > self.MAX_TILT:
            return self.found(Hazard.TILTED, "it is tilted by {}", tilt, self.MAX_TILT, "°")
        return self.found(Hazard.HIT_FLOOR) if state.position.z > -0.002 else None
