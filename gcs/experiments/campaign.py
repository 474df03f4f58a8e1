"""All the paper's experiments, flown in simulation from the cards that ship with the station."""

from __future__ import annotations

import statistics
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING

from gcs.errors import InputError
from gcs.experiments.arms import switched
from gcs.experiments.card import Step, load_card
from gcs.experiments.results import Results
from gcs.experiments.steps import Run, runs_of
from gcs.experiments.trial import fly_trial
from gcs.flight.records import Tick
from gcs.flight.requests import Place
from gcs.levels import level_of
from gcs.parallel import OnProgress, map_on_all_cores
from gcs.runtime.program import StepResult
from gcs.settings.model import Settings

if TYPE_CHECKING:
    import numpy as np
    from numpy.typing import NDArray

ASSUMPTIONS = (
    "Simulated. The plant and the path's size are this project's assumptions; the paper gives neither."
)
TRACE_STEP = 10  # ticks averaged into each sample of a trace
Arms = tuple[str, str]  # one controller's, with its switch off and on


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
class Campaign:
    settings: Settings
    tracking: tuple[Step, ...]
    hover: tuple[Step, ...]
    slung: tuple[Step, ...]
    trials: dict[tuple[str, str], Trial]  # by step and arm
    arms: Arms
    paper: Arms | None  # The paper's controller flies the tracking cases too, if another is in use.
    not_applicable: dict[str, str]  # by step name, with the reason
    scaled: dict[str, float]  # by step name: the share of the paper's signal that was injected

    @cached_property
    def results(self) -> Results:
        return Results.of((trial.result for trial in self.trials.values()), (*(self.paper or ()), *self.arms))

    def ratio(self, step: Step, arms: Arms) -> float | None:
        ratio = self.results.ratio(step.name, *arms)
        return None if ratio is None else ratio.value

    @property
    def mean_ratio(self) -> float | None:
        """Over the tracking cases that both arms finish."""
        ratios = [ratio for step in self.tracking if (ratio := self.ratio(step, self.arms))]
        return statistics.fmean(ratios) if ratios else None

    def mean_rmse(self, arm: str) -> float | None:
        """Over the tracking cases, m. A mean that left out a failure would flatter, so then there is none."""
        means = [mean.mean for step in self.tracking if (mean := self.results.cell(step.name, arm).mean())]
        return statistics.fmean(means) if means and len(means) == len(self.tracking) else None


def case_number(step: Step) -> tuple[int, int]:
    """Experiment and case, for a tracking case."""
    experiment, case = step.name.split()[0].split(".")
    return int(experiment), int(case)


def injected_channel(step: Step) -> str:
    """For a hover case."""
    return next(iter(step.inject[0].signals))


def run_campaign(settings: Settings, on_progress: OnProgress | None = None) -> Campaign:
    if not settings.vehicle_kind.simulated:
        raise InputError(
            f"campaign switches the failsafes off, so it flies only simulators. On {settings.vehicle}, "
            "fly the same cards with: l1gcs fly --card paper-experiment-1"
        )
    settings.require_controller()
    not_applicable, scaled = dict[str, str](), dict[str, float]()

    def steps_of(*cards: str) -> tuple[Step, ...]:
        steps = [step for name in cards for step in load_card(f"paper-{name}", settings).step]
        for step in steps:
            if reasons := [reason for each in step.inject if (reason := each.refusal(settings))]:
                not_applicable[step.name] = reasons[0]
            elif step.inject and step.inject[0].scale != 1:
                scaled[step.name] = step.inject[0].scale
        return tuple(step for step in steps if step.name not in not_applicable)

    tracking, hover, slung = (
        steps_of("experiment-1", "experiment-2"),
        steps_of("hover"),
        steps_of("slung-weights"),
    )
    switch, differ = settings.switch_name, level_of(settings).controllers_differ
    another = switch != "L1" or (settings.controller != "paper" and differ)
    arms = _arms(f"{settings.controller} L1" if another and switch == "L1" else switch)
    paper = _arms("paper L1") if another else None
    # The longest go first, so that no core idles at the end.
    jobs = _jobs(settings, (*hover, *tracking, *slung), arms)
    jobs += _jobs(settings.changed({"controller": "paper"}), tracking, paper) if paper else []
    trials = {trial.result.place[:2]: trial for trial in map_on_all_cores(_fly, jobs, on_progress)}
    return Campaign(settings, tracking, hover, slung, trials, arms, paper, not_applicable, scaled)


def _arms(switch: str) -> Arms:
    return switched(switch, False), switched(switch, True)


def _jobs(settings: Settings, steps: tuple[Step, ...], arms: Arms) -> list[tuple[Settings, Run]]:
    runs = (run for step in steps for run in runs_of(step))
    return [(settings, replace(run, place=Place(run.step.name, arms[run.l1]))) for run in runs]


def _fly(job: tuple[Settings, Run]) -> Trial:
    import numpy as np

    ticks: list[Tick] = []
    result = fly_trial(*job, on_tick=ticks.append)
    whole = len(ticks) // TRACE_STEP * TRACE_STEP
    means = np.array(ticks[:whole], dtype=float).reshape(-1, TRACE_STEP, len(Tick._fields)).mean(axis=1)
    return Trial(result, dict(zip(Tick._fields, means.T, strict=True)))
