"""Runs a program from take-off to landing without a window."""

import itertools
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, nullcontext
from dataclasses import dataclass, replace
from pathlib import Path

from controllers.learning.model import Model
from controllers.records import RATE_HZ
from gcs.errors import InputError
from gcs.flight.records import Beat, Event, Setup, Tick
from gcs.runtime.confirmation import given_up
from gcs.runtime.connection import open_station
from gcs.runtime.gamepad import gamepad_for
from gcs.runtime.guardian import guarded
from gcs.runtime.loop import RealTimeLoop
from gcs.runtime.pacing import favoured
from gcs.runtime.program import REFUSED, Program, Progress
from gcs.runtime.recording import Recording
from gcs.runtime.signals import quit_signals
from gcs.runtime.station import Station
from gcs.safety.hazards import COMPLETED, Hazard
from gcs.settings.model import Settings


@dataclass(frozen=True)
class Flown:
    outcome: str  # of the flight, whatever became of its log: `completed`, or a named reason
    progress: Progress
    log: Path | None
    log_trouble: str = ""  # why a log is incomplete, with its file; `progress.problem` says it too
    model: Model | None = None  # what had been learnt by the end


def run_program(
    settings: Settings,
    program: Program,
    *,
    realtime: bool = False,
    log: Path | str | bool = True,
    on_event: Callable[[Event], None] | None = None,
    on_tick: Callable[[Tick], None] | None = None,
) -> Flown:
    """Simulators run flat out unless `realtime`. `log` is a file, True for a new one, or False for none."""
    realtime = realtime or not settings.vehicle_kind.simulated
    file = Path(log) if log and isinstance(log, Path | str) else None
    recording = Recording(settings.log.path if log else None, file, patient=not realtime)
    recording.on_tick = on_tick

    def pass_on_events() -> None:
        while on_event is not None and recording.events:
            on_event(recording.events.popleft())

    priority = favoured() if realtime else nullcontext()
    with priority, quit_signals() as asked, open_station(Setup(settings=settings), recording) as station:
        if recording.problem:
            raise InputError(recording.problem)
        station.start(program)

        def reason_to_quit() -> Hazard | None:
            return Hazard.INTERRUPTED if asked.is_set() else None

        if realtime:
            with _in_background(pass_on_events), guarded(station), gamepad_for(station, takes_over=True):
                reason = RealTimeLoop(station).run(
                    reason_to_quit, lambda: not station.busy or station.stranded
                )
        else:
            reason = run_flat_out(station, reason_to_quit, pass_on_events)
    pass_on_events()
    outcome = station.outcome or (REFUSED if reason is None else reason.reason)
    problem, loss = program.progress.problem, recording.loss
    if (doubt := station.confirmation.doubt) is not None:
        outcome, problem = doubt.reason, given_up(doubt)
    elif outcome == COMPLETED:  # The flight may end well although its program did not.
        failed = (result.outcome for result in program.progress.results if not result.completed)
        outcome = REFUSED if problem else next(failed, COMPLETED)
    progress = replace(program.progress, problem=f"{problem} {loss}".strip())
    return Flown(outcome, progress, recording.path, loss, station.flight.law.model)


def run_flat_out(
    station: Station,
    reason_to_quit: Callable[[], Hazard | None] = lambda: None,
    each_second: Callable[[], None] = lambda: None,
) -> Hazard | None:
    """Tick a simulator as fast as it goes, until the station has nothing left to do."""
    reason, idle = None, 0
    longest_idle = station.flight.settings.longest_landing
    for slot in itertools.count():
        station.step(Beat(slot))
        if not station.busy:
            break
        if slot % RATE_HZ == 0:
            each_second()
            if reason is None and (reason := reason_to_quit()) is not None:
                station.wind_down(reason)
            over = reason is not None or station.program is None or station.program.progress.finished
            if (idle := idle + over) > longest_idle:
                station.end_flight(station.flight.supervisor.outcome)
                break
    return reason


@contextmanager
def _in_background(task: Callable[[], None]) -> Iterator[None]:
    """Printing can block, on a paused terminal for one, so it is kept off the thread that watches the loop."""
    over = threading.Event()

    def repeat() -> None:
        while not over.wait(0.05):
            task()

    thread = threading.Thread(target=repeat, name="events", daemon=True)
    thread.start()
    try:
        yield
    finally:
        over.set()
        thread.join(1.0)
