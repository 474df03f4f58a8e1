"""Tables that have no header: taken for a known layout, unless something in them speaks against it."""

from collections.abc import Sequence

import numpy as np

from gcs.errors import InputError
from gcs.files.headings import Heading, heading_of
from gcs.files.layout import TRANSPOSED, are_labels
from gcs.files.remarks import other_order_named
from gcs.files.tables import Table

TUM = ("t", "x", "y", "z", "qx", "qy", "qz", "qw")


def implied_headings(table: Table, layouts: Sequence[Sequence[str]]) -> tuple[Heading, ...]:
    width, first = table.layout.width, table.row(0)
    labels = are_labels(first) or _counts_beside_decimals(first, table.row(-1) if len(table) > 1 else [])
    margin = int(np.isnan(table.values).all(axis=0).argmin()) * (not table.texts)  # of a spreadsheet
    names = next((each for each in layouts if len(each) == width - margin), None)
    if names == TUM:  # Other tools put the scalar first, but they also use commas.
        lengths = np.linalg.norm(table.values[:, -4:], axis=1)
        names = names if table.layout.separator == " " and np.median(np.abs(lengths - 1)) < 0.01 else None
    if names and not labels:
        _check(table, names)
        return tuple(map(heading_of, [""] * margin + [*names]))
    rises_down, rises_along = (
        bool((np.diff(values) > 0).all()) for values in (table.values[labels:, 0], table.values[0])
    )
    wide = len(table) < width and (width > 16 or not rises_down)
    if 3 <= len(table) < 9 and (wide or (width > 3 and rises_along and not rises_down and not labels)):
        raise InputError(f"{table.source}: {TRANSPOSED}, under a line of names such as t,x,y,z")
    count = width - (first[0] == "")
    example = _example(count)
    if labels:
        shown = ",".join(filter(None, first))
        raise table.error(
            0,
            f"{shown[:40]} looks like column labels, as pandas writes them. Put names such as {example} in "
            "their place or, if it is a point, above it",
        )
    hint = ""
    if width > 3 and _counts_beside_decimals([table.row(row)[0] for row in range(len(table))], first[1:]):
        hint = f", or index,{_example(count - 1)} if the first column numbers the rows"
    elif table.layout.separator == "," and width > 3 and "." not in table.layout.rows[-1][1]:
        hint = " (decimal commas need semicolons between values)"
    raise table.error(
        0,
        f"{width} columns and no header to say which is which. Add a line of names, such as {example}{hint}",
    )


def _example(count: int) -> str:
    names = TUM if count == len(TUM) else "xyz" if count <= 3 else (*"txyz", "yaw", "…")[:count]
    return ",".join(names)


def _check(table: Table, names: Sequence[str]) -> None:
    if len(names) <= len(TUM) and (said := other_order_named(table.layout.remarks)):
        raise InputError(
            f"{table.source}, line {said[0]}: this suggests the order {said[1]}, but is no header. "
            "Put a line of names, and nothing else, above the numbers"
        )
    if names[0] == "x" and len(table) > 3 and (np.diff(table.values[:, 0]) == 1).all():
        opening = [table.row(row) for row in range(4)]
        if _counts_beside_decimals(
            [row[0] for row in opening], [cell for row in opening for cell in row[1:]]
        ):
            raise table.error(
                0, "the first column looks like row numbers or times. Add a line of names, such as x,y,z"
            )


def _counts_beside_decimals(cells: list[str], others: list[str]) -> bool:
    """A program writes its numbers all one way, and its labels as whole numbers from 0 or 1."""
    counts = any(cells == list(map(str, range(start, start + len(cells)))) for start in (0, 1))
    return counts and bool(others) and all("." in cell or "," in cell for cell in others)
