"""Flies one step of a card and scores it."""

from collections.abc import Callable
from dataclasses import dataclass

from controllers.records import RATE_HZ
from gcs.errors import InputError
from gcs.experiments.card import Step
from gcs.flight import requests as r
from gcs.flight.dispatch import retuned
from gcs.flight.orders import Order
from gcs.flight.scores import Score
from gcs.runtime.program import BY_OPERATOR, Controls, Interrupted, StepResult, Ticks, demand, next_tick
from gcs.safety.hazards import COMPLETED
from gcs.settings.model import Settings

SKIPPED = "skipped"
TRAIL_EVERY = RATE_HZ // 10
MAX_TRAIL = 1200


@dataclass(frozen=True)
class Run:
    """A step with L1 either off or on."""

    step: Step
    l1: bool
    group: str = ""  # as in `Mark`
    arm: str = ""

    @property
    def label(self) -> str:
        return f"{self.step.name}, L1 {'on' if self.l1 else 'off'}"


def runs_of(step: Step) -> list[Run]:
    return [Run(step, l1) for l1 in (False, True) if step.l1 in ("both", "on" if l1 else "off")]


class PreparedRun:
    def __init__(self, run: Run, settings: Settings, order: Callable[[r.Request], Order]) -> None:
        self.run, step = run, run.step
        self._gains = step.gain_changes(settings)
        self._usual_gains = settings.changes_from(retuned(settings, self._gains))
        self._mark = r.Mark.model_validate({"label": run.label, "group": run.group, "arm": run.arm})
        length = None if step.duration is None else step.settle + step.duration
        self._fly = order(r.FlyPath(path=step.path, duration=length))
        self._injections = sorted(
            ((timed.start, order(r.Inject(injection=timed.untimed()))) for timed in step.inject),
            key=lambda pair: pair[0],
        )
        if problems := [
            problem for each in (self._fly, *(o for _, o in self._injections)) for problem in each.problems
        ]:
            raise InputError(f"{step.name}: {' '.join(problems)}")
        if length is None and self._fly.path is not None and self._fly.path.periodic:
            lap = r.FlyPath(path=step.path, duration=step.settle + self._fly.path.duration)
            self._fly = Order(lap, self._fly.source, self._fly.path)

    def fly(self, controls: Controls, is_called_off: Callable[[], bool] = lambda: False) -> Ticks[StepResult]:
        """From a hold. Whatever happens, it leaves no injection running and the gains as they were."""
        score, trail, outcome = Score(), list[tuple[float, float, float]](), COMPLETED
        waiting = list(self._injections)
        step = self.run.step

        def advance(step_time: float) -> Ticks[None]:
            while waiting and waiting[0][0] <= step_time + 1e-6:
                demand(controls, waiting.pop(0)[1])
            yield from next_tick(controls)
            if is_called_off():
                raise Interrupted(SKIPPED)

        try:
            for request in (r.StopInjecting(), r.ScaleInjections(scale=1.0), r.SetL1(on=self.run.l1)):
                _ensure(controls, request)
            if self._gains:
                demand(controls, r.Retune(changes=self._gains))
            begin = controls.latest.t + step.wait
            while controls.latest.t < begin - 1e-6:
                yield from advance(controls.latest.t - begin)
            demand(controls, self._fly)
            path = controls.flight.pilot.guidance.run
            while path is not None and controls.latest.t < path.finish - 1e-6:
                if controls.latest.t - path.begin >= step.settle - 1e-6 and not controls.flight.segment:
                    demand(controls, self._mark)
                yield from advance(controls.latest.t - path.begin)
                if (tick := controls.latest).segment:
                    score = score.plus(tick.error)
                    if score.ticks % TRAIL_EVERY == 0 and len(trail) < MAX_TRAIL:
                        trail.append((tick.x, tick.y, tick.z))
        except Interrupted as interruption:
            outcome = interruption.reason
        self._tidy(controls, outcome)
        return StepResult(
            step.name, self.run.l1, outcome, score, self._passed(outcome, score), self.run.arm, tuple(trail)
        )

    def _tidy(self, controls: Controls, outcome: str) -> None:
        controls.command(self._mark.model_copy(update={"outcome": outcome}))
        _ensure(controls, r.StopInjecting())
        if self._usual_gains:
            controls.command(r.Retune(changes=self._usual_gains))

    def _passed(self, outcome: str, score: Score) -> bool | None:
        step = self.run.step
        if (step.max_rmse is None and step.max_error is None) or outcome in (SKIPPED, BY_OPERATOR):
            return None
        if outcome != COMPLETED or score.rmse is None:
            return False
        return score.rmse <= (step.max_rmse or score.rmse) and score.peak <= (step.max_error or score.peak)


def _ensure(controls: Controls, request: r.StopInjecting | r.ScaleInjections | r.SetL1) -> None:
    """Ask only for what is not so already, to keep the event list short."""
    flight = controls.flight
    match request:
        case r.StopInjecting() if not len(flight.injector):
            return
        case r.ScaleInjections(scale=scale) if flight.injector.scale == scale:
            return
        case r.SetL1(on=on) if flight.l1 == on:
            return
    controls.command(request)
