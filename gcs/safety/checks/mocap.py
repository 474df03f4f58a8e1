"""Whether the motion capture can be steered by."""

from gcs.safety.checks.check import Check, Sustained, View
from gcs.safety.hazards import Finding, Hazard
from gcs.safety.motionless import MotionlessWatch
from gcs.safety.phases import LANDING_STATES, FlightState
from gcs.safety.situation import NEAR_FLOOR, OFF_FLOOR
from gcs.settings.model import Settings


class Dropout(Check):
    def update(self, view: View) -> Finding | None:
        now, limits = view.now, self._limits
        for hazard, limit in (
            (Hazard.POSE_TIMEOUT, limits.pose_timeout),
            (Hazard.POSE_LOST, limits.pose_gap),
        ):
            if now.pose_gap > limit:
                advice = now.senses.tracking.message
                return self.found(hazard, "no good pose for {}", now.pose_gap, limit, "s", advice)
        return self.found(Hazard.POSE_GAP) if now.gappy else None


class PoseQuality(Check):
    MOST_REJECTED = 10  # %

    def __init__(self, settings: Settings) -> None:
        super().__init__(settings)
        self._distrusted = Sustained(2 * self._limits.pose_timeout)

    def update(self, view: View) -> Finding | None:
        now, limit = view.now, self._distrusted.limit
        if self._distrusted(not now.trusted and view.phase not in LANDING_STATES, now.dt):
            claim = "the poses have been too late or too broken to steer by for {}"
            return self.found(Hazard.POSES_POOR, claim, limit, limit, "s")
        if (rejected := 100 * now.stream.rejected) > self.MOST_REJECTED and now.trusted:
            return self.found(Hazard.POSES_REJECTED, "{} were rejected", rejected, self.MOST_REJECTED, "%")
        return None


class StuckPosition(Check):
    def __init__(self, settings: Settings) -> None:
        super().__init__(settings)
        self._watch = MotionlessWatch(self._level.motion(settings))

    def update(self, view: View) -> Finding | None:
        now = view.now
        may_rest = now.height < OFF_FLOOR and (
            now.senses.imu is None or view.phase is not FlightState.CLIMBING
        )
        if not view.steered or may_rest or now.pose_gap > self._limits.pose_gap or now.senses.true_state:
            self._watch.rest()
            return None
        return self.found(Hazard.POSE_STUCK) if self._watch.stuck(now, view.sent) else None


class FrameMismatch(Check):
    """Position and attitude are in different frames, so the vehicle seems to accelerate against its tilt."""

    CONTRARY, TIME = 2.0, 0.12  # m/s² and s; a gust of 6 m/s gives less

    def __init__(self, settings: Settings) -> None:
        super().__init__(settings)
        self._contrary = Sustained(self.TIME)

    def update(self, view: View) -> Finding | None:
        now = view.now
        aloft = now.trusted and view.steered and now.height > NEAR_FLOOR
        against = now.stream.movement.against_lean if aloft else 0.0
        if not self._contrary(against > self.CONTRARY, now.dt):
            return None
        claim = "the poses accelerate at {} against their own tilt"
        return self.found(Hazard.WRONG_AXES, claim, against, self.CONTRARY, "m/s²")
