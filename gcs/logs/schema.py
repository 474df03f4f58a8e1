"""What a log holds: its channels, their JSON Schemas, and how a record becomes a message."""

import math
from collections.abc import Sequence
from datetime import UTC, datetime
from enum import IntEnum
from typing import Any, NamedTuple

import orjson

from controllers.learning.model import Model
from gcs.flight.records import Action, Event, Snapshot, tick_descriptions
from gcs.flight.requests import parse_request
from gcs.logs.chunks import EARLIER, NON_FINITE
from gcs.safety.hazards import Response
from gcs.settings.model import Settings
from hardware.ports import VEHICLE_TIME, Reading

LOG_FORMAT = 1
BEGINNING, ENDING = "l1gcs.begin", "l1gcs.end"  # names of the metadata records
MAX_LISTED_NOTES = 100
# What decoding a message can raise.
MALFORMED = (ValueError, TypeError, KeyError, AttributeError, OverflowError)
UNFINISHED = "unfinished"  # the outcome of a log that has no ending


class Topic(IntEnum):
    """The values are the ids of both the channel and its schema."""

    TICK = 1
    OVERVIEW = 2
    EVENT = 3
    ACTION = 4
    LOSS = 5
    FINDING = 6
    ONBOARD = 7
    MODEL = 8


class Loss(NamedTuple):
    """Something that is missing from a log, in words."""

    t: float
    text: str


class LoggedFinding(NamedTuple):
    """Why an alarm was raised."""

    t: float
    check: str
    reason: str
    response: Response
    value: float | None = None
    limit: float | None = None
    unit: str = ""
    text: str = ""

    @staticmethod
    def of(event: Event) -> "LoggedFinding | None":
        """None unless it is an alarm. One that is raised outside the loop has measured nothing."""
        if event.kind != "alarm":
            return None
        bare = LoggedFinding(event.t, "station", event.name, event.severity, text=event.text)
        if (found := event.finding) is None:
            return bare
        value, limit = (
            float(each) if each is not None and math.isfinite(each) else None
            for each in (found.value, found.limit)
        )
        return bare._replace(check=found.check, value=value, limit=limit, unit=found.unit)


Entry = Event | Action | Loss | LoggedFinding | Snapshot
_TOPICS = {Event: Topic.EVENT, Action: Topic.ACTION, Loss: Topic.LOSS, LoggedFinding: Topic.FINDING}
ENTRY_TOPICS = frozenset(_TOPICS.values())  # Snapshots are many, and are read only when they are wanted.
_TOPICS[Snapshot] = Topic.MODEL
_OPTIONAL = ("value", "limit")  # left out of a message, since viewers take no null
_TIME = (float, "Time since the flight began, s")
_FIELDS: dict[Topic, dict[str, tuple[type, str]]] = {
    Topic.EVENT: {
        "t": _TIME,
        "clock": (float, "Time on the loop's clock, s"),
        "kind": (str, "action, refused, state, alarm, warning, arm or info"),
        "name": (str, "The request's kind, the state's name, the hazard's reason or the arm's name"),
        "text": (str, "As the operator saw it"),
        "severity": (int, "The supervisor's Response"),
    },
    Topic.ACTION: {
        "before_tick": (int, "Index of the tick that followed, from 0"),
        "t": _TIME,
        "source": (str, "operator, program or station"),
        "request": (str, "The request, as JSON text"),
    },
    Topic.LOSS: {"t": _TIME, "text": (str, "What is missing from this log, and why")},
    Topic.MODEL: {"t": _TIME, "model": (str, "What the controller had learnt by then, as JSON text")},
    Topic.FINDING: {
        "t": _TIME,
        "check": (str, "The check that found it, or who reported it"),
        "reason": (str, "The hazard's reason"),
        "response": (int, "The supervisor's Response"),
        "value": (float, "What the check measured; only if it measured a finite number"),
        "limit": (float, "The limit on that value; only if there is one"),
        "unit": (str, "Of the value and the limit"),
        "text": (str, "The alarm, as the operator saw it"),
    },
}
_JSON_TYPES = {float: "number", int: "integer", str: "string"}


