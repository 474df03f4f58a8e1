"""What `fly`, `compare` and `study` give back."""

import html
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any

from gcs.errors import InputError
from gcs.experiments.compare import describe_ratio
from gcs.experiments.results import METRICS, Ratio
from gcs.experiments.study import Study
from gcs.flight.quality import in_words
from gcs.reports import grid
from gcs.reports.table import Table
from gcs.safety.hazards import COMPLETED

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True, repr=False)
class Result:
    """A table of steps by arms. It prints as text, and shows as a table in a notebook."""

    _study: Study
    outcome: str = COMPLETED  # of the flight. A study counts the flights that failed, and completes.
    log: Path | None = None
    report: Path | None = None
    ratios: Mapping[tuple[str, str], Ratio | None] = field(default_factory=dict)  # by the names of two arms

    @property
    def flights(self) -> dict[str, list[Any]]:
        """Columns for `pandas.DataFrame`, with a row for each flight. Units are SI."""
        return grid.flight_columns(self._study.results, self._study.draws)

    @property
    def cells(self) -> dict[str, list[Any]]:
        """The same, with a row for each step and arm."""
        return grid.cell_columns(self._study)

    @property
    def rmse_m(self) -> float | None:
        """Of a result with one step and one arm. None if it failed."""
        if len(means := self.cells.get("rmse_m", [])) > 1:
            raise InputError("this result has several steps or arms; take the RMSE of each from .cells")
        return means[0] if means else None

    @property
    def ratio(self) -> Ratio | None:
        """Of a comparison: off over on, or the last of `against` over the controller in use."""
        return next(reversed(list(self.ratios.values())), None)

    def latex(self, metric: str = "rmse") -> str:
        if metric not in METRICS:
            raise InputError(f"metric {metric!r}: give one of {', '.join(METRICS)}")
        return grid.grid(self._study, metric).latex()

    def figure(self, columns: int = 2) -> "Figure":
        """The bars of the report, one or two columns of a journal wide."""
        from gcs.reports import style
        from gcs.reports.grid_figures import bars_figure

        with style.styled():
            return bars_figure(self._study.results, style.COLUMN if columns == 1 else style.PAGE)

    def __repr__(self) -> str:
        table = grid.grid(self._study)
        lines = [[column.name for column in table.columns], *grid.starred(table)]
        widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
        rows = (
            "  ".join([line[0].ljust(widths[0]), *map(str.rjust, line[1:], widths[1:])]) for line in lines
        )
        return "\n".join([self._heading, *rows, *self._remarks(table, "*")])

    def _repr_html_(self) -> str:
        table = grid.grid(self._study)
        head = "".join(f"<th>{html.escape(column.name)}</th>" for column in table.columns)
        rows = (
            "".join(
                f"<td><b>{text}</b></td>" if (number, place) in table.bold else f"<td>{text}</td>"
                for place, text in enumerate(map(html.escape, row))
            )
            for number, row in enumerate(table.shown())
        )
        body = "".join(f"<tr>{row}</tr>" for row in rows)
        remarks = "".join(f"<p>{html.escape(text)}</p>" for text in self._remarks(table, "Bold:"))
        shown = (
            f"<p><b>{html.escape(self._heading)}</b></p><table><thead><tr>{head}</tr></thead>{body}</table>"
        )
        return f'<div class="tex2jax_ignore mathjax_ignore">{shown}{remarks}</div>'  # A `$` stays a `$`.

    @property
    def _heading(self) -> str:
        return f"{self._study.title}, on {self._study.vehicle}"

    def _remarks(self, table: Table, mark: str) -> list[str]:
        remarks = [f"{mark} clearly the best of its row."] * bool(table.bold) + list(
            grid.remarks(self._study)
        )
        remarks += [describe_ratio(ratio, arms) for arms, ratio in self.ratios.items()]
        return remarks + [f"The flight ended: {in_words(self.outcome)}."] * (self.outcome != COMPLETED)
