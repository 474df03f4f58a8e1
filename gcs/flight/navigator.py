"""From raw senses to the situation: screened poses, the estimate, and how far it can be trusted."""

import math
from dataclasses import replace
from typing import NamedTuple

from controllers.estimation.estimator import LONGEST_BRIDGE, Estimator
from controllers.estimation.reckoning import Reckoning
from controllers.estimation.screen import GOOD_POSE, NO_POSE, PoseScreen, PoseVerdict
from controllers.estimation.stream import PoseStream
from controllers.geometry import E3
from controllers.records import PERIOD, RATE_HZ, Channels, Pose, State
from gcs.levels.rules import Rules
from gcs.safety.phases import CLIMBING, LAUNCHING, FlightState
from gcs.safety.situation import FLOOR_EFFECT, OFF_FLOOR, SETTLE_TIME, Distrust, Situation
from gcs.settings.model import Settings
from hardware.ports import LINK_UP
from hardware.rig import Senses

LONGEST_SETTLING = 0.15  # s for which the estimate is distrusted after a gap
RESTARTING = 0.08  # s in which a filter that starts afresh finds the velocity
LINK_NEWS = 1.0  # s by which a lost link is known
ON_FLOOR = 0.005  # m


class _Timing(NamedTuple):
    usual_latency: float  # s; whatever a pose is older than this counts as a gap
    stale_after: float  # s of gap
    warn_after: float


_FIRST_TIMING, _TIMING = _Timing(0.05, 0.03, 0.06), _Timing(0.1, 0.075, 0.075)
_NOTHING, _ATTITUDE, _POSES = Distrust


def _rounded(time: float) -> float:
    """To the nanosecond. That is slow, and nearly every time is a whole number of ticks."""
    whole = (time * RATE_HZ + 0.5) // 1.0 / RATE_HZ
    return whole if abs(time - whole) < 1e-10 else round(time, 9)


