"""A table, as text for a page, as CSV and as LaTeX. In each, text stays text."""

import csv
import io
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from gcs.logs.text import plain
from gcs.reports import latex

Entry = str | float | None

_FORMULA_SIGNS = ("=", "+", "-", "@")


class Column(NamedTuple):
    name: str
    decimals: int | None = None  # None for text


@dataclass(frozen=True)
class Table:
    name: str  # of its files
    columns: Sequence[Column]
    rows: Sequence[Sequence[Entry]]
    bold: frozenset[tuple[int, int]] = frozenset()  # rows and columns
    width: float = latex.TEXT_WIDTH  # pt that its LaTeX must fit
    keys: tuple[int, ...] = (0,)  # the columns that tell its rows apart, which each block of LaTeX repeats

    def shown(self) -> list[list[str]]:
        return [
            [_shown(entry, column) for entry, column in zip(row, self.columns, strict=True)]
            for row in self.rows
        ]

    def csv(self) -> str:
        """Numbers keep every digit. The byte-order mark is for Excel."""
        text = io.StringIO()
        csv.writer(text).writerows(
            [_inert(entry) if isinstance(entry, str) else entry for entry in row]
            for row in ([column.name for column in self.columns], *self.rows)
        )
        return "\ufeff" + text.getvalue()

    def latex(self) -> str:
        heads = [(plain(column.name), column.decimals is not None) for column in self.columns]
        return latex.tabulars(heads, self.shown(), self.bold, self.width, self.keys)


def _shown(entry: Entry, column: Column) -> str:
    if entry is None:
        return "–"
    return plain(entry) if isinstance(entry, str) else f"{entry:z.{column.decimals or 0}f}"


def _inert(text: str) -> str:
    """A spreadsheet would run it as a formula, unless it begins with an apostrophe."""
    text = plain(text)
    return f"'{text}" if text.startswith(_FORMULA_SIGNS) else text
