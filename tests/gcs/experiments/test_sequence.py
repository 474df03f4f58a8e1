import json
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import pytest

from gcs.errors import InputError
from gcs.experiments.card import Card, load_card
from gcs.experiments.rehearsal import rehearse
from gcs.experiments.sequence import CONTINUE, END, PAUSE, SKIP, Sequencer
from gcs.flight import requests as r
from gcs.flight.states import FlightState
from gcs.levels import stand_in
from gcs.logs.reader import Log
from gcs.reports import write_report
from gcs.settings.model import Settings
from tests.cli import run_json
from tests.conftest import ROOT
from tests.flying import SIMULATORS, SteppedStation

WAVE = {"name": "wave", "roll": "0.0003*sin(t)"}


def card(*steps):
    usual = {"duration": 1.0, "l1": "on"}
    return Card(step=[usual | {"name": "ABCDEF"[place]} | step for place, step in enumerate(steps)])


class Attended(SteppedStation):
    def __init__(self, *steps, vehicle="stock-sim", stepwise=False, **options):
        super().__init__(vehicle, **options)
        self.program = Sequencer.of_card(card(*steps), attended=True, stepwise=stepwise)
        self.station.start(self.program)

    @property
    def outcomes(self):
        return [(result.name, result.outcome) for result in self.program.progress.results]

    def answer(self, word):
        assert word in self.program.progress.choices
        self.station.answer = word
        self.run(0.02)

    def until_scoring(self):
        self.run_until(lambda: self.ticks[-1].segment)

    def until_asked(self):
        self.run_until(lambda: CONTINUE in self.program.progress.choices)
        return self.program.progress.caption

    def until_finished(self):
        self.run_until(lambda: self.program.progress.finished)
        return self.program.progress.caption


@pytest.mark.parametrize("vehicle", SIMULATORS)
def test_a_paused_step_is_flown_again_from_its_start(vehicle):
    flight = Attended({"path": {"shape": "circle"}, "inject": [WAVE]}, {}, vehicle=vehicle)
    flight.until_scoring()
    flight.run(0.5)
    flight.answer(PAUSE)
    assert flight.until_asked() == "Paused. Next: A, L1 on"
    assert not flight.run(3)[-1].injecting and flight.phase is FlightState.HOLDING
    assert "A, L1 on: operator" in [event.text for event in flight.events]
    flight.answer(CONTINUE)
    assert flight.until_finished() == "Finished"
    assert flight.outcomes == [("A", "operator"), ("A", "completed"), ("B", "completed")]
    assert flight.program.progress.results[1].score.seconds == pytest.approx(1, abs=0.01)
    flight.reach(FlightState.HOLDING)


def test_steps_are_skipped_in_flight_or_beforehand_and_a_card_can_be_ended():
    flight = Attended({"max_rmse": 1e-6}, {}, {}, {}, stepwise=True)
    flight.until_scoring()
    flight.answer(SKIP)
    assert flight.until_asked().endswith("Next: B, L1 on")
    flight.answer(SKIP)
    flight.answer(CONTINUE)
    flight.until_asked()
    flight.answer(END)
    assert flight.until_finished() == "Ended early" and flight.phase is FlightState.HOLDING
    assert flight.outcomes == [("A", "skipped"), ("B", "skipped"), ("C", "completed")]
    assert flight.program.progress.results[0].passed is None


def test_a_flat_battery_lands_it_and_the_step_is_flown_again_on_a_fresh_one(tmp_path):
    flight = Attended({}, {"max_rmse": 0.5}, log_folder=tmp_path)
    flight.run_until(lambda: flight.ticks[-1].segment == 2)
    flight.rig.report = replace(flight.rig.report, battery=5)
    assert "battery critical" in flight.until_asked() and flight.phase is FlightState.LANDED

    flight.answer(CONTINUE)
    assert "Could not start" in flight.until_asked() and "attery" in flight.program.progress.problem
    flight.rig.report = replace(flight.rig.report, battery=100)
    flight.run(5)
    assert not flight.motors_running  # Only the operator starts it again.
    flight.answer(CONTINUE)
    flight.until_finished()
    assert flight.outcomes == [("A", "completed"), ("B", "battery_critical"), ("B", "completed")]
    assert not flight.program.progress.problem
    flight.ask(r.Land())
    flight.finish()
    flight.recording.wait_closed()
    assert sorted(Log(file).outcome for file in tmp_path.glob("*.mcap")) == ["battery_critical", "completed"]


def test_after_stop_a_card_never_starts_the_motors():
    flight = Attended({}, {})
    flight.until_scoring()
    flight.ask(r.Stop())
    flight.until_asked()
    flight.answer(CONTINUE)
    flight.run(3)
    assert flight.phase is FlightState.STOPPED and not flight.motors_running
    assert flight.outcomes == [("A", "stopped")]


def test_touching_the_controls_breaks_the_step_off():
    flight = Attended({})
    flight.until_scoring()
    flight.ask(r.Note(text="harmless"))
    flight.run(0.1)
    assert not flight.outcomes
    flight.ask(r.SetL1(on=False))
    assert flight.until_asked().startswith("Paused") and flight.outcomes == [("A", "operator")]


