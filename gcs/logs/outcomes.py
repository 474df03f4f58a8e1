"""The alarm behind the outcome of a flight or a lap."""

from collections.abc import Sequence

from gcs.flight.records import Event


def alarm_behind(outcome: str, events: Sequence[Event], until: float) -> Event | None:
    """The last of that name, up to the flight time `until`."""
    named = (e for e in reversed(events) if e.kind == "alarm" and e.name == outcome and e.t <= until)
    return next(named, None)
