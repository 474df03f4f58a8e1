"""A log that is incomplete is never passed over in silence."""

import errno
import json
import os
import shutil
import subprocess

import pytest

from gcs.experiments.compare import comparison
from gcs.flight.records import Setup
from gcs.logs import encoder
from gcs.logs.reader import open_log
from gcs.paths.load import load_path
from gcs.runtime.headless import run_program
from gcs.runtime.recording import Recording
from gcs.settings.model import Settings
from tests.cli import L1GCS, run_json
from tests.gcs.logs.flights import made_up_tick

limited = pytest.mark.posix("a limit on the size of files")


def run_within(size, *arguments, cwd=None):
    import resource

    return subprocess.run(
        [*L1GCS, *map(str, arguments)],
        capture_output=True,
        text=True,
        timeout=220,
        cwd=cwd,
        env=os.environ | {"PYTHONDONTWRITEBYTECODE": "1"},
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (size, size)),
    )


def failed_json(size, *arguments, cwd=None):
    done = run_within(size, *arguments, "--json", cwd=cwd)
    assert done.returncode == 1 and "file too large" in " ".join(done.stderr.split()), done.stderr
    result = json.loads(done.stdout)
    assert ".mcap could not be finished: file too large" in result["problem"]
    return result


def fly_briefly(log, on_tick=None):
    program = comparison(load_path("hover"), pairs=1, duration=1, settle=0)
    return run_program(Settings(), program, log=log, on_tick=on_tick)


@limited
@pytest.mark.parametrize("command", [("fly", "--duration", 10), ("compare", "--pairs", 1, "--duration", 2)])
def test_a_log_that_is_cut_fails_the_command_but_not_the_flight(command):
    result = failed_json(600_000, *command)
    assert result["outcome"] == "completed" and all(step["rmse_m"] > 0 for step in result["steps"])
    assert result["log"] in result["problem"] and open_log(result["log"]).outcome == "unfinished"


@limited
def test_a_card_whose_log_lacks_only_its_index_fails_with_its_results_in_print(tmp_path):
    card = tmp_path / "card.toml"
    card.write_text('[[step]]\nduration = 1\nl1 = "on"\n')
    whole = run_json("fly", "--card", card, "--log", tmp_path / "a.mcap")
    assert whole["problem"] == ""
    size = (tmp_path / "a.mcap").stat().st_size - 5000
    done = run_within(size, "fly", "--card", card, "--log", tmp_path / "b.mcap")
    assert done.returncode == 1 and "RMSE" in done.stdout and "Outcome: completed" in done.stdout
    assert "b.mcap could not be finished: file too large" in " ".join(done.stderr.split())
    assert len(open_log(tmp_path / "b.mcap").rows()) == len(open_log(tmp_path / "a.mcap").rows())


@limited
@pytest.mark.parametrize("command", ["identify", "tune"])
def test_a_log_too_short_to_fit_is_a_failure_and_not_bad_input(command, tmp_path):
    result = failed_json(100_000, command, "--fly", cwd=tmp_path)
    assert result["outcome"] == "completed" and result["log"] in result["problem"]


@limited
def test_what_is_left_of_an_identification_flight_is_fitted_and_tuned(tmp_path):
    whole = run_json("identify", "--fly", "--log", tmp_path / "a.mcap")
    size = round(0.9 * (tmp_path / "a.mcap").stat().st_size)
    assert failed_json(size, "identify", "--fly").keys() == {*whole, "problem"}
    assert failed_json(size, "tune", "--fly", "--no-rehearse", cwd=tmp_path)["changes"]


@pytest.mark.posix("removing an open file")
def test_a_folder_that_is_removed_in_flight(tmp_path):
    log = tmp_path / "logs" / "a.mcap"
    flown = fly_briefly(log, lambda tick: tick.t > 2 and log.exists() and shutil.rmtree(log.parent))
    assert flown.outcome == "completed" and len(flown.progress.results) == 2
    assert (
        flown.progress.problem == flown.log_trouble and f"{log} is lost: it was removed" in flown.log_trouble
    )


@pytest.mark.parametrize(("number", "lost"), [(errno.EIO, True), (errno.EINVAL, False)])
def test_a_disk_that_fails_only_at_the_close(number, lost, tmp_path, monkeypatch):
    def refuse(_):
        raise OSError(number, os.strerror(number))

    monkeypatch.setattr(os, "fsync", refuse)
    flown = fly_briefly(log := tmp_path / "a.mcap")
    problem = f"The log {log} could not be finished: {os.strerror(number).lower()}."
    assert (flown.outcome, flown.progress.problem) == ("completed", problem if lost else "")


def test_an_earlier_flights_log_is_still_named_after_a_whole_one(tmp_path, monkeypatch):
    recording = Recording(tmp_path, patient=True)

    def record():
        recording.begin(Setup())
        recording.tick(made_up_tick(0))
        recording.end("completed")
        recording.wait_closed()
        return recording.path

    with monkeypatch.context() as patch:
        patch.setattr(encoder, "chunk_of_ticks", lambda *_: 1 / 0)
        first = record()
    second = record()
    assert f"{first} could not be finished: ZeroDivisionError" in recording.loss
    assert str(second) not in recording.loss and not recording.trouble
