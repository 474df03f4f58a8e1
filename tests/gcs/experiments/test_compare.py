import itertools
import json
import math
import random
import subprocess
import sys

import pytest
from scipy import stats

from controllers.records import PERIOD
from gcs.errors import InputError
from gcs.experiments.compare import comparison, describe_ratio, ratio_of
from gcs.experiments.duration import flight_time
from gcs.experiments.results import Results, Row
from gcs.experiments.sequence import CONTINUE
from gcs.flight.requests import Place
from gcs.flight.states import FlightState
from gcs.injection.presets import preset_injection
from gcs.injection.spec import Injection
from gcs.paths.load import path_from_expressions
from gcs.paths.spec import PathSpec
from gcs.runtime.headless import run_program
from gcs.settings.model import Settings
from tests.cli import run_json
from tests.conftest import ROOT
from tests.flying import SIMULATORS, SteppedStation

HOVER = PathSpec(shape="hover")
SETTLE, SCORED = 3.0, 4.0


def paired_ratio(laps):
    """From each lap's arm and RMSE, in the order flown. One that failed has None."""
    repeats = {"off": itertools.count(1), "on": itertools.count(1)}
    rows = (
        Row(Place("step", arm, next(repeats[arm])), arm == "on", "completed" if rmse else "diverged", rmse)
        for arm, rmse in laps
    )
    return Results(rows).ratio("step", "off", "on")


@pytest.fixture(scope="module", params=SIMULATORS)
def flown(request):
    """Two pairs of the default comparison, with shorter laps: the results, and the ticks of each lap."""
    settings, ticks = Settings(vehicle=request.param), []
    program = comparison(PathSpec(), [preset_injection("case-1.2", settings.level)], pairs=2, duration=SCORED)
    flight = run_program(settings, program, log=False, on_tick=ticks.append)
    assert flight.outcome == "completed"
    laps = [list(lap) for on, lap in itertools.groupby(ticks, lambda tick: tick.injecting) if on]
    assert laps[-1][-1].t - 3.5 == pytest.approx(flight_time(program.runs, settings), rel=0.25)
    return flight.progress.results, laps


def test_the_order_is_counterbalanced(flown):
    results, laps = flown
    assert [{tick.l1 for tick in lap} for lap in laps] == [{0}, {1}, {1}, {0}]
    assert [result.arm for result in results] == ["off", "on", "on", "off"]
    assert "".join(str(int(run.l1)) for run in comparison(HOVER, pairs=5).runs) == "0110011001"


def test_every_lap_meets_the_same_signal_at_the_same_place(flown):
    first, *others = flown[1]
    assert max(tick.injected_pitch for tick in first) > 0
    for lap in others:
        for ours, theirs in zip(first, lap, strict=False):
            assert theirs.injected_roll == pytest.approx(ours.injected_roll, abs=1e-9)
            assert theirs.injected_pitch == pytest.approx(ours.injected_pitch, abs=1e-9)
            assert math.dist((ours.x_ref, ours.y_ref), (theirs.x_ref, theirs.y_ref)) < 0.005


def test_settling_is_left_out_of_the_score(flown):
    for result, lap in zip(*flown, strict=True):
        scored = [tick for tick in lap if tick.segment]
        assert scored[0].t - lap[0].t == pytest.approx(SETTLE, abs=2 * PERIOD)
        assert result.score.seconds == pytest.approx(SCORED, abs=2 * PERIOD)
        errors = [math.dist((k.x, k.y, k.z), (k.x_ref, k.y_ref, k.z_ref)) for k in scored]
        assert result.score.rmse == pytest.approx(math.sqrt(sum(e * e for e in errors) / len(errors)))
        assert result.score.peak == pytest.approx(max(errors))


def test_a_lap_does_not_depend_on_the_one_before(flown):
    results = flown[0]
    first, second, third, fourth = (result.score.rmse for result in results)
    assert fourth == pytest.approx(first, rel=0.1) and third == pytest.approx(second, rel=0.1)
    assert ratio_of(results).low > 1
    assert [bool(result.trail) for result in results] == [False, False, True, True]


def test_the_interval_is_students_on_the_logarithms():
    off, on = [0.21, 0.25, 0.19, 0.3], [0.05, 0.07, 0.06, 0.055]
    ratio = paired_ratio([*(("off", rmse) for rmse in off), *(("on", rmse) for rmse in on)])
    expected = stats.ttest_rel(list(map(math.log, off)), list(map(math.log, on))).confidence_interval()
    assert (ratio.low, ratio.high) == pytest.approx(tuple(map(math.exp, expected)))
    assert ratio.value == pytest.approx(stats.gmean(off) / stats.gmean(on))


def test_one_pair_has_no_interval_and_half_a_pair_no_ratio():
    assert "2.00 (one pair" in describe_ratio(paired_ratio([("off", 0.2), ("on", 0.1), ("on", 0.5)]))
    assert paired_ratio([("off", 0.2)]) is None
    assert paired_ratio([("off", 0.2), ("on", 0.1), ("on", None)]) is None


