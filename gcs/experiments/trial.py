"""One run, flown as the reference plant prescribes: from rest in the air, flat out, uncapped and unsupervised."""

from collections.abc import Callable
from dataclasses import replace

from gcs.errors import InputError
from gcs.experiments.steps import PreparedRun, Run
from gcs.flight.orders import Order
from gcs.flight.records import Beat, Setup, Tick
from gcs.flight.requests import Request
from gcs.levels import level_of
from gcs.paths.spec import build_path
from gcs.runtime.connection import open_station
from gcs.runtime.program import Controls, Progress, StepResult, Ticks
from gcs.runtime.recording import Recording
from gcs.settings.model import Settings


class _Trial:
    def __init__(self, run: Run) -> None:
        self._run = run
        self.progress = Progress("trial", run.label)

    def prepare(self, settings: Settings, order: Callable[[Request], Order]) -> None:
        self._prepared = PreparedRun(self._run, settings, order)

    def run(self, controls: Controls) -> Ticks[None]:
        result = yield from self._prepared.fly(controls)
        self.progress = replace(self.progress, results=(result,), finished=True)


def fly_trial(settings: Settings, run: Run, on_tick: Callable[[Tick], None] | None = None) -> StepResult:
    if not settings.vehicle_kind.simulated:
        raise InputError(
            f"Trials switch the supervisor off, so they fly only simulated vehicles, not {settings.vehicle}."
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
