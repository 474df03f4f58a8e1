"""Flies the settings from before and after a tuning, in simulation, so that the change can be judged."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

from gcs.experiments.card import load_card
from gcs.experiments.sequence import Sequencer
from gcs.experiments.steps import Run, runs_of
from gcs.parallel import OnProgress, map_on_all_cores
from gcs.runtime.headless import run_program
from gcs.runtime.program import StepResult
from gcs.safety.hazards import COMPLETED
from gcs.settings.model import Settings
from gcs.tuning.outcome import Tuned, on_its_model

CARD, STEP = "paper-experiment-1", "1.2"
_ROOM = ("vehicle", "sim", "stock_sim", "crazyflie_sim", "guidance", "safety")


class Pair(NamedTuple):
    off: StepResult
    on: StepResult


@dataclass(frozen=True)
class Rehearsed:
    """The paper's case 1.2, from take-off to landing and supervised, on the simulator that was tuned for."""

    before: Pair
    after: Pair

    @property
    def passed(self) -> bool:
        return all(result.completed for result in self.after)


def rehearse_tuning(tuned: Tuned, progress: OnProgress | None = None) -> Rehearsed:
    simulator = tuned.simulator or on_its_model(tuned.settings)
    room = {key: getattr(simulator, key) for key in _ROOM}
    step = next(step for step in load_card(CARD, tuned.settings).step if step.name.startswith(STEP))
    jobs = [
        (each.model_copy(update=room), run)
        for each in (tuned.original, tuned.settings)
        for run in runs_of(step)
    ]
    results = map_on_all_cores(_fly, jobs, progress)
    return Rehearsed(Pair(*results[:2]), Pair(*results[2:]))


def _fly(job: tuple[Settings, Run]) -> StepResult:
    settings, run = job
    flown = run_program(settings, Sequencer("card", run.label, [run]), log=False)
    if flown.progress.results and (flown.outcome == COMPLETED or not flown.progress.results[0].completed):
        return flown.progress.results[0]
    return run.result(flown.outcome)
