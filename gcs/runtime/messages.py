"""What passes between the window and its flight process, over pipes that only those two hold."""

from collections import deque
from dataclasses import dataclass
from typing import Any, TypeVar

from gcs.flight.records import Event
from gcs.flight.requests import Request
from gcs.injection.spec import Injection
from gcs.runtime.program import Program
from hardware.ports import Reading

T = TypeVar("T")

QUIT, STOP = b"quit", b"stop"  # on the urgent pipe


@dataclass(frozen=True)
class Answer:
    """The operator's word to the running program."""

    word: str


@dataclass(frozen=True)
class Choose:
    """The injection that the gamepad is to switch."""

    injection: Injection


@dataclass(frozen=True)
class Carrying:
    """Whether the operator has been told to pick the vehicle up. Nothing takes off meanwhile."""

    on: bool


Content = Request | Program | Answer | Choose | Carrying


@dataclass(frozen=True)
class Letter:
    """To the flight process. STOP has a pipe of its own, and voids every letter written before it."""

    stops: int  # how many STOPs the window had sent by then, or heard of from elsewhere
    content: Content


@dataclass(frozen=True)
class Update:
    """From the flight process."""

    changed: dict[str, Any]  # fields of `Status`
    events: tuple[Event, ...] = ()
    farewell: str | None = None  # set in the last one: why the process is ending
    readings: tuple[Reading, ...] = ()


def drained(queue: deque[T]) -> tuple[T, ...]:
    """All that is in it, though another thread may be adding more."""
    return tuple(queue.popleft() for _ in range(len(queue)))
