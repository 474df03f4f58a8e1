"""A table of results with steps as rows and arms as columns, for the terminal, the window, a page or a paper."""

from collections.abc import Iterator, Mapping
from typing import Any

from gcs.experiments.results import CONFIDENCE, LEAST_LEAD, Cell, Interval, Results
from gcs.experiments.study import Study
from gcs.flight.quality import in_words
from gcs.reports.latex import COLUMN_WIDTH
from gcs.reports.table import Column, Entry, Table
from gcs.settings.model import shown

MARGIN = "Margin, ms"
# Each metric's title, and the factor from SI to the unit in that.
TITLES = {"rmse": ("RMSE, cm", 100.0), "peak": ("Peak error, cm", 100.0), "effort": ("Effort, m/s²", 1.0)}
HOW_TO_READ = (
    f"Each figure is the mean over the repeats ± its {CONFIDENCE:.0%} interval. An arm is the best of a step only "
    f"if it never failed, and is ahead of every other by {LEAST_LEAD - 1:.0%} or more and beyond doubt, repeat by "
    "repeat. A cell in which a flight failed has no mean."
)


def grid(study: Study, metric: str = "rmse") -> Table:
    results, (title, factor) = study.results, TITLES[metric]
    rows: list[list[Entry]] = [
        [step, *(in_brief(results.cell(step, arm), metric, factor) for arm in results.arms)]
        for step in results.steps
    ]
    bold = set()
    if metric == "rmse":
        best = map(study.best, results.steps)
        bold = {(row, results.arms.index(arm) + 1) for row, arm in enumerate(best) if arm is not None}
        rows += [[MARGIN, *(margin_in_ms(study.margins.get(arm)) for arm in results.arms)]] * bool(
            study.margins
        )
    columns = [Column(title), *(Column(arm, 0) for arm in results.arms)]
    return Table(f"study-{metric}", columns, rows, frozenset(bold), COLUMN_WIDTH)


def starred(table: Table) -> list[list[str]]:
    """For plain text, which has no bold."""
    return [
        [f"{'* ' * ((number, place) in table.bold)}{text}" for place, text in enumerate(row)]
        for number, row in enumerate(table.shown())
    ]


def in_brief(cell: Cell, metric: str = "rmse", factor: float = 100.0) -> str | None:
    if cell.failures:
        return f"{len(cell.failures)}/{cell.flown} failed"
    return None if (mean := cell.mean(metric)) is None else _with_interval(mean, factor)


def margin_in_ms(seconds: float | None) -> str | None:
    return None if seconds is None else f"{1000 * seconds:.0f}" if seconds else "unstable"


def _with_interval(interval: Interval, factor: float) -> str:
    mean = factor * interval.mean
    decimals = 1 if mean >= 10 else 2 if mean >= 0.2 else 3
    spread = "" if interval.high is None else f" ± {factor * interval.high - mean:.{decimals}f}"
    return f"{mean:.{decimals}f}{spread}"


def remarks(study: Study) -> Iterator[str]:
    """What the table cannot be read without."""
    yield from study.warnings
    yield from study.beginnings
    if not study.on_equal_terms:
        yield "The arms differ in more than their controllers, so none is called the best."
    for step in study.results.steps:
        for cell in study.results.cells(step):
            if cell.failures:
                reasons = ", ".join(dict.fromkeys(in_words(row.outcome) for row in cell.failures))
                rest = cell.mean_of_completed()
                others = f" The rest had {100 * rest.mean:.2f} cm." if rest else ""
                yield f"{step}, {cell.arm}: {len(cell.failures)} of {cell.flown} failed ({reasons}).{others}"
            if missed := sum(row.passed is False for row in cell.completed.values()):
                yield f"{step}, {cell.arm}: {missed} of {cell.flown} missed the step's criteria."
    if study.left:
        yield f"Incomplete: {study.left} more to fly."
    if study.problem:
        yield study.problem


def cell_columns(study: Study) -> dict[str, list[Any]]:
    """A row for each step and arm, in SI units."""
    cells = study.results.as_json(study.on_equal_terms)
    listed = [cell | {"delay_margin_s": study.margins.get(cell["arm"])} for cell in cells]
    return {key: [cell[key] for cell in listed] for key in (listed[0] if listed else ())}


def flight_columns(results: Results, draws: Mapping[int, Mapping[str, Any]]) -> dict[str, list[Any]]:
    """A row for each flight, in SI units, with its seed and vehicle."""
    names = ("step", "arm", "repeat", "l1", "outcome", "rmse_m", "max_error_m", "effort_m_s2", "passed")
    rows = [(*row.place[:3], *row[1:]) for row in results.rows]
    columns: dict[str, list[Any]] = {name: [row[place] for row in rows] for place, name in enumerate(names)}
    drawn = next(iter(draws.values()), {})
    return columns | {key: [draws[repeat][key] for repeat in columns["repeat"]] for key in drawn}


def as_table(name: str, columns: Mapping[str, list[Any]]) -> Table:
    def entry(value: Any) -> Entry:
        return shown(value) if isinstance(value, list | bool) else value

    rows = [list(map(entry, row)) for row in zip(*columns.values(), strict=True)]
    return Table(name, list(map(Column, columns)), rows)
