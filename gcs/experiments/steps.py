"""Flies one step of a card and scores it."""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from controllers.learning.model import Model
from controllers.records import RATE_HZ
from controllers.trajectories.motions import PathRun
from gcs.errors import InputError
from gcs.experiments.arms import switched
from gcs.experiments.card import SHORTEST_STEP, Step
from gcs.flight import requests as r
from gcs.flight.dispatch import retuned
from gcs.flight.effort import Effort
from gcs.flight.orders import Order
from gcs.flight.quality import L1_HELD, ON_FLOOR, Quality, flaws, touches_floor
from gcs.flight.scores import Laps, Score
from gcs.runtime.program import (
    BY_OPERATOR,
    SKIPPED,
    Controls,
    Interrupted,
    StepResult,
    Ticks,
    demand,
    hand_back,
    next_tick,
)
from gcs.safety.failsafes import USUAL
from gcs.safety.hazards import COMPLETED, Hazard, Response
from gcs.settings.model import Settings

# After these outcomes the vehicle hovers, and is ready for the next run.
RECOVERED = frozenset(
    hazard.reason
    for hazard, response in USUAL.items()
    if response is Response.HOLD and hazard is not Hazard.RECOVERY_REQUESTED
)
TRAIL_EVERY = RATE_HZ // 10
MAX_TRAIL = 1200
CALM_SPEED = 0.08  # m/s
CALM_TIME = 1.2  # s; over half a swing of the paper's position loop, so a turning point is not taken for rest
LONGEST_REST = 8.0  # s
# The changes that a run makes in flight, by dotted key, and the settings that it then flies with.
Tuning = tuple[dict[str, Any], Settings]


@dataclass(frozen=True)
class Run:
    """A step with L1 either off or on."""

    step: Step
    l1: bool
    group: str = ""  # as in `Mark`
    arm: str = ""
    # Wait at the path's start until the vehicle is still. The end of a run leaves it swinging, which would
    # count against the next and can add up to what the supervisor takes for an oscillation.
    from_rest: bool = False
    place: r.Place | None = None  # This and the next are as in `Mark`.
    arms: tuple[str, ...] = ()
    changes: Mapping[str, Any] = field(default_factory=dict)  # its arm's controller and gains, by dotted key
    switch: str = "L1"  # what the switch turns on, for the name of a run that has no place

    @property
    def arm_name(self) -> str:
        return switched(self.switch, self.l1) if self.place is None else self.place.arm

    @property
    def label(self) -> str:
        return f"{self.step.name}, {self.arm_name}"[:200]

    def tuning(self, settings: Settings) -> Tuning:
        armed = retuned(settings, dict(self.changes)) if self.changes else settings
        gains = self.step.gain_changes(armed)
        return {**self.changes, **gains}, retuned(armed, gains) if gains else armed

    def result(self, outcome: str, **fields: Any) -> StepResult:
        place = self.place or r.Place(self.step.name, self.arm_name)
        arm = self.arm or (place.arm if self.arms else "")
        return StepResult(self.step.name, self.l1, outcome, arm=arm, place=place, **fields)


def runs_of(step: Step) -> list[Run]:
    return [Run(step, l1) for l1 in (False, True) if step.flies_with(l1)]


def tunings_of(runs: Sequence[Run], settings: Settings) -> list[Tuning]:
    """Checking settings takes milliseconds, and many runs share theirs."""
    keys = [repr((run.changes, run.step.set, run.step.detune)) for run in runs]
    tunings = {key: run.tuning(settings) for key, run in dict(zip(keys, runs, strict=True)).items()}
    return [tunings[key] for key in keys]


