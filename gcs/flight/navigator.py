"""From raw senses to the situation: screened poses, the estimate, and how far it can be trusted."""

import math

from controllers.estimation.estimator import Estimator
from controllers.estimation.screen import PoseScreen, PoseVerdict
from controllers.records import PERIOD
from gcs.safety.situation import STALE_AFTER, Situation
from gcs.settings.model import Settings
from hardware.rig import Senses

USUAL_LATENCY = 0.05  # s; whatever a pose is older than this counts as a gap
LONGEST_SETTLING = 0.15  # s for which the estimate is distrusted after a gap


class Navigator:
    def __init__(self, settings: Settings) -> None:
        self._settings = settings
        self._screen, self._estimator = PoseScreen(), Estimator(settings.estimator)
        self._start: float | None = None
        self._time = -PERIOD
        self._seen_at = self._settled_at = 0.0
        self._floor: float | None = None  # NED z

    def restart_estimate(self) -> None:
        self._estimator = Estimator(self._settings.estimator)

    def update(self, senses: Senses, flying: bool) -> Situation:
        if self._start is None:
            self._start = senses.time
        time = round(senses.time - self._start, 9)
        dt, self._time = round(time - self._time, 9), time
        verdict = self._screen.judge(senses.pose, flying)
        pose = senses.pose if verdict is PoseVerdict.GOOD else None
        if pose is not None:
            if (gap := time - self._seen_at) > STALE_AFTER:
                self._settled_at = time + min(gap, LONGEST_SETTLING)
            self._seen_at = time - max(0.0, senses.time - pose.time - USUAL_LATENCY)
            if self._floor is None:
                # Markers stand a little above the floor; a flight that starts in the air has only the origin.
                self._floor = pose.position.z if pose.position.z > -0.3 else 0.0
        state = self._estimator.update(senses.time, pose, senses.imu)
        state = senses.true_state or state
        gap, located = time - self._seen_at, math.isfinite(self._estimator.pose_time)
        trusted = located and gap <= STALE_AFTER and time >= self._settled_at
        height = (self._floor or 0.0) - state.position.z
        return Situation(time, dt, senses, verdict, state, gap, trusted, located, height)
