"""Tables of numbers, as scripts and spreadsheets in any locale save them."""

from __future__ import annotations

import math
import re
from array import array
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING

from gcs.errors import InputError
from gcs.files.cells import GAPS, NUMBER
from gcs.files.layout import LINES_TO_SNIFF, TRANSPOSED, Layout, Line, cells_of, find_layout
from gcs.files.text import read_text

if TYPE_CHECKING:
    import numpy as np
    from numpy.typing import NDArray

MAX_BYTES = 32_000_000
MAX_ROWS = 200_000
MAX_COLUMNS = 256
MAX_LINE_LENGTH = 16_000

_GROUPED = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")
_LINES_IN_RECORD = 40
_OPEN_QUOTE = re.compile(r'(?:^|[,;\t])"[^"]*+$')
_LIKE_A_ROW = re.compile(r'[^"]*?\d[,;\t]|\s*+[-+.]?\d')
# A row of a matrix, as Python prints it or as MATLAB takes it.
_AS_CODE = re.compile(r"\s*+[\[(]++([^\[\]()]++)[\])]++[,;]?\s*+|([^;]++);\s*+")
_FULL_WIDTH = {code + 0xFEE0: code for code in range(ord("!"), ord("~") + 1)}
_PASTED = _FULL_WIDTH | str.maketrans(
    {"−": "-", "–": "-", "\xa0": " ", "\u202f": " ", "\u3000": " ", "\u200b": "", "\ufeff": ""}
)


@dataclass(frozen=True)
class Table:
    """What the columns mean, and so whether a cell of text is a fault, is left to `Columns`."""

    source: str
    layout: Layout
    values: NDArray[np.float64]  # by row and column; NaN for a gap or text
    texts: dict[int, int] = field(default_factory=dict)  # by column: the first row that holds text

    def __len__(self) -> int:
        return len(self.values)

    def row(self, row: int) -> list[str]:
        cells = _row_cells(self.layout.rows[row][1], self.layout)
        return cells + [""] * (self.layout.width - len(cells))

    def line(self, row: int) -> int:
        return self.layout.rows[row][0]

    def error(self, row: int, cause: str) -> InputError:
        """An error to raise, naming the file and the line of a row."""
        return InputError(f"{self.source}, line {self.line(row)}: {cause}")


def read_table(path: Path | str, *, max_bytes: int = MAX_BYTES, max_rows: int = MAX_ROWS) -> Table:
    """Read two or more columns, finding the separator, the decimal mark and the header, if there is one."""
    return parse_table(read_table_text(path, max_bytes, max_rows), str(path), max_rows)


def read_table_text(path: Path | str, max_bytes: int, max_rows: int) -> str:
    # Windows' code pages for Latin, Greek and Cyrillic agree on °, µ and the non-breaking space.
    text = read_text(path, max_bytes, guess="cp1252")
    if text.count("\n") > 2 * max_rows + LINES_TO_SNIFF:  # some writers leave every other line blank
        raise too_many_rows(str(path), max_rows)
    return text if text.isascii() else text.translate(_PASTED)


def parse_table(text: str, source: str, max_rows: int) -> Table:
    import numpy as np

    layout = find_layout(_filled_lines(text, source), source)
    if layout.width > MAX_COLUMNS:
        hint = "" if len(layout.rows) > 8 else "; it seems transposed, so save it with a point in each row"
        raise InputError(
            f"{source}, line {layout.rows[0][0]}: more than the limit of {MAX_COLUMNS} columns{hint}"
        )
    if len(layout.rows) > max_rows:
        raise too_many_rows(source, max_rows)
    body = _Body(source, layout)
    values = array("d", (value for row, line in enumerate(layout.rows) for value in body.numbers(row, line)))
    body.check_for_thousands()
    return Table(source, layout, np.array(values).reshape(-1, layout.width), body.texts)


def too_many_rows(source: str, max_rows: int) -> InputError:
    return InputError(f"{source}: more than the limit of {max_rows:,} rows")


def listed(items: Sequence[object], most: int = 12) -> str:
    more = f" and {len(items) - most:,} more" if len(items) > most else ""
    return ", ".join(str(item)[:40] for item in items[:most]) + more


def lines_listed(numbers: Sequence[int]) -> str:
    return f"line{'s' * (len(numbers) > 1)} {listed(numbers, 6)}"


def _filled_lines(text: str, source: str) -> list[Line]:
    lines = []
    for number, line in _records(text.split("\n")):
        if len(line) > MAX_LINE_LENGTH:
            hint = "; if it is transposed, save it with a point in each row" if text.count("\n") < 9 else ""
            raise InputError(
                f"{source}, line {number}: longer than the limit of {MAX_LINE_LENGTH:,} characters{hint}"
            )
        if line.strip(' \t,;|"[]') and not _is_rule(line):
            lines.append((number, row[1] or row[2] if (row := _AS_CODE.fullmatch(line)) else line))
    if not lines:
        raise InputError(f"{source}: the file is empty")
    if all(line.count('"') == 2 and line[0] == line[-1] == '"' for _, line in lines):
        return [(number, line[1:-1]) for number, line in lines]  # A spreadsheet held each line in one cell.
    return lines