class PreparedRun:
    def __init__(self, run: Run, tuning: Tuning, order: Callable[[r.Request], Order]) -> None:
        step, (self._gains, self.settings) = run.step, tuning
        self.run = run = replace(run, switch=self.settings.switch_name)
        self._mark = r.Mark.model_validate(
            {"label": run.label, "group": run.group, "arm": run.arm, "place": run.place, "arms": run.arms}
        )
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
        path = self._fly.path
        assert path is not None
        if length is None and path.periodic:
            length = step.settle + path.duration
            self._fly = replace(self._fly, request=r.FlyPath(path=step.path, duration=length))
        _check_timing(step, PathRun(path, 0.0, length).finish)
        start, self._lap_time = path.at(0.0), path.duration if path.periodic else None
        self._to_start = r.GoTo(position=tuple(start.position), yaw=start.yaw)

    def fly(
        self,
        controls: Controls,
        called_off: Callable[[], str | None] = lambda: None,
        model: Model | None = None,
    ) -> Ticks[StepResult]:
        """From a hold. Whatever happens, it leaves no injection running and the gains as they were.

        `called_off` gives the outcome with which the run is to end now, if it is. Learning begins with
        `model`, if there is one, and rests except on the path.
        """
        score, trail, outcome = Score(), list[tuple[float, float, float]](), COMPLETED
        waiting, quality, floor = list(self._injections), Quality(), _floor(controls)
        step, usual_gains, effort = self.run.step, dict[str, Any](), Effort()
        mark, laps, learns = self._mark, Laps(), self.settings.learns

        def advance(step_time: float) -> Ticks[None]:
            while waiting and waiting[0][0] <= step_time + 1e-6:
                demand(controls, waiting.pop(0)[1])
            yield from next_tick(controls)
            if Hazard.INJECTION_UNDEFINED in controls.flight.supervisor.present:
                raise Interrupted(Hazard.INJECTION_UNDEFINED.reason)  # Its score would be that of calm air.
            if reason := called_off():
                raise Interrupted(reason)

        def get_ready() -> Ticks[None]:
            yield from hand_back(controls)  # only now, when the controller is the one that is to fly
            if self.run.from_rest:
                demand(controls, self._to_start)
                for _ in _until_calm(controls):
                    yield from advance(-math.inf)

        try:
            controls.flight.name_arm(self.run.arm_name)
            for request in (r.StopInjecting(), r.ScaleInjections(scale=1.0), r.SetL1(on=self.run.l1)):
                _ensure(controls, request)
            usual = controls.flight.settings
            if self._gains and self._gains != {"controller": usual.controller}:
                demand(controls, r.Retune(changes=self._gains))
                usual_gains = usual.changes_from(controls.flight.settings)
            if learns or controls.flight.law.model is not None:
                demand(controls, r.Learn(on=False, model=model))
            if learns and self.run.l1 and (first := controls.flight.law.model) is not None:
                mark = mark.model_copy(update={"began_with": first.describe()})
            try:
                yield from get_ready()
            except Interrupted as interruption:  # What the run before left behind is not this one's failure.
                if not (self.run.from_rest and interruption.reason in RECOVERED):
                    raise
                yield from get_ready()
            begin = controls.latest.t + step.wait
            while controls.latest.t < begin - 1e-6:
                yield from advance(controls.latest.t - begin)
            demand(controls, self._fly)
            path = controls.flight.pilot.guidance.run
            while path is not None and controls.latest.t < path.finish - 1e-6:
                if learns and controls.flight.law.resting and controls.latest.t >= path.begin - 1e-6:
                    demand(controls, r.Learn())
                if controls.latest.t - path.begin >= step.settle - 1e-6 and not controls.flight.segment:
                    demand(controls, mark)
                before = controls.latest.t
                yield from advance(controls.latest.t - path.begin)
                if (tick := controls.latest).on_path and touches_floor(tick, floor):
                    raise Interrupted(ON_FLOOR)  # The floor, not the controller, would set its error.
                if tick.segment:
                    score, quality = score.plus(tick.error), quality.plus(Quality(1, *flaws(tick, floor)))
                    effort.add(tick)
                    laps.add(tick.error, self._lap_time, tick.t - before)
                    if score.ticks % TRAIL_EVERY == 0 and len(trail) < MAX_TRAIL:
                        trail.append((tick.x, tick.y, tick.z))
            if quality.held_too_long:
                outcome = L1_HELD
        except Interrupted as interruption:
            outcome = interruption.reason
        controls.command(mark.model_copy(update={"outcome": outcome}))
        if learns:
            controls.command(r.Learn(on=False))
        _ensure(controls, r.StopInjecting())
        controller = controls.flight.settings.controller
        if usual_gains:
            controls.command(r.Retune(changes=usual_gains))
        controls.flight.name_arm("")
        passed = self._passed(outcome, score)
        return self.run.result(
            outcome,
            score=score,
            passed=passed,
            trail=tuple(trail),
            quality=quality,
            controller=controller,
            effort=effort.value(self.settings),
            laps=laps.rmse,
            began_with=mark.began_with,
        )

    def _passed(self, outcome: str, score: Score) -> bool | None:
        step = self.run.step
        if (step.max_rmse is None and step.max_error is None) or outcome in (SKIPPED, BY_OPERATOR):
            return None
        if outcome != COMPLETED or score.rmse is None:
            return False
        return score.rmse <= (step.max_rmse or score.rmse) and score.peak <= (step.max_error or score.peak)


def _check_timing(step: Step, length: float) -> None:
    """`length` is the time on the path, s."""
    if length - step.settle < SHORTEST_STEP - 1e-6:
        raise InputError(
            f"{step.name}: the path ends after {length:.1f} s, so settle = {step.settle:g} leaves nothing to score"
        )
    for timed in step.inject:
        if timed.start >= length:
            raise InputError(
                f"{step.name}: {timed.title} would start at {timed.start:g} s, but the step ends at {length:.1f} s"
            )


def _floor(controls: Controls) -> float:
    """Its NED z. A trial has the reference plant's own rule for the floor."""
    now = controls.flight.pilot.now
    if now is None or controls.flight.setup.trial_start is not None:
        return math.inf
    return now.state.position.z + now.height


def _until_calm(controls: Controls) -> Iterator[None]:
    """Goes on for as long as another tick should pass."""
    arrival = calm_since = max(controls.latest.t, controls.flight.pilot.guidance.end)
    while (tick := controls.latest).t < min(calm_since + CALM_TIME, arrival + LONGEST_REST):
        if math.hypot(tick.vx, tick.vy, tick.vz) > CALM_SPEED:
            calm_since = max(calm_since, tick.t)
        yield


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
