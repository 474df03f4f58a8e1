"""How flown steps are shown, in JSON and in tables."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from ui.cli.options import centimetres, console, print_table

if TYPE_CHECKING:
    from collections.abc import Sequence

    from gcs.experiments.study import Study
    from gcs.flight.records import Event
    from gcs.runtime.program import StepResult

MOST_COLUMNS = 5  # of a table in a terminal


def result_json(result: StepResult) -> dict[str, Any]:
    """The errors of a step that did not complete cover only the part that was flown.

    `capped` and the keys after it are shares of the scored time.
    """
    score = result.score
    return {
        "outcome": result.outcome,
        "rmse_m": score.rmse,
        "max_error_m": score.peak if score.ticks else None,
        "scored_s": round(score.seconds, 3),
        "laps_rmse_m": result.laps,
        "began_with": result.began_with,
        "l1": "on" if result.l1 else "off",
        **result.quality.shares,
    }


def findings_json(alarms: list[Event]) -> list[dict[str, Any]]:
    from gcs.logs.schema import LoggedFinding

    keys = ("t", "check", "reason", "value", "limit", "unit", "text")
    return [{key: getattr(each, key) for key in keys} for each in map(LoggedFinding.of, alarms) if each]


def print_study(study: Study) -> None:
    from gcs.logs.text import plain
    from gcs.reports import grid

    table, say = grid.grid(study), console().print
    lines = [[column.name for column in table.columns], *grid.starred(table)]
    if len(table.columns) > MOST_COLUMNS and len(lines) < len(table.columns):  # Arms fit better as rows.
        lines = [list(line) for line in zip(*lines, strict=True)]
    for first in range(1, len(lines[0]), MOST_COLUMNS - 1):
        head, *rows = (
            [plain(line[0]), *map(plain, line[first : first + MOST_COLUMNS - 1])] for line in lines
        )
        print_table(plain(f"{study.title}, on {study.vehicle}") * (first == 1), head, rows)
    if table.bold:
        say("* is clearly the best of its step.")
    for remark in grid.remarks(study):
        say(plain(remark), style="yellow")


def print_learning(results: Sequence[StepResult]) -> None:
    """What each arm that learns began with, and its error lap by lap."""
    from gcs.experiments.beginnings import in_sentences
    from gcs.logs.text import plain

    lines = list(in_sentences((each.place.arm, each.began_with) for each in results))
    for each in results:
        if each.began_with and each.laps[1:]:
            lines.append(f"{each.name}, lap by lap: {', '.join(map(centimetres, each.laps))} cm")
    for line in lines:
        console().print(plain(line))


def rmse_cell(result: StepResult) -> str:
    return centimetres(result.score.rmse) if result.completed else f"fails ({in_words(result.outcome)})"


def in_words(outcome: str) -> str:
    from gcs.flight import quality

    return quality.in_words(outcome)