class Navigator:
    def __init__(self, settings: Settings, rules: Rules, reckoning: Reckoning) -> None:
        self._settings, self._reckoning, self._longest_gap = settings, reckoning, settings.safety.pose_gap
        self._after_first, self._after_second = rules > Rules.FIRST, rules >= Rules.THIRD
        self._timing = _TIMING if rules > Rules.FIRST else _FIRST_TIMING
        self._screen, self._stream = PoseScreen(), PoseStream()
        self.restart_estimate()
        self._start: float | None = None
        self._time = -PERIOD
        self._seen_at = self._settled_at = self._restarted_at = self._height = 0.0
        self._aloft = self._fresh = False
        self._floor: float | None = None  # NED z
        self._distrust, self._distrusted_at = _NOTHING, -math.inf
        self._marker_turn, self._scale = 0.0, 1.0

    def restart_estimate(self) -> None:
        self._estimator = Estimator(self._settings.estimator, self._after_first)

    def allow_for(self, marker_turn: float, scale: float) -> None:
        """As the response check found them: a turn of the marker body in rad, and a factor on positions."""
        if scale != self._scale:
            self._reckoning.forget()
        self._marker_turn, self._scale = marker_turn, scale

    def distrust(self, what: Distrust, seconds: float) -> None:
        """For the rest of the flight, and from `seconds` ago: what has been believed since is undone."""
        if what > self._distrust:
            self._distrust, self._distrusted_at = what, self._time
            self._estimator.rewind(seconds)
            self._reckoning.rewind(seconds)
            if what is _POSES:
                self._seen_at = min(self._seen_at, self._time - seconds)

    def update(self, senses: Senses, phase: FlightState, sent: Channels | None) -> Situation:
        """`sent` is the command that has been in force since the last call, or None for neutral."""
        if self._start is None:
            self._start = senses.time
        time, timing = _rounded(senses.time - self._start), self._timing
        dt, self._time = _rounded(time - self._time), time
        verdict, poses = self._screened(senses, phase)
        if poses:
            self._note_arrival(senses.time, poses, phase)
        estimate = self._estimate(senses, poses)
        state = senses.true_state or estimate
        gap, located = time - self._seen_at, math.isfinite(self._estimator.pose_time)
        blind = gap > self._longest_gap or self._distrust is _POSES
        trusted = located and gap <= timing.stale_after and time >= self._settled_at and not blind
        if phase.in_flight:
            blind |= senses.imu is None and time < self._restarted_at
            state = self._reckon(state, senses, sent, dt, blind, bool(poses))
        self._height = (self._floor or 0.0) / self._scale - state.position.z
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
            self._reckoning,
            self._estimator.drift,
            blind,
            self._distrust,
        )

    def _note_arrival(self, clock: float, poses: list[Pose], phase: FlightState) -> None:
        time, timing, rest = self._time, self._timing, self._stream.rest
        if (gap := time - self._seen_at) > timing.stale_after:
            self._settled_at = time + min(gap, LONGEST_SETTLING)
        if LONGEST_BRIDGE < poses[0].time - self._estimator.pose_time < math.inf:
            self._restarted_at = time + RESTARTING
        overdue = clock - poses[-1].time - timing.usual_latency
        self._seen_at = time - overdue if overdue > 0.0 else time
        if self._floor is None:
            # Markers stand a little above the floor; a flight that starts in the air has only the origin.
            self._floor = poses[0].position.z if poses[0].position.z > -0.3 else 0.0
        elif self._after_second and phase is LAUNCHING and time < SETTLE_TIME and rest.mean.z > -0.3:
            self._floor = rest.mean.z  # The first pose may have been a stray one.

    def _estimate(self, senses: Senses, poses: list[Pose]) -> State:
        self._estimator.uses_attitude = self._distrust is _NOTHING
        state = self._estimator.update(senses.time, None, senses.imu, poses)
        if turn := self._marker_turn:
            attitude, rate = state.attitude.advanced(E3, -turn), state.angular_velocity.turned(turn)
            state = State.of(state.position, state.velocity, attitude, rate)
        if (scale := self._scale) != 1.0:
            state = replace(state, position=state.position / scale, velocity=state.velocity / scale)
        return state

    def _reckon(
        self, state: State, senses: Senses, sent: Channels | None, dt: float, blind: bool, seen: bool
    ) -> State:
        """The state, with dead reckoning in place of whatever the sensors do not give."""
        reckoning, has_imu = self._reckoning, senses.imu is not None
        has_attitude = has_imu or self._distrust is _NOTHING
        reckoning.advance(sent, dt)
        if (has_imu or (seen and not blind)) and state.velocity.is_finite():
            obeying = sent is not None and senses.vehicle.link is LINK_UP
            reckoning.correct(state, obeying and self._height > FLOOR_EFFECT, has_attitude)
        if (has_attitude and not blind) or senses.true_state or (reckoned := reckoning.state()) is None:
            return state
        return reckoned if blind else replace(reckoned, position=state.position, velocity=state.velocity)

    def _screened(self, senses: Senses, phase: FlightState) -> tuple[PoseVerdict, list[Pose]]:
        """The verdict on the newest pose, and those that are to be used."""
        good: list[Pose] = []
        verdict, stream = NO_POSE, self._stream
        if senses.pose is not None:
            flying = phase.in_flight
            # Poses that did not answer are not to blame if the commands turn out not to have arrived.
            unheard = senses.vehicle.link is not LINK_UP and self._time - self._distrusted_at < LINK_NEWS
            if unheard or not flying:
                self._distrust = _NOTHING
            # Only fresh poses can show that it is down.
            up = self._height > OFF_FLOOR or phase is CLIMBING or (self._aloft and not self._fresh)
            self._aloft = self._after_first and flying and up
            for pose in (*senses.earlier, senses.pose):
                if self._distrust is _ATTITUDE:  # It must not count against the position.
                    pose = replace(pose, attitude=stream.poses[-1].attitude)
                verdict = self._screen.judge(pose, flying, self._aloft, stream.position_noise.sigma)
                if verdict is GOOD_POSE:
                    good.append(pose)
                stream.add(pose, verdict is GOOD_POSE, self._aloft)
            self._fresh = bool(good)
        return verdict, [] if self._distrust is _POSES else good
