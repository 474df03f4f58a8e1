"""All the paper's experiments, flown in simulation from the cards that ship with the station."""

from __future__ import annotations

import statistics
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

from gcs.errors import InputError
from gcs.experiments.card import Step, load_card
from gcs.experiments.steps import Run, runs_of
from gcs.experiments.trial import fly_trial
from gcs.flight.records import Tick
from gcs.levels import level_of
from gcs.parallel import OnProgress, map_on_all_cores
from gcs.registry import L1_LAWS
from gcs.runtime.program import StepResult
from gcs.settings.model import Settings

if TYPE_CHECKING:
    import numpy as np
    from numpy.typing import NDArray

ASSUMPTIONS = (
    "Simulated. The plant and the path's size are this project's assumptions; the paper gives neither."
)
TRACE_STEP = 10  # ticks averaged into each sample of a trace


@dataclass(frozen=True)
class Trial:
    result: StepResult
    trace: dict[str, NDArray[np.float64]]  # by field of `Tick`

    def slope(self, channel: str) -> float:
        """Of σ̂ against the injected signal, while it was injected."""
        injecting = self.trace["injecting"] == 1
        injected, estimate = self.trace[f"injected_{channel}"], self.trace[f"sigma_hat_{channel}"]
        if injecting.sum() < 2:
            return float("nan")
        return statistics.linear_regression(injected[injecting].tolist(), estimate[injecting].tolist()).slope


@dataclass(frozen=True)
class Case:
    step: Step
    off: Trial | None
    on: Trial

    @property
    def number(self) -> tuple[int, int]:
        """Experiment and case, for a tracking case."""
        experiment, case = self.step.name.split()[0].split(".")
        return int(experiment), int(case)

    @property
    def channel(self) -> str:
        """The one injected, for a hover case."""
        return next(iter(self.step.inject[0].signals))

    @property
    def ratio(self) -> float | None:
        if self.off is None or not (self.off.result.completed and self.on.result.completed):
            return None
        off, on = self.off.result.score.rmse, self.on.result.score.rmse
        return off / on if off and on else None


@dataclass(frozen=True)
class Campaign:
    settings: Settings
    tracking: tuple[Case, ...]
    hover: tuple[Case, ...]
    slung: tuple[Case, ...]
    paper: tuple[Case, ...]  # the tracking cases again with the paper's controller, if another flew them
    not_applicable: dict[str, str]  # by step name, with the reason
    scaled: dict[str, float]  # by step name: the share of the paper's signal that was injected


def mean_ratio(cases: Sequence[Case]) -> float | None:
    """Of off over on, in the cases that both finish."""
    ratios = [case.ratio for case in cases if case.ratio is not None]
    return statistics.fmean(ratios) if ratios else None


def mean_rmse_on(cases: Sequence[Case]) -> float | None:
    """In m. A mean that left out a failure would flatter, so then there is none."""
    errors = [case.on.result.score.rmse for case in cases if case.on.result.completed]
    return statistics.fmean(filter(None, errors)) if errors and len(errors) == len(cases) else None


def run_campaign(settings: Settings, on_progress: OnProgress | None = None) -> Campaign:
    if not settings.vehicle_kind.simulated:
        raise InputError(
            f"campaign switches the supervisor off, so it flies only simulators. On {settings.vehicle}, "
            "fly the same cards with: l1gcs fly --card paper-experiment-1"
        )
    settings.require_controller()
    cards = {"tracking": ("experiment-1", "experiment-2"), "hover": ("hover",), "slung": ("slung-weights",)}
    plan: list[tuple[str, Settings, Step]] = []
    not_applicable: dict[str, str] = {}
    scaled: dict[str, float] = {}
    for part, names in cards.items():
        for step in (step for name in names for step in load_card(f"paper-{name}", settings).step):
            if reasons := [reason for each in step.inject if (reason := each.refusal(settings))]:
                not_applicable[step.name] = reasons[0]
                continue
            if step.inject and step.inject[0].scale != 1:
                scaled[step.name] = step.inject[0].scale
            plan.append((part, settings, step))
            if (
                part == "tracking"
                and settings.controller != "paper"
                and (level_of(settings).controllers_differ or settings.controller not in L1_LAWS)
            ):
                plan.append(("paper", settings.changed({"controller": "paper"}), step))

    # The longest go first, so that no core idles at the end.
    plan.sort(key=lambda entry: entry[0] != "hover")
    trials = iter(
        map_on_all_cores(_fly, [(own, run) for _, own, step in plan for run in runs_of(step)], on_progress)
    )
    parts: dict[str, list[Case]] = {part: [] for part in (*cards, "paper")}
    for part, _, step in plan:
        flown = {run.l1: next(trials) for run in runs_of(step)}
        parts[part].append(Case(step, flown.get(False), flown[True]))
    tracking, hover, slung, paper = map(tuple, parts.values())
    return Campaign(settings, tracking, hover, slung, paper, not_applicable, scaled)


def _fly(job: tuple[Settings, Run]) -> Trial:
    import numpy as np

    ticks: list[Tick] = []
    result = fly_trial(*job, on_tick=ticks.append)
    whole = len(ticks) // TRACE_STEP * TRACE_STEP
    means = np.array(ticks[:whole], dtype=float).reshape(-1, TRACE_STEP, len(Tick._fields)).mean(axis=1)
    return Trial(result, dict(zip(Tick._fields, means.T, strict=True)))
