"""State at the loop's rate from poses that are late and have gaps, aided by an IMU where there is one.

Neither filter knows the commands: one that leant on commanded thrust would hide disturbances from L1.
"""

import math
from collections import deque
from collections.abc import Sequence

from pydantic import Field

from controllers.geometry import E3, LEVEL, ZERO, Quaternion, Vec3, clamp
from controllers.parameters import Number, Parameters
from controllers.records import FREE_FALL, GRAVITY, Imu, Pose, State

LONGEST_BRIDGE = 0.19  # s; a pose after a longer gap is a fresh start, not a correction
ACCELERATION_HORIZON = 0.05  # s; estimated acceleration is too rough to carry further into a gap
SETTLED_POSES = 100  # after which the straight-line start has all but given way to the steady gains
LATE = 0.03  # s; an older pose corrects the state of its own time, and the IMU since then is used again
REMEMBERED = 800  # IMU readings
UNFELT_MEMORY = 10.0  # s
AT_REST = (0.2, 0.45)  # s after the first pose in which a flight stands on the floor
RISEN = 0.005  # m
DOUBT = 0.3  # share of such a turn that may be left once it has been undone
ASKEW_RATE = 12.0  # at which a turned marker body is learnt; about 1/s while the vehicle rocks
LEAST_ASKEW, MOST_ASKEW = 0.05, 0.45  # rad of it that are ignored, and allowed for


class EstimatorSettings(Parameters):
    pose_bandwidth: Number = Field(30.0, ge=5, le=200, description="Filter on poses alone, rad/s")
    aided_bandwidth: Number = Field(12.0, ge=1, le=100, description="Pose corrections to the IMU, rad/s")


class PoseFilter:
    """Critically damped trackers, of constant acceleration and constant body rate, on capture times."""

    def __init__(self, bandwidth: float, first: Pose) -> None:
        self._bandwidth = bandwidth
        self._restart(first)

    def carry_on(self, state: State) -> None:
        """From another filter's estimate, of which it has been given the pose."""
        self._velocity, self._rate, self._poses = state.velocity, state.angular_velocity, SETTLED_POSES

    def _restart(self, pose: Pose) -> None:
        self._time, self._position, self._attitude = pose.time, pose.position, pose.attitude.normalized()
        self._velocity = self._acceleration = self._rate = ZERO
        self._poses = 1

    def update(self, time: float, poses: Sequence[Pose]) -> State:
        for pose in poses:
            if pose.time - self._time > LONGEST_BRIDGE:
                self._restart(pose)
            elif pose.time > self._time:
                self._correct(pose)
        ahead = min(time - self._time, LONGEST_BRIDGE)
        position, velocity = self._coasted(ahead)
        attitude = self._attitude.advanced(self._rate, min(ahead, ACCELERATION_HORIZON))
        return State.of(position, velocity, attitude, self._rate)

    def _coasted(self, dt: float) -> tuple[Vec3, Vec3]:
        pushed = ACCELERATION_HORIZON if dt > ACCELERATION_HORIZON else dt
        position = self._position.plus_both(
            self._velocity, dt, self._acceleration, pushed * (dt - pushed / 2)
        )
        return position, self._velocity.plus(self._acceleration, pushed)

    def _correct(self, pose: Pose) -> None:
        dt = pose.time - self._time
        keep = math.exp(-self._bandwidth * dt)
        self._poses += 1
        position, velocity = self._coasted(dt)
        miss = pose.position - position
        # At first a straight-line fit through all poses so far does better than the steady gains.
        n = self._poses
        self._position = position.plus(miss, max(1 - keep**3, (4 * n - 2) / (n * n + n)))
        self._velocity = velocity.plus(miss, max(1.5 * (1 - keep) ** 2 * (1 + keep), 6 / (n * n + n)) / dt)
        if n > 3:
            self._acceleration = self._acceleration.plus(miss, (1 - keep) ** 3 / dt**2)
        attitude = self._attitude.advanced(self._rate, min(dt, ACCELERATION_HORIZON))
        turn = attitude.turn_to(pose.attitude)
        self._attitude = attitude.advanced(turn, 1 - keep**2).normalized()
        self._rate = self._rate.plus(turn, (1 - keep) ** 2 / dt)
        self._time = pose.time


