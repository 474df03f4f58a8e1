"""Recorded flights for the Vicon emulators to play.

Two layouts are read, both z up: Tracker's CSV export, and a table with the columns t (s), px, py, pz (m)
and qx, qy, qz, qw. A missing row stays a lost frame, and empty cells stay an occlusion.
"""

import csv
import io
import itertools
import math
import re
import statistics
from collections.abc import Iterator, Sequence
from pathlib import Path

from controllers.geometry import Quaternion, Vec3
from gcs.errors import InputError
from gcs.files.tables import MAX_ROWS, Table, read_table
from gcs.files.text import read_text
from hardware.emulators.vicon_recording import Placement, RecordedFrame, Recording

MAX_BYTES = 64_000_000
_MAX_GAP = 60.0  # s
_MAX_VALUE = 1e12
_POSE_COLUMNS = ("px", "py", "pz", "qw", "qx", "qy", "qz")
_EXPORT_START = re.compile(r'^[ "]*+(?:objects|segments)[",;\t ]*+$', re.IGNORECASE | re.MULTILINE)
_EXPORT_SEPARATOR = re.compile(r'^[ "]*+frame[ "]*+([;\t])', re.IGNORECASE | re.MULTILINE)
_OPENING = 4000  # characters in which an export begins, below any titles
_EXPORT_COLUMNS = ["RX", "RY", "RZ", "TX", "TY", "TZ"]
_EXPORT_UNITS = {"rad": 1.0, "deg": math.pi / 180}, {"mm": 0.001, "m": 1.0}

_Row = tuple[int, list[str]]  # line number, cells


def read_recording(file: Path, subject: str = "") -> Recording:
    """`subject` picks an object of a Tracker export, by default the first."""
    text = read_text(file, MAX_BYTES, any_code_page=True)
    if not (start := _EXPORT_START.search(text, 0, _OPENING)):
        return _from_table(read_table(file, max_bytes=MAX_BYTES))
    if text.count("\n") > MAX_ROWS:
        raise InputError(f"{file}: more than the limit of {MAX_ROWS:,} rows")
    try:
        return _parse_export(_rows(text, text.count("\n", 0, start.end()) + 1), subject)
    except ValueError as error:
        raise InputError(f"{file}, {error}") from None


def _from_table(table: Table) -> Recording:
    times, poses = table.column("t").tolist(), list[Placement | None]()
    columns = (table.column(name, allow_gaps=True).tolist() for name in _POSE_COLUMNS)
    for row, values in enumerate(zip(*columns, strict=True)):
        if all(map(math.isnan, values)):
            poses.append(None)
            continue
        for name, value in zip(_POSE_COLUMNS, values, strict=True):
            if not abs(value) < _MAX_VALUE:
                raise table.error(row, f"column {name} has no usable value")
        attitude = Quaternion(*values[3:])
        if abs(attitude.norm() - 1) > 0.01:
            raise table.error(row, f"the quaternion's length is {attitude.norm():.3g}, not 1")
        poses.append(_to_ned(Vec3(*values[:3]), attitude))
    if len(times) < 2:
        raise table.error(0, "at least two rows are needed to tell the rate")

    steps = [later - earlier for earlier, later in itertools.pairwise(times)]
    for row, step in enumerate(steps, 1):
        if not 1e-6 < step <= _MAX_GAP:
            raise table.error(row, f"t must increase, by at most {_MAX_GAP:.0f} s")
    period = statistics.median_low(steps)
    numbers = [0, *itertools.accumulate(max(round(step / period), 1) for step in steps)]
    if fault := _rate_fault(rate_hz := round(numbers[-1] / (times[-1] - times[0]), 3)):
        raise table.error(1, fault)
    return Recording(rate_hz, tuple(map(RecordedFrame, numbers, poses)))


def _rate_fault(rate_hz: float) -> str:
    return "" if 1 <= rate_hz <= 2000 else f"the rate is {rate_hz:g} Hz, not 1 to 2000"


def _to_ned(position: Vec3, attitude: Quaternion) -> Placement:
    w, x, y, z = attitude.normalized()
    return Vec3(position.x, -position.y, -position.z), Quaternion(w, x, -y, -z)


