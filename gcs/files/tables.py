"""Tables of numbers, as scripts and spreadsheets in any locale save them."""

from __future__ import annotations

import csv
import math
import re
import statistics
from array import array
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

from gcs.errors import InputError
from gcs.files.text import read_text

if TYPE_CHECKING:
    import numpy as np
    from numpy.typing import NDArray

MAX_BYTES = 32_000_000
MAX_ROWS = 200_000
MAX_COLUMNS = 256
MAX_LINE_LENGTH = 16_000
_LINES_TO_SNIFF = 100  # titles and the header must end within these

_SEPARATORS = (";", "\t", ",", "|", " ")
_NUMBER = re.compile(r"[-+]?(?:\d++[.,]?\d*+|[.,]\d++)(?:[eE][-+]?\d+)?", re.ASCII)
_DECLARED_SEPARATOR = re.compile(r'"?sep=(.)"?[,;\t ]*', re.IGNORECASE)
_SPREADSHEET_ERROR = re.compile(r"#(?:[A-ZÄÖÜ¡¿/0]+[!?]|N/?[AVD]\b|#+[,;\t])")  # such as #DIV/0!
_GAPS = frozenset({"", "nan", "-nan", "na", "n/a", "#n/a", "null", "none"})
_PASTED = str.maketrans({"−": "-", "–": "-", "\xa0": " ", "\u202f": " ", "\u200b": "", "\ufeff": ""})

_Line = tuple[int, str]


@dataclass(frozen=True)
class Table:
    """A faulty cell is reported when its column is asked for, so a column of notes does no harm."""

    source: str
    names: tuple[str, ...]  # lower case, without spaces; empty if the file has no header
    header_line: int | None
    lines: tuple[int, ...]  # of each row in the file, from 1
    _values: NDArray[np.float64]
    _faults: dict[int, tuple[int, str]]  # column: the first row that holds text, and the text

    def __len__(self) -> int:
        return len(self.lines)

    @property
    def width(self) -> int:
        return int(self._values.shape[1])

    def column(self, key: str | int, *, allow_gaps: bool = False) -> NDArray[np.float64]:
        """By name or by index. All finite, except that `allow_gaps` gives NaN for empty cells."""
        import numpy as np

        index = key if isinstance(key, int) else self._index_of(key)
        label = f"column {self.names[index] if self.names else index + 1}"
        if index in self._faults:
            row, cell = self._faults[index]
            raise self.error(row, f"{label} holds {cell[:40]!r}, which is not a finite number")
        values = self._values[:, index].copy()
        if not allow_gaps and (gaps := np.isnan(values)).any():
            raise self.error(int(gaps.argmax()), f"{label} has no value")
        return values

    def has_numbers(self, index: int) -> bool:
        """False for a column that is empty, or all notes."""
        return not all(map(math.isnan, self._values[:, index]))

    def error(self, row: int, cause: str) -> InputError:
        """An error to raise, naming the file and the line of a row."""
        return InputError(f"{self.source}, line {self.lines[row]}: {cause}")

    def _index_of(self, name: str) -> int:
        if not self.names:
            raise self.error(0, f"a header line with a column {name!r} must come before the numbers")
        # A spreadsheet's "Cmd Roll" is a script's cmd_roll.
        found = [place for place, each in enumerate(self.names) if each in (name, name.replace("_", ""))]
        if len(found) != 1:
            count = "more than one" if found else "no"
            raise InputError(
                f"{self.source}, line {self.header_line}: the header has {count} column {name!r}"
            )
        return found[0]


def read_table(path: Path | str, *, max_bytes: int = MAX_BYTES, max_rows: int = MAX_ROWS) -> Table:
    """Read two or more columns, finding the separator, the decimal mark and the header, if there is one."""
    import numpy as np

    source = str(path)
    lines = _filled_lines(read_text(path, max_bytes, any_code_page=True), source, max_rows)
    separator = _separator_of(lines[:_LINES_TO_SNIFF])
    opening = [_cells(text, separator) for _, text in lines[:_LINES_TO_SNIFF]]
    first = next((index for index, cells in enumerate(opening) if _is_data(cells)), None)
    if first is None:
        raise InputError(f"{source}: found no rows of numbers, separated by commas, semicolons or tabs")
    width = statistics.mode(len(cells) for cells in opening if _is_data(cells))
    header = _header_among(opening[:first], width)
    names = () if header is None else tuple("".join(cell.lower().split()) for cell in opening[header])
    width = len(names) or width
    if width > MAX_COLUMNS:
        raise InputError(f"{source}, line {lines[first][0]}: more than the limit of {MAX_COLUMNS} columns")
    # Whatever follows the header, or begins with a number, is a row: better reported than silently dropped.
    if header is None:
        first = next((i for i in range(first) if _begins_with_number(lines[i][1], separator)), first)
    rows = [line for line in lines[first if header is None else header + 1 :] if not _is_comment(line[1])]
    if not rows:
        raise InputError(f"{source}: every row of numbers is commented out with #")
    if len(rows) > max_rows:
        raise _too_many_rows(source, max_rows)
    body = _Body(source, separator, width)
    values = array("d", (value for row, line in enumerate(rows) for value in body.numbers(row, line)))
    return Table(
        source,
        names,
        None if header is None else lines[header][0],
        tuple(number for number, _ in rows),
        np.array(values).reshape(-1, width),
        body.faults,
    )


