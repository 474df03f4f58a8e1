"""Gathers findings from the checks and from outside the loop, and looks up the response."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

from gcs.safety.checks.check import Check, View
from gcs.safety.failsafes import USUAL, Failsafes
from gcs.safety.hazards import COMPLETED, Finding, Hazard, Response

LINGER = 3.0  # s for which a passed hazard stays on show; a repeat within it is the same alarm


class Alarm(NamedTuple):
    finding: Finding  # as it was when the alarm was raised
    response: Response
    text: str  # the response and the finding, in words
    repeats: int = 1

    @property
    def hazard(self) -> Hazard:
        return self.finding.hazard

    @staticmethod
    def of(hazard: Hazard) -> "Alarm":
        """For one that is found outside the loop, and is the same on every vehicle."""
        return Alarm(Finding("station", hazard), USUAL[hazard], hazard.text)


class Supervisor:
    def __init__(
        self, checks: Sequence[Check], failsafes: Failsafes, announce: Callable[[Alarm], None]
    ) -> None:
        self._failsafes, self._announce = failsafes, announce
        self._checks = [check.update for check in checks if not check.sees_command]
        self._vetting = [check.update for check in checks if check.sees_command]
        self._reported: list[Finding] = []
        self._found: list[Finding] = []  # in this tick
        self._gravest: Alarm | None = None
        self._last_seen: dict[Hazard, float] = {}
        self.present: list[Hazard] = []
        self.alarms: dict[Hazard, Alarm] = {}
        self.response = Response.NONE
        self.cause: Alarm | None = None  # the gravest past a warning since the operator last resumed

    @property
    def outcome(self) -> str:
        return COMPLETED if self._gravest is None else self._gravest.hazard.reason

    def report(self, finding: Finding) -> None:
        """One that was made elsewhere. It counts at the next review."""
        self._reported.append(finding)

    def conclude(self, alarm: Alarm, in_flight: bool) -> None:
        """Count it toward the outcome. Once the flight is over, nothing changes how it went."""
        if alarm.response > Response.WARN and in_flight:
            self.cause, self._gravest = _graver(self.cause, alarm), _graver(self._gravest, alarm)

    def resume(self) -> None:
        self.cause = None

    def review(self, view: View) -> Response:
        found, self._reported = self._reported, []
        if view.phase.in_flight:
            for check in self._checks:
                if finding := check(view):
                    found.append(finding)
            found += found and [
                finding._replace(hazard=rule.stronger, claim=finding.claim or finding.describe())
                for rule in self._failsafes.escalations
                if rule.during in (None, view.phase) and view.phase_time >= rule.after
                for finding in found
                if finding.hazard is rule.sign
            ]
        return self._weigh(found, view)

    def vet(self, view: View) -> bool:
        """A second look, once the command is known and before it is sent. True if the response may have changed."""
        found = []
        for check in self._vetting:
            if finding := check(view):
                found.append(finding)
        if self._reported:  # A controller that has just failed must not get this tick.
            found += [
                each for each in self._reported if self._failsafes.responses[each.hazard] > Response.WARN
            ]
        if found:
            self._weigh(self._found + found, view)
        return bool(found)

    def _weigh(self, found: list[Finding], view: View) -> Response:
        self._found = found
        if not (found or self.alarms or self.present):  # nor has there been anything of late
            return self.response
        self._keep_alarms(found, view.now.time)
        self.present, self.response = [finding.hazard for finding in found], Response.NONE
        if found:
            alarms = [self.alarms[hazard] for hazard in self.present]
            worst = max(alarms, key=lambda alarm: alarm.response)
            self.response = worst.response
            if worst.response is Response.LAND and any(a.response is Response.BLIND_HOVER for a in alarms):
                self.response = Response.AUTO_LAND  # The controller cannot land it without poses or link.
            self.conclude(worst, view.phase.in_flight)
        return self.response

    def _keep_alarms(self, found: list[Finding], time: float) -> None:
        # Replaced whole, because other threads read it.
        alarms = {
            hazard: alarm
            for hazard, alarm in self.alarms.items()
            if time - self._last_seen[hazard] < LINGER or (self.cause and hazard is self.cause.hazard)
        }
        for finding in found:
            hazard, response = finding.hazard, self._failsafes.responses[finding.hazard]
            if (before := alarms.get(hazard)) is None:
                alarms[hazard] = Alarm(finding, response, self._failsafes.announcement(finding, response))
                self._announce(alarms[hazard])
            elif hazard not in self.present:
                alarms[hazard] = before._replace(repeats=before.repeats + 1)
            self._last_seen[hazard] = time
        self.alarms = alarms


def _graver(first: Alarm | None, later: Alarm) -> Alarm:
    return later if first is None or later.response > first.response else first
