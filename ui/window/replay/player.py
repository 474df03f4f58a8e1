"""Which log is on show, and where in it. All of its time is the log's; the wall clock only sets the pace."""

import time
from functools import partial
from pathlib import Path

from PyQt6.QtCore import QObject, pyqtSignal

from controllers.records import PERIOD
from gcs.errors import InputError
from gcs.flight.quality import in_words
from gcs.flight.records import Tick
from gcs.safety.hazards import Response
from ui.window.background import Job
from ui.window.feed import Frame
from ui.window.replay.recording import Detail, RecordedFlight, Shifted, read_detail
from ui.window.session import Session


class _Slot(QObject):
    """Holds one flight: first its overview, then its ticks."""

    opened = pyqtSignal()
    refined = pyqtSignal()

    def __init__(self, parent: QObject, session: Session) -> None:
        super().__init__(parent)
        self.flight: RecordedFlight | None = None
        self.opening, self.reading = Job(self), Job(self)
        self.opening.result.connect(self._keep)
        self.reading.result.connect(self._refine)
        for job in (self.opening, self.reading):
            job.error.connect(lambda message: session.notify(message, Response.WARN))

    def open(self, path: Path) -> None:
        self.opening.start(partial(_open, path))

    def empty(self) -> None:
        self.flight = None
        self.opening.cancel()
        self.reading.cancel()

    def _keep(self, flight: RecordedFlight) -> None:
        self.flight = flight
        self.reading.start(partial(read_detail, flight.log.path), isolated=True)
        self.opened.emit()

    def _refine(self, detail: Detail) -> None:
        if self.flight is not None:
            self.flight.refine(detail)
            self.refined.emit()


def _open(path: Path) -> RecordedFlight:
    if not len((flight := RecordedFlight(path)).overview):
        raise InputError(f"{path}: it holds no ticks. {flight.damage}".strip())
    return flight


class Player(QObject):
    """A flying vehicle has the instruments to itself: a log opens only on the floor, and take-off closes it."""

    switched = pyqtSignal()  # to another log, or back to the live flight
    changed = pyqtSignal()  # in any other way than by playing on

    def __init__(self, session: Session) -> None:
        super().__init__(session)
        self.cursor, self.speed = 0.0, 1.0
        self._session = session
        self._first, self._second = _Slot(self, session), _Slot(self, session)
        self._played_at: float | None = None
        self._frame: Frame | None = None
        self._first.opened.connect(self._begin)
        for signal in (self._first.refined, self._second.opened, self._second.refined):
            signal.connect(self._renew)
        session.status_changed.connect(self._yield_to_flight)

    @property
    def flight(self) -> RecordedFlight | None:
        return self._first.flight

    @property
    def second(self) -> RecordedFlight | None:
        return self._second.flight

    @property
    def playing(self) -> bool:
        return self._played_at is not None

    def refusal(self) -> str | None:
        return "Land first: in flight the plots show the flight." if self._session.in_flight else None

    def open(self, path: Path, second: Path | None = None) -> None:
        if reason := self.refusal():
            self._session.notify(reason, Response.WARN)
            return
        self._first.open(path)
        if second is not None:
            self.overlay(second)

    def overlay(self, path: Path | None) -> None:
        if path is None:
            self._second.empty()
            self._renew()
        else:
            self._second.open(path)

    def close(self) -> None:
        was_open = self.flight is not None
        self._first.empty()
        self._second.empty()
        self._played_at = self._frame = None
        if was_open:
            self.switched.emit()

    def play(self, playing: bool) -> None:
        if self.flight is not None:
            if playing and self.cursor >= self.flight.log.duration:
                self.cursor = 0.0
            self._played_at = time.monotonic() if playing else None
            self.changed.emit()

    def seek(self, t: float) -> None:
        if self.flight is not None:
            self.cursor = min(max(t, 0.0), self.flight.log.duration)

    def step(self, ticks: int) -> None:
        self.play(False)
        self.seek((round(self.cursor / PERIOD) + ticks) * PERIOD)

    def jump(self, forward: bool) -> None:
        """To the next event, or the one before."""
        if self.flight is not None:
            times = [event.t for event in self.flight.log.events]
            if forward:
                self.seek(min((t for t in times if t > self.cursor + 1e-6), default=self.flight.log.duration))
            else:  # While it plays, the event just passed would otherwise catch every press.
                leeway = 0.5 * self.speed if self.playing else 1e-6
                self.seek(max((t for t in times if t < self.cursor - leeway), default=0.0))

    def remark(self) -> tuple[str, str] | None:
        """For the banner: its text and tone."""
        if (flight := self.flight) is None:
            return ("Opening the log…", "muted") if self._first.opening.running else None
        text = f"{flight.log.path.name}: {in_words(flight.log.outcome)}."
        if self.second is not None:
            text += f"\nOverlay: {self.second.log.path.name}."
        damaged = [each for each in (flight, self.second) if each is not None and each.damage]
        for each in damaged:
            text += f" {'The overlay: ' * (each is not flight)}{each.damage}"
        if self._first.reading.running:
            text += " Showing the overview while every tick is read…"
        return text, "warn" if damaged else ""

    def frame(self) -> Frame | None:
        if (flight := self.flight) is None:
            return None
        if self._played_at is not None:
            before, self._played_at = self._played_at, time.monotonic()
            self.seek(self.cursor + (self._played_at - before) * self.speed)
            if self.cursor >= flight.log.duration:
                self.play(False)
        if self._frame is None or self._frame.now != self.cursor:
            t, source = self.cursor, Shifted(flight, 0.0)
            second = self._aligned(flight) if self._frame is None else self._frame.second
            self._frame = Frame(
                flight.log.setup.settings,
                source,
                t,
                source,
                t,
                self._tick_at(flight, t),
                flight.scores_at(t),
                flight.path_at(t),
                second,
                model=flight.model_at(t),
                laps=flight.laps_at(t),
            )
        return self._frame

    def _aligned(self, flight: RecordedFlight) -> Shifted | None:
        """Two flights are laid together where their paths begin."""
        if (second := self.second) is None:
            return None
        if flight.path_start is None or second.path_start is None:
            return Shifted(second, 0.0)
        return Shifted(second, flight.path_start - second.path_start)

    def _tick_at(self, flight: RecordedFlight, t: float) -> Tick | None:
        try:
            return flight.log.tick_at(t)
        except (InputError, OSError):  # The file has gone since it was opened.
            return None

    def _begin(self) -> None:
        if self.flight is not None:
            self.cursor, self._played_at, self._frame = self.flight.log.duration, None, None
            self.switched.emit()

    def _renew(self) -> None:
        self._frame = None
        self.changed.emit()

    def _yield_to_flight(self) -> None:
        if self._session.in_flight or self._session.closing:
            self.close()
