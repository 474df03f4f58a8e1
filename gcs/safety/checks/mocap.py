"""Whether the motion capture arrives, and in time."""

from gcs.safety.checks.check import Check, Sustained, View
from gcs.safety.hazards import Finding, Hazard
from gcs.safety.phases import LANDING_STATES
from gcs.safety.situation import Distrust
from gcs.settings.model import Settings


class Dropout(Check):
    def update(self, view: View) -> Finding | None:
        now, limits = view.now, self._limits
        if (not now.gappy and not now.blind) or now.distrust is Distrust.POSES:
            return None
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
        if self._distrusted.update(not now.trusted and view.phase not in LANDING_STATES, now.dt):
            claim = "the poses have been too late or too broken to steer by for {}"
            return self.found(Hazard.POSES_POOR, claim, limit, limit, "s")
        if (rejected := 100.0 * now.stream.rejected) > self.MOST_REJECTED and now.trusted:
            return self.found(Hazard.POSES_REJECTED, "{} were rejected", rejected, self.MOST_REJECTED, "%")
        return None
