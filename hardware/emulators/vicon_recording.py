"""Recorded flights for the Vicon emulators to play.

Two layouts are read, both z up: Tracker's CSV export, and a table with the columns t (s), px, py, pz (m)
and qx, qy, qz, qw. A missing row stays a lost frame, and empty cells stay an occlusion.
"""

import csv
import io
import itertools
import math
import statistics
import threading
import time
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from controllers.geometry import Quaternion, Vec3
from hardware.emulators.vicon import ViconEmulator

MAX_ROWS = 1_000_000
_MAX_GAP = 60.0  # s
_MAX_VALUE = 1e12
_TABLE_COLUMNS = ("t", "px", "py", "pz", "qw", "qx", "qy", "qz")
_EXPORT_COLUMNS = ["RX", "RY", "RZ", "TX", "TY", "TZ"]
_EXPORT_UNITS = {"rad": 1.0, "deg": math.pi / 180}, {"mm": 0.001, "m": 1.0}

_Row = tuple[int, list[str]]  # line number, cells
_Placement = tuple[Vec3, Quaternion]


@dataclass(frozen=True, slots=True)
class RecordedFrame:
    number: int  # from 0
    pose: _Placement | None  # NED metres, and forward-right-down to NED; None while occluded


@dataclass(frozen=True, slots=True)
class Recording:
    rate_hz: float
    frames: tuple[RecordedFrame, ...]


def parse_recording(text: str, subject: str = "") -> Recording:
    """`subject` picks an object of a Tracker export, by default the first. ValueError names the line."""
    rows = _rows(text)
    first = next(rows, (1, []))
    if first[1][:1] in (["Objects"], ["Segments"]):
        return _parse_export(rows, subject)
    if set(_TABLE_COLUMNS).issubset(first[1]):
        return _parse_table(rows, [first[1].index(name) for name in _TABLE_COLUMNS])
    raise ValueError(
        f"line 1: expected a Tracker export ('Objects'), or the columns {', '.join(_TABLE_COLUMNS)}"
    )


def play(recording: Recording, emulator: ViconEmulator, stop: threading.Event, repeat: bool = False) -> None:
    """Publishes at the emulator's rate, which should be the recording's, until the end or `stop`."""
    start, length = time.perf_counter(), recording.frames[-1].number + 1
    for lap in itertools.count() if repeat else range(1):
        for frame in recording.frames:
            number = lap * length + frame.number
            if stop.wait(max(start + number / emulator.rate_hz - time.perf_counter(), 0.0)):
                return
            if frame.pose is None:
                emulator.publish_unseen(number)
            else:
                emulator.publish(*frame.pose, number)


def _rows(text: str) -> Iterator[_Row]:
    if max(text.count("\n"), text.count("\r")) > MAX_ROWS:
        raise ValueError(f"more than {MAX_ROWS} lines")
    reader = csv.reader(io.StringIO(text.removeprefix("\ufeff"), newline=""))
    try:
        for cells in reader:
            yield reader.line_num, [cell.strip() for cell in cells]
    except csv.Error as error:
        raise ValueError(f"line {reader.line_num}: {error}") from None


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


def _to_ned(position: Vec3, attitude: Quaternion) -> _Placement:
    w, x, y, z = attitude.normalized()
    return Vec3(position.x, -position.y, -position.z), Quaternion(w, x, -y, -z)


def _parse_table(rows: Iterator[_Row], columns: Sequence[int]) -> Recording:
    lines, times, poses = [], [], list[_Placement | None]()
    for row in rows:
        if not any(row[1]):
            continue
        lines.append(row[0])
        times += _numbers(row, columns[:1])
        if _is_blank(row, columns[1:]):
            poses.append(None)
            continue
        attitude = Quaternion(*_numbers(row, columns[4:]))
        if abs(attitude.norm() - 1) > 0.01:
            raise ValueError(f"line {row[0]}: the quaternion's length is {attitude.norm():.3g}, not 1")
        poses.append(_to_ned(Vec3(*_numbers(row, columns[1:4])), attitude))
    if len(times) < 2:
        raise ValueError("line 2: at least two rows are needed to tell the rate")

    steps = [later - earlier for earlier, later in itertools.pairwise(times)]
    for line, step in zip(lines[1:], steps, strict=True):
        if not 1e-6 < step <= _MAX_GAP:
            raise ValueError(f"line {line}: t must increase, by at most {_MAX_GAP:.0f} s")
    period = statistics.median_low(steps)
    numbers = [0, *itertools.accumulate(max(round(step / period), 1) for step in steps)]
    rate_hz = _checked_rate(round(numbers[-1] / (times[-1] - times[0]), 3), lines[1])
    return Recording(rate_hz, tuple(map(RecordedFrame, numbers, poses)))


def _checked_rate(rate_hz: float, line: int) -> float:
    if not 1 <= rate_hz <= 2000:
        raise ValueError(f"line {line}: the rate is {rate_hz:g} Hz, not 1 to 2000")
    return rate_hz


def _parse_export(rows: Iterator[_Row], subject: str) -> Recording:
    """Angles are taken as helical, Tracker's default; nothing in the file says whether they are."""
    rate, titles, headers, units = (next(rows, (line, [])) for line in range(2, 6))
    rate_hz = _checked_rate(_numbers(rate, [0])[0], rate[0])
    columns = _object_columns(titles, subject)
    span = slice(columns.start, columns.stop)
    if headers[1][:1] != ["Frame"] or headers[1][span] != _EXPORT_COLUMNS:
        raise ValueError(f"line {headers[0]}: expected Frame, Sub Frame, {', '.join(_EXPORT_COLUMNS)}")
    scales = [_EXPORT_UNITS[index // 3].get(unit, 0.0) for index, unit in enumerate(units[1][span])]
    if len(scales) < 6 or not all(scales):
        raise ValueError(f"line {units[0]}: expected the units rad or deg, then mm or m")

    frames: list[RecordedFrame] = []
    first = 0.0
    for row in itertools.takewhile(lambda row: any(row[1]), rows):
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
