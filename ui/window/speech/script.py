"""What is to be said, and in which order. No clock or engine is in here."""

import math
from typing import NamedTuple

from gcs.flight.quality import in_words
from gcs.flight.states import LANDING_STATES, FlightState
from gcs.runtime.program import StepResult
from gcs.runtime.status import Status
from gcs.safety.failsafes import USUAL
from gcs.safety.hazards import Hazard, Response
from gcs.safety.phases import FlownBy

FRESH = 4.0  # s for which news is worth saying
TONE_TIME = {False: 0.2, True: 0.55}  # s left to the alarm's tone, by whether it is urgent
NAGGING = 10.0  # s within which the same warning is not said again
BATTERY_STEP = 10  # %
# The least pressing first. Every alarm outranks them.
_TOPICS = ("greeting", "battery", "injection", "l1", "lap", "phase")
_PHASES = {FlightState.STOPPED: "Stop"} | dict.fromkeys(LANDING_STATES, "Landing")
_RECOVERIES = {
    FlightState.SAFE_HOLD: "Recovery controller holding",
    FlightState.BLIND_HOVER: "Recovery controller hovering blind",
} | dict.fromkeys(LANDING_STATES, "Recovery controller landing")


class Call(NamedTuple):
    topic: str  # A newer call on the same topic takes its place.
    text: str
    rank: int
    earliest: float = -math.inf
    latest: float = math.inf  # A state has no such time: it is worth saying for as long as it holds.
    alarm: bool = False


class Script:
    """States are called out when they differ from what was last heard, and news while it is fresh."""

    def __init__(self, status: Status) -> None:
        self.saying: Call | None = None
        self._waiting: dict[str, Call] = {}
        self._recovered = False  # in this flight
        self._states = self._states_of(status)
        self._heard = dict(self._states)
        self._warned: dict[Hazard, float] = {}
        self._results = len(status.progress.results) if status.progress else 0
        self._battery: int | None = None  # the lowest of this flight, since it recovers as the load falls

    def follow(self, status: Status, time: float) -> None:
        self._states = self._states_of(status)
        if not self._states["phase"]:  # so that the next landing is called too
            self._heard["phase"] = ""
        results = status.progress.results if status.progress else ()
        if len(results) > self._results:
            self.news("lap", _result(results[-1]), time)
        self._results = len(results)
        percent, before = status.vehicle.battery, self._battery
        if not status.phase.in_flight:
            self._battery = None
        elif percent is not None and (before is None or percent < before):
            self._battery = percent
            if before is not None and math.ceil(percent / BATTERY_STEP) < math.ceil(before / BATTERY_STEP):
                self.news("battery", f"Battery {percent} percent", time)

    def drop_states(self) -> None:
        """Without a flight process they are unknown."""
        self._states = dict.fromkeys(self._states, "")

    def news(self, topic: str, text: str, time: float) -> None:
        self._waiting[topic] = Call(topic, text, _TOPICS.index(topic), latest=time + FRESH)

    def alarm(self, hazard: Hazard, time: float) -> None:
        """`time` is when it was raised."""
        if hazard is Hazard.RECOVERY_REQUESTED:  # The call of the state says it all.
            return
        urgent, rank = USUAL[hazard] > Response.WARN, len(_TOPICS) + USUAL[hazard]
        if urgent or time - self._warned.get(hazard, -math.inf) > NAGGING:
            self._waiting[hazard.name] = Call(
                hazard.name, spoken(hazard), rank, time + TONE_TIME[urgent], time + FRESH, alarm=True
            )

    def must_break_off(self, time: float) -> bool:
        """Whether what is being said is no longer true, or stands in a graver alarm's way."""
        if (saying := self.saying) is None:
            return False
        outranked = any(call.alarm and call.rank > saying.rank for call in self._due(time))
        if broken := outranked or self._states.get(saying.topic, saying.text) != saying.text:
            self.saying = None
            if saying.topic in self._heard:
                self._heard[saying.topic] = "half of it"
        return broken

    def next_phrase(self, time: float) -> str:
        """For an engine that has fallen silent. Empty if it is to stay so."""
        call = max(self._due(time), key=lambda call: call.rank, default=None)
        self.saying = call = None if call is None or time < call.earliest else call
        if call is None:
            return ""
        self._waiting.pop(call.topic, None)
        if call.topic in self._heard:
            self._heard[call.topic] = call.text
        elif call.alarm:
            self._warned[Hazard[call.topic]] = time
        return call.text

    def _states_of(self, status: Status) -> dict[str, str]:
        # Without an alarm, the recovery controller is only taking off or landing for a plugin.
        grave = any(alarm.response > Response.WARN for alarm in status.alarms)
        recovering = status.flown_by is FlownBy.RECOVERY and grave
        self._recovered = status.phase.in_flight and (self._recovered or recovering)
        handed_back = self._recovered and status.flown_by is FlownBy.EXPERIMENT
        phase = (_RECOVERIES if recovering else _PHASES).get(status.phase)
        count = len(status.injections)
        return {
            # A Land that may not have arrived is no landing.
            "phase": "" if status.unconfirmed else phase or "Experiment has control" * handed_back,
            "l1": f"{status.settings.switch_name} {'on' if status.l1 else 'off'}",
            "injection": f"{count} injections on" if count > 1 else f"Injection {'on' if count else 'off'}",
        }

    def _due(self, time: float) -> list[Call]:
        return [call for call in self._waiting.values() if time <= call.latest] + [
            Call(topic, text, _TOPICS.index(topic))
            for topic, text in self._states.items()
            if text and text != self._heard[topic]
        ]


def spoken(hazard: Hazard) -> str:
    """Without the response, which a graver hazard may have overruled. Engines spell out capitals."""
    return hazard.title.replace("STOP", "Stop")


def centimetres(metres: float) -> str:
    return f"{100 * metres:.{int(metres < 0.1)}f} centimetres"


def _result(result: StepResult) -> str:
    arm = result.place.arm
    if not result.completed or result.score.rmse is None:
        return f"Lap with {arm} ended: {in_words(result.outcome)}"
    verdict = {None: "", True: ", passed", False: ", failed"}[result.passed]
    return f"Lap with {arm}: {centimetres(result.score.rmse)}{verdict}"
