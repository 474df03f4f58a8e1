"""The outcome of a flight or a lap: how it reads, and the alarm behind it."""

from collections.abc import Sequence

from gcs.flight import quality
from gcs.flight.records import Event
from gcs.safety.hazards import Hazard

# The reasons of these say too little, so their titles stand in.
_TITLES = {
    hazard.reason: hazard.title.lower()
    for hazard in (Hazard.FENCE_AHEAD, Hazard.FLOOR_AHEAD, Hazard.TILT_AHEAD, Hazard.SPINNING)
}


def in_words(outcome: str) -> str:
    return _TITLES.get(outcome) or quality.in_words(outcome)


def alarm_behind(outcome: str, events: Sequence[Event], until: float) -> Event | None:
    """The last of that name, up to the flight time `until`."""
    named = (e for e in reversed(events) if e.kind == "alarm" and e.name == outcome and e.t <= until)
    return next(named, None)