class AidedFilter:
    """A complementary filter: the IMU carries the state forward, and poses correct it where they saw it."""

    def __init__(self, bandwidth: float, first: Pose, aligns: bool = False) -> None:
        self._bandwidth, self._aligns = bandwidth, aligns
        self._askew = 0.0  # rad by which the marker body is turned from the IMU, about z
        self._time = self._pose_time = first.time
        self._position, self._velocity = first.position, ZERO
        self._attitude, self._rate = first.attitude.normalized(), ZERO
        self._unfelt = ZERO  # rad, body frame: recent turning of the poses that the gyro did not feel
        self._tilt = 0.0  # at the last pose
        self._unfelt_past: deque[tuple[float, Vec3]] = deque(maxlen=2 * REMEMBERED)  # after each pose
        self._on_floor_at, self._began = -math.inf, first.time
        self._unlevel, self._rested = (
            ZERO,
            0,
        )  # rad, body frame, from the poses' level to gravity's; and readings
        self.uses_attitude = True
        # Each reading with its time, and what stood before it.
        self._past: deque[tuple[float, Imu, tuple[float, Vec3, Vec3, Quaternion, Vec3]]] = deque(
            maxlen=REMEMBERED
        )

    @property
    def drift(self) -> float:
        """How wrong its acceleration may be without poses, m/s², as when the marker body is turned."""
        unfelt = self._unfelt
        return GRAVITY * (self._unlevel.norm() + math.hypot(unfelt.x, unfelt.y) + abs(unfelt.z) * self._tilt)

    def carry_on(self, state: State) -> None:
        """From another filter's estimate, of which it has been given the pose."""
        self._velocity, self._rate = state.velocity, state.angular_velocity

    def forget_drift(self) -> None:
        self._unfelt, self._on_floor_at = ZERO, self._time
        self._unfelt_past.clear()

    def rewind(self, seconds: float) -> None:
        """Go over this last while again on the IMU alone, without the turns that the gyro had not felt by then."""
        readings = self._back_to(self._time - seconds)
        then = [unfelt for time, unfelt in self._unfelt_past if time <= self._time][-1:]
        self._unfelt = then[0] if then else ZERO
        unlevel = self._unlevel
        self._attitude = self._attitude.advanced(unlevel - self._unfelt)
        # A wrong level leaves a steady error in the velocity.
        leak = self._attitude.to_world(unlevel).cross(E3) * GRAVITY
        self._velocity = self._velocity.plus(leak, -2 / self._bandwidth)
        self._unfelt, self._unlevel = self._unfelt * DOUBT, ZERO
        self._unfelt += unlevel * DOUBT**2
        floor = self._position.z
        for time, reading, attitude in reversed(readings):
            # On the floor the gyro is shaken, and the poses know better. But false ones may not show it rise.
            if time <= self._on_floor_at and floor - self._position.z < RISEN:
                self._attitude = attitude.advanced(unlevel)
            self._advance(time, reading)
        self._pose_time = self._time - LONGEST_BRIDGE

    def _back_to(self, time: float) -> list[tuple[float, Imu, Quaternion]]:
        """Gives the readings since then, newest first, each with the attitude that stood before it."""
        readings = []
        while self._past and self._past[-1][0] >= time:
            then, reading, before = self._past.pop()
            self._time, self._position, self._velocity, self._attitude, self._rate = before
            readings.append((then, reading, self._attitude))
        return readings

    def update(self, time: float, poses: Sequence[Pose], imu: Imu) -> State:
        if poses and time - poses[0].time > LATE:
            poses = waiting = deque(poses)
            for then, reading, _ in reversed(self._back_to(poses[0].time)):
                acceleration = self._advance(then, reading)
                while waiting and (waiting[0].time <= then or then == time):
                    self._correct(waiting.popleft(), acceleration)
        acceleration = self._advance(time, imu)
        for pose in poses:
            self._correct(pose, acceleration)
        if AT_REST[0] < time - self._began < AT_REST[1]:
            self._rested += 1
            felt, seen = imu.accelerometer / -GRAVITY, self._attitude.rotation().to_body(E3)
            self._unlevel = self._unlevel.toward(felt.cross(seen), 1 / self._rested)
        return State.of(self._position, self._velocity, self._attitude, self._rate)

    def _advance(self, time: float, imu: Imu) -> Vec3:
        self._past.append(
            (time, imu, (self._time, self._position, self._velocity, self._attitude, self._rate))
        )
        dt, self._time = time - self._time, time
        rates, quarter = self._rate + imu.gyro, 0.25 * dt  # Their product is half of the turn.
        midway = self._attitude.advanced(rates, quarter)
        acceleration = midway.to_world(imu.accelerometer) + FREE_FALL
        self._position = self._position.plus_both(self._velocity, dt, acceleration, dt * dt * 0.5)
        self._velocity = self._velocity.plus(acceleration, dt)
        self._attitude, self._rate = midway.advanced(rates, quarter), imu.gyro
        return acceleration

    def _correct(self, pose: Pose, acceleration: Vec3) -> None:
        if not pose.time > self._pose_time:
            return
        age, dt = self._time - pose.time, pose.time - self._pose_time
        self._pose_time = pose.time
        expected = self._position.plus_both(self._velocity, -age, acceleration, age * age * 0.5)
        keep = math.exp(-self._bandwidth * dt)
        if dt > LONGEST_BRIDGE:
            self._position = self._position + (pose.position - expected)
        else:
            self._position = self._position.plus_gap(pose.position, expected, 1.0 - keep**2)
            self._velocity = self._velocity.plus_gap(pose.position, expected, (1.0 - keep) ** 2 / dt)
        if not self.uses_attitude:
            return
        askew = self._askew - clamp(self._askew, LEAST_ASKEW)
        seen = pose.attitude.advanced(E3, -askew) if askew else pose.attitude
        turn = self._attitude.turn_to(seen).plus(rate := self._rate, age)
        if self._aligns and dt < LONGEST_BRIDGE:
            # The poses of a turned body roll a little as the gyro pitches.
            sign = (rate.x * turn.y - rate.y * turn.x) / (0.1 + rate.dot(rate))
            self._askew = clamp(self._askew - ASKEW_RATE * sign * dt, MOST_ASKEW)
        self._attitude = self._attitude.advanced(turn, 1.0 - keep).normalized()
        self._unfelt = (self._unfelt * math.exp(-dt / UNFELT_MEMORY)).plus(turn, 1.0 - keep)
        self._unfelt_past.append((self._time, self._unfelt))
        self._tilt = 2 * math.hypot(pose.attitude.x, pose.attitude.y)


