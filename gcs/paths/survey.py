"""What a path asks of the vehicle and of the room, found before it is flown."""

import itertools
import math
from bisect import bisect_right
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

from controllers.geometry import E3, Vec3
from controllers.records import GRAVITY
from controllers.trajectories.path import Path
from controllers.trajectories.placed import PlacedPath

_STEP = 0.01  # s
_MOST_BY_TIME = 20_000  # samples; a longer path gets a longer step
_LEAST_IN_PATH = 400
_LEAST_IN_PIECE = 8  # as many as it has coefficients, so no ripple hides between them


@dataclass(frozen=True, slots=True)
class PathSurvey:
    """One lap, in NED and SI. A figure is infinite where the path is undefined."""

    times: tuple[float, ...]
    points: tuple[Vec3, ...]
    low: Vec3  # the least x, y and z; in NED, `low.z` is the highest point
    high: Vec3
    peak_speed: float
    peak_climb_rate: float  # up or down
    peak_tilt: float  # rad, without drag
    peak_thrust: float  # per unit mass, m/s²: g in a hover
    peak_yaw_rate: float
    periodic: bool = False
    motion: tuple[tuple[Vec3, Vec3], ...] = ()  # the velocity and acceleration at each point

    def at(self, time: float) -> tuple[Vec3, Vec3, Vec3]:
        """Position, velocity and acceleration, from the sample before."""
        index = max(bisect_right(self.times, time) - 1, 0)
        velocity, acceleration = self.motion[index]
        return self.points[index].plus(velocity, time - self.times[index]), velocity, acceleration

    def first_outside(self, low: Vec3, high: Vec3) -> tuple[float, Vec3] | None:
        """The first time and place outside the box with these least and greatest coordinates, if any."""
        for t, p in zip(self.times, self.points, strict=True):
            if not (low.x <= p.x <= high.x and low.y <= p.y <= high.y and low.z <= p.z <= high.z):
                return t, p
        return None


def survey(path: Path) -> PathSurvey:
    times = tuple(_sample_times(path))
    samples = [path.at(t) for t in times]
    points = tuple(sample.position for sample in samples)
    thrusts = [(E3 * GRAVITY) - sample.acceleration for sample in samples]
    axes = list(zip(*points, strict=True))
    return PathSurvey(
        times,
        points,
        low=Vec3(*(-_peak(-value for value in axis) for axis in axes)),
        high=Vec3(*map(_peak, axes)),
        peak_speed=_peak(sample.velocity.norm() for sample in samples),
        peak_climb_rate=_peak(abs(sample.velocity.z) for sample in samples),
        peak_tilt=_peak(math.atan2(math.hypot(thrust.x, thrust.y), thrust.z) for thrust in thrusts),
        peak_thrust=_peak(thrust.norm() for thrust in thrusts),
        peak_yaw_rate=_peak(abs(sample.yaw_rate) for sample in samples),
        periodic=path.periodic,
        motion=tuple((sample.velocity, sample.acceleration) for sample in samples),
    )


def _sample_times(path: Path) -> Iterator[float]:
    joins = path.joins if isinstance(path, PlacedPath) else (0.0,)
    step = min(max(_STEP, path.duration / _MOST_BY_TIME), path.duration / _LEAST_IN_PATH)
    for start, end in itertools.pairwise((*joins, path.duration)):
        count = max(math.ceil((end - start) / step), _LEAST_IN_PIECE)
        yield from (start + (end - start) * index / count for index in range(count))
    yield path.duration


def _peak(values: Iterable[float]) -> float:
    """NaN counts as infinite, so that it fails every limit rather than passing them all."""
    return max(math.inf if math.isnan(value) else value for value in values)
