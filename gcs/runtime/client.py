"""The window's handle on a flight process. Nothing here waits, except `close`."""

from __future__ import annotations

import contextlib
import queue
import threading
from collections import deque
from dataclasses import replace
from enum import Enum, auto
from multiprocessing.connection import Connection
from typing import TYPE_CHECKING

from gcs.errors import InputError
from gcs.flight.records import Event, Tick
from gcs.flight.requests import Request, Stop
from gcs.flight.states import FlightState
from gcs.injection.spec import Injection
from gcs.plugins import for_child
from gcs.priority import at_full_priority
from gcs.runtime.confirmation import given_up
from gcs.runtime.messages import QUIT, STOP, Answer, Carrying, Choose, Content, Letter, Update, drained
from gcs.runtime.program import Program
from gcs.runtime.recording import MAX_UNREAD_EVENTS, MAX_UNREAD_READINGS
from gcs.runtime.rescue import DOWN, rescue
from gcs.runtime.standby import flight_process
from gcs.runtime.status import Status
from gcs.safety.failsafes import USUAL
from gcs.safety.hazards import Hazard, Response
from gcs.safety.supervisor import Alarm
from gcs.settings.model import Settings
from hardware.ports import Reading

if TYPE_CHECKING:
    import numpy as np
    from numpy.typing import NDArray

MAX_UNSENT = 256  # letters
FROZEN_AFTER = 6.0  # s without a word from the flight process, in flight; its own watchdog acts sooner
STARTING_TIME = 60.0  # s


class Health(Enum):
    STARTING = auto()
    RUNNING = auto()
    RESCUING = auto()  # the flight process died, and this one is landing the vehicle
    ENDED = auto()


class FlightClient:
    def __init__(self, settings: Settings) -> None:
        self.status = Status(settings)
        self.health = Health.STARTING
        self.ending = ""  # why it ended, in an operator's words; empty if it was asked to
        self.latest: Tick | None = None
        self._events: deque[Event] = deque(maxlen=MAX_UNREAD_EVENTS)
        self._readings: deque[Reading] = deque(maxlen=MAX_UNREAD_READINGS)
        self._outbox: queue.Queue[object] = queue.Queue()
        self._stops = 0
        self._quitting = False

        standby = flight_process()
        self._process, self._ring, self._urgent = standby.process, standby.ring, standby.urgent
        self._outbox.put((for_child(), settings))
        threading.Thread(target=self._write, args=(standby.messages,), name="messages", daemon=True).start()
        self._reader = threading.Thread(
            target=self._read, args=(standby.updates,), name="updates", daemon=True
        )
        at_full_priority(self._reader.start)  # It may have to land the vehicle.

    @property
    def pid(self) -> int | None:
        return self._process.pid

    def poll(self) -> tuple[NDArray[np.float64], list[Event]]:
        """New ticks, as rows of `Tick`'s fields, and new events. This is the heartbeat: call it from the UI thread."""
        self._ring.beat()
        rows = self._ring.read_new(len(Tick._fields))
        if len(rows):
            self.latest = Tick._make(rows[-1].tolist())
        return rows, list(drained(self._events))

    def readings(self) -> tuple[Reading, ...]:
        """The vehicle's new ones, during a flight."""
        return drained(self._readings)

    def send(self, request: Request) -> None:
        if not isinstance(request, Stop):
            self._post(request)
            return
        self._stops += 1
        self._urgently(STOP)

    def start(self, program: Program) -> None:
        self._post(program)

    def answer(self, word: str) -> None:
        self._post(Answer(word))

    def choose(self, injection: Injection) -> None:
        self._post(Choose(injection))

    def set_carrying(self, on: bool) -> None:
        self._post(Carrying(on))

    def quit(self) -> None:
        """Land if flying, close the log and end. `health` says when that is done."""
        self._quitting = True
        self._urgently(QUIT)

    def close(self) -> None:
        """`quit`, and wait for it."""
        self.quit()
        patience = 2 * self.status.settings.longest_landing
        self._reader.join(patience)
        if self._process.is_alive():
            self._process.kill()
            self._reader.join(patience)

    def _post(self, content: Content) -> None:
        if self._outbox.qsize() < MAX_UNSENT:
            self._outbox.put(Letter(self._stops + self.status.other_stops, content))
        else:
            self._tell("refused", "input", "The flight process is not taking requests.", Response.WARN)

    def _urgently(self, word: bytes) -> None:
        with contextlib.suppress(OSError):  # It has ended already.
            self._urgent.send_bytes(word)

    def _write(self, pipe: Connection) -> None:
        with pipe, contextlib.suppress(OSError):
            while (letter := self._outbox.get()) is not None:
                pipe.send(letter)

    def _read(self, pipe: Connection) -> None:
        farewell = None
        with pipe, contextlib.suppress(EOFError, OSError):
            while farewell is None and self._heard_from(pipe):
                update: Update = pipe.recv()
                self.status, farewell = replace(self.status, **update.changed), update.farewell
                self._events.extend(update.events)
                self._readings.extend(update.readings)
                if update.changed:
                    self.health = Health.RUNNING
        self._outbox.put(None)
        self._process.join(0 if farewell is None else FROZEN_AFTER)
        self._process.kill()
        self._process.join(FROZEN_AFTER)
        if farewell is None:
            self._after_death()
        elif not self._quitting:
            self.ending = farewell
        self.health = Health.ENDED

    def _heard_from(self, pipe: Connection) -> bool:
        # Counted in short waits, so that a sleep of the whole computer is not taken for a frozen process.
        limit = STARTING_TIME if self.health is Health.STARTING or not self._airborne() else FROZEN_AFTER
        return any(pipe.poll(0.5) for _ in range(round(limit / 0.5)))

    def _airborne(self) -> bool:
        return self.status.phase.in_flight or self.status.vehicle.flying.airborne

    def _after_death(self) -> None:
        hazard, status = Hazard.PROCESS_DIED, self.status
        self.ending = f"{hazard.text} (exit code {self._process.exitcode})."
        self._tell("alarm", hazard.reason, self.ending, USUAL[hazard])
        outcome = hazard.reason if status.phase.in_flight else status.outcome
        self.status = replace(status, outcome=outcome, recording=False, alarms=(Alarm.of(hazard),))
        # The last word from it may be older than a take-off, so a real vehicle is told to land in any case.
        if self.health is Health.RUNNING and not status.settings.vehicle_kind.simulated:
            self.health = Health.RESCUING
            self.status = replace(self.status, unconfirmed=Hazard.LANDING_NOT_CONFIRMED)
            doubt = self._rescue(status)
            result = DOWN if doubt is None else given_up(doubt)
            self.ending += f" {result}"
            self._tell("info", "rescue", result, Response.NONE if doubt is None else Response.CUT)
            phase = FlightState.LANDED if doubt is None else status.phase
            self.status = replace(self.status, phase=phase, unconfirmed=doubt)

    def _rescue(self, last: Status) -> Hazard | None:
        def cut() -> bool:
            return last.phase is FlightState.STOPPED or self._stops > last.stops - last.other_stops

        try:
            return rescue(last.settings, cut, last.vehicle.address)
        except InputError:  # Another station has taken it.
            return Hazard.STOP_NOT_CONFIRMED if cut() else Hazard.LANDING_NOT_CONFIRMED

    def _tell(self, kind: str, name: str, text: str, severity: Response) -> None:
        t, clock = (0.0, 0.0) if self.latest is None else (self.latest.t, self.latest.clock)
        self._events.append(Event(t, clock, kind, name, text, severity))
