"""Prints the tables in docs/extended.md: `python scripts/extended_tables.py [TABLE...]`, from the checkout."""

import sys
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

sys.path.insert(0, str(Path(__file__).resolve().parents[1]))

from controllers.laws.tuning import MomentTuning
from gcs.experiments.card import Step, load_card
from gcs.experiments.steps import Run
from gcs.experiments.trial import fly_trial
from gcs.levels.margins import margins_of
from gcs.registry import VEHICLES
from gcs.settings.model import Settings
from scripts.tables import print_chosen

PAPER, EXTENDED = Settings(), Settings(controller="extended")
WIND, DELAY = {"sim.wind": [2.0, 0.0, 0.0]}, {"sim.delay": 0.02}
CASES = [step for number in (1, 2) for step in load_card(f"paper-experiment-{number}", PAPER).step]
HELD_OUT = load_card(Path(__file__).with_name("held-out.toml"), PAPER).step


def papers(*keys: str) -> dict[str, Any]:
    return {key: getattr(MomentTuning(), key) for key in keys}


# What each row of the ablation changes in `extended`.
WITHOUT: dict[str, dict[str, Any]] = {
    "nothing": {},
    "sideways compensation": {"unmatched_filters": (0.0, 0.0)},
    "Ω_d and Ω̇_d": {"feedforward": 0.0},
    "lag and delay in the predictor": {"rotor_lag": 0.0, "delay": 0.0},
    "faster C(s), slower A_s": papers("thrust_filter", "moment_filters", "velocity_poles", "rate_poles"),
    "retuned feedback gains": papers("kp", "kv", "kr", "komega"),
}


def rmse_cm(settings: Settings, step: Step, l1: bool = True) -> float | None:
    result = fly_trial(settings, Run(step, l1))
    return 100 * result.score.rmse if result.completed and result.score.rmse is not None else None


def mean(errors: Sequence[float | None]) -> str:
    finished = [error for error in errors if error is not None]
    if not finished:
        return "all fail"
    failed = len(errors) - len(finished)
    return f"{sum(finished) / len(finished):.2f}" + (f" ({failed} fail)" if failed else "")


def row(*cells: str) -> None:
    print("| " + " | ".join(cells) + " |", flush=True)


def header(*cells: str) -> None:
    print()
    row(*cells)
    row(*["---"] * len(cells))


def four_way(steps: Sequence[Step], vehicle: str = "sim") -> None:
    header("Case", "paper, off", "paper, on", "extended, off", "extended, on")
    both = [settings.changed({"vehicle": vehicle}) for settings in (PAPER, EXTENDED)]
    table = [[rmse_cm(settings, step, l1) for settings in both for l1 in (False, True)] for step in steps]
    for step, errors in zip(steps, table, strict=True):
        row(step.name, *("fails" if error is None else f"{error:.1f}" for error in errors))
    row("Mean", *map(mean, zip(*table, strict=True)))


def rotorpy() -> None:
    from tests.rotorpy_rig import ROTORPY

    VEHICLES["rotorpy"] = ROTORPY
    four_way([step for step in CASES if step.name[:3] in ("1.1", "1.2", "2.2", "2.3")], "rotorpy")


def ablation() -> None:
    header("Taken out", "Twelve cases", "In wind", "With 20 ms", "Delay margin, ms")
    rows = {name: EXTENDED.changed({"extended": changes}) for name, changes in WITHOUT.items()}
    rooms: tuple[Mapping[str, Any], ...] = ({}, WIND, DELAY)
    for name, settings in (rows | {"everything: `paper`": PAPER}).items():
        means = (mean([rmse_cm(settings.changed(room), step) for step in CASES]) for room in rooms)
        row(name, *means, f"{1000 * margins_of(settings).delay_s:.0f}")


TABLES = {"held-out": lambda: four_way(HELD_OUT), "rotorpy": rotorpy, "ablation": ablation}

if __name__ == "__main__":
    print_chosen(TABLES)
