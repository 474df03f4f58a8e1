"""CSV files of polynomials, waypoints or samples, as polynomial pieces in NED."""

import itertools
import math
from pathlib import Path

import numpy as np

from controllers.geometry import wrap_angle
from controllers.trajectories.polynomial import Piece, PiecewiseCurve
from gcs.errors import InputError
from gcs.files.tables import Table, read_table
from gcs.paths.columns import AXES, COEFFICIENTS, RATES, Array, Columns
from gcs.paths.continuity import POSITION_TOLERANCE, YAW_TOLERANCE, jump_at_lap, jump_between
from gcs.paths.spec import MAX_DURATION, MAX_PIECES, Pieces, Reading

MAX_BYTES = 16_000_000
MAX_ROWS = 100_000

_CRUISE_SPEED = 0.5  # m/s, the peak for points that come without times
_CRUISE_ACCELERATION = 1.5  # m/s²
_DENSE_INTERVAL = 0.3  # s; many points closer than this are samples of a curve, not waypoints
_DENSE_COUNT = 20
_SHORTEST_LEG = 0.001  # s
_LARGEST_MISS = 0.1  # m, from a sample to the smoothed curve
_LAP_NOISE_FACTOR = 10  # on the tolerances within which samples count as closed
_LAP_VELOCITY_SLACK = 0.1  # m/s; the ends of a smoothed curve are its least certain part


def read_csv_path(path: Path, reading: Reading) -> Pieces:
    table = read_table(path, max_bytes=MAX_BYTES, max_rows=MAX_ROWS)
    columns = Columns(table, reading.frame)
    rows = _rows_of_vehicle(columns, reading.id)
    pieces = _polynomials(columns) if columns.polynomial else _Points(columns, rows).fitted()
    curve = PiecewiseCurve(pieces)
    _check_size(table, len(pieces), curve.duration)
    return Pieces(pieces=tuple(pieces), periodic=not jump_at_lap(curve.at(0.0), curve.at(curve.duration)))


def _check_size(table: Table, pieces: int, duration: float) -> None:
    if pieces > MAX_PIECES:
        raise InputError(f"{table.source}: the path has {pieces:,} pieces; the limit is {MAX_PIECES:,}")
    if not _SHORTEST_LEG <= duration <= MAX_DURATION:
        raise InputError(
            f"{table.source}: the path lasts {duration:.6g} s; "
            f"the limits are {_SHORTEST_LEG} and {MAX_DURATION:g} s. Is it in metres and seconds?"
        )


def _rows_of_vehicle(columns: Columns, wanted: int | None) -> list[int]:
    source = columns.table.source
    if "id" not in columns:
        if wanted is not None:
            raise InputError(f"{source}: an id was given, but the file has no id column")
        return list(range(len(columns.table)))
    ids = columns["id"]
    present = np.unique(ids)
    listed = ", ".join(f"{each:g}" for each in present[:12]) + (", ..." if len(present) > 12 else "")
    if wanted is None and len(present) > 1:
        raise InputError(f"{source}: the file holds several vehicles ({listed}); choose one with --id")
    if wanted is not None and wanted not in present:
        raise InputError(f"{source}: no vehicle has id {wanted}; the file holds {listed}")
    return np.flatnonzero(ids == (present[0] if wanted is None else wanted)).tolist()


def _polynomials(columns: Columns) -> list[Piece]:
    table, durations = columns.table, columns["duration"]
    if (empty := durations < _SHORTEST_LEG).any():
        row = int(empty.argmax())
        raise table.error(row, f"the duration is {durations[row]:g} s; it must be at least {_SHORTEST_LEG} s")
    _check_size(table, len(table), float(durations.sum()))
    by_axis = np.stack([columns.stacked(names) for names in COEFFICIENTS], axis=1).tolist()
    pieces = [
        Piece.trimmed(duration, axes) for duration, axes in zip(durations.tolist(), by_axis, strict=True)
    ]
    for row, (before, after) in enumerate(itertools.pairwise(pieces), 1):
        if jump := jump_between(before.at(before.duration), after.at(0.0)):
            raise table.error(row, f"this piece does not start where the last one ends: {jump}")
    return pieces


