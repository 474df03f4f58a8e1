import multiprocessing
import pickle
import time

import pytest

from gcs.errors import InputError
from gcs.flight import requests as r
from gcs.levels.margins import margins_of
from gcs.parallel import map_on_all_cores
from gcs.settings.model import Settings
from gcs.settings.store import load_settings
from gcs.tuning import identify, load_identified, tune
from tests.cli import run, run_json
from tests.flying import SteppedStation
from tests.gcs.tuning.vehicles import campaign_case, identification_log, stock_sim


def assert_tuned(original, tuned, most, ratio):
    off, on = campaign_case(tuned, 2)
    assert on <= most
    assert off >= ratio * on
    assert off <= campaign_case(original, 2)[0]
    assert min(margins_of(tuned, l1).delay_s for l1 in (False, True)) >= 0.05


@pytest.fixture(scope="module")
def by_command(tmp_path_factory):
    """The default vehicle, identified and tuned from the command line."""
    folder = tmp_path_factory.mktemp("tuned")
    identified = run_json("identify", "--fly", "--log", folder / "flight.mcap", "--out", folder)
    return folder, identified, run_json("tune", folder / "identified.json", "--out", folder / "tuned.toml")


def test_the_commands_reach_the_papers_headline_on_the_default_vehicle(by_command):
    folder, identified, result = by_command
    for axis in ("roll", "pitch", "climb"):
        assert {"gain", "delay_s", "lag_s", "r2"} <= set(identified[axis])
    assert (folder / "fit.png").read_bytes().startswith(b"\x89PNG")
    assert_tuned(stock_sim(), load_settings(folder / "tuned.toml"), most=0.04, ratio=5)
    assert result["after"]["delay_margin_s"] >= 0.05
    assert result["rehearsal"]["after"]["on"]["rmse_m"] < result["rehearsal"]["before"]["on"]["rmse_m"] / 3


def test_a_tuning_applied_in_flight_raises_no_alarm_through_gusts_and_switching(by_command):
    flight = SteppedStation("stock-sim").take_off(l1=True).fly("tilted-figure8")
    flight.ask(r.Retune(changes=by_command[2]["changes"]))
    flight.inject(wind=(2.0, 0.0, 0.0))
    for request in (r.SetL1(on=False), r.SetL1(on=True), r.StopInjecting(), r.Land()):
        flight.run(4)
        flight.ask(request)
    assert flight.finish() == "completed"
    assert flight.alarms == flight.refusals == []


@pytest.mark.parametrize("corner", [(1.15, 0.25, 0.12, 0.25), (1.15, 0.25, 0.03, 0.25)], ids=str)
def test_the_hardest_corners_identified_anew(corner, tmp_path):
    settings = stock_sim(corner)
    identified = identify([identification_log(settings, tmp_path / "flight.mcap")])
    # The search is told nothing of the simulated vehicle but what was identified.
    tuned = pickle.loads(pickle.dumps(tune(stock_sim(), identified)))
    assert_tuned(settings, settings.changed(tuned.changes), most=0.07, ratio=4)
    assert tuned.settings.changed(tuned.reversal) == stock_sim()
    assert tuned.warnings == ()


def test_a_wider_margin_is_met_and_costs_error(by_command):
    folder, _, result = by_command
    tuned = tune(stock_sim(), load_identified(folder / "identified.json"), margin=0.15)
    assert margins_of(tuned.settings).delay_s >= 0.15
    assert tuned.after.error_on_m > result["after"]["error_on_m"]


def test_what_cannot_be_tuned_is_refused(by_command):
    folder = by_command[0]
    identified = load_identified(folder / "identified.json")
    with pytest.raises(InputError, match="vehicle sim takes thrust and moments"):
        tune(Settings(), identified)
    with pytest.raises(InputError, match="it is in seconds"):
        tune(stock_sim(), identified, margin=50)
    for arguments, message in [
        (("--fly", "--vehicle", "sim"), "takes thrust and moments"),
        (("--fly", "--out", folder / "tuned.toml"), "exists already"),
        ((), "or else --fly"),
    ]:
        done = run("tune", *arguments)
        assert (done.returncode, done.stdout) == (2, "")
        assert message in done.stderr


def _hold_open(pipe):
    pipe.send("started")
    time.sleep(60)


@pytest.mark.realtime
def test_workers_end_when_their_caller_is_killed():
    context = multiprocessing.get_context("spawn")
    ours, theirs = context.Pipe()
    caller = context.Process(target=map_on_all_cores, args=(_hold_open, [theirs], None))
    caller.start()
    theirs.close()
    try:
        assert ours.poll(120) and ours.recv() == "started"
    finally:
        caller.kill()
        caller.join()
    assert ours.poll(30)
    with pytest.raises((EOFError, BrokenPipeError)):
        ours.recv()
