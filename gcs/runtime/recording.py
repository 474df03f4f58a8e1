"""One log for each flight, from the take-off order until it is over."""

from collections import deque
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

from gcs.flight.records import Action, Event, Setup, Snapshot, Tick
from hardware.ports import Reading

if TYPE_CHECKING:
    from gcs.logs.writer import FlightLog

MAX_UNREAD_EVENTS = MAX_UNREAD_READINGS = 1000
CLOSE_TIME = 5.0  # s


class Recording:
    """A `Recorder` that feeds the open log, and keeps events for whoever shows them."""

    def __init__(self, folder: Path | None, first_file: Path | None = None, patient: bool = False) -> None:
        """Without a folder nothing is written. A `patient` log holds up the loop rather than lose a tick."""
        self._folder, self._first_file, self._patient = folder, first_file, patient
        self._logs: deque[FlightLog] = deque()  # not yet known to be closed
        self.log: FlightLog | None = None  # open now
        self.path: Path | None = None
        self.events: deque[Event] = deque(maxlen=MAX_UNREAD_EVENTS)
        self.readings: deque[Reading] = deque(maxlen=MAX_UNREAD_READINGS)  # of the open log
        self.on_tick: Callable[[Tick], None] | None = None
        self.on_loss: Callable[[str], None] | None = None  # told of each log that ends incomplete
        self._losses: dict[Path, str] = {}
        self.problem: str | None = None  # why the next log could not be written, as last checked

    def check(self) -> None:
        """This touches the disk, so it is not for the loop."""
        if self._folder is not None:
            from gcs.logs.writer import log_problem

            self.problem = log_problem(self._first_file or self._folder / "next.mcap")

    def begin(self, setup: Setup) -> None:
        if self._folder is not None:
            from gcs.logs.writer import FlightLog, new_log_path

            self.path, self._first_file = (
                self._first_file or new_log_path(self._folder, setup.settings.vehicle),
                None,
            )
            self.log = FlightLog(self.path, setup, self._patient, on_loss=partial(self._lost, self.path))
            while self._logs and self._logs[0].wait(0):
                self._logs.popleft()
            self._logs.append(self.log)

    def end(self, outcome: str) -> None:
        log, self.log = self.log, None
        if log is not None:
            log.close(outcome)

    @property
    def trouble(self) -> str:
        logs = tuple(self._logs)
        return logs[-1].trouble if logs else ""

    def wait_closed(self) -> None:
        for log in tuple(self._logs):
            log.wait(CLOSE_TIME)

    @property
    def loss(self) -> str:
        """After `wait_closed`: which logs of all its flights are incomplete, and why. Empty if none is."""
        losses = self._losses | {log.path: log.loss for log in tuple(self._logs)}
        return " ".join(filter(None, losses.values()))

    def _lost(self, path: Path, loss: str) -> None:
        self._losses[path] = loss
        if self.on_loss is not None:
            self.on_loss(loss)

    def tick(self, tick: Tick, earlier: tuple[float, ...] = ()) -> None:
        if (log := self.log) is not None:
            log.tick(tick, earlier)
        if self.on_tick is not None:
            self.on_tick(tick)

    def event(self, event: Event) -> None:
        if (log := self.log) is not None:
            log.event(event)
        self.events.append(event)

    def reading(self, reading: Reading) -> None:
        if (log := self.log) is not None:
            log.reading(reading)
            self.readings.append(reading)

    def snapshot(self, snapshot: Snapshot) -> None:
        if (log := self.log) is not None:
            log.snapshot(snapshot)

    def action(self, action: Action) -> None:
        if (log := self.log) is not None:
            log.action(action)
