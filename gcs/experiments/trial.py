"""One run by itself on a simulator, faster than real time and with no log."""

from collections.abc import Callable
from dataclasses import replace
from itertools import count

from gcs.errors import InputError
from gcs.experiments.sequence import Sequencer
from gcs.experiments.steps import PreparedRun, Run
from gcs.flight.orders import Order
from gcs.flight.records import Beat, Setup, Tick
from gcs.flight.requests import Request
from gcs.levels import level_of
from gcs.paths.spec import build_path
from gcs.runtime.connection import open_station
from gcs.runtime.program import REFUSED, Controls, Progress, StepResult, Ticks
from gcs.runtime.recording import Recording
from gcs.safety.hazards import COMPLETED
from gcs.settings.model import Settings


class _Trial:
    def __init__(self, run: Run) -> None:
        self._run = run
        self.progress = Progress("trial", run.label)

    def prepare(self, settings: Settings, order: Callable[[Request], Order]) -> None:
        self._prepared = PreparedRun(self._run, self._run.tuning(settings), order)

    def run(self, controls: Controls) -> Ticks[None]:
        result = yield from self._prepared.fly(controls)
        self.progress = replace(self.progress, results=(result,), finished=True)


def fly_alone(settings: Settings, run: Run) -> StepResult:
    """As `l1gcs fly` does, from the floor and supervised, but only until the result is known."""
    program = Sequencer("card", run.label, [run])
    with open_station(Setup(settings=settings), Recording(None)) as station:
        station.start(program)
        for slot in count():
            station.step(Beat(slot))
            if program.progress.results:
                return program.progress.results[0]
            if program.progress.problem or program.progress.finished:
                break
        outcome = station.flight.supervisor.outcome
    return program.runs[0].result(REFUSED if outcome == COMPLETED else outcome)


def fly_trial(settings: Settings, run: Run, on_tick: Callable[[Tick], None] | None = None) -> StepResult:
    """As the reference plant prescribes: from rest in the air, uncapped and unsupervised."""
    if not settings.vehicle_kind.simulated:
        raise InputError(
            f"Trials switch the failsafes off, so they fly only simulated vehicles, not {settings.vehicle}."
        )
    start = build_path(run.step.path, settings.guidance.hover_point).at(0.0)
    position = (start.position.x, start.position.y, start.position.z)
    setup = Setup(
        settings=settings,
        limits=level_of(settings).asked_limits(settings),
        l1=run.l1,
        trial_start=position,
        trial_yaw=start.yaw,
    )
    recording, trial = Recording(None), _Trial(run)
    recording.on_tick = on_tick
    with open_station(setup, recording) as station:
        station.start(trial)
        slot = 0
        while not trial.progress.finished:
            station.step(Beat(slot))
            slot += 1
    return trial.progress.results[0]
