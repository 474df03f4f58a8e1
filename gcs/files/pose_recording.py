"""Recorded flights for the Vicon emulators to play: an export of Tracker or Motive, or a table of poses.

A missing row stays a lost frame, and empty cells or a quaternion of zeros stay an occlusion.
"""

import math
import statistics
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np

from controllers.geometry import Quaternion, Vec3
from gcs.files.columns import COMPASS, Array, Columns
from gcs.files.headings import QUATERNION
from gcs.files.mocap_exports import MAX_GAP, rate_fault, read_poses
from gcs.files.no_header import TUM
from gcs.files.tables import MAX_ROWS, lines_listed, listed
from gcs.files.text import display_name
from hardware.emulators.recording import Recording, on_whole_frames

MAX_BYTES = 64_000_000

_ANGLES = ("yaw", "pitch", "roll")
_LAYOUTS = (
    "A recording is an export of Tracker or Motive, or a table of t, x, y, z "
    "with qx, qy, qz, qw or with roll, pitch, yaw"
)
_OCCLUDED, _STRAY = "Occluded on {}: blank or zeros.", "Ignored on {}: no pose, and a time out of order."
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
    # A logger may leave a lone time, out of its order.
    latest = np.maximum.accumulate(np.where(hidden, -np.inf, times))
    soonest = np.minimum.accumulate(np.where(hidden, np.inf, times)[::-1])[::-1]
    stray = hidden & ((times <= latest) | (times >= soonest))
    rows = np.flatnonzero(~stray).tolist()
    rate_hz, places = _in_frames(columns, rows, positions[rows], export.rate_hz if export else 0.0)
    _check_metres(columns, times[~hidden], positions[~hidden])
    poses = [
        None if hidden[n] else (Vec3(*positions[n].tolist()), Quaternion(*attitudes[n].tolist()))
        for n in rows
    ]
    frames = on_whole_frames(places.tolist(), poses)

    kind = f"an export of {export.maker}" if export else "a table of poses"
    tell(f"Read {display_name(file)} as {kind}: {len(frames):,} frames at {rate_hz:g} Hz.")
    for sentence in export.account if export else [columns.describe_frame("z-up"), *columns.account()]:
        tell(sentence)
    for words, chosen in ((_OCCLUDED, hidden & ~stray), (_STRAY, stray)):
        if lines := [table.line(row) for row in np.flatnonzero(chosen).tolist()]:
            tell(words.format(lines_listed(lines)))
    if (places % 1).any():
        tell("Its times are uneven, so each frame is interpolated between the rows around it.")
    if not hidden.all() and np.median(positions[~hidden, 2]) > 0.25:
        tell("It is mostly below the floor. If z is down in this file, head the columns north, east, down.")
    if (
        not columns.has_unit(columns.position_names()[0])
        and (far := np.abs(positions[~hidden]).max(initial=0)) > _ROOM
    ):
        tell(f"It reaches {far:.0f} m. For other units, head the columns x[cm] or x[mm], and so on.")
    return Recording(rate_hz, frames)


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
    return np.array([[*Quaternion.from_euler(*row)] for row in angles[:, ::-1].tolist()])


def _in_frames(columns: Columns, rows: list[int], positions: Array, stated: float) -> tuple[float, Array]:
    """The rate, and each row's time in frames from 0. These are whole if the rows are a camera's frames."""
    table, times = columns.table, columns.values("t")[rows]
    times, steps = times - times[0], np.diff(times)
    if not stated and not len(steps):
        raise table.error(0, "at least two rows are needed to tell the rate")
    if (wrong := (steps <= 1e-6) | (steps > MAX_GAP + 1e-6)).any():
        raise table.error(rows[wrong.argmax() + 1], f"t must increase, by at most {MAX_GAP:.0f} s")
    counts = np.maximum(np.round(steps * (stated or 1 / statistics.median_low(steps.tolist()))), 1)
    places = np.r_[0.0, np.cumsum(counts)]
    if stated:
        return stated, places
    span = min(len(steps) // 4 + 1, 12)  # of rows, to see past those that come in bursts
    rate_hz, row_hz = float(places[-1] / times[-1]), span / float(np.median(times[span:] - times[:-span]))
    # Stamps that are only rounded or late make the motion look rougher than counting frames does.
    by_count, by_stamp = (
        np.nansum(abs(np.diff(np.diff(positions.T) / dt))) for dt in (counts / rate_hz, steps)
    )
    if np.ptp(places - times * rate_hz) > (1 if by_count < by_stamp else 0.01) or rate_hz > 4 * row_hz:
        places = np.round(times * (rate_hz := round(row_hz, 1)), 3)
    if fault := rate_fault(rate_hz := round(rate_hz, 3)):
        raise table.error(
            1, fault + ("" if columns.has_unit("t") else ". If t is in milliseconds, head it t[ms]")
        )
    return rate_hz, places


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
