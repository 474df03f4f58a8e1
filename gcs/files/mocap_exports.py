"""The CSV exports of Vicon's Tracker and OptiTrack's Motive, as a table of one object's poses, z up."""

import csv
import io
import itertools
import math
import re
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from controllers.geometry import Quaternion, Vec3
from gcs.errors import InputError
from gcs.files.headings import folded, heading_of, units_of
from gcs.files.layout import Layout
from gcs.files.no_header import TUM
from gcs.files.tables import Table, lines_listed, listed, parse_table, read_table_text, too_many_rows

MAX_GAP = 60.0  # s

_TRACKER = re.compile(r'^[ "]*+(?:objects|segments)[",;\t ]*+$', re.IGNORECASE | re.MULTILINE)
_MOTIVE = re.compile(r'^[ "]*+format version[ "]*+[,;\t]', re.IGNORECASE | re.MULTILINE)
_SEPARATOR = re.compile(r'^[ "]*+frame[ "]*+([;\t])', re.IGNORECASE | re.MULTILINE)
_TITLE = re.compile(r"(?:global angle\s*(?:\((?P<form>[^)]*)\))?\s*)?(?P<name>[^:]*)", re.IGNORECASE)
_OPENING = 4000  # characters in which an export begins, below any titles
_MAX_VALUE = 1e12
_UNSEEN = [math.nan] * 7

_Row = tuple[int, list[str]]  # line number, cells
Choice = Callable[[list[str]], int]  # from the objects' names to the place of one; may raise ValueError


class Export(NamedTuple):
    maker: str
    rate_hz: float
    account: list[str]


def read_poses(file: Path, choose: Choice, max_bytes: int, max_rows: int) -> tuple[Table, Export | None]:
    """An export, in the columns of `TUM`, or else whatever table the file holds."""
    text = read_table_text(file, max_bytes, max_rows)
    for pattern, parse in ((_TRACKER, _tracker), (_MOTIVE, _motive)):
        if start := pattern.search(text, 0, _OPENING):
            if text.count("\n") > max_rows:
                raise too_many_rows(str(file), max_rows)
            first = text.count("\n", 0, start.end()) + 1
            try:
                export, frames = parse(_rows(text, first), choose)
            except ValueError as error:
                raise InputError(f"{file}, {error}") from None
            if titles := [n for n, line in enumerate(text[: start.start()].split("\n"), 1) if line.strip()]:
                export.account.append(f"Ignored on {lines_listed(titles)}: title.")
            headings = tuple(
                heading_of(name)._replace(unit={"t": "s", "q": ""}.get(name[0], "m")) for name in TUM
            )
            layout = Layout(",", len(TUM), headings, first, [(line, "") for line, _ in frames])
            return Table(str(file), layout, np.array([values for _, values in frames])), export
    return parse_table(text, str(file), max_rows), None


def rate_fault(rate_hz: float) -> str:
    return "" if 1 <= rate_hz <= 2000 else f"the rate is {rate_hz:g} Hz, not 1 to 2000"


def _tracker(rows: Iterator[_Row], choose: Choice) -> tuple[Export, list[tuple[int, list[float]]]]:
    """Three angles are taken as helical, Tracker's default, unless the title says that they are not."""
    if len(opening := list(itertools.islice(rows, 1, 5))) < 4:
        raise ValueError(
            "at its end: an export needs lines for the rate, the objects, the columns and the units"
        )
    rate, titles, headers, units = opening
    rate_hz = _rate(rate, 0)
    found = [
        (column, title) for column, cell in enumerate(titles[1]) if cell and (title := _TITLE.match(cell))
    ]
    place, account = _chosen([title["name"] for _, title in found], choose, titles[0])
    start, form = found[place][0], (found[place][1]["form"] or "helical").lower()
    names = [name.upper() for name in headers[1]]
    angles = ["RX", "RY", "RZ", "RW"] if "RW" in names[start + 3 : start + 4] else ["RX", "RY", "RZ"]
    columns = range(start, start + len(angles) + 3)
    if names[0] != "FRAME" or names[start : columns.stop] != [*angles, "TX", "TY", "TZ"]:
        raise ValueError(
            f"line {headers[0]}: expected Frame, Sub Frame, RX, RY, RZ, perhaps RW, and TX, TY, TZ"
        )
    if len(angles) == 3 and form != "helical":
        raise ValueError(
            f"line {titles[0]}: the angles are {form[:20]!r}; export helical angles or quaternions"
        )
    given = [folded(unit) for unit in (units[1] + [""] * columns.stop)[start : columns.stop]]
    turns = [units_of("yaw").get(unit) for unit in given[:3]] if len(angles) == 3 else []
    lengths = [units_of("x").get(unit) for unit in given[-3:]]
    if None in (*turns, *lengths):
        raise ValueError(f"line {units[0]}: expected the units rad or deg, then mm or m")
    scales = [1.0] * (0 if turns else 4) + [unit.factor for unit in (*turns, *lengths) if unit]
    rotations = f"helical angles in {given[0]}" if turns else "quaternions"
    account.insert(1, f"Positions are in {given[-1]}, with z up; rotations are {rotations}.")

    frames: list[tuple[int, list[float]]] = []
    last = math.nan
    for row in rows:
        if row[1][0].replace(" ", "").isalpha() and not any(row[1][1:]):
            account.append(f"Ignored from line {row[0]} on: the section {row[1][0][:40]}.")
            break
        (number,) = _numbers(row, [0])
        if not number.is_integer() or (frames and not 0 < number - last <= MAX_GAP * rate_hz):
            raise ValueError(f"line {row[0]}: frames must count upward, with no dropout over {MAX_GAP:.0f} s")
        pose, last = _UNSEEN, number
        if not _is_blank(row, columns):
            values = [value * scale for value, scale in zip(_numbers(row, columns), scales, strict=True)]
            w, *vector = (
                Quaternion.from_rotation_vector(Vec3(*values[:3])) if turns else (values[3], *values[:3])
            )
            pose = [*values[-3:], *vector, w]
        frames.append((row[0], [number / rate_hz, *pose]))
    if not frames:
        raise ValueError(f"line {units[0] + 1}: there are no frames")
    return Export("Tracker", rate_hz, account), frames