def _is_rule(line: str) -> bool:
    """As Markdown and MATLAB draw under a header."""
    return not line.strip(" \t|+:-_=") and any(mark * 2 in line for mark in "-_=")


def _records(lines: list[str]) -> Iterator[Line]:
    """A cell in quotes may hold line breaks. What begins like a number is a row, whatever quote is open."""
    taken = 0
    for index, line in enumerate(lines):
        if index < taken:
            continue
        if line.count('"') % 2 and _OPEN_QUOTE.search(line[:MAX_LINE_LENGTH]):
            for end in range(index + 1, min(index + _LINES_IN_RECORD, len(lines))):
                if _LIKE_A_ROW.match(lines[end]):
                    break
                if lines[end].count('"') % 2:
                    line, taken = " ".join(lines[index : end + 1]), end + 1
                    break
        yield index + 1, line


def _row_cells(text: str, layout: Layout) -> list[str]:
    cells = cells_of(text, layout.separator)
    if layout.separator == " " and len(cells) < layout.width == text.count(" ") + 1:
        return text.split(" ")  # as pandas writes a gap
    return cells


class _Body:
    """Turns rows into numbers, and holds the whole file to one decimal mark."""

    def __init__(self, source: str, layout: Layout) -> None:
        self._source, self._layout = source, layout
        self._first_with_mark: dict[str, str] = {}
        self._all_grouped = True  # Every number that has a mark has it where thousands would.
        self._whole: dict[int, float] = {}  # by column: the largest number without a mark
        self._padded: set[int] = set()  # the columns in which one with a mark ends in 0
        self.texts: dict[int, int] = {}

    def numbers(self, row: int, line: Line) -> Iterator[float]:
        number, text = line
        cells, width = _row_cells(text, self._layout), self._layout.width
        if len(cells) != width:
            self._check_length(cells, number)
        for index, cell in enumerate(cells[:width]):
            value = self._number(cell, number, index) if NUMBER.fullmatch(cell) else math.nan
            if not math.isfinite(value) and cell.lower() not in GAPS:
                self.texts.setdefault(index, row)
            yield value
        yield from [math.nan] * (width - len(cells))

    def check_for_thousands(self) -> None:
        """A mark that always has three digits after it may be either. Whole numbers beside it are the sign."""
        marks = dict(self._first_with_mark)
        if self._layout.separator == ",":
            marks.pop(".", None)
        small_units = any(heading.unit.lower() == "mm" for heading in self._layout.headings)
        mixed = self._padded & self._whole.keys() or max(self._whole.values(), default=0) >= 100
        if self._all_grouped and (mixed or small_units) and (example := next(iter(marks.values()), "")):
            raise InputError(
                f"{self._source}: is {example} a decimal, or in thousands? "
                "Save the numbers without thousands separators, or with another number of decimals"
            )

    def _check_length(self, cells: list[str], line: int) -> None:
        layout = self._layout
        beyond = next(filter(None, cells[layout.width :]), "")
        if beyond and not NUMBER.fullmatch(beyond) and beyond.lower() not in GAPS:
            layout.skip(line, "comment after the values", " ".join(cells[layout.width :]))
            return
        if len(layout.rows) == len(layout.headings) < len(cells) and layout.rows[0][0] == line:
            hint = f"; unless the header lacks a name, {TRANSPOSED}"
        elif beyond:
            hint = "; decimal commas need semicolons between values" if layout.separator == "," else ""
        elif (
            layout.separator == " "
            and len(cells) > 1
            and any(h.meaning for h in layout.headings[len(cells) :])
        ):
            hint = "; between spaces a gap cannot be seen, so write NaN for it"
        else:
            return
        raise InputError(
            f"{self._source}, line {line}: {len(cells)} values where {layout.width} are expected{hint}"
        )

    def _number(self, cell: str, line: int, column: int) -> float:
        mark = "." if "." in cell else "," if "," in cell else None
        if mark and mark not in self._first_with_mark:
            for other in self._first_with_mark.values():
                raise InputError(
                    f"{self._source}, line {line}: {cell} and {other} use different decimal marks; "
                    "use one, and no thousands separators"
                )
            self._first_with_mark[mark] = f"{cell} (line {line})"
        if mark and self._all_grouped:
            self._all_grouped = bool(_GROUPED.fullmatch(cell))
            self._padded |= {column} if cell.endswith("0") else set()
        elif self._all_grouped:
            self._whole[column] = max(self._whole.get(column, 0.0), abs(float(cell)))
        return float(cell.replace(",", "."))
