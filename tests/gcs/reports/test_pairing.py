"""Which laps are set beside which, and when a ratio may be claimed."""

import itertools

import pytest

from gcs.experiments.card import load_card
from gcs.experiments.compare import comparison
from gcs.experiments.sequence import Sequencer
from gcs.flight import requests as r
from gcs.flight.records import Action, Setup
from gcs.flight.states import FlightState
from gcs.injection.spec import Injection
from gcs.levels.rules import Rules
from gcs.logs.reader import open_log
from gcs.paths.spec import PathSpec
from gcs.reports import results
from gcs.reports.flight import ReportedFlight
from gcs.reports.pairing import comparisons_of
from gcs.runtime.headless import run_program
from gcs.settings.model import Settings
from tests.cli import run_json
from tests.flying import SteppedStation
from tests.gcs.logs.flights import close, write_log

LAP = 100  # ticks


@pytest.fixture
def flight(tmp_path):
    """Writes a log of laps given as (label, arm, L1, error in m, outcome). Without an outcome a lap never ends."""
    names = (tmp_path / f"{number}.mcap" for number in itertools.count())

    def write(*laps, changes=None, injection=None, ticks=None, rules=Rules.SECOND):
        entries = [Action(0, -0.005, "program", r.FlyPath(path=PathSpec()))]
        if injection:
            entries.append(Action(0, -0.005, "program", r.Inject(injection=injection)))
        for place, (label, arm, l1, _, outcome) in enumerate(laps):
            mark, start, end = r.Mark(label=label, group=arm and "g", arm=arm), place * LAP, (place + 1) * LAP
            entries += [Action(start, (start - 1) / 200, "program", each) for each in (r.SetL1(on=l1), mark)]
            if outcome:
                entries.append(
                    Action(end, (end - 1) / 200, "program", mark.model_copy(update={"outcome": outcome}))
                )

        def change(tick):
            place = round(tick.t * 200) // LAP
            return tick._replace(segment=place + 1, l1=int(laps[place][2]), error=laps[place][3])

        setup = Setup(settings=Settings().changed(changes or {}), rules=rules)
        return write_log(next(names), ticks or LAP * len(laps), setup=setup, entries=entries, change=change)

    return write


def lap(number, error, outcome="completed"):
    on = number % 4 in (2, 3)
    return f"Lap {number}, L1 {'on' if on else 'off'}", "on" if on else "off", on, error, outcome


def step(l1, error, outcome="completed"):
    return "step", "", l1, error, outcome


def compared(*logs):
    flights = [ReportedFlight.of(open_log(log), number) for number, log in enumerate(logs, 1)]
    return comparisons_of([each for flight in flights for each in flight.laps])


def test_a_comparison_goes_on_across_a_battery_change_and_a_second_is_kept_apart(flight):
    first, second = compared(
        flight(lap(1, 0.2), lap(2, 0.1), lap(3, 0.1)), flight(lap(4, 0.8), lap(1, 0.3), lap(2, 0.1))
    )
    assert (first.ratio.value, first.ratio.pairs) == (pytest.approx(4), 2)  # the geometric mean of 2 and 8
    assert "no difference is shown" in results.verdict(first)
    assert (second.ratio.value, second.ratio.low) == (pytest.approx(3), None)


@pytest.mark.parametrize(
    ("laps", "ticks", "reason"),
    [
        ([lap(3, 0.1, "fence_ahead"), lap(4, 0.2)], None, "failed (about to cross the geofence)"),
        ([lap(3, 0.1, "skipped"), lap(4, 0.2)], None, "skipped"),
        ([lap(4, 0.2)], None, "Lap 3: missing data"),
        ([lap(3, 0.1, "")], None, "unfinished"),
        ([lap(3, 0.1), lap(4, 0.2)], 4 * LAP - 1, "missing data"),
    ],
)
def test_a_lap_that_is_not_whole_voids_the_ratio(flight, laps, ticks, reason):
    (each,) = compared(flight(lap(1, 0.2), lap(2, 0.1), *laps, ticks=ticks))
    assert (
        each.ratio is None
        and "No ratio is claimed" in results.verdict(each)
        and reason in results.verdict(each)
    )


def test_a_lap_that_the_supervisor_aborts_is_shown_as_failed(tmp_path):
    settings = Settings().changed({"safety.max_error": 0.25})
    push = Injection(roll="0.004*min(t/2, 1)")
    program = comparison(PathSpec(shape="hover"), [push], pairs=1, settle=0.5, duration=2)
    flown = run_program(settings, program, log=tmp_path / "a.mcap")
    assert [result.completed for result in flown.progress.results] == [False, True]
    (each,) = compared(flown.log)
    (row,) = results.off_on_table([each]).shown()
    assert row[3:5] == ["failed", f"{100 * flown.progress.results[1].score.rmse:.1f}"] and row[7] == "–"
    assert results.laps_table([each], each.laps).shown()[0][4] == "failed (tracking error)"


