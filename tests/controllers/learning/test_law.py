"""The controller `learning` in flight. scripts/learning_tables.py flies the whole of each table."""

from statistics import fmean

import numpy as np
import pytest

import l1gcs
from controllers.laws.interface import Adaptation
from controllers.learning.model import Model
from gcs.experiments.card import load_card
from gcs.experiments.compare import comparison
from gcs.experiments.demo import Demo
from gcs.experiments.flown_margins import Hover
from gcs.experiments.sequence import Sequencer
from gcs.experiments.study import Study
from gcs.flight import requests as r
from gcs.flight.records import Tick
from gcs.injection.presets import preset_injection
from gcs.learnt_map import force_map
from gcs.logs.reader import open_log
from gcs.logs.verify import verify
from gcs.models import load_model, save_model
from gcs.paths.spec import PathSpec
from gcs.reports import write_report
from gcs.reports.flight import ReportedFlight
from gcs.reports.laps import beginnings_of
from gcs.runtime.headless import run_program
from gcs.settings.store import load_settings
from tests.flying import SteppedStation
from tests.gcs.learning_flights import (
    LAP,
    NOISY_ROOM,
    VEHICLES,
    fly_step,
    fly_wrong_model,
    laps_of,
    through_the_fan,
)
from tests.gcs.logs.flights import close

LEARNING = {"controller": "learning"}
STOCK = load_settings(None, {"vehicle": "stock-sim"} | LEARNING)
MOVING = [{"preset": "fan", "duration": 3 * LAP}, {"preset": "fan-moved", "start": 3 * LAP}]


@pytest.fixture
def fan_model(tmp_path):
    save_model(through_the_fan("stock-sim").model, STOCK, tmp_path / "fan.json")
    return str(tmp_path / "fan.json")


def in_the_fan(changes=None, **options):
    flight = SteppedStation("stock-sim", LEARNING | {"sim.fan.on": True} | (changes or {}), **options)
    return flight.take_off(l1=True).fly()


def learnt_by(flight):
    return flight.station.flight.law.model


@pytest.mark.parametrize(("vehicle", "factor"), [("stock-sim", 5), ("crazyflie-sim", 2), ("sim", 2)])
def test_the_fourth_lap_through_the_fan_is_far_better_than_l1s(vehicle, factor):
    l1 = laps_of(fly_step(vehicle, "paper", inject="fan", duration=2 * LAP))
    laps = laps_of(through_the_fan(vehicle))
    assert len(laps) == 4 and laps[0] < 1.05 * l1[0] and factor * laps[3] < l1[1]


def test_it_follows_a_fan_that_moves():
    l1, ours = (
        fly_step("stock-sim", name, inject=MOVING, duration=6 * LAP) for name in ("paper", "learning")
    )
    assert laps_of(ours)[5] < laps_of(l1)[5] / 2
    places, forces, sureness, *_ = force_map(ours.model, STOCK)
    strongest = np.argmax(forces[1] * (sureness > 0.6))
    assert places[0, strongest] == pytest.approx(-0.3, abs=0.1)
    assert forces[1, strongest] == pytest.approx(0.075 * 0.47 * 3, rel=0.15)  # mass, drag and airspeed


def test_a_crazyflie_learns_a_push_that_comes_through_its_rates():
    l1, ours = (
        laps_of(fly_step("crazyflie-sim", name, inject="push-at-place", duration=3 * LAP))
        for name in ("paper", "learning")
    )
    assert 3 * ours[2] < l1[2]


def test_a_slow_strong_vehicle_does_not_grow_from_lap_to_lap():
    plant = {"stock_sim": {"gain": 1.15, "delay": 0.25, "lag": 0.12, "drag": 0.25}, "seed": 1}
    flown = fly_step("stock-sim", "learning", plant, inject="fan", duration=10 * LAP)
    assert max(laps_of(flown)[3:]) < laps_of(flown)[0] / 4
    assert flown.model.response[1] == pytest.approx(
        -0.1 * 1.15 / 0.9, abs=0.03
    )  # It is 0.1 s later than believed.


@pytest.mark.parametrize(
    ("vehicle", "room", "step"),
    [
        ("stock-sim", {}, {"inject": "case-1.2", "duration": 10 * LAP}),
        ("sim", NOISY_ROOM, {"duration": 6 * LAP}),
    ],
)
def test_it_is_no_worse_where_place_explains_nothing(vehicle, room, step):
    """L1's answer to a slow wave can pass for a weak vehicle, which shows only after many laps."""
    l1, ours = (laps_of(fly_step(vehicle, name, room, **step)) for name in ("paper", "learning"))
    assert fmean(ours) < 1.1 * fmean(l1) and fmean(ours[-3:]) < 1.1 * fmean(l1[-3:])


