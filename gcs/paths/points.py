"""A table's waypoints or samples, checked, given times if they have none, and joined into a curve."""

import itertools
import math

import numpy as np

from controllers.geometry import wrap_angle
from controllers.trajectories.polynomial import Piece, PiecewiseCurve
from gcs.errors import InputError
from gcs.files.columns import FARTHEST, Array, Columns, Frame
from gcs.files.headings import RATES, YAW_RATES
from gcs.files.tables import lines_listed
from gcs.paths.columns import DERIVATIVES, looks_like_degrees, yaws
from gcs.paths.continuity import POSITION_TOLERANCE, YAW_TOLERANCE, jump_between
from gcs.paths.spec import MAX_DURATION, MAX_LEGS, MAX_PIECES

SHORTEST_LEG = 0.001  # s

# The peaks for points that come without times.
_CRUISE_SPEED = 0.5  # m/s
_CRUISE_ACCELERATION = 1.5  # m/s²
_CRUISE_YAW_RATE = 1.0  # rad/s, in a turn on the spot
_SHORTEST_TURN = 1.0  # s
_PEAK_OVER_MEAN = 35 / 16  # of the rate along one leg from rest to rest

_SAME = 1e-6  # m or rad
_DENSE_INTERVAL = 0.3  # s; many points closer than this are samples of a curve, not waypoints
_DENSE_COUNT = 20
_LARGEST_MISS = 0.1  # m, from a sample to the smoothed curve
_LAP_NOISE_FACTOR = 10  # on the tolerances within which samples count as closed
_LAP_VELOCITY_SLACK = 0.1  # m/s; the ends of a smoothed curve are its least certain part
_CRAWL, _LONG = 0.003, 500.0  # m/s, s: a path that is slower and longer is likely to be in milliseconds


def check_size(columns: Columns, legs: int, duration: float) -> None:
    source = columns.table.source
    if legs > MAX_LEGS:
        raise InputError(f"{source}: the path has {legs:,} pieces or legs; the limit is {MAX_LEGS:,}")
    if not SHORTEST_LEG <= duration <= MAX_DURATION:
        advice = ""
        if "t" in columns and not columns.has_unit("t"):
            advice = ". If t is not in seconds, head it t[ms], t[us] or t[day]"
        elif "t" not in columns and "duration" not in columns:
            advice = ". Give its points times or, if it is not in metres, head the columns x[mm] and so on"
        raise InputError(
            f"{source}: the path lasts {duration:.6g} s; "
            f"the limits are {SHORTEST_LEG} and {MAX_DURATION:g} s{advice}"
        )


