"""Logs for tests. `python -m tests.gcs.logs.flights FILE` writes a sample of the present format."""

import math
import sys
import tempfile
from pathlib import Path

from controllers.learning.model import Model
from controllers.records import PERIOD
from gcs.experiments.card import Card
from gcs.experiments.sequence import Sequencer
from gcs.flight import requests as r
from gcs.flight.records import Action, Event, Setup, Tick
from gcs.flight.states import FlightState
from gcs.injection.spec import Injection
from gcs.logs.writer import FlightLog
from gcs.paths.spec import Formulas, PathSpec
from gcs.runtime.headless import run_program
from gcs.settings.model import Settings
from tests.flying import SteppedStation

BLANK = Tick._make([0] * len(Tick._fields))


def made_up_tick(index, **fields):
    t = round(index * PERIOD, 9)
    return BLANK._replace(t=t, clock=t, x=math.sin(index), z=-1 / 3, error=index % 7 / 100, **fields)


def write_log(path, count=2000, *, setup=None, entries=(), change=lambda tick: tick, outcome="completed"):
    """Of made-up ticks, with an event every second."""
    log = FlightLog(path, setup or Setup(), patient=True)
    for entry in entries:
        (log.action if isinstance(entry, Action) else log.event)(entry)
    for index in range(count):
        log.tick(tick := change(made_up_tick(index)))
        if index % 200 == 0:
            log.event(Event(tick.t, tick.t, "info", "second", f"Second {index // 200}"))
    log.close(outcome)
    assert log.wait(60) and not log.trouble
    return path


def close(station):
    station.finish()
    station.recording.wait_closed()
    return station.recording.path


def flight_with_every_request(folder):
    station = SteppedStation(changes={"guidance.hover_altitude": 0.3}, log_folder=folder).take_off()
    mark = r.Mark(label="Lap 1, L1 on", group="sample", arm="on")
    formulas = PathSpec(shape=Formulas(x="0.1*sin(t)", duration=6))
    station.ask(r.SetL1(on=True), r.GoTo(position=(0.0, 0.0, -0.35)), r.Hold(), r.Note(text="σ̂ looks right"))
    station.ask(
        r.FlyPath(path=formulas), r.Inject(injection=Injection(thrust="0.01*t", wind=(0.1, 0.0, 0.0)))
    )
    station.ask(r.ScaleInjections(scale=0.5), r.Retune(changes={"paper.thrust_filter": 9.0}), mark)
    station.ask(mark.model_copy(update={"outcome": "completed"}), r.StopInjecting())
    station.ask(r.Learn(model=Model(length=0.3)), r.Recover())
    station.ask(r.Report(reason="battery_low"), r.Land())
    station.ask(r.Stop())
    station.run_until(lambda: station.phase is FlightState.STOPPED and not station.motors_running)
    station.ask(r.Reset())
    return close(station)


def flight_with_a_recovery(folder):
    """A lap is broken off for its tilt, and the recovery controller lands."""
    card = Card(
        step=[
            {
                "name": "Shove",
                "path": {"shape": "hover"},
                "duration": 3,
                "l1": "off",
                "inject": [{"roll": "0.035"}],
            }
        ]
    )
    return run_program(Settings(), Sequencer.of_card(card), log=folder / "recovery.mcap").log


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch, Path(sys.argv[1]).open("xb") as sample:
        sample.write(flight_with_every_request(Path(scratch)).read_bytes())