def test_gains_hold_for_their_step_and_go_back_to_the_operators():
    flight = Attended({}, {"set": {"stock": {"filter": 3.0}}}, stepwise=True)
    flight.until_asked()
    flight.ask(r.Retune(changes={"stock.filter": 2.5}))
    flight.answer(CONTINUE)
    flight.until_scoring()
    assert flight.station.flight.settings.stock.filter == 3.0
    flight.until_finished()
    assert flight.station.flight.settings.stock.filter == 2.5


def test_injections_keep_their_times():
    flight = Attended({"settle": 1.0, "duration": 2.0, "inject": [WAVE | {"start": 1.5, "duration": 1.0}]})
    flight.until_finished()
    begin = next(tick.t for tick in flight.ticks if tick.on_path)
    injected = [tick.t - begin for tick in flight.ticks if tick.injecting]
    assert (injected[0], injected[-1]) == pytest.approx((1.5, 2.5), abs=0.011)


@pytest.mark.parametrize(
    ("step", "cause"),
    [
        ({"path": {"shape": "circle", "scale": 5.0}}, "B: The path leaves the geofence"),
        ({"inject": [WAVE | {"start": 5.0}]}, "B: wave would start at 5 s, but the step ends at 1.0 s"),
    ],
)
def test_a_later_step_that_cannot_be_flown_is_refused_before_take_off(step, cause):
    with pytest.raises(InputError, match=cause):
        Attended({}, step)


def test_pass_criteria():
    steps = [
        {},
        {"max_rmse": 0.5, "max_error": 0.5},
        {"max_rmse": 1e-5, "max_error": 0.5},
        {"max_rmse": 0.5, "max_error": 1e-5},
        {"max_rmse": 5.0, "duration": 6.0, "l1": "off", "inject": [{"roll": "0.002*min(t/3, 1)"}]},
        {"l1": "both"},
    ]
    flown = rehearse(card(*steps), Settings().changed({"vehicle": "stock-sim", "safety.max_error": 0.3}))
    results = flown.progress.results
    assert [result.passed for result in results] == [None, True, False, False, False, None, None]
    assert [result.l1 for result in results[-2:]] == [False, True]  # It went on past the failure.
    assert flown.outcome == results[4].outcome == "tracking_error" and flown.log is None


def test_the_stand_in_for_a_real_vehicle_responds_as_its_model_says():
    real = Settings().changed({"vehicle": "mambo-wifi", "stock.model.gain": 0.7, "stock.model.delay": 0.25})
    simulated = stand_in(real)
    assert (simulated.vehicle, simulated.stock_sim.gain, simulated.stock_sim.delay) == (
        "stock-sim",
        0.7,
        0.25,
    )
    assert simulated.stock == real.stock and stand_in(Settings()) == Settings()


@pytest.mark.parametrize(
    ("options", "criterion", "status"),
    [
        (["--vehicle", "sim"], 0.5, 0),
        (["--vehicle", "stock-sim"], 0.00001, 1),
        (["--vehicle", "mambo-wifi", "--rehearse"], 0.5, 0),
    ],
)
def test_the_command_line_flies_a_card(tmp_path, options, criterion, status):
    (tmp_path / "card.toml").write_text(f"[[step]]\nduration = 1\nmax_rmse = {criterion:f}\n")
    loopback = [f"--set={key}=127.0.0.1" for key in ("mambo.host", "vicon.host", "vicon.udp_address")]
    command = [sys.executable, ROOT / "main.py", "fly", "--card", tmp_path / "card.toml", "--json"]
    done = subprocess.run([*command, *options, *loopback], capture_output=True, text=True, timeout=120)
    result = json.loads(done.stdout)
    assert (done.returncode, result["outcome"], result["passed"]) == (status, "completed", status == 0)
    assert len(result["steps"]) == 2 and Log(Path(result["log"])).setup.settings.vehicle_kind.simulated


def test_unstable_gains_are_told_of_before_take_off_and_in_the_report(real_data, tmp_path):
    card = ("--card", real_data("inputs/unstable-gains.toml"), "--vehicle", "crazyflie-sim")
    (warning,) = run_json("fly", *card, "--rehearse", "--log", tmp_path / "a.mcap")["warnings"]
    assert "Wide filters" in warning and "gains are unstable, in the roll loop" in warning
    assert warning in write_report([tmp_path / "a.mcap"], tmp_path / "a.html").page.read_text("utf-8")


@pytest.mark.parametrize(("l1", "asks"), [("on", True), ("off", False)])
def test_with_unstable_gains_the_operator_is_asked_on_the_floor(l1, asks):
    station = SteppedStation("crazyflie-sim")
    card = load_card({"step": [{"l1": l1, "set": {"rate.rate_filter": 20.0}}]}, station.settings)
    station.station.start(program := Sequencer.of_card(card, attended=True))
    station.run(4)
    assert ("unstable" in program.progress.caption, station.altitude == 0) == (asks, asks)