class Estimator:
    """Picks the filter that suits the sensors. Until the first pose it reports rest at the origin."""

    def __init__(self, settings: EstimatorSettings | None = None, aligns: bool = False) -> None:
        """With `aligns`, it learns from an IMU by how much the marker body is turned."""
        self._settings, self._aligns = settings or EstimatorSettings(), aligns
        self._filter: PoseFilter | AidedFilter | None = None
        self._time, self._state = -math.inf, State.of(ZERO, ZERO, LEVEL)  # the last estimate
        self._imu: Imu | None = None
        self._imu_time = -math.inf
        self.pose_time = -math.inf  # capture time of the newest pose used, s
        self.uses_attitude = True  # Without an IMU there is no other.

    @property
    def drift(self) -> float:
        return self._filter.drift if isinstance(self._filter, AidedFilter) else 0.0

    def forget_drift(self) -> None:
        if isinstance(self._filter, AidedFilter):
            self._filter.forget_drift()

    def rewind(self, seconds: float) -> None:
        """Undo the poses of this last while, if there is an IMU to go by instead."""
        if isinstance(self._filter, AidedFilter):
            self._filter.rewind(seconds)

    def update(
        self, time: float, pose: Pose | None, imu: Imu | None = None, earlier: Sequence[Pose] = ()
    ) -> State:
        """The state at `time`, which is on the same clock as the poses. Hand in only screened poses.

        `earlier` is those that came together with `pose`, oldest first.
        """
        poses = earlier if pose is None else (*earlier, pose)
        if poses:
            self.pose_time = poses[-1].time
        if imu is not None:
            self._imu, self._imu_time = imu, time
        elif time - self._imu_time <= ACCELERATION_HORIZON:  # It may only be slower than the loop.
            imu = self._imu
        if (current := self._filter) is None:
            self._filter = self._new_filter(poses[0], imu) if poses else None
        elif isinstance(current, AidedFilter) == (imu is None):  # The IMU has come, or gone.
            self._filter = self._new_filter(
                Pose(self._time, 0, self._state.position, self._state.attitude), imu
            )
            self._filter.carry_on(self._state)
        if isinstance(current := self._filter, PoseFilter):
            self._state = current.update(time, poses)
        elif current is not None and imu is not None:
            current.uses_attitude = self.uses_attitude
            self._state = current.update(time, poses, imu)
        self._time = time
        return self._state

    def _new_filter(self, first: Pose, imu: Imu | None) -> PoseFilter | AidedFilter:
        if imu is None:
            return PoseFilter(self._settings.pose_bandwidth, first)
        return AidedFilter(self._settings.aided_bandwidth, first, self._aligns)
