"""Records a flight. The loop only appends to queues; a thread does the rest, with the encoder's help."""

import _thread
import os
import secrets
import shutil
import tempfile
import threading
import time
from collections import deque
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import TypeVar

from controllers.records import RATE_HZ
from gcs import __version__
from gcs.flight.records import Action, Event, Setup, Snapshot, Tick, tick_descriptions
from gcs.flight.requests import Note
from gcs.logs.chunks import Chunk, Message, RawTick, chunk_of
from gcs.logs.container import Container
from gcs.logs.encoder import Encoder
from gcs.logs.overview import CHUNK_STEPS, PeakPicker
from gcs.logs.schema import (
    LOG_FORMAT,
    MAX_LISTED_NOTES,
    Entry,
    LoggedFinding,
    Loss,
    Topic,
    encode_entry,
    encode_reading,
    ending,
)
from gcs.slack import into_slack
from hardware.ports import Reading

T = TypeVar("T")

FLUSH_EVERY = 0.2  # s
CHUNK_TICKS = RATE_HZ // 2  # at most; in real time a chunk is flushed sooner
CHUNK_BYTES = 100_000  # of events and actions; one path can be larger
MAX_WAITING_TICKS = 20 * RATE_HZ  # about 12 MB
MAX_WAITING_ENTRIES = 4000  # events and actions, and as many of the vehicle's readings
MAX_WAITING_SNAPSHOTS = 100
SLOW_BACKLOG = 3 * RATE_HZ
PATIENCE = 5.0  # s
LAST_TRIES = 5  # at a failing disk, once the flight is over
LEAST_SPACE = 100_000_000  # bytes: a battery's worth of flight, and as much again
_FIELDS = {name: kind for name, (kind, _) in tick_descriptions().items()}


def new_log_path(folder: Path, vehicle: str) -> Path:
    return folder / f"{time.strftime('%Y%m%d-%H%M%S')}-{vehicle}-{secrets.token_hex(3)}.mcap"


def log_problem(path: Path) -> str | None:
    """Why a log could not be written there. It makes the folder."""
    if os.path.lexists(path):
        return f"{path} exists already, and a log is never overwritten."
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryFile(dir=path.parent, buffering=0) as probe:
            probe.write(b"\0")
        free = shutil.disk_usage(path.parent).free
    except (OSError, ValueError) as error:
        return f"Logs cannot be written in {path.parent}: {getattr(error, 'strerror', None) or error}."
    if free < LEAST_SPACE:
        return f"Only {free / 1e6:.0f} MB is free in {path.parent}; a log needs {LEAST_SPACE / 1e6:.0f} MB."
    return None


