"""Curves made of polynomial pieces."""

from __future__ import annotations

import bisect
import itertools
from collections.abc import Sequence
from typing import NamedTuple

from controllers.geometry import Vec3
from controllers.records import Reference


class Piece(NamedTuple):
    """Coefficients, constant term first, in seconds since the piece began. NED metres and radians."""

    duration: float
    x: tuple[float, ...]
    y: tuple[float, ...]
    z: tuple[float, ...]
    yaw: tuple[float, ...]

    @staticmethod
    def trimmed(duration: float, axes: Sequence[Sequence[float]]) -> Piece:
        """From x, y, z and yaw, without the trailing zeros that would only cost time and space in logs."""
        return Piece(duration, *(_without_trailing_zeros(axis) for axis in axes))

    def at(self, t: float) -> Reference:
        x, y, z = _derivatives(self.x, t), _derivatives(self.y, t), _derivatives(self.z, t)
        position, velocity, acceleration, jerk, snap = map(Vec3, x, y, z)
        yaw = _derivatives(self.yaw, t)
        return Reference(position, velocity, acceleration, jerk, snap, yaw[0], yaw[1], yaw[2])


def _without_trailing_zeros(coefficients: Sequence[float]) -> tuple[float, ...]:
    length = len(coefficients)
    while length and not coefficients[length - 1]:
        length -= 1
    return tuple(coefficients[:length])


def _derivatives(coefficients: tuple[float, ...], t: float) -> tuple[float, float, float, float, float]:
    """The value and four derivatives, by Horner's rule."""
    d0 = d1 = d2 = d3 = d4 = 0.0
    for coefficient in reversed(coefficients):
        d4 = d4 * t + d3
        d3 = d3 * t + d2
        d2 = d2 * t + d1
        d1 = d1 * t + d0
        d0 = d0 * t + coefficient
    return d0, d1, 2 * d2, 6 * d3, 24 * d4


class PiecewiseCurve:
    """Pieces one after another. `joins` holds the time at which each begins."""

    def __init__(self, pieces: Sequence[Piece]) -> None:
        self._pieces = tuple(pieces)
        *starts, self.duration = itertools.accumulate((piece.duration for piece in pieces), initial=0.0)
        self.joins = tuple(starts)

    def at(self, t: float) -> Reference:
        index = max(bisect.bisect_right(self.joins, t) - 1, 0)
        return self._pieces[index].at(t - self.joins[index])
