"""Flies runs one after another: a card, a comparison, or the single step of `l1gcs fly`."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from itertools import islice
from typing import Any

from gcs.errors import InputError
from gcs.experiments.arms import balanced
from gcs.experiments.beginnings import Beginnings
from gcs.experiments.card import Card
from gcs.experiments.steps import RECOVERED, PreparedRun, Run, Tuning, runs_of, tunings_of
from gcs.flight.law import try_building
from gcs.flight.orders import Order
from gcs.flight.quality import L1_HELD, ON_FLOOR, in_words
from gcs.flight.requests import FlyPath, Hold, Place, Request, SetL1
from gcs.flight.states import EXPERIMENT_STATES, FlightState
from gcs.levels import level_of
from gcs.levels.margins import instabilities
from gcs.runtime import program as moves
from gcs.runtime.program import (
    BY_OPERATOR,
    CONTINUE,
    END,
    PAUSE,
    SKIP,
    SKIPPED,
    Controls,
    Interrupted,
    Progress,
    StepResult,
    Ticks,
)
from gcs.safety.hazards import Hazard, Response
from gcs.settings.model import Settings

MAX_RUNS = 1000
WARNING_TIME = 5.0  # s that a real vehicle waits after a warning, when nobody can be asked
_CALLED_OFF: dict[str | None, str] = {PAUSE: BY_OPERATOR, SKIP: SKIPPED, END: SKIPPED}  # outcomes, by answer
# A step cut short by one of these says nothing about the controller, so a card flies it again.
_NOT_A_RESULT = (BY_OPERATOR, Hazard.BATTERY_CRITICAL.reason)
# After these an unattended flight goes on; after anything else it lands.
_RECOVERABLE = RECOVERED | {L1_HELD}


class Sequencer:
    """Unattended, it takes off, goes on past a failed step where it can, and lands.

    Attended, it asks the operator after anything unusual (and before every step if `stepwise`), waits through
    a landing and a battery change, and ends in a hold.
    """

    def __init__(
        self, kind: str, title: str, runs: Sequence[Run], *, attended: bool = False, stepwise: bool = False
    ) -> None:
        if len(runs) > MAX_RUNS:
            raise InputError(f"{title}: over {MAX_RUNS} laps, which is the most that can be flown in a row")
        self.runs, self._attended, self._stepwise = tuple(runs), attended, stepwise
        self._given, self._prepared = self.runs, list[PreparedRun]()
        self._begin(kind, title)

    @staticmethod
    def of_card(card: Card, *, attended: bool = False, stepwise: bool = False) -> "Sequencer":
        if card.arm:
            runs = list(islice(study_runs(card, card.repeats), MAX_RUNS + 1))
        else:
            runs = [replace(run, group=card.title) for step in card.step for run in runs_of(step)]
            runs[1:] = [replace(run, from_rest=True) for run in runs[1:]]
        return Sequencer("card", card.title, runs, attended=attended, stepwise=stepwise)

    def planned(self, settings: Settings) -> Sequence[Run]:
        """Each arm names its controller, so that the operator cannot swap it in between."""
        usual = {"controller": settings.controller}
        return [replace(run, changes={**usual, **run.changes}) if run.arms else run for run in self._given]

    def prepare(self, settings: Settings, order: Callable[[Request], Order]) -> None:
        """It starts from the top, whatever it has flown before."""
        surveyed: dict[int, Order] = {}

        def order_once(request: Request) -> Order:
            """Surveying a long path takes seconds, and many runs fly the same one."""
            if not isinstance(request, FlyPath):
                return order(request)
            if id(request.path) not in surveyed:
                surveyed[id(request.path)] = order(request)
            return replace(surveyed[id(request.path)], request=request)

        tunings = tunings_of(runs := self.planned(settings), settings)
        self._prepared = [PreparedRun(*each, order_once) for each in zip(runs, tunings, strict=True)]
        self.runs = tuple(each.run for each in self._prepared)
        self._begin(self.progress.kind, self.progress.title)
        self._beginnings = Beginnings(self._prepared, settings)
        self._show(warnings=gain_warnings(self.runs, tunings))
        others = {each.settings.controller: each.settings for each in self._prepared}
        for other in (each for name, each in others.items() if name != settings.controller):
            try_building(other, level_of(other).asked_limits(other))

    def run(self, controls: Controls) -> Ticks[None]:
        warnings = self.progress.warnings
        question = " ".join(warnings)[:300] * self._attended
        for warning in warnings:
            controls.flight.announce("warning", "unstable_gains", warning, Response.WARN)
        if warnings and not (self._attended or controls.flight.settings.vehicle_kind.simulated):
            until = controls.latest.clock + WARNING_TIME
            while controls.latest.clock < until:
                yield
        while self.progress.current < len(self.runs):
            if question and (word := (yield from self._ask(controls, question))) != CONTINUE:
                if word == END:
                    break
                self._record(self.runs[self.progress.current].result(SKIPPED), advance=True)
                continue
            question = yield from self._attempt(controls)
            if controls.answer == END or (question and not self._attended):
                break
        self._beginnings.give_back(controls)
        self._show(caption="Landing" if not self._attended else "", choices=())
        if not self._attended:
            yield from moves.land(controls)
        elif controls.flight.pilot.phase is FlightState.TRACKING:
            controls.command(Hold())
        self._show(
            caption="Finished" if self.progress.current == len(self.runs) else "Ended early", finished=True
        )

    def _attempt(self, controls: Controls) -> Ticks[str]:
        """Fly the current run. Returns what stands in the way of the next, if anything does."""
        prepared = self._prepared[self.progress.current]
        controls.overridden = False
        self._show(caption=prepared.run.label, choices=(PAUSE, SKIP, END), problem="")
        try:
            if controls.flight.pilot.phase is FlightState.LANDED and controls.flight.l1 != prepared.run.l1:
                controls.command(SetL1(on=prepared.run.l1))
            yield from moves.take_off(controls)
        except Interrupted as interruption:
            self._show(problem=interruption.detail or f"Take-off ended: {interruption.reason}")
            return f"Could not start. {interruption.detail}"
        model = self._beginnings.of(prepared, controls)
        result = yield from prepared.fly(controls, lambda: _CALLED_OFF.get(controls.answer), model)
        again = self.progress.kind == "card" and self._attended and result.outcome in _NOT_A_RESULT
        self._record(result, advance=not again)
        if controls.answer != END:
            controls.answer = None
        if controls.flight.pilot.phase is FlightState.TRACKING and not result.completed:
            controls.command(Hold())
        if result.completed or result.outcome == SKIPPED:
            return "Step done." if self._stepwise else ""
        if result.outcome == BY_OPERATOR:
            return "Paused." if again else f"{prepared.run.label} was broken off."
        if result.outcome != L1_HELD:  # That lap was flown to its end.
            self._show(caption=f"{prepared.run.label} failed: recovering", choices=(END,))
            yield from moves.recover(controls)
        if not self._attended and _may_go_on(controls, result.outcome):
            return ""
        return f"{prepared.run.label} failed: {in_words(result.outcome)}."

    def _ask(self, controls: Controls, question: str) -> Ticks[str]:
        upcoming = self.runs[self.progress.current].label
        if controls.answer == CONTINUE:  # The last question was answered twice.
            controls.answer = None
        self._show(caption=f"{question} Next: {upcoming}", choices=(CONTINUE, SKIP, END))
        while controls.answer not in (CONTINUE, SKIP, END):
            yield
        word, controls.answer = controls.answer, None
        return word or END

    def _record(self, result: StepResult, advance: bool) -> None:
        results = self.progress.results
        if result.completed:  # Only each arm's latest trail is drawn, and all of this crosses to the window.
            results = tuple(
                replace(r, trail=()) if r.trail and r.place.arm == result.place.arm else r for r in results
            )
        self._show(results=(*results, result), current=self.progress.current + advance)

    def _begin(self, kind: str, title: str) -> None:
        arms = self.runs[0].arms if self.runs else ()
        self.progress = Progress(kind, title, steps=tuple(run.label for run in self.runs), arms=arms)

    def _show(self, **changes: Any) -> None:
        self.progress = replace(self.progress, **changes)


def study_runs(card: Card, repeats: int) -> Iterator[Run]:
    """Repeat after repeat, so that a study that is cut short still has whole ones."""
    arms = card.arms
    names = tuple(arm.name for arm in arms)
    for repeat in range(repeats):
        for number, step in enumerate(card.step):
            for arm in balanced(arms, repeat + number):
                if step.flies_with(arm.l1):
                    place = Place(step.name, arm.name, repeat + 1, arm.sweep)
                    yield Run(step, arm.l1, card.title, "", True, place, names, arm.changes)


def gain_warnings(runs: Sequence[Run], tunings: Sequence[Tuning]) -> tuple[str, ...]:
    """One for each tuning that is predicted to be unstable, by the first run that flies it."""
    return instabilities((run.label, its, run.l1) for run, (_, its) in zip(runs, tunings, strict=True))


def _may_go_on(controls: Controls, outcome: str) -> bool:
    """To the next run after one that failed, with nobody to ask."""
    flight = controls.flight
    if flight.pilot.phase not in (FlightState.SAFE_HOLD, *EXPERIMENT_STATES):
        return False
    return outcome in _RECOVERABLE or (outcome == ON_FLOOR and flight.settings.vehicle_kind.simulated)
