"""Recorded flights for the Vicon emulators to play: an export of Tracker or Motive, or a table of poses.

A missing row stays a lost frame, and empty cells or a quaternion of zeros stay an occlusion.
"""

import math
import statistics
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np

from controllers.geometry import E1, E2, E3, Quaternion, Vec3
from gcs.files.columns import COMPASS, Array, Columns
from gcs.files.headings import QUATERNION
from gcs.files.mocap_exports import MAX_GAP, rate_fault, read_poses
from gcs.files.no_header import TUM
from gcs.files.tables import MAX_ROWS, lines_listed, listed
from gcs.files.text import display_name
from hardware.emulators.vicon_recording import RecordedFrame, Recording

MAX_BYTES = 64_000_000

_ANGLES = ("yaw", "pitch", "roll")
_LAYOUTS = (
    "A recording is an export of Tracker or Motive, or a table of t, x, y, z "
    "with qx, qy, qz, qw or with roll, pitch, yaw"
)
# Beyond these, positions that have no unit are unlikely to be in metres.
_WIDEST, _HIGHEST, _FASTEST = 50.0, 20.0, 30.0  # m, m, m/s
_ROOM = 6.0  # m; beyond it they are worth a remark


def read_recording(file: Path, subject: str = "", tell: Callable[[str], object] = len) -> Recording:
    """`subject` picks among an export's objects, by default the first. `tell` hears how the file was read."""
    table, export = read_poses(file, partial(_place_of, subject), MAX_BYTES, MAX_ROWS)
    columns = Columns(table, ("t", "px", "py", "pz", *COMPASS, *QUATERNION, *_ANGLES), [TUM])
    by_angles = "yaw" in columns and not any(name in columns for name in QUATERNION)
    columns.require(["t", *columns.position_names(), *(() if by_angles else QUATERNION)], _LAYOUTS)
    times, positions = columns.values("t"), columns.positions("z-up")
    attitudes = _from_angles(columns) if by_angles else columns.quaternions()
    attitudes[:, 2:] *= columns.turn_sign("z-up")
    columns.refuse_partial_rows(positions, columns.position_names())
    hidden = np.isnan(positions[:, 0]) | np.isnan(attitudes[:, 0])
    rate_hz, numbers = _frame_numbers(columns, times, export.rate_hz if export else None)
    _check_metres(columns, times[~hidden], positions[~hidden])

    kind = f"an export of {export.maker}" if export else "a table of poses"
    tell(f"Read {display_name(file)} as {kind}: {len(table):,} frames at {rate_hz:g} Hz.")
    for sentence in export.account if export else [columns.describe_frame("z-up"), *columns.account()]:
        tell(sentence)
    if hidden.any():
        tell(
            f"Hidden on {lines_listed([table.line(row) for row in np.flatnonzero(hidden).tolist()])}: blank or zeros."
        )
    if not hidden.all() and np.median(positions[~hidden, 2]) > 0.25:
        tell("It is mostly below the floor. If z is down in this file, head the columns north, east, down.")
    if (
        not columns.has_unit(columns.position_names()[0])
        and (far := np.abs(positions[~hidden]).max(initial=0)) > _ROOM
    ):
        tell(f"It reaches {far:.0f} m. For other units, head the columns x[cm] or x[mm], and so on.")
    poses = (
        None if unseen else (Vec3(*position), Quaternion(*attitude))
        for unseen, position, attitude in zip(hidden, positions.tolist(), attitudes.tolist(), strict=True)
    )
    return Recording(rate_hz, tuple(map(RecordedFrame, numbers, poses)))


def _place_of(subject: str, names: list[str]) -> int:
    if subject in names:
        return names.index(subject)
    if subject and len(names) > 1:
        raise ValueError(
            f"no object {subject!r}; the objects are {listed([repr(name[:38]) for name in names], 8)}. "
            "Choose one with --set vicon.subject=NAME"
        )
    return 0


def _from_angles(columns: Columns) -> Array:
    """Yaw, then pitch, then roll, about the body's own axes."""
    angles = columns.stacked(_ANGLES, allow_gaps=True)
    columns.refuse_partial_rows(
        angles[:, [name in columns for name in _ANGLES]], [n for n in _ANGLES if n in columns]
    )
    for name, values in zip(_ANGLES, np.nan_to_num(angles).T, strict=True):
        if (
            name in columns
            and not columns.has_unit(name)
            and (past := np.abs(values) > math.tau + 0.01).any()
        ):
            raise columns.table.error(
                int(past.argmax()),
                f"{name} is {values[past][0]:g}. Is it in degrees? Head the column {name}[deg], or else {name}[rad]",
            )
    turn = Quaternion.from_rotation_vector
    return np.array(
        [
            [math.nan] * 4 if math.isnan(yaw) else [*(turn(E3 * yaw) * turn(E2 * pitch) * turn(E1 * roll))]
            for yaw, pitch, roll in angles.tolist()
        ]
    )


def _frame_numbers(columns: Columns, times: Array, rate_hz: float | None) -> tuple[float, list[int]]:
    table, steps = columns.table, np.diff(times)
    if rate_hz is None and not len(steps):
        raise table.error(0, "at least two rows are needed to tell the rate")
    if (wrong := (steps <= 1e-6) | (steps > MAX_GAP + 1e-6)).any():
        raise table.error(int(wrong.argmax()) + 1, f"t must increase, by at most {MAX_GAP:.0f} s")
    period = 1 / rate_hz if rate_hz else statistics.median_low(steps.tolist())
    numbers = [0, *np.cumsum(np.maximum(np.round(steps / period), 1)).astype(int).tolist()]
    rate_hz = rate_hz or round(numbers[-1] / float(times[-1] - times[0]), 3)
    if fault := rate_fault(rate_hz):
        raise table.error(
            1, fault + ("" if columns.has_unit("t") else ". If t is in milliseconds, head it t[ms]")
        )
    return rate_hz, numbers


def _check_metres(columns: Columns, times: Array, positions: Array) -> None:
    names = columns.position_names()
    bare = positions * [not columns.has_unit(name) for name in names]
    speeds = np.linalg.norm(np.diff(bare, axis=0), axis=1) / np.diff(times)
    if (np.abs(bare) > (_WIDEST, _WIDEST, _HIGHEST)).any() or (len(speeds) and np.median(speeds) > _FASTEST):
        headed = ", ".join(f"{columns.text(name)}[mm]" for name in names if not columns.has_unit(name))
        raise columns.header_error(
            f"positions reach {np.abs(bare).max():g}. Are they in millimetres? Head the columns {headed}, "
            "or with [cm] or [m]"
        )