class Points:
    """One vehicle's waypoints or samples. `form` and `remarks` say what they were taken for."""

    def __init__(self, columns: Columns, rows: list[int], frame: Frame) -> None:
        self._columns, self._frame, self._timed = columns, frame, "t" in columns
        self.remarks: list[str] = []
        self._rows = np.array(rows)
        self._points = np.c_[columns.positions(frame), yaws(columns, frame)][rows]
        self._leave_out_gaps()
        if len(self._rows) < 2:
            raise self._error(0, "a path needs at least two different points")
        given = self._given_times() if self._timed else None
        self._check_yaw(given)
        legs = _lengths(self._points)
        self._dense = _is_dense(legs[legs > _SAME] / _CRUISE_SPEED if given is None else np.diff(given))
        # Between waypoints a change of more than a half turn is meant, unless the angles are plainly wrapped.
        if self._dense or np.abs(self._points[:, 3]).max() <= math.pi + YAW_TOLERANCE:
            self._points[:, 3] = np.unwrap(self._points[:, 3], discont=math.pi + YAW_TOLERANCE)
        self._times = self._times_by_distance() if given is None else given
        check_size(columns, 1 if self._dense else len(self._rows) - 1, float(self._times[-1]))
        gap = self._points[-1] - self._points[0]
        slack = _LAP_NOISE_FACTOR if self._dense else 1
        self._closed = (
            math.hypot(*gap[:3]) <= POSITION_TOLERANCE * slack
            and abs(wrap_angle(gap[3])) <= YAW_TOLERANCE * slack
        )
        kind = "samples" if self._dense else "waypoints"
        self.form = f"{len(self._rows):,} " + (f"timed {kind}" if self._timed else f"{kind} without times")
        self.form += ", smoothed" * self._dense
        bare = [not columns.has_unit(name) for name in columns.position_names()]
        if (size := np.abs(self._points[:, :3] * bare).max()) > FARTHEST:
            self.remarks.append(
                f"It reaches {size:,.0f} m. For other units, head the columns x[mm] or x[cm], and so on."
            )

    def fitted(self) -> list[Piece]:
        from controllers.trajectories.minimum_snap import paced

        if self._dense:
            self._columns.leave_out(DERIVATIVES, "samples are smoothed by their positions")
            if self._timed:
                return self._smoothed()
            turns = (_lengths(self._points) <= _SAME).any()
            yaw_rate = _CRUISE_YAW_RATE if turns else math.inf
            return paced(self._smoothed(), _CRUISE_SPEED, _CRUISE_ACCELERATION, yaw_rate)
        pieces = self._on_time() if self._timed else self._at_cruise()
        if len(pieces) > MAX_PIECES or any(
            jump_between(a.at(a.duration), b.at(0.0)) for a, b in itertools.pairwise(pieces)
        ):
            raise self._error(np.diff(self._times).argmin() + 1, "the points are too unevenly spaced to join")
        return pieces

    def _leave_out_gaps(self) -> None:
        """A recording may have lost the vehicle for a moment. A waypoint must be whole."""
        gaps = np.isnan(self._points)
        lost = gaps[:, :3].all(axis=1)
        if lost.any() and self._timed and _is_dense(np.diff(self._columns.values("t")[self._rows[~lost]])):
            self._keep(~lost, "no position")
            gaps = gaps[~lost]
        if gaps.any():
            index, axis = np.argwhere(gaps)[0]
            name = (*self._columns.position_names(), "yaw" if "yaw" in self._columns else "qw")[axis]
            raise self._error(index, f"column {self._columns.text(name)} has no value")

    def _keep(self, kept: np.ndarray, fault: str) -> None:
        if not kept.all():
            lines = [self._columns.table.line(row) for row in self._rows[~kept]]
            self.remarks.append(f"Ignored on {lines_listed(lines)}: {fault}.")
        self._rows, self._points = self._rows[kept], self._points[kept]

    def _given_times(self) -> Array:
        times = self._columns.values("t")[self._rows]
        if (stalled := np.diff(times) <= 0).any():
            index = int(stalled.argmax()) + 1
            before, after = (self._columns.cell("t", self._rows[each]) for each in (index - 1, index))
            raise self._error(index, f"time must increase, but {after[:40]} follows {before[:40]}")
        crawls = len(times) > 2 and 0 < (_lengths(self._points) / np.diff(times)).max() < _CRAWL
        if crawls and _LONG <= np.ptp(times) <= MAX_DURATION and not self._columns.has_unit("t"):
            raise self._columns.header_error(
                f"the path lasts {times[-1] - times[0]:g} s and hardly moves. Is t in milliseconds? "
                "Head the column t[ms], or else t[s]"
            )
        return np.asarray(times - times[0])

    def _check_yaw(self, times: Array | None) -> None:
        sizes = np.abs(self._points[:, 3])
        if sizes.max() <= math.tau + YAW_TOLERANCE or self._columns.has_unit("yaw"):
            return
        if looks_like_degrees(self._points, times):
            raise self._error(
                sizes.argmax(),
                f"yaw reaches {sizes.max():g}, which in radians is {sizes.max() / math.tau:.1f} turns. "
                "Is it in degrees? Head the column yaw[deg], or else yaw[rad]",
            )
        self.remarks.append(
            f"Yaw reaches {sizes.max() / math.tau:.1f} turns. If it is in degrees, head it yaw[deg]."
        )

    def _times_by_distance(self) -> Array:
        """Without times, a point that repeats the last in position and yaw says nothing."""
        differs = (_lengths(self._points) > _SAME) | (np.abs(np.diff(self._points[:, 3])) > _SAME)
        if not differs.any():
            raise self._error(0, "a path needs at least two different points")
        self._keep(np.r_[True, differs], "the same point again; a pause needs a column t")
        legs, turns = _lengths(self._points), np.abs(np.diff(self._points[:, 3]))
        return _cumulative(np.where(legs > _SAME, legs / _CRUISE_SPEED, turns / _CRUISE_YAW_RATE))

    def _at_cruise(self) -> list[Piece]:
        """The vehicle stops for each turn on the spot, so what lies between two is paced by itself."""
        from controllers.trajectories.minimum_snap import paced, through_waypoints

        turns = np.flatnonzero(_lengths(self._points) <= _SAME)
        stops = sorted({0, len(self._points) - 1, *turns, *(turns + 1)})
        looped, pieces = self._closed and not len(turns), []
        for first, last in itertools.pairwise(stops):
            points = self._points[first : last + 1]
            if first in turns:
                duration = _PEAK_OVER_MEAN * abs(points[1, 3] - points[0, 3]) / _CRUISE_YAW_RATE
                pieces += through_waypoints(np.array([0.0, max(duration, _SHORTEST_TURN)]), points, False)
                continue
            # Time by the root of distance keeps the curve close to legs of unequal length.
            durations = np.sqrt(_lengths(points))
            if not looped:
                durations[[0, -1]] *= 1.6  # to get going, and to stop
            curve = through_waypoints(_cumulative(durations), points, looped and len(points) > 2)
            pieces += paced(curve, _CRUISE_SPEED, _CRUISE_ACCELERATION)
        return pieces

    def _on_time(self) -> list[Piece]:
        from controllers.trajectories.minimum_snap import through_states, through_waypoints

        times, closed = self._times, self._closed and len(self._times) > 2
        if (hurried := np.diff(times) < SHORTEST_LEG).any():
            raise self._error(hurried.argmax() + 1, f"waypoints must be at least {SHORTEST_LEG} s apart")
        self._columns.leave_out(RATES[3], "the curve has the least snap")
        rates = self._rates()
        if np.isnan(rates).all():
            return through_waypoints(times, self._points, closed)
        return through_states(times, np.concatenate([self._points[:, None], rates], axis=1), closed)

    def _rates(self) -> Array:
        """By point, order (1 to 3) and axis, in NED. NaN is free."""
        columns, rates = self._columns, np.full((len(self._rows), 3, 4), np.nan)
        for order, names in enumerate(RATES[:3]):
            given = columns.stacked(names, np.nan, allow_gaps=True)
            rates[:, order, :3] = given[self._rows] * columns.signs(self._frame)
        given = columns.stacked(YAW_RATES, np.nan, allow_gaps=True)
        rates[:, :2, 3] = given[self._rows] * columns.turn_sign(self._frame)
        if not np.isnan(rates[..., :3]).any() and np.isnan(given).all():
            rates[..., 3] = 0.0  # A file that fixes everything else has its nose at rest at each point.
        if any(name in columns for name in DERIVATIVES) and np.isnan(rates).any():
            self.remarks.append("Derivatives that are not given are free, or zero where the path stops.")
        return rates

    def _smoothed(self) -> list[Piece]:
        from controllers.trajectories.minimum_snap import along_samples

        curve = PiecewiseCurve(pieces := along_samples(self._times, self._points, False, MAX_LEGS))
        kink = (curve.at(curve.duration).velocity - curve.at(0.0).velocity).norm()
        if self._closed and kink <= _LAP_VELOCITY_SLACK:
            curve = PiecewiseCurve(pieces := along_samples(self._times, self._points, True, MAX_LEGS))
        samples = zip(self._times.tolist(), self._points[:, :3].tolist(), strict=True)
        misses = np.array([math.dist(curve.at(t).position, point) for t, point in samples])
        if not misses.max() <= _LARGEST_MISS:
            raise self._error(
                misses.argmax(),
                f"this sample is {misses.max():.2g} m from a smooth path through the others "
                f"(the limit is {_LARGEST_MISS} m); the path jumps, turns too fast to fly, or is not in metres",
            )
        return pieces

    def _error(self, index: int | np.integer, cause: str) -> InputError:
        return self._columns.table.error(int(self._rows[index]), cause)


def _is_dense(intervals: Array) -> bool:
    return len(intervals) + 1 >= _DENSE_COUNT and bool(np.median(intervals) < _DENSE_INTERVAL)


def _lengths(points: Array) -> Array:
    return np.asarray(np.linalg.norm(np.diff(points[:, :3], axis=0), axis=1))


def _cumulative(durations: Array) -> Array:
    return np.concatenate([[0.0], np.cumsum(durations)])