def _rows(text: str, after: int) -> Iterator[_Row]:
    """Those that are not blank, below line `after`.

    A spreadsheet may have saved it again, with another separator and decimal commas.
    """
    separator = found[1] if (found := _EXPORT_SEPARATOR.search(text)) else ","
    reader = csv.reader(io.StringIO(text), delimiter=separator)
    try:
        for cells in reader:
            cells = [cell.strip() if separator == "," else cell.strip().replace(",", ".") for cell in cells]
            if reader.line_num > after and any(cells):
                yield reader.line_num, cells
    except csv.Error as error:
        raise ValueError(f"line {reader.line_num}: {error}") from None


def _begins_section(row: _Row) -> bool:
    """As `Trajectories` does, after the objects."""
    return row[1][0].replace(" ", "").isalpha() and not any(row[1][1:])


def _numbers(row: _Row, columns: Sequence[int]) -> list[float]:
    line, cells = row
    values = []
    for column in columns:
        cell = cells[column] if column < len(cells) else ""
        try:
            value = float(cell)
        except ValueError:
            value = math.nan
        if not abs(value) < _MAX_VALUE:
            raise ValueError(f"line {line}, column {column + 1}: {cell[:20]!r} is not a usable number")
        values.append(value)
    return values


def _is_blank(row: _Row, columns: Sequence[int]) -> bool:
    return not any(row[1][column] for column in columns if column < len(row[1]))


def _parse_export(rows: Iterator[_Row], subject: str) -> Recording:
    """Angles are taken as helical, Tracker's default; nothing in the file says whether they are."""
    if len(opening := list(itertools.islice(rows, 4))) < 4:
        raise ValueError(
            "at its end: an export needs lines for the rate, the objects, the columns and the units"
        )
    rate, titles, headers, units = opening
    if fault := _rate_fault(rate_hz := _numbers(rate, [0])[0]):
        raise ValueError(f"line {rate[0]}: {fault}")
    columns = _object_columns(titles, subject)
    span = slice(columns.start, columns.stop)
    names = [name.upper() for name in headers[1]]
    if names[0] != "FRAME" or names[span] != _EXPORT_COLUMNS:
        raise ValueError(f"line {headers[0]}: expected Frame, Sub Frame, {', '.join(_EXPORT_COLUMNS)}")
    scales = [_EXPORT_UNITS[index // 3].get(unit.lower(), 0.0) for index, unit in enumerate(units[1][span])]
    if len(scales) < 6 or not all(scales):
        raise ValueError(f"line {units[0]}: expected the units rad or deg, then mm or m")

    frames: list[RecordedFrame] = []
    first = 0.0
    for row in itertools.takewhile(lambda row: not _begins_section(row), rows):
        (number,) = _numbers(row, [0])
        if not frames:
            first = number
        step = number - first - frames[-1].number if frames else 1
        if not number.is_integer() or not 0 < step <= _MAX_GAP * rate_hz:
            raise ValueError(f"line {row[0]}: frames must count upward, with no gap over {_MAX_GAP:.0f} s")
        pose = None
        if not _is_blank(row, columns):
            values = [value * scale for value, scale in zip(_numbers(row, columns), scales, strict=True)]
            pose = _to_ned(Vec3(*values[3:]), Quaternion.from_rotation_vector(Vec3(*values[:3])))
        frames.append(RecordedFrame(int(number - first), pose))
    if not frames:
        raise ValueError(f"line {units[0] + 1}: there are no frames")
    return Recording(rate_hz, tuple(frames))


def _object_columns(titles: _Row, subject: str) -> range:
    names = {
        column: title.removeprefix("Global Angle ").partition(":")[0]
        for column, title in enumerate(titles[1])
        if title
    }
    for column, name in names.items():
        if subject in ("", name):
            return range(column, column + 6)
    found = ", ".join(repr(name[:40]) for name in itertools.islice(names.values(), 8)) or "none"
    raise ValueError(f"line {titles[0]}: no object {subject!r}; the objects are {found}")
