"""The flight process: a station and its loop, away from the window's GIL."""

import contextlib
import threading
from collections.abc import Callable
from multiprocessing.connection import Connection
from typing import Any

from controllers.learning.model import Model
from controllers.records import PERIOD
from gcs.errors import InputError
from gcs.flight.records import Setup
from gcs.flight.requests import Request, Stop
from gcs.models import first_model
from gcs.runtime.connection import open_station
from gcs.runtime.gamepad import gamepad_for
from gcs.runtime.loop import RealTimeLoop
from gcs.runtime.messages import QUIT, Answer, Carrying, Choose, Letter, Update, drained
from gcs.runtime.pacing import favoured
from gcs.runtime.recording import Recording
from gcs.runtime.ring import TelemetryRing
from gcs.runtime.signals import quit_signals
from gcs.runtime.station import Station
from gcs.safety.hazards import Hazard, Response
from gcs.settings.model import Settings
from gcs.slack import into_slack

UPDATE_PERIOD = 0.04  # s
GAMEPAD_DELAY = 0.75  # s, so that SDL does not load while the window does


def serve(
    settings: Settings, ring: TelemetryRing, urgent: Connection, letters: Connection, updates: Connection
) -> None:
    recording = Recording(settings.log.path)
    recording.on_tick = ring.write
    try:
        model, refusal = first_model(settings), ""
    except InputError as error:  # A profile's model must not keep the window from another vehicle.
        model, refusal = (
            Model(length=settings.learning.length),
            f"{error}. Learning begins with an empty model.",
        )
    with favoured(), quit_signals() as signalled:
        try:
            with open_station(Setup(settings=settings, model=model), recording) as station:
                if refusal:
                    station.flight.announce("refused", "input", refusal, Response.WARN)
                window = _Window(station, ring, signalled)
                recording.on_loss = window.tell_of_loss
                sender = window.attend(urgent, letters, updates)
                with gamepad_for(station, GAMEPAD_DELAY):
                    reason = RealTimeLoop(station).run(window.reason_to_quit)
        except InputError as error:
            with contextlib.suppress(OSError):
                updates.send(Update({}, farewell=str(error)))
            return
        window.say_farewell("" if reason is None else f"{reason.title}.")
        sender.join(1.0)


class _Window:
    """The window as seen from here. Each pipe has its own thread, so that none can hold up another."""

    def __init__(self, station: Station, ring: TelemetryRing, signalled: threading.Event) -> None:
        self._station, self._ring, self._quit = station, ring, signalled
        self._gone = False
        self._stop_seen = threading.Condition()
        self._farewell: str | None = None
        self._wake = threading.Event()

    def attend(self, urgent: Connection, letters: Connection, updates: Connection) -> threading.Thread:
        self._start(self._listen_urgently, urgent)
        self._start(self._read_letters, letters)
        return self._start(self._send_updates, updates)

    def reason_to_quit(self) -> Hazard | None:
        flight = self._station.flight
        # On the floor a silent window does no harm, and may only be a sleeping laptop.
        hung = flight.pilot.phase.in_flight and self._ring.silence() > flight.settings.safety.window_timeout
        if self._quit.is_set():
            return Hazard.INTERRUPTED
        return Hazard.WINDOW_LOST if self._gone or hung else None

    def tell_of_loss(self, text: str) -> None:
        """The status shows only the newest log, so this stays in the event list."""
        self._station.flight.announce("info", "log_lost", text, Response.WARN)

    def say_farewell(self, text: str) -> None:
        self._farewell = text
        self._wake.set()

    def _start(self, task: Callable[[Connection], None], pipe: Connection) -> threading.Thread:
        def until_closed() -> None:
            try:
                task(pipe)
            except (EOFError, OSError):
                pass
            finally:
                self._gone = True

        thread = threading.Thread(target=until_closed, name=task.__name__, daemon=True)
        thread.start()
        return thread

    def _listen_urgently(self, pipe: Connection) -> None:
        while True:
            if pipe.recv_bytes() == QUIT:
                self._quit.set()
                continue
            self._station.submit(Stop())
            with self._stop_seen:
                self._stop_seen.notify_all()

    def _read_letters(self, pipe: Connection) -> None:
        while True:
            try:
                self._deliver(pipe.recv())
            except InputError as error:
                self._station.flight.announce("refused", "input", str(error), Response.WARN)

    def _deliver(self, letter: Letter) -> None:
        station, content = self._station, letter.content
        with self._stop_seen:  # A letter written after a STOP may arrive before it.
            self._stop_seen.wait_for(lambda: station.stops >= letter.stops, 1.0)
        if isinstance(content, Answer):
            station.answer = content.word
        elif isinstance(content, Choose):
            station.chosen = content.injection
        elif isinstance(content, Carrying):
            station.carried = content.on
        elif isinstance(content, Request):
            station.submit(content, stops=letter.stops)
        else:
            station.start(content, stops=letter.stops)

    def _send_updates(self, pipe: Connection) -> None:
        sent: dict[str, Any] = {}
        recording = self._station.recording
        while True:
            farewell, ticking = self._farewell, self._station.flight.ticks > 0
            fields = vars(self._station.status())
            changed = {
                key: value for key, value in fields.items() if key not in sent or not _same(value, sent[key])
            }
            sent = fields
            pipe.send(Update(changed, drained(recording.events), farewell, drained(recording.readings)))
            if farewell is not None:
                return
            # Sooner at the start, since Take off waits for the first tick.
            self._wake.wait(into_slack(UPDATE_PERIOD if ticking else PERIOD))


def _same(value: object, before: object) -> bool:
    return value is before or value == before