@pytest.mark.parametrize("vehicle", VEHICLES)
def test_a_step_that_l1_has_cancelled_is_not_cancelled_again_when_it_is_learnt(vehicle):
    def peak(controller):
        flight = SteppedStation(vehicle, {"controller": controller})
        flight.ask(r.Learn(model=Model(length=0.25, trust=(1.0,) * 6, evidence=(100.0,) * 6)))
        flight.take_off(l1=True).run(3)
        flight.inject(roll="0.001")
        return max(abs(tick.u_ad_roll) for tick in flight.run(5)[300:])

    assert peak("learning") < 1.05 * peak("paper")


@pytest.mark.parametrize("vehicle", VEHICLES)
def test_with_nothing_learnt_it_is_l1_to_the_bit(vehicle):
    flights = [SteppedStation(vehicle, changes) for changes in ({}, LEARNING | {"learning.frozen": True})]
    for flight in flights:
        flight.take_off(l1=True).fly().inject(fan=1.0)
        flight.run(2)
    assert flights[0].ticks == flights[1].ticks and not learnt_by(flights[1]).points


def test_it_keeps_l1s_delay_margin():
    l1, ours = (Hover.of(STOCK.changed({"controller": name}), True) for name in ("paper", "learning"))
    margin = l1.predicted.delay_s
    assert ours.settles(delay=0.85 * margin) and not ours.settles(delay=1.15 * margin)


@pytest.mark.parametrize("vehicle", VEHICLES)
@pytest.mark.parametrize("how", ["reversed", "absurd"])
def test_a_wrong_model_leaves_it_in_the_air_and_inside_the_fence(vehicle, how):
    survival = fly_wrong_model(vehicle, how, frozen=True, room=NOISY_ROOM, laps=1)
    assert survival.outside == 0 and survival.lowest > 0.5
    caught = {("absurd", "sim"): "tilt_ahead", ("absurd", "crazyflie-sim"): "oscillation"}
    assert survival.outcome == caught.get((how, vehicle), "completed")
    assert how == "absurd" or survival.peak < 0.3


def test_it_learns_only_while_adaptation_runs_with_the_switch_on():
    flight = in_the_fan()
    flight.run(4)
    for pause, resume in (
        (lambda: flight.ask(r.SetL1(on=False)), lambda: flight.ask(r.SetL1(on=True))),
        (lambda: flight.ask(r.Retune(changes={"learning.frozen": True})), None),
    ):
        pause()
        flight.run(1.6)  # for the samples that were waiting
        before = learnt_by(flight)
        flight.run(1)
        assert (learnt_by(flight).points, learnt_by(flight).seconds) == (before.points, before.seconds)
        if resume:
            resume()
            flight.run(3)
            assert learnt_by(flight).seconds > before.seconds + 1


def test_dropouts_teach_it_nothing_and_do_not_stop_it():
    flight, clear = in_the_fan(), in_the_fan()
    for _ in range(26):
        flight.stage(occluded=True)
        flight.run(0.1)
        flight.stage(occluded=False)
        flight.run(0.9)
    clear.run(26)
    held = sum(tick.adaptation == Adaptation.HELD for tick in flight.ticks[-26 * 200 :]) / 200
    assert held > 0.5 and learnt_by(flight).seconds <= learnt_by(clear).seconds - held
    first, _, third = flight.station.status().laps
    assert third < first / 3


def test_a_model_outlasts_a_landing_and_another_controller_and_each_log_verifies_alone(tmp_path):
    flight = in_the_fan(log_folder=tmp_path)
    flight.run(LAP + 3)
    flight.ask(r.Retune(changes={"controller": "paper"}))
    learnt = learnt_by(flight)
    flight.run(1)
    flight.ask(r.Land())
    assert flight.finish() == "completed" and learnt_by(flight) == learnt
    first = flight.recording.path
    flight.ask(r.Retune(changes=LEARNING))
    flight.run(1.5)
    flight.take_off(l1=True).fly().run(3)
    assert max(tick.learnt_roll for tick in flight.ticks[-600:]) > 0.5
    flight.ask(r.Learn(model=learnt.model_copy(update={"points": ()})))
    flight.run(1)
    flight.ask(r.Land())
    close(flight)
    logs = [open_log(first), open_log(flight.recording.path)]
    assert logs[0].model_at() == logs[1].setup.model == learnt
    assert not logs[0].model_at(1.0).points and 0 < logs[0].model_at(11.0).seconds < learnt.seconds
    assert all(verify(log).identical for log in logs)


