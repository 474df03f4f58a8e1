"""The live station as the widgets see it. They send requests through this, and draw what it reports."""

import time
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from PyQt6.QtCore import QObject, Qt, QTimer, pyqtSignal

from gcs.flight.records import Event, Tick
from gcs.flight.requests import Request
from gcs.flight.states import FlightState
from gcs.paths.spec import PathSpec
from gcs.runtime.client import FlightClient, Health
from gcs.runtime.program import Program
from gcs.runtime.status import Status
from gcs.safety.hazards import Hazard, Response
from gcs.safety.preflight import Objection, Subject
from gcs.settings.model import Settings
from gcs.values.signals import Buttons

POLL_PERIOD = 20  # ms
_UNAVAILABLE = {
    Health.STARTING: "The flight process is starting.",
    Health.RESCUING: "The flight process died, and the window is landing the vehicle.",
    Health.ENDED: "Not connected.",
}


class Trail(NamedTuple):
    """A flown path to draw in the views, in its arm's colour."""

    points: Sequence[tuple[float, float, float]]  # NED, m
    l1: bool
    arm: str = ""


class Session(QObject):
    status_changed = pyqtSignal(Status)  # also when `health` changes
    ticks_arrived = pyqtSignal(object)  # an array with one row of `Tick`'s fields for each
    readings_arrived = pyqtSignal(object)  # a tuple of the vehicle's own
    event_arrived = pyqtSignal(object)  # an `Event`
    reconnected = pyqtSignal()  # a new flight process, whose clock starts again
    path_changed = pyqtSignal(PathSpec)
    preview_changed = pyqtSignal(object)  # a `PathSpec` or None
    overlay_changed = pyqtSignal()
    buttons_changed = pyqtSignal()

    def __init__(self, client: FlightClient, settings_file: Path) -> None:
        super().__init__()
        self.client, self.settings_file = client, settings_file
        self.status, self.health = client.status, client.health
        self.connected_with = client.status.settings  # before any gain was edited
        self.path = PathSpec()  # what Take off checks and Fly flies
        self.preview: PathSpec | None = None  # drawn in the views beside it
        self.overlay: tuple[Trail, ...] = ()
        self.buttons = client.status.settings.button  # of the profile; they change without a reconnection
        self.closing = False
        self._next_settings: Settings | None = None
        self._last_tick = time.monotonic()
        self._timer = QTimer(self)
        self._timer.setTimerType(Qt.TimerType.PreciseTimer)
        self._timer.timeout.connect(self.poll)
        self._timer.start(POLL_PERIOD)

    @property
    def latest(self) -> Tick | None:
        return self.client.latest

    @property
    def silence(self) -> float:
        """Seconds since a tick last arrived."""
        return time.monotonic() - self._last_tick

    @property
    def in_flight(self) -> bool:
        airborne = self.status.phase.in_flight or self.status.vehicle.flying.airborne
        return self.health is Health.RESCUING or (self.health is Health.RUNNING and airborne)

    @property
    def reconnecting(self) -> bool:
        return self._next_settings is not None

    @property
    def preflight(self) -> tuple[Objection, ...]:
        """Those that block take-off first. The list and the banner both show this, so they cannot disagree."""
        status = self.status
        if reason := self.refusal():
            brief = "not connected" if self.health is Health.ENDED else "not running"
            return (Objection(Subject.STATION, brief, reason),)
        if status.phase is FlightState.STOPPED:
            return (Objection(Subject.STATION, "STOP is latched", status.refusals.get("take_off", "")),)
        path, why = status.refused_path or (None, "")
        refused = [Objection(Subject.PATH, "cannot be flown", why)] * (path == self.path)
        return tuple(sorted((*status.preflight, *refused), key=lambda each: not each.blocks))

    def refusal(self, kind: str = "") -> str | None:
        """Why a request of this kind, or any request at all, would be refused just now."""
        if self.closing or self.reconnecting:
            return "The station is closing." if self.closing else "Reconnecting."
        return _UNAVAILABLE.get(self.health) or self.status.refusals.get(kind)

    def send(self, request: Request) -> None:
        self.client.send(request)

    def start(self, program: Program) -> None:
        self.client.start(program)

    def answer(self, word: str) -> None:
        self.client.answer(word)

    def reconnect(self, settings: Settings) -> str | None:
        """End the flight process, then start one with these settings. Returns the reason if it is refused."""
        if self.in_flight or self.closing:
            return "Land before changing the connection." if self.in_flight else self.refusal()
        self._next_settings = settings
        self.client.quit()
        self.status_changed.emit(self.status)
        return None

    def quit(self) -> None:
        """Land and close the log. `health` becomes ENDED when that is done."""
        self.closing, self._next_settings = True, None
        self.client.quit()
        self.status_changed.emit(self.status)

    def close(self) -> None:
        """`quit`, and wait for it."""
        self._timer.stop()
        self.client.close()

    def set_path(self, path: PathSpec) -> None:
        self.path = path
        self.path_changed.emit(path)

    def set_preview(self, path: PathSpec | None) -> None:
        self.preview = path
        self.preview_changed.emit(path)

    def set_overlay(self, trails: Sequence[Trail]) -> None:
        if tuple(trails) != self.overlay:
            self.overlay = tuple(trails)
            self.overlay_changed.emit()

    def set_buttons(self, buttons: Buttons) -> None:
        self.buttons = buttons
        self.buttons_changed.emit()

    def notify(self, text: str, severity: Response = Response.NONE) -> None:
        """Add a line to the event list. It does not go into the log."""
        t, clock = (0.0, 0.0) if self.latest is None else (self.latest.t, self.latest.clock)
        self.event_arrived.emit(Event(t, clock, "info", "window", text, severity))

    def poll(self) -> None:
        if self._next_settings is not None and self.client.health is Health.ENDED:
            self.client, self._next_settings = FlightClient(self._next_settings), None
            self.connected_with = self.client.status.settings
            self.reconnected.emit()
        # Health is read first, so that ENDED never comes ahead of the last status and events.
        health, status = self.client.health, self.client.status
        rows, events = self.client.poll()
        if len(rows):
            self._last_tick = time.monotonic()
            self.ticks_arrived.emit(rows)
        if readings := self.client.readings():
            self.readings_arrived.emit(readings)
        if health is not self.health or (status is not self.status and status != self.status):
            self.health, self.status = health, status
            self.status_changed.emit(status)
        for event in events:
            if event.name != Hazard.INTERRUPTED.reason or self.in_flight:  # On the floor it is no alarm.
                self.event_arrived.emit(event)
