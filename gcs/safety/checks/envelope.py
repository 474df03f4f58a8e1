"""Whether the recovery controller could still save the vehicle, if the experiment's next command were sent.

They judge danger alone. A controller may track as badly as it likes inside the envelope.
"""

import math

from controllers.geometry import Vec3
from controllers.laws.recovery import Braking
from controllers.records import GRAVITY
from gcs.safety.checks.check import Check, View
from gcs.safety.checks.geofence import Inside
from gcs.safety.hazards import Finding, Hazard
from gcs.safety.phases import EXPERIMENT_STATES
from gcs.safety.situation import NEAR_FLOOR
from gcs.settings.model import Settings
from gcs.values.limits import SafetySettings

MARGIN = 0.03  # m that a stop must keep from the fence and from the floor
RESERVE = 2.0  # times `safety.stopping`, which is what paths are planned with, that it counts on at the most


def counted_on(braking: Braking, limits: SafetySettings) -> Braking:
    return braking._replace(across=min(braking.across, RESERVE * limits.stopping))


def steepest(planned: Vec3, limits: SafetySettings) -> float:
    """The tilt allowed, in degrees, where the path asks for this acceleration."""
    return limits.envelope_tilt_deg + math.degrees(math.atan2(math.hypot(planned.x, planned.y), GRAVITY)) / 2


class Envelope(Check):
    sees_command = True
    HARDEST_LANDING = 0.15  # m below the floor at which a stop may end, while it climbs from it or lands
    FASTEST_SPIN = 4.0  # rad/s of yaw, beyond that of the path

    def __init__(self, settings: Settings) -> None:
        super().__init__(settings)
        self._steep, self._inside = self._limits.envelope_tilt_deg, Inside(self._limits.fence)
        self._braking: Braking | None = None

    def update(self, view: View) -> Finding | None:
        now, state, limits = view.now, view.now.state, self._limits
        acceleration, tilt = now.reckoning.outlook(view.command)
        if (degrees := math.degrees(tilt)) > self._steep and degrees > (
            limit := steepest(view.reference.acceleration, limits)
        ):
            return self.found(Hazard.TILT_AHEAD, "it would tilt by {}", degrees, limit, "°")
        rate, limit = math.hypot(now.reckoning.rate.x, now.reckoning.rate.y), self._level.fastest_tilting
        if rate > limit and rate > (limit := limit + 2 * view.reference.jerk.norm() / GRAVITY):
            return self.found(Hazard.TILT_AHEAD, "it tilts at {}", rate, limit, "rad/s")
        if (spin := abs(state.angular_velocity.z)) > (
            fastest := self.FASTEST_SPIN + abs(view.reference.yaw_rate)
        ):
            return self.found(Hazard.SPINNING, "it spins at {}", spin, fastest, "rad/s")
        self._braking = self._braking or counted_on(view.braking, limits)
        # Far from everything, it does not matter just where a stop would end.
        reach = MARGIN + self._braking.reach(state.velocity.norm(), acceleration.norm(), tilt)
        if reach < now.height and self._inside.by(reach, state.position):
            return None
        braking = self._braking.hindered(tilt, now.reckoning.disturbance.z)
        stop = braking.stop(state.position, state.velocity, acceleration)
        least = MARGIN if view.phase in EXPERIMENT_STATES else -self.HARDEST_LANDING
        if (height := now.height + state.position.z - stop.z) < least and (
            least > 0 or now.height > NEAR_FLOOR
        ):
            return self.found(Hazard.FLOOR_AHEAD, "a stop would end {} above the floor", height, least, "m")
        return self._fence(stop) or self._fence(state.position.plus(state.velocity, braking.swing / 2))

    def _fence(self, place: Vec3) -> Finding | None:
        fence = self._limits.fence
        if not (clearance := fence.clearance(place)) < MARGIN:
            return None
        claim = f"a stop would end {{}} from the {fence.nearest(place)}"
        return self.found(Hazard.FENCE_AHEAD, claim, clearance, MARGIN, "m")
