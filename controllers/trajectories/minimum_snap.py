"""Smooth curves from points: through a few waypoints, or along many samples.

Arrays have one row for each point. Points have the columns x, y, z and yaw, and times rise strictly from 0.
Every system solved here is banded, so the cost grows in step with the number of points.
"""

import itertools
import math
from collections.abc import Callable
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
_SAME_VELOCITY = 0.02  # m/s, at the two ends of a lap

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
        for piece in _near_the_legs(
            times[first : last + 1] - times[first],
            points[first : last + 1, None],
            lambda at, given: _interpolated(at, given[:, 0], looped),
        )
    ]


def through_states(times: Array, states: Array, closed: bool = False) -> list[Piece]:
    """The same with given derivatives. `states` is by point, order (0 to 3) and axis, and NaN is free.

    What is free at a pause, or at the ends of a path that does not go round, is zero.
    """
    states, moving = states.copy(), np.abs(np.nan_to_num(states[:, 1, :3])).sum(axis=1) > 0
    same = ~np.diff(states[:, 0, :3], axis=0).any(axis=1)
    pauses = np.flatnonzero(same & ~moving[:-1] & ~moving[1:])
    ends = states[[0, -1], 1, :3]
    stops_there = (ends == 0).all(axis=1).any() or (np.abs(ends[0] - ends[1]) > _SAME_VELOCITY).any()
    looped = closed and not stops_there and (moving[0] or moving[-1] or not len(pauses))
    if looped:
        first, last = states[0, 1:], states[-1, 1:]
        states[0, 1:], states[-1, 1:] = (
            np.where(np.isnan(first), last, first),
            np.where(np.isnan(last), first, last),
        )
    stops = [*pauses, *(pauses + 1), *(() if looped else (0, -1))]
    states[stops] = np.nan_to_num(states[stops])
    return _near_the_legs(times, states, lambda at, given: _hermite(at, _completed(at, given, looped)))


def _near_the_legs(times: Array, states: Array, fit: Callable[[Array, Array], Array]) -> list[Piece]:
    """Uneven timing makes minimum snap swing wide, so a leg that strays is pinned at its middle.

    One that is given a velocity, or more, at either end is meant to curve.
    """
    slack = np.maximum(_STRAY_SHARE * np.linalg.norm(np.diff(states[:, 0, :3], axis=0), axis=1), _STRAY_FLOOR)
    steered = np.abs(np.nan_to_num(states[:, 1:, :3])).sum(axis=(1, 2)) > 0
    slack[steered[:-1] | steered[1:]] = np.inf
    coefficients = fit(times, states)
    for _ in range(_MOST_REFINEMENTS):
        wide = np.flatnonzero(_stray(coefficients, np.diff(times), states[:, 0]) > slack)
        if not len(wide) or len(times) > _MOST_POINTS:
            break
        middles = (states[wide] + states[wide + 1]) / 2
        middles[:, 1:] = np.nan
        times = np.insert(times, wide + 1, (times[wide] + times[wide + 1]) / 2)
        states = np.insert(states, wide + 1, middles, axis=0)
        slack = np.insert(slack, wide, slack[wide])
        coefficients = fit(times, states)
    return _pieces(times, coefficients)


def _hermite(times: Array, states: Array) -> Array:
    """Coefficients, by piece, power and axis, that meet these states at both ends of each piece."""
    orders = range(4)
    scales = np.diff(times)[:, None, None] ** np.arange(_DEGREE + 1)[:, None]
    at_end = np.array([[math.perm(power, order) for power in range(_DEGREE + 1)] for order in orders], float)
    lower = states[:-1] * scales[:, :4] / _FACTORIALS[:4, None]
    upper = np.linalg.inv(at_end[:, 4:]) @ (states[1:] * scales[:, :4] - at_end[:, :4] @ lower)
    return np.asarray(np.concatenate([lower, upper], axis=1) / scales)


def _completed(times: Array, states: Array, looped: bool) -> Array:
    """With the free derivatives that give the least squared snap, which is a quadratic form in the states."""
    durations, count = np.diff(times), len(times)
    powers = np.arange(4)
    snaps = _hermite(np.array([0.0, 1.0]), np.eye(8).reshape(2, 4, 8))[0, 4:]
    snaps *= (_FACTORIALS[4:] / _FACTORIALS[:4])[:, None]
    unit_cost = snaps.T @ (1 / (powers[:, None] + powers + 1)) @ snaps
    scales = durations[:, None] ** (np.tile(powers, 2) - 3.5)
    costs = scales[:, :, None] * unit_cost * scales[:, None, :]
    # Where each piece's eight end values lie among the unknowns. A lap ends in those that it began with.
    places = np.arange(4 * count).reshape(count, 4)
    places[-1] = places[0] if looped else places[-1]
    ends = np.c_[places[:-1], places[1:]]
    rows, columns = np.repeat(ends, 8, axis=1).ravel(), np.tile(ends, 8).ravel()
    cost = sparse.csr_matrix((costs.ravel(), (rows, columns)))
    states = states.copy()
    for axis in range(4):
        gaps = np.isnan(states[..., axis])
        if not len(free := np.unique(places[gaps])):
            continue
        known = np.nan_to_num(states[..., axis])
        given = np.c_[known[:-1], known[1:]]
        given[:, [0, 4]] -= known[:-1, :1]  # Only differences of position count, and they round less.
        pull = np.bincount(ends.ravel(), (costs @ given[..., None]).ravel())
        solved = np.zeros(4 * count)
        solved[free] = spsolve(cost[free][:, free].tocsc(), -pull[free])
        states[gaps, axis] = solved[places[gaps]]
    return states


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


def paced(pieces: list[Piece], speed: float, acceleration: float, yaw_rate: float = math.inf) -> list[Piece]:
    """The same curve, flown as fast as these peaks (m/s, m/s² and rad/s) allow."""
    durations = np.array([piece.duration for piece in pieces])
    coefficients = np.array(
        [[axis + (0.0,) * (_DEGREE + 1 - len(axis)) for axis in piece[1:]] for piece in pieces]
    )
    coefficients = coefficients.transpose(0, 2, 1)

    def peak(order: int, axes: slice = slice(3)) -> float:
        derivative = np.polynomial.polynomial.polyder(coefficients[..., axes], order, axis=1)
        return float(np.linalg.norm(_sampled(derivative, durations), axis=2).max())

    stretch = max(peak(1) / speed, math.sqrt(peak(2) / acceleration), peak(1, slice(3, 4)) / yaw_rate)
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