def fields_of(topic: Topic) -> dict[str, tuple[type, str]]:
    """Each field's type and meaning."""
    return _FIELDS.get(topic) or tick_descriptions() | {
        NON_FINITE: (str, "Only if some values were not finite and are stored as 0: `name=value`, spaced"),
        EARLIER: (
            str,
            "Only if more poses came with this tick's: time, frame, position and attitude of each, spaced",
        ),
    }


def onboard_fields(settings: Settings) -> dict[str, tuple[type, str]]:
    """As `fields_of`. They depend on the vehicle, and any but the times may be absent from a message."""
    gauges = settings.vehicle_kind.kit.gauges(settings)
    times = {"t": _TIME, VEHICLE_TIME: (float, "Time on the vehicle's own clock, s")}
    return times | {name: (float, gauge.meaning) for gauge in gauges for name in gauge.fields}


def encode_reading(reading: Reading) -> bytes:
    return orjson.dumps({"t": reading.t, **reading.values})


def json_schema(topic: Topic, settings: Settings) -> bytes:
    fields = onboard_fields(settings) if topic is Topic.ONBOARD else fields_of(topic)
    properties = {
        name: {"type": _JSON_TYPES[kind], "description": meaning} for name, (kind, meaning) in fields.items()
    }
    return orjson.dumps({"title": topic.name.title(), "type": "object", "properties": properties})


def decode_tick(data: bytes) -> dict[str, Any]:
    values: dict[str, Any] = orjson.loads(data)
    if EARLIER in values:
        values[EARLIER] = tuple(map(float, values[EARLIER].split()))
    if NON_FINITE in values:
        for pair in values.pop(NON_FINITE).split():
            name, value = pair.split("=")
            values[name] = float(value)
    return values


def encode_entry(entry: Entry) -> tuple[Topic, bytes]:
    topic = _TOPICS[type(entry)]
    values = {name: value for name in _FIELDS[topic] if (value := getattr(entry, name)) is not None}
    if isinstance(entry, Action):
        values["request"] = entry.request.model_dump_json()
    if isinstance(entry, Snapshot):
        values["model"] = entry.model.model_dump_json()
    for name, value in values.items():
        if isinstance(value, str):
            values[name] = value.encode(errors="replace").decode()  # A file name can hold stray bytes.
    return topic, orjson.dumps(values, option=orjson.OPT_SERIALIZE_NUMPY)


def decode_entry(topic: int, data: bytes) -> Entry | None:
    """None for a message of any other channel."""
    if topic not in _FIELDS:
        return None
    given = orjson.loads(data)
    values = {
        name: kind(given[name])
        for name, (kind, _) in _FIELDS[Topic(topic)].items()
        if name in given or name not in _OPTIONAL
    }
    if topic == Topic.EVENT:
        values["severity"] = Response(values["severity"])
        return Event(**values)
    if topic == Topic.ACTION:
        values["request"] = parse_request(values["request"])
        return Action(**values)
    if topic == Topic.MODEL:
        return Snapshot(values["t"], Model.model_validate_json(values["model"]))
    if topic == Topic.FINDING:
        values["response"] = Response(values["response"])
        return LoggedFinding(**values)
    return Loss(**values)


def ending(outcome: str, duration: float, notes: Sequence[tuple[float, str]]) -> dict[str, str]:
    """The closing metadata. The notes are repeated here so that flights can be listed cheaply."""
    listed = orjson.dumps(notes[:MAX_LISTED_NOTES]).decode()
    return {"outcome": outcome, "duration": repr(duration), "notes": listed}


def local_time(nanoseconds: int) -> datetime:
    if not 0 <= nanoseconds < 2**63:
        raise ValueError("not a time")
    return datetime.fromtimestamp(nanoseconds / 1e9, UTC).astimezone()
