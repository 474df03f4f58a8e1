"""How flown steps are shown, in JSON and in tables."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from ui.cli.options import centimetres

if TYPE_CHECKING:
    from gcs.flight.records import Event
    from gcs.runtime.program import StepResult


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
        "l1": "on" if result.l1 else "off",
        **result.quality.shares,
    }


def findings_json(alarms: list[Event]) -> list[dict[str, Any]]:
    from gcs.logs.schema import LoggedFinding

    keys = ("t", "check", "reason", "value", "limit", "unit", "text")
    return [{key: getattr(each, key) for key in keys} for each in map(LoggedFinding.of, alarms) if each]


def rmse_cell(result: StepResult) -> str:
    return centimetres(result.score.rmse) if result.completed else f"fails ({in_words(result.outcome)})"


def in_words(outcome: str) -> str:
    from gcs.flight import quality

    return quality.in_words(outcome)
