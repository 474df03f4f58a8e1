"""A table, as text for a page, as CSV and as LaTeX. In each, text stays text."""

import csv
import io
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from gcs.logs.text import plain

Cell = str | float | None

_FORMULA_SIGNS = ("=", "+", "-", "@")
_LATEX = str.maketrans(
    {sign: f"\\{sign}" for sign in "&%$#_{}"}
    # After `\\`, a bracket or a star would be read as its argument.
    | {sign: f"{{{sign}}}" for sign in "[]*"}
    | {
        "\\": r"\textbackslash{}",
        "~": r"\textasciitilde{}",
        "^": r"\textasciicircum{}",
        "<": r"\textless{}",
        ">": r"\textgreater{}",
        "|": r"\textbar{}",
        "×": r"$\times$",
        "−": "$-$",
        "–": "--",
    }
)
_LATEX_WRAP = 28  # letters; a longer column is set as a paragraph


class Column(NamedTuple):
    name: str
    decimals: int | None = None  # None for text


@dataclass(frozen=True)
class Table:
    name: str  # of its files
    columns: Sequence[Column]
    rows: Sequence[Sequence[Cell]]

    def shown(self) -> list[list[str]]:
        return [
            [_shown(cell, column) for cell, column in zip(row, self.columns, strict=True)]
            for row in self.rows
        ]

    def csv(self) -> str:
        """Numbers keep every digit. The byte-order mark is for Excel."""
        text = io.StringIO()
        csv.writer(text).writerows(
            [_inert(cell) if isinstance(cell, str) else cell for cell in row]
            for row in ([column.name for column in self.columns], *self.rows)
        )
        return "\ufeff" + text.getvalue()

    def latex(self) -> str:
        rows = self.shown()
        layout = "".join(
            "r" if column.decimals is not None else _text_layout([row[place] for row in rows])
            for place, column in enumerate(self.columns)
        )
        # A line for each part of a heading keeps the table as narrow as its numbers.
        head = [
            rf"\shortstack[{'l' if column.decimals is None else 'r'}]{{"
            + r"\\".join(part.translate(_LATEX) for part in column.name.split(", "))
            + "}"
            for column in self.columns
        ]
        lines = [
            r"% Needs \usepackage{booktabs}.",
            rf"\begin{{tabular}}{{{layout}}}",
            r"\toprule",
            " & ".join(head) + r" \\",
            r"\midrule",
            *(" & ".join(cell.translate(_LATEX) for cell in row) + r" \\" for row in rows),
            r"\bottomrule",
            r"\end{tabular}",
        ]
        return "\n".join(lines) + "\n"


def _shown(cell: Cell, column: Column) -> str:
    if cell is None:
        return "–"
    return plain(cell) if isinstance(cell, str) else f"{cell:z.{column.decimals or 0}f}"


def _inert(text: str) -> str:
    """A spreadsheet would run it as a formula, unless it begins with an apostrophe."""
    text = plain(text)
    return f"'{text}" if text.startswith(_FORMULA_SIGNS) else text


def _text_layout(cells: Sequence[str]) -> str:
    return "l" if max(map(len, cells), default=0) <= _LATEX_WRAP else "p{11em}"