def _too_many_rows(source: str, max_rows: int) -> InputError:
    return InputError(f"{source}: more than the limit of {max_rows:,} rows")


def _filled_lines(text: str, source: str, max_rows: int) -> list[_Line]:
    if text.count("\n") > 2 * max_rows + _LINES_TO_SNIFF:  # some writers leave every other line blank
        raise _too_many_rows(source, max_rows)
    lines = []
    for number, line in enumerate((text if text.isascii() else text.translate(_PASTED)).split("\n"), 1):
        if len(line) > MAX_LINE_LENGTH:
            raise InputError(
                f"{source}, line {number}: longer than the limit of {MAX_LINE_LENGTH:,} characters"
            )
        if line.strip(' \t,;|"'):
            lines.append((number, line))
    if not lines:
        raise InputError(f"{source}: the file is empty")
    return lines


def _is_comment(line: str) -> bool:
    return line.lstrip().startswith("#") and not _SPREADSHEET_ERROR.match(line.lstrip())


def _separator_of(lines: list[_Line]) -> str:
    if declared := _DECLARED_SEPARATOR.fullmatch(lines[0][1]):
        return declared[1]
    return max(_SEPARATORS, key=lambda separator: sum(_is_data(_cells(text, separator)) for _, text in lines))


def _cells(line: str, separator: str) -> list[str]:
    """Without quotes, padding, or the empty cells that trailing separators make."""
    if '"' in line:
        cells = next(csv.reader([line], delimiter=separator, skipinitialspace=separator != "\t"))
    else:
        cells = line.split(None if separator == " " else separator)
    cells = [cell.strip() for cell in cells]
    while cells and not cells[-1]:
        cells.pop()
    return cells


def _is_data(cells: list[str]) -> bool:
    """Mostly numbers, so that a first row with a slip in it is reported, not skipped as a title."""
    numbers = sum(bool(_NUMBER.fullmatch(cell)) for cell in cells)
    words = sum(cell.lower() not in _GAPS for cell in cells) - numbers
    return numbers >= 2 and numbers > words and not _is_comment(cells[0])


def _begins_with_number(line: str, separator: str) -> bool:
    return bool(_NUMBER.fullmatch(next(filter(None, _cells(line, separator)), "")))


def _header_among(rows: list[list[str]], width: int) -> int | None:
    """The last line above the numbers that is as wide as they are, or else that looks like names."""
    for cells in rows:
        if cells and _is_comment(cells[0]):
            cells[:1] = [name] if (name := cells[0].lstrip("# ")) else []
    worded = [index for index, cells in enumerate(rows) if not any(map(_NUMBER.fullmatch, cells))]
    fitting = [index for index in worded if len(rows[index]) == width]
    likely = [index for index in worded if len(rows[index]) >= 3 and " " not in "".join(rows[index])]
    distinct = [index for index in fitting if len(set(rows[index])) == width]  # unlike a row of units
    return max(distinct or fitting or likely, default=None)


class _Body:
    """Turns rows into numbers, and holds the whole file to one decimal mark."""

    def __init__(self, source: str, separator: str, width: int) -> None:
        self._source, self._separator, self._width = source, separator, width
        self._first_with_mark: dict[str, str] = {}
        self.faults: dict[int, tuple[int, str]] = {}

    def numbers(self, row: int, line: _Line) -> Iterator[float]:
        number, text = line
        cells = _cells(text, self._separator)
        if len(cells) > self._width:
            hint = "; decimal commas need semicolons between values" if self._separator == "," else ""
            raise InputError(
                f"{self._source}, line {number}: {len(cells)} values where {self._width} are expected{hint}"
            )
        for index, cell in enumerate(cells):
            value = self._number(cell, number) if _NUMBER.fullmatch(cell) else math.nan
            if not math.isfinite(value) and cell.lower() not in _GAPS:
                self.faults.setdefault(index, (row, cell))
            yield value
        yield from [math.nan] * (self._width - len(cells))

    def _number(self, cell: str, line: int) -> float:
        mark = "." if "." in cell else "," if "," in cell else None
        if mark and mark not in self._first_with_mark:
            for other in self._first_with_mark.values():
                raise InputError(
                    f"{self._source}, line {line}: {cell} and {other} use different decimal marks; "
                    "use one, and no thousands separators"
                )
            self._first_with_mark[mark] = f"{cell} (line {line})"
        return float(cell.replace(",", "."))
