"""From a curve to a path in the room: what happens past its end, and where, how large and how fast it is."""

import math
from collections.abc import Callable, Sequence

from controllers.geometry import Vec3
from controllers.records import Reference
from controllers.trajectories.path import Path


class Laps:
    """A curve known from 0 to `duration`, which then goes round again or stays at its end."""

    def __init__(self, curve: Callable[[float], Reference], duration: float, periodic: bool) -> None:
        self._curve = curve
        self.duration = duration
        self.periodic = periodic
        self._end = curve(duration)
        turn = self._end.yaw - curve(0.0).yaw
        self._turn_per_lap = turn - math.remainder(turn, math.tau) if math.isfinite(turn) else 0.0

    def at(self, t: float) -> Reference:
        if t <= self.duration:
            return self._curve(max(t, 0.0))
        if not self.periodic:
            return Reference(self._end.position, yaw=self._end.yaw)
        laps, within = divmod(t, self.duration)
        point = self._curve(within)
        point.yaw += laps * self._turn_per_lap
        return point


class PlacedPath:
    """A path scaled and turned about its start, moved to begin at `start`, and flown `speed` times as fast.

    `heading` is in radians, clockwise from above, and turns the nose with the path. `joins` are the times at
    which the original's pieces begin, if it has any.
    """

    def __init__(
        self,
        path: Path,
        start: Vec3,
        *,
        scale: float = 1.0,
        speed: float = 1.0,
        heading: float = 0.0,
        joins: Sequence[float] = (0.0,),
    ) -> None:
        self._path, self._speed, self._heading = path, speed, heading
        self._lap = path.duration
        self.duration = path.duration / speed
        self.periodic = path.periodic
        self.joins = tuple(join / speed for join in joins)
        self._cos, self._sin = math.cos(heading), math.sin(heading)
        self._factors = tuple(scale * speed**order for order in range(5))
        self._offset = start - self._mapped(path.at(0.0).position, scale)
        self._unchanged = (scale, speed, heading, self._offset.norm()) == (1, 1, 0, 0)

    def at(self, t: float) -> Reference:
        if self._unchanged:
            return self._path.at(t)
        speed, factors, mapped = self._speed, self._factors, self._mapped
        # Rounding must not carry the last instant past the end, where an open path is at rest.
        point = self._path.at(min(t * speed, self._lap) if t <= self.duration else t * speed)
        return Reference(
            mapped(point.position, factors[0]) + self._offset,
            mapped(point.velocity, factors[1]),
            mapped(point.acceleration, factors[2]),
            mapped(point.jerk, factors[3]),
            mapped(point.snap, factors[4]),
            point.yaw + self._heading,
            point.yaw_rate * speed,
            point.yaw_acceleration * speed * speed,
        )

    def _mapped(self, v: Vec3, factor: float) -> Vec3:
        cos, sin = self._cos * factor, self._sin * factor
        return Vec3(cos * v.x - sin * v.y, sin * v.x + cos * v.y, factor * v.z)
