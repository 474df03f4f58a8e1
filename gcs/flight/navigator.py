"""From raw senses to the situation: screened poses, the estimate, and how far it can be trusted."""

import math
from typing import NamedTuple

from controllers.estimation.estimator import Estimator
from controllers.estimation.screen import PoseScreen, PoseVerdict
from controllers.estimation.stream import PoseStream
from controllers.geometry import E3
from controllers.records import PERIOD, Pose, State
from gcs.levels.rules import Rules
from gcs.safety.phases import FlightState
from gcs.safety.situation import OFF_FLOOR, Situation
from gcs.settings.model import Settings
from hardware.rig import Senses

LONGEST_SETTLING = 0.15  # s for which the estimate is distrusted after a gap
ON_FLOOR = 0.005  # m


class _Timing(NamedTuple):
    usual_latency: float  # s; whatever a pose is older than this counts as a gap
    stale_after: float  # s of gap
    warn_after: float


_TIMINGS = {Rules.FIRST: _Timing(0.05, 0.03, 0.06), Rules.SECOND: _Timing(0.1, 0.075, 0.075)}


class Navigator:
    def __init__(self, settings: Settings, rules: Rules) -> None:
        self._settings, self._timing, self._strict = settings, _TIMINGS[rules], rules > Rules.FIRST
        self._screen, self._stream, self._estimator = (
            PoseScreen(),
            PoseStream(),
            Estimator(settings.estimator, self._strict),
        )
        self._start: float | None = None
        self._time = -PERIOD
        self._seen_at = self._settled_at = self._height = 0.0
        self._aloft = self._fresh = False
        self._floor: float | None = None  # NED z
        self.marker_turn = 0.0  # rad, as the proof of the loop found it

    def restart_estimate(self) -> None:
        self._estimator = Estimator(self._settings.estimator, self._strict)

    def update(self, senses: Senses, phase: FlightState) -> Situation:
        if self._start is None:
            self._start = senses.time
        time, timing = round(senses.time - self._start, 9), self._timing
        dt, self._time = round(time - self._time, 9), time
        verdict, poses = self._screened(senses, phase)
        if poses:
            if (gap := time - self._seen_at) > timing.stale_after:
                self._settled_at = time + min(gap, LONGEST_SETTLING)
            self._seen_at = time - max(0.0, senses.time - poses[-1].time - timing.usual_latency)
            if self._floor is None:
                # Markers stand a little above the floor; a flight that starts in the air has only the origin.
                self._floor = poses[0].position.z if poses[0].position.z > -0.3 else 0.0
        state = self._estimator.update(senses.time, None, senses.imu, poses)
        if turn := self.marker_turn:
            attitude, rate = state.attitude.advanced(E3 * -turn), state.angular_velocity.turned(turn)
            state = State.of(state.position, state.velocity, attitude, rate)
        state = senses.true_state or state
        gap, located = time - self._seen_at, math.isfinite(self._estimator.pose_time)
        trusted = located and gap <= timing.stale_after and time >= self._settled_at
        self._height = (self._floor or 0.0) - state.position.z
        if trusted and self._height < ON_FLOOR:  # Rotors shake the gyro of a vehicle that cannot turn.
            self._estimator.forget_drift()
        return Situation(
            time,
            dt,
            senses,
            verdict,
            state,
            gap,
            trusted,
            gap > timing.warn_after,
            located,
            self._height,
            self._stream,
            self._estimator.drift,
        )

    def _screened(self, senses: Senses, phase: FlightState) -> tuple[PoseVerdict, list[Pose]]:
        """The verdict on the newest pose, and those that are good."""
        verdict, good = PoseVerdict.NONE, list[Pose]()
        if senses.pose is not None:
            flying = phase.in_flight
            # Only fresh poses can show that it is down.
            up = (
                self._height > OFF_FLOOR or phase is FlightState.CLIMBING or (self._aloft and not self._fresh)
            )
            self._aloft = self._strict and flying and up
            for pose in (*senses.earlier, senses.pose):
                if (verdict := self._screen.judge(pose, flying, self._aloft)) is PoseVerdict.GOOD:
                    good.append(pose)
                self._stream.add(pose, verdict is PoseVerdict.GOOD)
            self._fresh = bool(good)
        return verdict, good
