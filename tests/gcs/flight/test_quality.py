"""A result says what was flown."""

import csv
from dataclasses import replace

import pytest

from gcs import registry
from gcs.experiments.card import Card
from gcs.experiments.compare import comparison, ratio_of
from gcs.experiments.sequence import Sequencer
from gcs.flight import requests as r
from gcs.flight.states import FlightState
from gcs.injection.spec import Injection
from gcs.paths.spec import PathSpec
from gcs.reports import results
from gcs.runtime.headless import run_program
from gcs.settings.model import Settings
from gcs.tuning import identification_flight
from tests.cli import run, run_json
from tests.flying import SteppedStation
from tests.gcs.logs.flights import close
from tests.gcs.reports.test_pairing import compared

HOVER = PathSpec(shape="hover")
LOW = {"guidance.hover_altitude": 0.6}


def flown(station, program):
    station.station.start(program)
    station.run_until(lambda: program.progress.finished, 120)
    return program.progress.results


def test_a_lap_that_sinks_to_the_floor_is_caught_and_fails(tmp_path):
    log = tmp_path / "low.mcap"
    hover = ("--trajectory", "hover", "--set", "guidance.hover_altitude=0.6", "--settle", 6, "--duration", 1)
    push = ("--inject", "thrust=-0.5*min(t/5,1)", "--pairs", 1, "--log", log)
    result = run_json("compare", *hover, *push, status=1)
    assert (result["outcome"], result["ratio"]) == ("floor_ahead", None)
    assert [step["outcome"] for step in result["steps"]] == ["floor_ahead", "completed"]
    (each,) = compared(log)
    assert each.ratio is None and "about to hit the floor" in results.verdict(each)


@pytest.mark.parametrize(
    "marked", [False, True], ids=["by hand", "called completed, as in the first release"]
)
def test_a_report_finds_the_floor_in_the_ticks_themselves(tmp_path, marked):
    station = SteppedStation(changes=LOW, log_folder=tmp_path).take_off().fly("hover")
    station.unguard()  # as the releases were, which had no envelope
    station.inject(thrust="-0.5*min(t/5,1)")
    for l1 in (False, True):
        mark = r.Mark(label=f"Lap {1 + l1}", group="low", arm="on" if l1 else "off")
        station.ask(r.SetL1(on=l1))
        station.run(7)
        assert (station.altitude < 0.01) != l1
        if marked:
            station.ask(mark)
            station.run(1)
            station.ask(mark.model_copy(update={"outcome": "completed"}))
    station.ask(r.Stop())
    each = next(each for each in compared(close(station)) if each.paired == marked and "thrust" in each.title)
    assert each.ratio is None and results.rmse_entry(each.cell("L1 off")) == "failed"
    assert each.flown["L1 off"][0].mark.outcome == "hit_floor"


@pytest.mark.parametrize(("every", "outcome"), [(0.6, "l1_held"), (8.0, "completed")])
def test_a_lap_fails_if_l1_was_held_for_over_a_twentieth_of_it(tmp_path, every, outcome):
    station = SteppedStation("stock-sim", log_folder=tmp_path)
    sense, scored = station.rig.sense, 0

    def occluded(*beat):
        nonlocal scored
        scored = scored + 1 if station.ticks[-1].segment else 0
        senses = sense(*beat)
        return replace(senses, pose=None) if 0 < scored / 200 % every < 0.12 else senses

    station.rig.sense = occluded
    off, on = flown(station, comparison(HOVER, pairs=1, settle=0.5, duration=7))
    assert (off.outcome, on.outcome) == ("completed", outcome)
    assert off.quality.short_of_poses and not off.quality.held and on.quality.held
    assert (ratio_of([off, on]) is None) == (outcome == "l1_held")
    (each,) = compared(close(station))
    assert [(lap.mark.outcome, lap.quality) for lap in each.laps] == [
        (result.outcome, result.quality) for result in (off, on)
    ]


def test_the_terminal_json_and_report_say_that_a_lap_was_capped_or_saturated(tmp_path):
    card = tmp_path / "card.toml"
    card.write_text("""
        [[step]]
        duration = 1
        l1 = "on"
        [[step]]
        duration = 1
        l1 = "on"
        inject = { yaw = "step(t - 0.5)" }
        [[step]]
        duration = 2
        l1 = "on"
        inject = { pitch = "0.002*step(t - 1)" }
        set = { stock.position_gain = 6.0 }
    """)
    fly = ("fly", "--card", card, "--vehicle", "stock-sim", "--set", "mambo.max_tilt_deg=5")
    calm, capped, saturated = run_json(*fly, "--log", tmp_path / "a.mcap")["steps"]
    assert [calm[key] for key in ("capped", "saturated", "short_of_poses", "held")] == [0, 0, 0, 0]
    assert capped["capped"] == pytest.approx(0.5, abs=0.01) and saturated["saturated"] > 0.1
    printed = run(*fly).stdout
    assert "capped 50 %" in printed and "saturated" in printed
    (first, *_) = each = compared(tmp_path / "a.mcap")
    table = results.laps_table(each, first.laps).csv().lstrip("\ufeff")
    rows = list(csv.DictReader(table.splitlines()))
    assert [(float(row["Capped, %"]), float(row["Saturated, %"])) for row in rows] == [
        pytest.approx((100 * step["capped"], 100 * step["saturated"])) for step in (calm, capped, saturated)
    ]


PUSH = {"roll": "0.002*min(t/3, 1)"}


@pytest.mark.parametrize(
    ("program", "max_error"),
    [
        (lambda _: Sequencer.of_card(Card(step=[{"duration": 5.0, "l1": "off", "inject": [PUSH]}])), 0.3),
        (lambda _: comparison(HOVER, [Injection(**PUSH)], pairs=1, null_test=True), 0.3),
        (identification_flight, 0.05),
    ],
    ids=["fly --l1 off", "null test", "identification"],
)
def test_recovery_keeps_l1_off_where_that_was_asked(program, max_error):
    settings, ticks = Settings().changed({"vehicle": "stock-sim", "safety.max_error": max_error}), []
    result = run_program(settings, program(settings), log=False, on_tick=ticks.append)
    assert result.progress.results and any(tick.state == FlightState.SAFE_HOLD for tick in ticks)
    assert not any(tick.l1 for tick in ticks)


@pytest.mark.parametrize("vehicle", ["mambo-wifi", "stock-sim"])
def test_unattended_it_flies_on_after_a_recovery(monkeypatch, vehicle):
    # The station takes it for a real vehicle, but nothing is dialled.
    real = replace(registry.VEHICLES["mambo-wifi"], open=registry.VEHICLES["stock-sim"].open)
    monkeypatch.setitem(registry.VEHICLES, "mambo-wifi", real)
    station = SteppedStation(vehicle, {"mambo.host": "127.0.0.1", "vicon.host": "127.0.0.1"})
    station.run(2)
    ringing = {
        "path": {},
        "duration": 60.0,
        "l1": "on",
        "set": {"stock.filter": 9.0, "stock.model.delay": 0.0},
    }
    outcomes = flown(station, Sequencer.of_card(Card(step=[ringing, {"duration": 1.0, "l1": "on"}])))
    assert [each.outcome for each in outcomes] == ["oscillation", "completed"]
    assert station.altitude == 0 and station.plant.touchdown_speed < 0.6
