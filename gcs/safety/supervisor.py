"""Gathers hazards from the monitors and from outside the loop, and says how to respond."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

from gcs.safety.hazards import COMPLETED, Escalation, Hazard, Response
from gcs.safety.monitors import Monitor, View

LINGER = 3.0  # s for which a passed hazard stays on show; a repeat within it is the same alarm


class Alarm(NamedTuple):
    hazard: Hazard
    last_seen: float  # s
    repeats: int = 1


class Supervisor:
    def __init__(
        self,
        monitors: Sequence[Monitor],
        escalations: Sequence[Escalation],
        announce: Callable[[Hazard], None],
    ) -> None:
        self._monitors, self._escalations, self._announce = monitors, escalations, announce
        self._reported: list[Hazard] = []
        self._gravest: Hazard | None = None
        self.present: list[Hazard] = []
        self.alarms: dict[Hazard, Alarm] = {}
        self.advice: dict[Hazard, str] = {}  # the likely cause, and what to do
        self.response = Response.NONE
        self.cause: Hazard | None = None  # the gravest hazard past a warning since the operator last resumed

    @property
    def outcome(self) -> str:
        return COMPLETED if self._gravest is None else self._gravest.reason

    def report(self, hazard: Hazard, advice: str = "") -> None:
        """A hazard found elsewhere. It counts at the next review."""
        self._reported.append(hazard)
        if advice:
            self.advice = self.advice | {hazard: advice}

    def conclude(self, hazard: Hazard, in_flight: bool) -> None:
        """Count a hazard toward the outcome. Once the flight is over, nothing changes how it went."""
        if hazard.response > Response.WARN and in_flight:
            self.cause, self._gravest = _graver(self.cause, hazard), _graver(self._gravest, hazard)

    def resume(self) -> None:
        self.cause = None

    def review(self, view: View) -> Response:
        found, self._reported = self._reported, []
        if view.phase.in_flight:
            found += [hazard for monitor in self._monitors if (hazard := monitor(view))]
            found += found and [
                rule.stronger
                for rule in self._escalations
                if rule.sign in found and rule.during in (None, view.phase) and view.phase_time >= rule.after
            ]
        if found or self.alarms:
            self._keep_alarms(found, view.now.time)
        self.present, self.response = found, Response.NONE
        if found:
            worst = max(found, key=lambda hazard: hazard.response)
            self.response = worst.response
            if worst.response is Response.LAND and any(h.response is Response.BLIND_HOVER for h in found):
                self.response = Response.AUTO_LAND  # The controller cannot land it without poses or link.
            self.conclude(worst, view.phase.in_flight)
        return self.response

    def _keep_alarms(self, found: list[Hazard], time: float) -> None:
        # Replaced whole, because other threads read it.
        alarms = {
            hazard: alarm
            for hazard, alarm in self.alarms.items()
            if time - alarm.last_seen < LINGER or hazard is self.cause
        }
        for hazard in found:
            before = alarms.get(hazard)
            if before is None:
                self._announce(hazard)
            repeats = 1 if before is None else before.repeats + (hazard not in self.present)
            alarms[hazard] = Alarm(hazard, time, repeats)
        self.alarms = alarms


def _graver(first: Hazard | None, later: Hazard) -> Hazard:
    return later if first is None or later.response > first.response else first
