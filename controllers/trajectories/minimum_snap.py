"""Smooth curves from points: through a few waypoints, or along many samples.

Arrays have one row for each point. Points have the columns x, y, z and yaw, and times rise strictly from 0.
Every system solved here is banded, so the cost grows in step with the number of points.
"""

import itertools
import math
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.interpolate import BSpline, make_interp_spline
from scipy.sparse.linalg import spsolve

from controllers.trajectories.polynomial import Piece

Array: TypeAlias = NDArray[np.float64]

_DEGREE = 7  # the curve of least squared snap through given points is a spline of this degree
_FACTORIALS = np.array([math.factorial(order) for order in range(_DEGREE + 1)], dtype=float)
_AT_REST = [(order, np.zeros(4)) for order in (1, 2, 3)]

_STRAY_SHARE = 0.35  # of a leg's length; a circle through a triangle's corners strays by 0.29
_STRAY_FLOOR = 0.02  # m
_MOST_REFINEMENTS = 10
_MOST_POINTS = 20_000

_CUTOFF = 2.0  # Hz: above what a small quadrotor follows
_PIECES_IN_CYCLE = 5
_LAP_OVERLAP = 60  # pieces; a sample's pull on the curve has died away this far from it


def through_waypoints(times: Array, points: Array, closed: bool) -> list[Piece]:
    """The minimum-snap curve, from rest to rest or, if `closed`, round and round without stopping.

    A position given twice running is a pause: the curve stops there.
    """
    pauses = np.flatnonzero(~np.diff(points[:, :3], axis=0).any(axis=1))
    stops = sorted({0, len(times) - 1, *pauses, *(pauses + 1)})
    looped = closed and not len(pauses)
    return [
        piece
        for first, last in itertools.pairwise(stops)
        for piece in _near_the_legs(times[first : last + 1] - times[first], points[first : last + 1], looped)
    ]


def _near_the_legs(times: Array, points: Array, looped: bool) -> list[Piece]:
    """Uneven timing makes minimum snap swing wide, so a leg that strays is pinned at its middle."""
    slack = np.maximum(_STRAY_SHARE * np.linalg.norm(np.diff(points[:, :3], axis=0), axis=1), _STRAY_FLOOR)
    coefficients = _interpolated(times, points, looped)
    for _ in range(_MOST_REFINEMENTS):
        wide = np.flatnonzero(_stray(coefficients, np.diff(times), points) > slack)
        if not len(wide) or len(times) > _MOST_POINTS:
            break
        times = np.insert(times, wide + 1, (times[wide] + times[wide + 1]) / 2)
        points = np.insert(points, wide + 1, (points[wide] + points[wide + 1]) / 2, axis=0)
        slack = np.insert(slack, wide, slack[wide])
        coefficients = _interpolated(times, points, looped)
    return _pieces(times, coefficients)


def _interpolated(times: Array, points: Array, looped: bool) -> Array:
    # Fitting only the departure from the start keeps a constant axis exactly constant.
    drift = _drift(times, points) if looped else np.zeros(4)
    departures = points - points[0] - np.outer(times, drift)
    if looped:
        departures[-1] = 0.0
    ends: Any = "periodic" if looped else (_AT_REST, _AT_REST)
    spline = make_interp_spline(times, departures, _DEGREE, bc_type=ends)
    return _coefficients(spline, times, points[0], drift)


def _stray(coefficients: Array, durations: Array, points: Array) -> Array:
    """Each piece's greatest distance from the straight leg between its ends."""
    curve = _sampled(coefficients, durations)[..., :3] - points[:-1, None, :3]
    leg = np.diff(points[:, :3], axis=0)[:, None]
    along = np.clip((curve * leg).sum(axis=2) / np.maximum((leg * leg).sum(axis=2), 1e-18), 0, 1)
    return np.asarray(np.linalg.norm(curve - along[..., None] * leg, axis=2).max(axis=1))