class _Points:
    """One vehicle's waypoints or samples."""

    def __init__(self, columns: Columns, rows: list[int]) -> None:
        self._columns, self._table = columns, columns.table
        self._timed = "t" in columns
        points = columns.stacked(AXES)
        if not self._timed:  # without times, a repeated position says nothing
            moved = np.linalg.norm(np.diff(points[rows, :3], axis=0), axis=1) > 1e-6
            rows = [rows[0], *itertools.compress(rows[1:], moved)]
        if len(rows) < 2:
            raise self._table.error(rows[0], "a path needs at least two different points")
        self._rows, self._points = rows, points[rows]
        self._legs = np.linalg.norm(np.diff(self._points[:, :3], axis=0), axis=1)
        self._times = self._given_times() if self._timed else _cumulative(self._legs / _CRUISE_SPEED)
        self._dense = len(rows) >= _DENSE_COUNT and np.median(np.diff(self._times)) < _DENSE_INTERVAL
        _check_size(self._table, 1 if self._dense else len(rows) - 1, float(self._times[-1]))
        # Between waypoints a change of more than a half turn is meant, unless the angles are plainly wrapped.
        if self._dense or np.abs(self._points[:, 3]).max() <= math.pi + YAW_TOLERANCE:
            self._points[:, 3] = np.unwrap(self._points[:, 3], discont=math.pi + YAW_TOLERANCE)
        gap = self._points[-1] - self._points[0]
        slack = _LAP_NOISE_FACTOR if self._dense else 1
        self._closed = (
            math.hypot(*gap[:3]) <= POSITION_TOLERANCE * slack
            and abs(wrap_angle(gap[3])) <= YAW_TOLERANCE * slack
        )

    def fitted(self) -> list[Piece]:
        from controllers.trajectories.minimum_snap import paced

        pieces = self._smoothed() if self._dense else self._interpolated()
        return pieces if self._timed else paced(pieces, _CRUISE_SPEED, _CRUISE_ACCELERATION)

    def _given_times(self) -> Array:
        times = self._columns["t"][self._rows]
        if (stalled := np.diff(times) <= 0).any():
            index = int(stalled.argmax()) + 1
            raise self._error(index, f"time must increase, but {times[index]:g} follows {times[index - 1]:g}")
        return np.asarray(times - times[0])

    def _interpolated(self) -> list[Piece]:
        from controllers.trajectories.minimum_snap import through_states, through_waypoints

        times = self._times
        if not self._timed:
            # Time by the root of distance keeps the curve close to legs of unequal length.
            durations = np.sqrt(self._legs)
            if not self._closed:
                durations[[0, -1]] *= 1.6  # to get going, and to stop
            times = _cumulative(durations)
        elif (hurried := np.diff(times) < _SHORTEST_LEG).any():
            raise self._error(
                int(hurried.argmax()) + 1, f"waypoints must be at least {_SHORTEST_LEG} s apart"
            )
        if "velx" in self._columns:
            no_yaw_rate = np.zeros(len(times))
            rates = [np.c_[self._columns.stacked(names)[self._rows], no_yaw_rate] for names in RATES[:3]]
            return through_states(times, np.stack([self._points, *rates], axis=1))
        pieces = through_waypoints(times, self._points, self._closed and len(times) > 2)
        if any(jump_between(a.at(a.duration), b.at(0.0)) for a, b in itertools.pairwise(pieces)):
            raise self._error(int(np.diff(times).argmin()) + 1, "the points are too unevenly spaced to join")
        return pieces

    def _smoothed(self) -> list[Piece]:
        from controllers.trajectories.minimum_snap import along_samples

        curve = PiecewiseCurve(pieces := along_samples(self._times, self._points, False, MAX_PIECES))
        kink = (curve.at(curve.duration).velocity - curve.at(0.0).velocity).norm()
        if self._closed and kink <= _LAP_VELOCITY_SLACK:
            curve = PiecewiseCurve(pieces := along_samples(self._times, self._points, True, MAX_PIECES))
        samples = zip(self._times.tolist(), self._points[:, :3].tolist(), strict=True)
        misses = np.array([math.dist(curve.at(t).position, point) for t, point in samples])
        if not misses.max() <= _LARGEST_MISS:
            raise self._error(
                int(misses.argmax()),
                f"this sample is {misses.max():.2g} m from a smooth path through the others "
                f"(the limit is {_LARGEST_MISS} m); the path jumps, or turns too fast to fly",
            )
        return pieces

    def _error(self, index: int, cause: str) -> InputError:
        return self._table.error(self._rows[index], cause)


def _cumulative(durations: Array) -> Array:
    return np.concatenate([[0.0], np.cumsum(durations)])
