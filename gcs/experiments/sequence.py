"""Flies runs one after another: a card, a comparison, or the single step of `l1gcs fly`."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

from gcs.experiments.card import Card
from gcs.experiments.steps import RECOVERED, SKIPPED, PreparedRun, Run, runs_of
from gcs.flight.law import try_building
from gcs.flight.orders import Order
from gcs.flight.quality import L1_HELD, ON_FLOOR, in_words
from gcs.flight.requests import FlyPath, Hold, Request, SetL1
from gcs.flight.states import EXPERIMENT_STATES, FlightState
from gcs.levels import level_of
from gcs.runtime import program as moves
from gcs.runtime.program import BY_OPERATOR, Controls, Interrupted, Progress, StepResult, Ticks
from gcs.safety.hazards import Hazard
from gcs.settings.model import Settings

CONTINUE, PAUSE, SKIP, END = "continue", "pause", "skip", "end"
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
        self.runs, self._attended, self._stepwise = tuple(runs), attended, stepwise
        self._prepared: list[PreparedRun] = []
        self.progress = Progress(kind, title, steps=tuple(run.label for run in runs))

    @staticmethod
    def of_card(card: Card, *, attended: bool = False, stepwise: bool = False) -> "Sequencer":
        runs = [run for step in card.step for run in runs_of(step)]
        runs[1:] = [replace(run, from_rest=True) for run in runs[1:]]
        return Sequencer("card", card.title, runs, attended=attended, stepwise=stepwise)

    def prepare(self, settings: Settings, order: Callable[[Request], Order]) -> None:
        surveyed: dict[int, Order] = {}

        def order_once(request: Request) -> Order:
            """Surveying a long path takes seconds, and many runs fly the same one."""
            if not isinstance(request, FlyPath):
                return order(request)
            if id(request.path) not in surveyed:
                surveyed[id(request.path)] = order(request)
            return replace(surveyed[id(request.path)], request=request)

        self._prepared = [PreparedRun(run, settings, order_once) for run in self.runs]
        others = {each.settings.controller: each.settings for each in self._prepared}
        for other in (each for name, each in others.items() if name != settings.controller):
            try_building(other, level_of(other).asked_limits(other))

    def run(self, controls: Controls) -> Ticks[None]:
        question = ""
        while self.progress.current < len(self.runs):
            if question and (word := (yield from self._ask(controls, question))) != CONTINUE:
                if word == END:
                    break
                self._record(self.runs[self.progress.current].result(SKIPPED), advance=True)
                continue
            question = yield from self._attempt(controls)
            if controls.answer == END or (question and not self._attended):
                break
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
        result = yield from prepared.fly(controls, lambda: _CALLED_OFF.get(controls.answer))
        again = self.progress.kind == "card" and self._attended and result.outcome in _NOT_A_RESULT
        self._record(result, advance=not again)
        if controls.answer != END:
            controls.answer = None
        if controls.flight.pilot.phase is FlightState.TRACKING and not result.completed:
            controls.command(Hold())
        if result.completed or result.outcome == SKIPPED:
            return "Ready for the next step." if self._stepwise else ""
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
        self._show(caption=f"{question} Next: {upcoming}", choices=(CONTINUE, SKIP, END))
        while controls.answer not in (CONTINUE, SKIP, END):
            yield
        word, controls.answer = controls.answer, None
        return word or END

    def _record(self, result: StepResult, advance: bool) -> None:
        results = self.progress.results
        if result.completed:  # Only each arm's latest trail is drawn, and all of this crosses to the window.
            results = tuple(replace(r, trail=()) if r.trail and r.arm == result.arm else r for r in results)
        self._show(results=(*results, result), current=self.progress.current + advance)

    def _show(self, **changes: Any) -> None:
        self.progress = replace(self.progress, **changes)


def _may_go_on(controls: Controls, outcome: str) -> bool:
    """To the next run after one that failed, with nobody to ask."""
    flight = controls.flight
    if flight.pilot.phase not in (FlightState.SAFE_HOLD, *EXPERIMENT_STATES):
        return False
    return outcome in _RECOVERABLE or (outcome == ON_FLOOR and flight.settings.vehicle_kind.simulated)