def test_a_null_test_says_so(flight):
    (each,) = compared(flight(lap(1, 0.2), ("Lap 2, L1 off", "on", False, 0.2, "completed")))
    assert "null test" in each.title and each.ratio.value == pytest.approx(1)


def test_separate_flights_are_matched_only_when_all_else_is_equal(flight):
    push, other = Injection(name="push", roll="0.001"), Injection(name="push", roll="0.002")
    found = compared(
        flight(step(False, 0.3), injection=push),
        flight(step(True, 0.1), step(True, 9.0, "operator"), injection=push, changes={"seed": 4}),
        flight(step(True, 0.1), injection=other),
        flight(step(True, 0.1), injection=push, changes={"sim.delay": 0.01}),
        flight(step(True, 0.1), injection=push, changes={"paper.thrust_filter": 9.5}),
    )
    assert [each.ratio and each.ratio.value for each in found] == [pytest.approx(3), None, None, None]
    assert len({each.title for each in found}) == 4 and "no interval" in results.verdict(found[0])
    assert "sim.delay = 0.01" in found[2].title and "paper.thrust_filter = 9.5" in found[3].title


def test_flights_of_the_first_release_are_not_paired_if_their_gains_resized_the_injection(flight):
    def flown(*laps, kr):
        changes = {"vehicle": "stock-sim", "paper.kr": [kr, 0.015, 0.002]}
        return flight(*laps, changes=changes, injection=Injection(roll="0.001"), rules=Rules.FIRST)

    usual, halved = compared(flown(step(False, 0.2), kr=0.015), flown(step(True, 0.05), kr=0.03))
    assert usual.ratio is halved.ratio is None and "roll at 0.5 × the usual size" in halved.title
    (each,) = compared(flown(lap(1, 0.2), kr=0.015), flown(lap(2, 0.05), kr=0.03))
    assert each.ratio is None and "not of the same size" in results.verdict(each)


def test_both_controllers_give_the_four_way_table(flight):
    paper = flight(step(False, 0.4, "diverged"), step(True, 0.2))
    extended = flight(lap(1, 0.3), lap(2, 0.1), changes={"controller": "extended"})
    assert not results.four_way_table(compared(paper)).rows
    assert results.four_way_table(compared(paper, extended)).shown() == [
        ["figure8 with no injection", "failed", "20.0", "30.0", "10.0"]
    ]


def test_a_flight_by_hand_is_scored_as_the_window_scored_it(tmp_path):
    station = SteppedStation(log_folder=tmp_path).take_off().fly("circle", scale=0.4)
    station.inject(roll="0.0005*sin(t)")
    station.run(3.5)
    station.ask(r.SetL1(on=True))
    station.run(3.5)
    status = station.station.status()
    station.ask(r.SetL1(on=False))
    station.inject(name="shove", pitch="0.02")
    station.run_until(lambda: station.phase is not FlightState.TRACKING)
    station.ask(r.Stop())
    steady, shoved = compared(close(station))
    assert steady.title == "circle (scale = 0.4) with roll = 0.0005*sin(t)"
    for arm, live in (("L1 off", status.score_off), ("L1 on", status.score_on)):
        (row,) = steady.cell(arm).rows
        assert (row.rmse, row.peak) == pytest.approx((live.rmse, live.peak))
    assert "shove" in shoved.title and results.rmse_entry(shoved.cell("L1 off")) == "failed"


def test_a_late_injection_is_not_paired_with_an_early_one(real_data, tmp_path):
    run_json("fly", "--card", real_data("inputs/late-injection.toml"), "--log", tmp_path / "a.mcap")
    early, late = run_json("report", tmp_path / "a.mcap", "--out", tmp_path / "a.html")["comparisons"]
    assert early["ratio"] is late["ratio"] is None
    assert "began 8.0 s into the path, not 0.0 s" in late["verdict"]
    assert late["verdict"] in (tmp_path / "a.html").read_text("utf-8")


@pytest.mark.parametrize(
    ("other", "reason"),
    [
        ({}, ""),
        (
            {"inject": {"wind": [2, 0, 0], "start": 0.5}},
            "wind = [2, 0, 0] began 0.5 s into the path, not 0.0 s",
        ),
        ({"settle": 0.5, "duration": 0.5}, "scoring began 0.5 s into the path, not 0.0 s"),
        ({"duration": 2}, "the path was flown for 2 s, not for 1 s"),
    ],
)
def test_steps_are_paired_only_if_their_timing_agrees(tmp_path, other, reason):
    usual, settings = {"duration": 1, "inject": {"wind": [2, 0, 0]}}, Settings(vehicle="stock-sim")
    card = load_card({"step": [usual | {"l1": "off"}, usual | other | {"l1": "on"}]}, settings)
    found = compared(run_program(settings, Sequencer.of_card(card), log=tmp_path / "a.mcap").log)
    assert [each.ratio is None for each in found] == ([True, True] if reason else [False])
    assert reason in results.verdict(found[-1])