def test_a_fading_battery_favours_neither_arm():
    arms, noise = [run.arm for run in comparison(HOVER).runs], random.Random(1)
    ratios = [
        paired_ratio((arm, 0.1 * 1.01**lap * noise.lognormvariate(0, 0.1)) for lap, arm in enumerate(arms))
        for _ in range(2000)
    ]
    assert stats.gmean([ratio.value for ratio in ratios]) == pytest.approx(1, abs=0.005)
    assert sum(ratio.low < 1 < ratio.high for ratio in ratios) / 2000 == pytest.approx(0.95, abs=0.015)


def test_with_l1_off_in_both_arms_the_interval_covers_one():
    """A slice of the measurement in docs/experiments.md."""
    covered = 0
    for seed in range(8):
        ticks = []
        program = comparison(HOVER, pairs=3, duration=0.5, settle=0.0, null_test=True)
        run_program(Settings(vehicle="stock-sim", seed=seed), program, log=False, on_tick=ticks.append)
        assert not any(tick.l1 for tick in ticks)
        ratio = ratio_of(program.progress.results)
        covered += ratio.low < 1 < ratio.high
    assert covered >= 6


@pytest.mark.parametrize(("vehicle", "max_error"), [("sim", 0.25), ("stock-sim", 0.3)])
def test_an_aborted_lap_is_failed_and_the_vehicle_hovers_for_the_next(vehicle, max_error):
    flight = SteppedStation(vehicle, {"safety.max_error": max_error})
    push = Injection(roll="0.0025*min(t/3, 1)" if vehicle == "sim" else "0.002*min(t/3, 1)")
    program = comparison(HOVER, [push], pairs=1, settle=0.0, duration=5.0, attended=True)
    flight.station.start(program)
    flight.run_until(lambda: CONTINUE in program.progress.choices)
    (failed,) = program.progress.results
    assert failed.outcome == "tracking_error" and "Lap 1, L1 off failed" in program.progress.caption

    last = flight.run(4)[-1]  # It waits for the operator.
    assert flight.phase is FlightState.SAFE_HOLD and not last.l1 and not last.injecting and last.error < 0.1
    flight.station.answer = CONTINUE
    flight.run_until(lambda: program.progress.finished)
    assert [result.outcome for result in program.progress.results] == ["tracking_error", "completed"]
    assert ratio_of(program.progress.results) is None


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"pairs": 0}, "pairs: must be from 1 to 50"),
        ({"pairs": 51}, "pairs: must be from 1 to 50"),
        ({"duration": 0.001}, "duration"),
        ({"duration": math.nan}, "finite"),
        ({"settle": -1}, "settle"),
    ],
)
def test_limits(options, cause):
    with pytest.raises(InputError, match=cause):
        comparison(HOVER, **options)


def test_settling_that_swallows_an_open_path_is_refused_on_the_ground():
    line = path_from_expressions({"x": "0.2*t", "duration": 2}, "line")
    with pytest.raises(InputError, match="leaves nothing to score"):
        run_program(Settings(), comparison(line), log=False)


def test_the_command_line_gives_a_ratio_only_if_every_lap_completed():
    def compare(*options):
        command = [sys.executable, ROOT / "main.py", "compare", "--json", "--vehicle", "stock-sim"]
        laps = [
            "--trajectory",
            "hover",
            "--settle",
            "2",
            "--duration",
            "2",
            "--inject",
            "roll=0.002*min(t/3,1)",
        ]
        done = subprocess.run([*command, *laps, *options], capture_output=True, text=True, timeout=120)
        return done.returncode, json.loads(done.stdout)

    status, result = compare("--pairs", "2")
    off, on, on_again, off_again = (step["rmse_m"] for step in result["steps"])
    assert status == 0 and "rmse_m" not in result
    assert result["ratio"]["value"] == pytest.approx(math.sqrt(off * off_again / (on * on_again)))

    status, result = compare("--pairs", "1", "--set", "safety.max_error=0.3")
    assert status == 1 and result["ratio"] is None
    assert [step["outcome"] for step in result["steps"]] == ["tracking_error", "completed"]


@pytest.mark.parametrize("against", [None, "pid"])
def test_one_that_is_run_twice_flies_twice(against):
    program = comparison(HOVER, pairs=1, duration=0.5, settle=0.0, against=against)
    first, second, third = (
        run_program(Settings(vehicle="stock-sim", seed=seed), program, log=False).progress.results
        for seed in (1, 2, 1)
    )
    assert len(second) == 2 and first == third and first[0].score != second[0].score


def test_the_command_line_flies_every_controller_that_it_is_against():
    laps = ("--vehicle", "stock-sim", "--pairs", 1, "--settle", 0, "--duration", 0.5)
    result = run_json("compare", *laps, "--against", "pid", "--against", "observer")
    assert [(step["arm"], step["controller"]) for step in result["steps"]] == [
        *(("off", "pid"), ("off", "observer"), ("on", "paper"))
    ]
    pid, observer, l1 = (step["rmse_m"] for step in result["steps"])
    assert [each["ratio"]["value"] for each in result["ratios"]] == pytest.approx([pid / l1, observer / l1])
    assert result["ratio"] == result["ratios"][-1]["ratio"]
