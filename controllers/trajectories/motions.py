"""Smooth motions on the flight's clock: to a point, along a path, and down to the floor."""

import math
from typing import Protocol

from controllers.geometry import E3, Vec3, wrap_angle
from controllers.records import Reference
from controllers.trajectories.path import Path
from controllers.trajectories.polynomial import Piece

RAMP_TIME = 2.0  # s, to reach a path's pace or to lose it

Phase = tuple[float, float, float, float, float]  # φ and four derivatives
_NO_PHASE: Phase = (0.0, 0.0, 0.0, 0.0, 0.0)


class Motion(Protocol):
    @property
    def end(self) -> float:
        """When it comes to rest, s. Infinite if it goes on until told otherwise."""

    def at(self, t: float) -> Reference: ...


def is_at_rest(reference: Reference) -> bool:
    """With room for the rounding in people's path files."""
    return (
        reference.velocity.norm() < 2e-3
        and reference.acceleration.norm() < 0.02
        and abs(reference.yaw_rate) < 0.01
    )


class Transfer:
    """From any motion to rest at a point, continuous in every derivative up to snap."""

    def __init__(self, start: float, origin: Reference, position: Vec3, yaw: float, duration: float) -> None:
        self._start, self.end = start, start + duration
        turn = wrap_angle(yaw - origin.yaw)
        self._rest = Reference(position, yaw=origin.yaw + turn)
        o = origin
        axes = zip(o.position, o.velocity, o.acceleration, o.jerk, o.snap, strict=True)
        x, y, z = (_to_rest(given, goal, duration) for given, goal in zip(axes, position, strict=True))
        heading = _to_rest((o.yaw, o.yaw_rate, o.yaw_acceleration, 0.0, 0.0), o.yaw + turn, duration)
        self._piece = Piece(duration, x, y, z, heading)

    def at(self, t: float) -> Reference:
        return self._rest if t >= self.end else self._piece.at(max(t - self._start, 0.0))


def _to_rest(derivatives: tuple[float, ...], goal: float, duration: float) -> tuple[float, ...]:
    """Ninth-degree Hermite coefficients: goal + (1 − s)⁵ q(s), with q chosen to match the start; s = t/T."""
    taylor = [value * duration**k / math.factorial(k) for k, value in enumerate(derivatives)]
    taylor[0] -= goal
    q = [sum(taylor[j] * math.comb(k - j + 4, 4) for j in range(k + 1)) for k in range(5)]
    series = [
        sum(q[j] * math.comb(5, k - j) * (-1) ** (k - j) for j in range(max(0, k - 5), min(k, 4) + 1))
        for k in range(10)
    ]
    series[0] += goal
    return tuple(value / duration**k for k, value in enumerate(series))


def _ramp(t: float) -> Phase:
    """A clock that starts at t = 0 and reaches full pace, smoothly, after `RAMP_TIME`."""
    if t <= 0:
        return _NO_PHASE
    if t >= RAMP_TIME:
        return t - RAMP_TIME / 2, 1.0, 0.0, 0.0, 0.0
    u = t / RAMP_TIME
    return (
        RAMP_TIME * u**4 * (2.5 - 3 * u + u * u),
        u**3 * (10 - 15 * u + 6 * u * u),
        30 * (u * (1 - u)) ** 2 / RAMP_TIME,
        60 * u * (1 - u) * (1 - 2 * u) / RAMP_TIME**2,
        60 * (1 - 6 * u + 6 * u * u) / RAMP_TIME**3,
    )


def _step(t: float) -> Phase:
    """A clock that starts at full pace. Only for a path that is itself at rest there."""
    return (t, 1.0, 0.0, 0.0, 0.0) if t > 0 else _NO_PHASE


class PathRun:
    """A path, joined and left by speeding its own clock up and down, so the vehicle never strays from it."""

    def __init__(self, path: Path, begin: float, duration: float | None = None) -> None:
        self._path, self.begin = path, begin
        self._join = _step if is_at_rest(path.at(0.0)) else _ramp
        self._leave = _ramp
        self.finish = self.end = math.inf  # `finish` is when it starts to leave
        if not path.periodic:
            slowing = 0.0 if is_at_rest(path.at(path.duration - 1e-9)) else RAMP_TIME / 2
            speeding = RAMP_TIME / 2 if self._join is _ramp else 0.0
            self._leave = _ramp if slowing else _step
            self.finish = begin + max(path.duration + speeding - slowing, 0.0)
            self.end = self.finish + 2 * slowing
        if duration is not None:
            self.leave(begin + duration)

    def leave(self, t: float) -> None:
        if t < self.finish:
            still = self._join is _step and is_at_rest(self.at(t))
            self._leave, self.finish, self.end = (_step, t, t) if still else (_ramp, t, t + RAMP_TIME)

    def at(self, t: float) -> Reference:
        along = t - self.begin
        if along >= RAMP_TIME and t <= self.finish:  # at the path's own pace
            return self._path.at(along - RAMP_TIME / 2 if self._join is _ramp else along)
        phase = self._join(along)
        if t > self.finish:
            a, b = phase, self._leave(t - self.finish)
            phase = (a[0] - b[0], a[1] - b[1], a[2] - b[2], a[3] - b[3], a[4] - b[4])
        return _retimed(self._path.at(max(phase[0], 0.0)), phase)


def _retimed(point: Reference, phase: Phase) -> Reference:
    """The chain rule, to the fourth derivative."""
    _, a, b, c, d = phase
    if a == 1 and b == c == d == 0:
        return point
    p1, p2, p3, p4 = point.velocity, point.acceleration, point.jerk, point.snap
    return Reference(
        point.position,
        p1 * a,
        (p2 * a**2).plus(p1, b),
        (p3 * a**3).plus(p2, 3 * a * b).plus(p1, c),
        (p4 * a**4).plus(p3, 6 * a * a * b).plus(p2, 3 * b * b + 4 * a * c).plus(p1, d),
        point.yaw,
        point.yaw_rate * a,
        point.yaw_acceleration * a * a + point.yaw_rate * b,
    )


class Descent:
    """Straight down at a steady rate. It has no end: the floor is wherever the vehicle finds it."""

    end = math.inf

    def __init__(self, start: float, origin: Reference, speed: float) -> None:
        self._start, self._origin, self._velocity = start, origin, E3 * speed

    def at(self, t: float) -> Reference:
        phase = _ramp(t - self._start)
        point = Reference(
            self._origin.position.plus(self._velocity, phase[0]), self._velocity, yaw=self._origin.yaw
        )
        return _retimed(point, phase)


class Sink:
    """A descent that reaches its rate by a constant acceleration."""

    ACCELERATION = 1.0  # m/s²
    end = math.inf

    def __init__(self, start: float, origin: Reference, speed: float, start_speed: float) -> None:
        self._start, self._origin, self._speed = start, origin, speed
        self._start_speed = min(max(start_speed, 0.0), speed)

    def at(self, t: float) -> Reference:
        time = max(t - self._start, 0.0)
        speed = min(self._start_speed + self.ACCELERATION * time, self._speed)
        depth = speed * time - (speed - self._start_speed) ** 2 / (2 * self.ACCELERATION)
        acceleration = E3 * (self.ACCELERATION * (speed < self._speed))
        return Reference(
            self._origin.position.plus(E3, depth), E3 * speed, acceleration, yaw=self._origin.yaw
        )