def along_samples(times: Array, points: Array, closed: bool, most_pieces: int) -> list[Piece]:
    """The best trade of squared snap against distance from the samples: a low-pass filter with no lag.

    Forced through each sample, a curve would turn their noise and rounding into violent acceleration.
    """
    duration = float(times[-1])
    spacing = max(1 / (_CUTOFF * _PIECES_IN_CYCLE), float(np.median(np.diff(times))))
    count = min(max(round(duration / spacing), _DEGREE), most_pieces)
    spacing = duration / count
    drift = _drift(times, points) if closed else np.zeros(4)
    # From here on, time is counted in pieces.
    at, departures = _without_gaps(times / spacing, points - points[0] - np.outer(times, drift))
    margin = _LAP_OVERLAP if closed else 0
    if closed:
        laps = np.arange(-math.ceil(margin / count), math.ceil(margin / count) + 1)
        at, departures = np.add.outer(laps * count, at[:-1]).ravel(), np.tile(departures[:-1], (len(laps), 1))
        kept = (at >= -margin) & (at <= count + margin)
        at, departures = at[kept], departures[kept]

    knots = np.arange(-margin - _DEGREE, count + margin + _DEGREE + 1, dtype=float)
    basis = BSpline.design_matrix(np.clip(at, -margin, count + margin), knots, _DEGREE)
    weighted = basis.T @ sparse.diags(np.gradient(at))  # by time, so that a cluster of samples counts once
    size = basis.shape[1]
    snap = sparse.diags([1.0, -4.0, 6.0, -4.0, 1.0], range(5), shape=(size - 4, size))
    stiffness = (2 * math.sin(math.pi / _PIECES_IN_CYCLE)) ** -8  # halves a wave that many pieces long
    control = spsolve((weighted @ basis + stiffness * (snap.T @ snap)).tocsc(), weighted @ departures)
    joins = np.asarray(knots[margin + _DEGREE :][: count + 1] * spacing, dtype=np.float64)
    spline = BSpline(knots * spacing, np.asarray(control), _DEGREE)
    return _pieces(joins, _coefficients(spline, joins, points[0], drift))


def _without_gaps(at: Array, points: Array) -> tuple[Array, Array]:
    """Bridge missing stretches with straight lines; left free, the curve would swing wide there."""
    gaps = np.flatnonzero(np.diff(at) > 2.5)
    bridges = [np.linspace(at[gap], at[gap + 1], math.ceil(at[gap + 1] - at[gap]) + 1)[1:-1] for gap in gaps]
    filled = np.sort(np.concatenate([at, *bridges]))
    return filled, np.column_stack([np.interp(filled, at, column) for column in points.T])


def through_states(times: Array, states: Array) -> list[Piece]:
    """The minimum-snap curve with given derivatives. `states` is by point, order (0 to 3) and axis."""
    orders = range(4)
    scales = np.diff(times)[:, None, None] ** np.arange(_DEGREE + 1)[:, None]
    at_end = np.array([[math.perm(power, order) for power in range(_DEGREE + 1)] for order in orders], float)
    lower = states[:-1] * scales[:, :4] / _FACTORIALS[:4, None]
    upper = np.linalg.inv(at_end[:, 4:]) @ (states[1:] * scales[:, :4] - at_end[:, :4] @ lower)
    return _pieces(times, np.concatenate([lower, upper], axis=1) / scales)


def paced(pieces: list[Piece], speed: float, acceleration: float) -> list[Piece]:
    """The same curve, flown as fast as these peaks (m/s and m/s²) allow."""
    durations = np.array([piece.duration for piece in pieces])
    coefficients = np.array(
        [[axis + (0.0,) * (_DEGREE + 1 - len(axis)) for axis in piece[1:]] for piece in pieces]
    )
    coefficients = coefficients.transpose(0, 2, 1)

    def peak(order: int) -> float:
        derivative = np.polynomial.polynomial.polyder(coefficients[..., :3], order, axis=1)
        return float(np.linalg.norm(_sampled(derivative, durations), axis=2).max())

    stretch = max(peak(1) / speed, math.sqrt(peak(2) / acceleration))
    times = np.concatenate([[0.0], np.cumsum(durations * stretch)])
    return _pieces(times, coefficients / stretch ** np.arange(_DEGREE + 1)[:, None])


def _drift(times: Array, points: Array) -> Array:
    """The steady rate of each axis on a closed curve: only yaw has one, of whole turns a lap."""
    turns = round((points[-1, 3] - points[0, 3]) / math.tau)
    return np.array([0.0, 0.0, 0.0, turns * math.tau / times[-1]])


def _coefficients(spline: BSpline, joins: Array, origin: Array, drift: Array) -> Array:
    """Of origin + drift × t + spline(t), indexed by piece, power and axis."""
    starts = joins[:-1]
    coefficients = np.stack(
        [spline(starts, order) / _FACTORIALS[order] for order in range(_DEGREE + 1)], axis=1
    )
    coefficients[:, 0] += origin + np.outer(starts, drift)
    coefficients[:, 1] += drift
    return coefficients


def _sampled(coefficients: Array, durations: Array) -> Array:
    """Indexed by piece, sample and axis."""
    times = np.outer(durations, np.linspace(0, 1, 17))
    return times[..., None] ** np.arange(coefficients.shape[1]) @ coefficients


def _pieces(joins: Array, coefficients: Array) -> list[Piece]:
    by_axis = coefficients.transpose(0, 2, 1).tolist()
    return [
        Piece.trimmed(duration, axes) for duration, axes in zip(np.diff(joins).tolist(), by_axis, strict=True)
    ]