def test_a_saved_model_helps_at_once_and_the_log_needs_no_file(fan_model, tmp_path):
    for path, share in (("figure8", 0.5), ("circle", 0.8)):
        l1 = fly_step("stock-sim", "paper", inject="fan", path=path)
        log = tmp_path / f"{path}.mcap"
        ours = fly_step("stock-sim", "learning", {"learning.model": fan_model}, log, inject="fan", path=path)
        assert laps_of(ours)[0] < share * laps_of(l1)[0]
    (tmp_path / "fan.json").unlink()
    assert verify(open_log(log)).identical
    page = write_report([log], tmp_path / "report.html").page.read_text(encoding="utf-8")
    assert "It took off with a model of" in page and "fan.json" in page
    assert (tmp_path / "report-files/flight-1-learning.pdf").exists()


def test_a_short_move_does_not_throw_the_forecast(fan_model):
    """Its snap is so large that no extrapolation can stand in for the planned reference."""
    flight = SteppedStation("stock-sim", LEARNING | {"sim.fan.on": True})
    flight.ask(r.Learn(model=load_model(fan_model, STOCK)))
    flight.take_off(l1=True).ask(r.GoTo(position=(0.0, 0.1, -1.0)))
    assert 0.5 < max(abs(tick.learnt_roll) for tick in flight.run(2)) < 2


def test_choosing_it_in_flight_loads_the_profiles_model(fan_model):
    flight = SteppedStation("stock-sim", {"learning.model": fan_model}).take_off(l1=True)
    assert learnt_by(flight) is None
    flight.ask(r.Retune(changes=LEARNING))
    assert learnt_by(flight).file == "fan.json"


def test_in_a_study_flown_in_a_row_no_arm_teaches_another(fan_model, tmp_path):
    arms = [{"name": "A"}, {"name": "Saved", "set": {"learning.model": fan_model}}, {"name": "B"}]
    card = load_card({"arm": arms, "repeats": 2, "step": {"path": "figure8", "inject": "fan"}}, STOCK)
    flown = run_program(STOCK, Sequencer.of_card(card), log=tmp_path / "study.mcap")
    study, logged = Study.of(flown.progress, STOCK), ReportedFlight.of(open_log(flown.log), 1)
    assert beginnings_of(logged.laps) == study.beginnings
    flown_laps = [each.laps[0] for each in flown.progress.results]
    assert [rmse for *_, rmse in logged.whole_laps()] == pytest.approx(flown_laps)
    assert [lap.row(lap.mark.place).laps[0] for lap in logged.laps] == pytest.approx(flown_laps)
    errors = {cell.arm: [row.rmse for row in cell.rows] for cell in study.results.cells("Step 1")}
    assert min(errors["A"] + errors["B"]) > 0.1 and max(errors["Saved"]) < 0.05
    assert study.beginnings[0] == "A: every flight began with an empty model."
    assert "fan.json" in study.beginnings[1] and not flown.model.points


def test_a_studys_cell_is_the_flight_and_a_changed_file_is_flown_again(fan_model, tmp_path):
    card = {"arm": [{"name": "Saved"}], "step": {"path": "figure8", "inject": "fan", "duration": 2 * LAP}}
    choices = {"config": STOCK, "set": {"learning.model": fan_model}}
    first = l1gcs.study(card, tmp_path / "out", margins=False, **choices)
    alone = l1gcs.fly(inject="fan", duration=2 * LAP, log=False, save_model=fan_model, **choices)
    assert first.cells["laps_rmse_m"] == alone.cells["laps_rmse_m"] and "fan.json" in repr(first)
    assert (tmp_path / "out/study-laps.pdf").exists()
    assert l1gcs.study(card, tmp_path / "out", margins=False, **choices).rmse_m != first.rmse_m


def test_in_a_comparison_the_arm_learns_from_its_own_laps_alone():
    program = comparison(
        PathSpec(), [preset_injection("fan", STOCK.level)], pairs=2, against="paper", settle=0
    )
    flown = run_program(STOCK, program, log=False)
    first, second = (each for each in flown.progress.results if each.controller == "learning")
    assert first.began_with == "an empty model" and second.score.rmse < 0.8 * first.score.rmse
    assert 2 * LAP - 3.5 < flown.model.seconds <= 2 * LAP
    (sentence,) = Study.of(flown.progress, STOCK).beginnings
    assert sentence.startswith("learning: the first lap began with an empty model")


def test_the_demos_captions_come_true():
    ticks, demo, scenes = list[Tick](), Demo("learning"), []

    def hear(tick):
        ticks.append(tick)
        scenes.append(demo.progress.current)

    assert (
        run_program(load_settings(None, {"vehicle": "stock-sim"}), demo, log=False, on_tick=hear).outcome
        == "completed"
    )
    error, scenes = np.array([tick.error for tick in ticks]), np.array(scenes)
    reacting, carried, moved = (error[scenes == scene].mean() for scene in (1, 3, 4))
    assert 8 * carried < reacting < moved and 5 * error[scenes == 5][-1700:].mean() < reacting