class FlightLog:
    """A `Recorder`. While the disk fails, records wait in bounded queues, then are dropped and counted.

    A `patient` log holds up its caller instead, for as long as the disk keeps working.
    """

    def __init__(
        self,
        path: Path,
        setup: Setup,
        patient: bool = False,
        chunk_ticks: int = CHUNK_TICKS,
        on_loss: Callable[[str], None] = lambda _: None,
    ) -> None:
        """If the file ends up incomplete, its thread calls `on_loss` with `loss`, once."""
        self._on_loss = on_loss
        self.path, self._setup, self._patient, self._chunk_ticks = path, setup, patient, chunk_ticks
        self._start = time.time_ns()
        self._ticks: deque[tuple[int, Tick, tuple[float, ...]]] = deque()
        self._entries: deque[Event | Action] = deque()
        self._snapshots: deque[Snapshot] = deque(
            maxlen=MAX_WAITING_SNAPSHOTS
        )  # A later one holds the earlier.
        self._readings: deque[Reading] = deque()
        self._outcome: str | None = None
        self._wake, self._room, self._done = threading.Event(), threading.Event(), threading.Event()
        # Each of these is written by the caller alone...
        self._count = self._dropped_ticks = self._dropped_entries = 0
        self._time = 0.0
        # ...and each of these by the thread.
        self._failure, self._cause = "", "the disk was too slow"
        self._finished = self._removed = False
        self._next_index = self._admitted_entries = 0
        self._written_time = 0.0
        self._overview = PeakPicker[RawTick]()
        self._notes: list[tuple[float, str]] = []
        _thread.start_new_thread(self._run, ())  # `Thread.start` would wait for it to be scheduled.

    def tick(self, tick: Tick, earlier: tuple[float, ...] = ()) -> None:
        if self._patient and len(self._ticks) >= self._chunk_ticks:
            self._hurry()
        if len(self._ticks) < MAX_WAITING_TICKS:
            self._ticks.append((self._count, tick, earlier))
        else:
            self._dropped_ticks += 1
        self._count += 1
        self._time = tick.t

    def event(self, event: Event) -> None:
        self._enter(self._entries, event)

    def action(self, action: Action) -> None:
        self._enter(self._entries, action)

    def snapshot(self, snapshot: Snapshot) -> None:
        self._snapshots.append(snapshot)

    def reading(self, reading: Reading) -> None:
        self._enter(self._readings, reading)

    def close(self, outcome: str) -> None:
        if self._outcome is None:
            self._outcome = outcome
        self._wake.set()

    def wait(self, timeout: float) -> bool:
        """Whether the file has been closed."""
        return self._done.wait(timeout)

    @property
    def trouble(self) -> str:
        """Empty while all is well. Once something has been dropped it never is again."""
        parts = [self._failure, f"{self.path} has been removed or moved." if self._removed else ""]
        if not self._failure and not self._patient and len(self._ticks) > SLOW_BACKLOG:
            parts.append(f"The disk is slow: the log is {len(self._ticks) / RATE_HZ:.0f} s behind.")
        if self._dropped_ticks or self._dropped_entries:
            parts.append(f"The log has lost {self._dropped_ticks} ticks and {self._dropped_entries} events.")
        return " ".join(filter(None, parts))

    @property
    def loss(self) -> str:
        """Once it should have closed: what the file lacks, and why. Empty if it is whole."""
        if self._removed:
            return f"The log {self.path} is lost: it was removed or moved during the flight."
        if self._failure or not self._finished:
            return f"The log {self.path} could not be finished: {self._cause}."
        if self._dropped_ticks or self._dropped_entries:
            lost = f"{self._dropped_ticks} ticks and {self._dropped_entries} events"
            return f"The log {self.path} has lost {lost}: {self._cause}."
        return ""

    def _enter(self, queue: deque[T], entry: T) -> None:
        if len(queue) < MAX_WAITING_ENTRIES:
            queue.append(entry)
        else:
            self._dropped_entries += 1

    def _hurry(self) -> None:
        if not self._wake.is_set():
            self._wake.set()
        if len(self._ticks) >= MAX_WAITING_TICKS // 2 and not self._failure:
            self._room.clear()
            self._patient = self._room.wait(PATIENCE)

    # The thread.

    def _run(self) -> None:
        containers: list[Container] = []
        encoder = Encoder(_FIELDS, apart=not self._patient)
        try:
            self._insist(lambda: containers.append(Container(self.path, self._setup.settings)))
            self._write(containers[0], encoder)
        except OSError:
            pass  # `_insist` has said why.
        except Exception as error:
            self._failure, self._cause = f"The log has stopped: {error!r}.", repr(error)
        finally:
            for container in containers:
                try:
                    container.close()
                except OSError as error:
                    self._blame(error)
                self._removed = not container.is_in_place()
            encoder.close()
            self._room.set()
            try:
                if self.loss:
                    self._on_loss(self.loss)
            finally:
                self._done.set()

    def _write(self, container: Container, encoder: Encoder) -> None:
        def add(chunk: Chunk | None) -> None:
            self._insist(lambda: container.add_chunk(chunk))

        beginning = {
            "format": str(LOG_FORMAT),
            "version": __version__,
            "start_ns": str(self._start),
            "setup": self._setup.model_dump_json(),
        }
        self._insist(lambda: container.begin(beginning))
        while self._outcome is None or self._ticks or self._entries or self._readings or self._snapshots:
            if self._outcome is None and len(self._ticks) < self._chunk_ticks:
                self._wake.wait(into_slack(FLUSH_EVERY))
                self._wake.clear()
            ticks, losses = self._take_ticks()
            # Actions go first, so that a log cut anywhere has all that its ticks depend on.
            for entries in self._take_entries():
                add(chunk_of(entries))
            add(chunk_of([self._encoded(loss) for loss in losses + self._lost_entries()]))
            add(encoder.chunk(Topic.TICK, ticks))
            add(chunk_of(self._take_readings()))
            for _ in range(len(self._snapshots)):
                add(chunk_of([self._encoded(self._snapshots.popleft())]))
            self._room.set()
            self._removed = not container.is_in_place()
            add(encoder.chunk(Topic.OVERVIEW, self._overview.take(CHUNK_STEPS)))
        add(encoder.chunk(Topic.OVERVIEW, self._overview.picked))
        losses = self._lost_ticks(self._count, self._time) + self._lost_entries()
        add(chunk_of([self._encoded(loss) for loss in losses]))
        closing = ending(self._outcome, self._time, self._notes)
        self._insist(lambda: container.finish(closing))
        self._finished = True

    def _take_ticks(self) -> tuple[list[RawTick], list[Loss]]:
        ticks, losses = [], []
        for _ in range(min(len(self._ticks), self._chunk_ticks)):
            index, tick, earlier = self._ticks.popleft()
            if index != self._next_index:
                losses += self._lost_ticks(index, tick.t)
            self._next_index, self._written_time = index + 1, tick.t
            ticks.append(RawTick(index, self._stamp(tick.t), tick, earlier))
            self._overview.add(tick.t, tick.error, ticks[-1])
        return ticks, losses

    def _take_entries(self) -> Iterator[list[Message]]:
        messages, size = list[Message](), 0
        for _ in range(len(self._entries)):
            entry = self._entries.popleft()
            finding = LoggedFinding.of(entry) if isinstance(entry, Event) else None
            new = [self._encoded(each) for each in (entry, finding) if each is not None]
            messages += new
            if (size := size + sum(len(message.data) for message in new)) > CHUNK_BYTES:
                yield messages
                messages, size = [], 0
        yield messages

    def _take_readings(self) -> list[Message]:
        readings = (self._readings.popleft() for _ in range(min(len(self._readings), self._chunk_ticks)))
        return [Message(Topic.ONBOARD, 0, self._stamp(each.t), encode_reading(each)) for each in readings]

    def _lost_ticks(self, index: int, t: float) -> list[Loss]:
        lost, since = index - self._next_index, self._written_time
        text = f"{lost} ticks from {since:.2f} s to {t:.2f} s were not recorded: {self._cause}."
        return [Loss(since, text)] if lost else []

    def _lost_entries(self) -> list[Loss]:
        lost = self._dropped_entries - self._admitted_entries
        self._admitted_entries += lost
        text = f"{lost} events or actions before {self._time:.2f} s were not recorded: {self._cause}."
        return [Loss(self._written_time, text)] if lost else []

    def _encoded(self, entry: Entry) -> Message:
        if isinstance(entry, Action) and isinstance(entry.request, Note):
            self._notes.append((entry.t, entry.request.text))
            del self._notes[MAX_LISTED_NOTES:]
        topic, data = encode_entry(entry)
        return Message(topic, 0, self._stamp(entry.t), data)

    def _stamp(self, t: float) -> int:
        return self._start + round(t * 1e9)

    def _blame(self, error: OSError) -> None:
        self._cause = (error.strerror or str(error)).lower()
        self._failure = f"{self.path} cannot be written: {self._cause}."

    def _insist(self, write: Callable[[], None]) -> None:
        """Space may come back, so keep trying for as long as the flight lasts."""
        tries_left = LAST_TRIES
        while True:
            try:
                write()
            except OSError as error:
                self._blame(error)
                self._room.set()
                tries_left -= self._outcome is not None
                if not tries_left:
                    raise
                time.sleep(FLUSH_EVERY)
            else:
                self._failure = ""
                return
