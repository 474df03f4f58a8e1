"""CSV files of polynomials, waypoints or samples, as polynomial pieces in NED."""

import itertools
from collections.abc import Callable
from pathlib import Path

import numpy as np

from controllers.trajectories.polynomial import Piece, PiecewiseCurve
from gcs.errors import InputError
from gcs.files.columns import Columns, Frame
from gcs.files.headings import COEFFICIENTS
from gcs.files.remarks import ned_named
from gcs.files.tables import listed, read_table
from gcs.files.text import display_name
from gcs.paths.columns import is_polynomial, path_columns
from gcs.paths.continuity import jump_at_lap, jump_between
from gcs.paths.points import SHORTEST_LEG, Points, check_size
from gcs.paths.spec import Pieces, Reading

MAX_BYTES = 16_000_000
MAX_ROWS = 100_000


def read_csv_path(path: Path, reading: Reading, tell: Callable[[str], object]) -> Pieces:
    """`tell` hears how the file was read, a sentence at a time."""
    columns = path_columns(read_table(path, max_bytes=MAX_BYTES, max_rows=MAX_ROWS))
    rows, remarks = _rows_of_vehicle(columns, reading.id)
    if is_polynomial(columns):
        pieces = _polynomials(columns, rows, reading.frame)
        form = f"{len(pieces):,} polynomial piece{'s' * (len(pieces) > 1)}"
    else:
        points = Points(columns, rows, reading.frame)
        pieces, form = points.fitted(), points.form
        remarks += points.remarks
    curve = PiecewiseCurve(pieces)
    check_size(columns, 1, curve.duration)
    periodic = not jump_at_lap(curve.at(0.0), curve.at(curve.duration))
    remarks += _doubts_on_frame(columns, pieces, reading.frame)
    how = "a lap of" if periodic else "flown once, in"
    tell(f"Read {display_name(path)} as {form}: {how} {curve.duration:.1f} s.")
    for sentence in (columns.describe_frame(reading.frame), *columns.account(), *remarks):
        tell(sentence)
    return Pieces(pieces=tuple(pieces), periodic=periodic)


def _doubts_on_frame(columns: Columns, pieces: list[Piece], frame: Frame) -> list[str]:
    """A path that starts at the hover point would fly in the wrong frame too, mirrored and upside down."""
    below = np.median([piece.at(0.0).position.z for piece in pieces]) > 0.25
    if columns.frame(frame) == "z-up" and (line := ned_named(columns.remarks)):
        if below:
            raise InputError(
                f"{columns.table.source}, line {line}: this line says that z is down, but the frame is z-up. "
                "Choose the frame ned (--frame ned), or head the columns north, east, down"
            )
        return [f"Line {line} speaks of z down. If that holds for this file, choose the frame ned."]
    way, other = ("down", "ned") if frame == "z-up" else ("up", "z-up")
    return (
        [f"It is mostly below the floor. If z is {way} in this file, choose the frame {other}."]
        if below
        else []
    )


def _rows_of_vehicle(columns: Columns, wanted: int | None) -> tuple[list[int], list[str]]:
    """With a remark on the rows that are left out."""
    source, every = columns.table.source, list(range(len(columns.table)))
    if "id" not in columns:
        if wanted is not None:
            raise InputError(f"{source}: an id was given, but the file has no id column")
        return every, []
    ids = np.array(columns.names("id"))
    present = list(dict.fromkeys(ids.tolist()))
    if wanted is None and len(present) in (1, len(ids)):
        columns.ignore("id", "the same on every row" if len(present) == 1 else "different on every row")
        return every, []
    if wanted is None:
        how = "choose one" if all(map(str.isdecimal, present)) else "give them numbers, and choose one"
        raise InputError(f"{source}: the file holds several vehicles ({listed(present)}); {how} with --id")
    if str(wanted) not in present:
        raise InputError(f"{source}: no vehicle has id {wanted}; the file holds {listed(present)}")
    present.remove(str(wanted))
    remarks = [f"Ignored the rows of the other vehicles: {listed(present)}."] if present else []
    return np.flatnonzero(ids == str(wanted)).tolist(), remarks


def _polynomials(columns: Columns, rows: list[int], frame: Frame) -> list[Piece]:
    table, durations = columns.table, columns.values("duration")[rows]
    if (empty := durations < SHORTEST_LEG).any():
        raise table.error(
            rows[empty.argmax()],
            f"the duration is {durations[empty][0]:g} s; it must be at least {SHORTEST_LEG} s",
        )
    check_size(columns, len(rows), float(durations.sum()))
    signs = np.array([*columns.signs(frame), columns.turn_sign(frame)])
    by_axis = np.stack([columns.stacked(names)[rows] for names in COEFFICIENTS], axis=1) * signs[:, None]
    pieces = list(map(Piece.trimmed, durations.tolist(), by_axis.tolist()))
    for row, (before, after) in zip(rows[1:], itertools.pairwise(pieces), strict=True):
        if jump := jump_between(before.at(before.duration), after.at(0.0)):
            raise table.error(row, f"this piece does not start where the last one ends: {jump}")
    return pieces