def _motive(rows: Iterator[_Row], choose: Choice) -> tuple[Export, list[tuple[int, list[float]]]]:
    details = next(rows)
    keys = {folded(key): place + 1 for place, key in enumerate(details[1][:-1])}
    heading: list[_Row] = []
    for row in itertools.islice(rows, 10):
        heading.append(row)
        if row[1][0].lower() == "frame":
            break
    labelled = {folded("".join(cells[:2])): cells for _, cells in heading}
    if (
        len(heading) < 4
        or not labelled.keys() >= {"type", "name"}
        or not keys.keys() >= {"exportframerate", "lengthunits"}
    ):
        raise ValueError(f"line {details[0]}: export it from Motive again, with its header information")
    rate_hz = _rate(details, keys["exportframerate"])
    if not (unit := units_of("x").get(folded(details[1][keys["lengthunits"]]))):
        raise ValueError(f"line {details[0]}: the length units must be meters, centimeters or millimeters")
    bodies: dict[str, dict[str, int]] = {}
    described = zip(labelled["type"], labelled["name"], heading[-2][1], heading[-1][1], strict=False)
    for column, (kind, name, quantity, axis) in enumerate(described):
        if folded(kind) == "rigidbody":
            bodies.setdefault(name, {})[folded(quantity + axis)] = column
    place, account = _chosen(list(bodies), choose, heading[1][0])
    body = list(bodies.values())[place]
    wanted = [*(f"position{axis}" for axis in "xyz"), *(f"rotation{axis}" for axis in "xyzw")]
    if not body.keys() >= set(wanted):
        raise ValueError(f"line {heading[-1][0]}: export rigid bodies with their rotations as quaternions")
    account.insert(1, f"Positions are in {unit.symbol}, with y up: Motive's x, −z and y become x, y and z.")
    if any("marker" in kind.lower() for kind in labelled["type"]):
        account.append("Ignored the columns of single markers.")

    columns, frames = [body[name] for name in wanted], []
    for row in rows:
        pose = _UNSEEN
        if not _is_blank(row, columns):
            x, y, z, qx, qy, qz, qw = _numbers(row, columns)
            pose = [x * unit.factor, -z * unit.factor, y * unit.factor, qx, -qz, qy, qw]
        frames.append((row[0], [*_numbers(row, [1]), *pose]))
    if not frames:
        raise ValueError(f"line {heading[-1][0] + 1}: there are no frames")
    return Export("Motive", rate_hz, account), frames


def _chosen(names: list[str], choose: Choice, line: int) -> tuple[int, list[str]]:
    try:
        if not names:
            raise ValueError("the export holds no object or rigid body")
        place = choose(names)
    except ValueError as error:
        raise ValueError(f"line {line}: {error}") from None
    others = names[:place] + names[place + 1 :]
    ignored = [f"Ignored the other objects: {listed(others)}."] if others else []
    return place, [f"The object is {names[place][:40]!r}.", *ignored]


def _rows(text: str, first: int) -> Iterator[_Row]:
    """Those that are not blank, from line `first` on.

    A spreadsheet may have saved it again, with another separator and decimal commas.
    """
    separator = found[1] if (found := _SEPARATOR.search(text)) else ","
    reader = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=separator != "\t")
    try:
        for cells in reader:
            cells = [cell.strip() for cell in cells]
            if reader.line_num >= first and any(cells) and not cells[0].startswith("```"):
                yield reader.line_num, cells
    except csv.Error as error:
        raise ValueError(f"line {reader.line_num}: {error}") from None


def _rate(row: _Row, column: int) -> float:
    if fault := rate_fault(rate_hz := _numbers(row, [column])[0]):
        raise ValueError(f"line {row[0]}: {fault}")
    return rate_hz


def _numbers(row: _Row, columns: Sequence[int]) -> list[float]:
    line, cells = row
    values = []
    for column in columns:
        cell = cells[column] if column < len(cells) else ""
        try:
            value = float(cell.replace(",", "."))
        except ValueError:
            value = math.nan
        if not abs(value) < _MAX_VALUE:
            raise ValueError(f"line {line}, column {column + 1}: {cell[:20]!r} is not a usable number")
        values.append(value)
    return values


def _is_blank(row: _Row, columns: Sequence[int]) -> bool:
    return all(row[1][column].lower() in ("", "nan") for column in columns if column < len(row[1]))
