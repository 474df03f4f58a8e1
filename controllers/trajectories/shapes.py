"""The built-in closed paths. Each starts 1 m above the origin, and is a sum of sines along each axis."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

from controllers.geometry import ZERO, Vec3, vec, wrap_angle
from controllers.records import Reference
from controllers.trajectories.path import Path

START = Vec3(0.0, 0.0, -1.0)
_Term = tuple[float, float, float]  # a wave along one axis: its rate in rad/s, sine and versine


class Wave(NamedTuple):
    """sine × sin a + versine × (1 − cos a), where a goes round `cycles` times a lap. Metres, NED."""

    cycles: int
    sine: Vec3 = ZERO
    versine: Vec3 = ZERO


@dataclass(frozen=True)
class Shape:
    duration: float
    waves: tuple[Wave, ...] = ()

    @property
    def periodic(self) -> bool:
        return True

    def at(self, t: float) -> Reference:
        within, (north, east, down) = t % self.duration, self._terms
        px, vx, ax, jx, sx = _summed(north, START.x, within)
        py, vy, ay, jy, sy = _summed(east, START.y, within)
        pz, vz, az, jz, sz = _summed(down, START.z, within)
        return Reference(vec(px, py, pz), vec(vx, vy, vz), vec(ax, ay, az), vec(jx, jy, jz), vec(sx, sy, sz))

    @cached_property
    def _terms(self) -> tuple[list[_Term], ...]:
        """Along each axis, those of the waves that move it."""
        axes: tuple[list[_Term], ...] = [], [], []
        for cycles, sines, versines in self.waves:
            for terms, sine, versine in zip(axes, sines, versines, strict=True):
                if sine or versine:
                    terms.append((math.tau * cycles / self.duration, sine, versine))
        return axes


def _summed(terms: list[_Term], position: float, t: float) -> tuple[float, ...]:
    """The position along one axis, and four derivatives."""
    velocity = acceleration = jerk = snap = 0.0
    for rate, sine, versine in terms:
        sin, cos, squared = math.sin(rate * t), math.cos(rate * t), rate * rate
        # Two derivatives on, a sinusoid is itself times −rate².
        even, odd = sine * sin - versine * cos, sine * cos + versine * sin
        position += even + versine
        velocity += odd * rate
        acceleration -= even * squared
        jerk -= odd * (squared * rate)
        snap += even * (squared * squared)
    return position, velocity, acceleration, jerk, snap


def _turns(count: int) -> Wave:
    """A circle of 0.5 m radius: north at first, then turning right."""
    return Wave(count, sine=Vec3(0.5, 0.0, 0.0), versine=Vec3(0.0, 0.5, 0.0))


HOVER = Shape(5.0)
FIGURE_8 = Shape(8.5, (Wave(1, Vec3(0.7, 0.0, 0.0)), Wave(2, Vec3(0.0, 0.35, 0.0))))
TILTED_FIGURE_8 = Shape(8.5, (Wave(1, Vec3(0.7, 0.0, -0.3)), Wave(2, Vec3(0.0, 0.35, 0.0))))
CIRCLE = Shape(6.0, (_turns(1),))
HELIX = Shape(18.0, (_turns(3), Wave(1, versine=Vec3(0.0, 0.0, -0.25))))


class NoseAlong:
    """A closed path flown facing the way it goes. Yaw is continuous: it grows past 2π, lap after lap."""

    _LANDMARKS = 64
    periodic = True

    def __init__(self, path: Path) -> None:
        self._path = path
        self.duration = path.duration
        # Unwrapped headings round one lap tell `at` which turn of the compass it is on.
        self._headings = [0.0]
        for index in range(self._LANDMARKS + 1):
            velocity = path.at(index * path.duration / self._LANDMARKS).velocity
            self._headings.append(_heading_near(velocity, self._headings[-1]))
        del self._headings[0]
        self._turn_per_lap = math.tau * round((self._headings[-1] - self._headings[0]) / math.tau)

    def at(self, t: float) -> Reference:
        point = self._path.at(t)
        v, a, j = point.velocity, point.acceleration, point.jerk
        speed_squared = v.x * v.x + v.y * v.y
        if not speed_squared > 1e-12:
            return point
        laps, fraction = divmod(t / self.duration, 1.0)
        nearby = self._headings[round(fraction * self._LANDMARKS)] + laps * self._turn_per_lap
        rate = (v.x * a.y - v.y * a.x) / speed_squared
        bend = (v.x * j.y - v.y * j.x - 2 * rate * (v.x * a.x + v.y * a.y)) / speed_squared
        return Reference(point.position, v, a, j, point.snap, _heading_near(v, nearby), rate, bend)


def _heading_near(velocity: Vec3, nearby: float) -> float:
    return nearby + wrap_angle(math.atan2(velocity.y, velocity.x) - nearby)
