"""A flight on a console of its own, judged by what becomes of the emulated vehicle."""

import subprocess
import sys
import time
from contextlib import contextmanager

import pytest

from gcs.logs.reader import open_log
from tests.cli import L1GCS, options_for
from tests.conftest import ROOT
from tests.lab import PATIENCE, EmulatedLab, wait_until

pytestmark = [pytest.mark.realtime, pytest.mark.windows("a console")]
FLY = (*L1GCS, "fly", "--duration", "100")
WINDOW = """
from gcs.flight.requests import TakeOff
from gcs.settings.model import Settings
from pathlib import Path
from ui.window.launch import run_window
from PyQt6.QtCore import QTimer

def take_off(window):
    timer = QTimer(window)
    timer.timeout.connect(lambda: window.session.status.log or window.session.send(TakeOff()))
    timer.start(500)

run_window(Settings().changed({changes!r}), Path({file!r}), on_open=take_off)
"""
CHILD = """
import pathlib, time
from hardware.isolation.child import ignore_terminal
ignore_terminal()
print("from a library")
pathlib.Path({file!r}).touch()
time.sleep(120)
"""


@pytest.fixture
def lab(tmp_path):
    with EmulatedLab() as lab:
        lab.changes |= {"guidance.hover_altitude": 0.7, "log.folder": (tmp_path / "logs").as_posix()}
        yield lab


@contextmanager
def on_own_console(*command):
    with subprocess.Popen(command, cwd=ROOT, creationflags=subprocess.CREATE_NO_WINDOW) as process:
        try:
            yield process
        finally:
            process.kill()


def act_on(process, act):
    command = [sys.executable, "-m", "tests.gcs.runtime.windows_user", str(process.pid), act]
    subprocess.run(command, cwd=ROOT, check=True, timeout=PATIENCE)


def the_log(tmp_path):
    (path,) = (tmp_path / "logs").glob("*.mcap")
    return open_log(path)


@pytest.mark.parametrize(
    ("act", "outcome"),
    [("F12", "stopped"), ("Ctrl-\\", "stopped"), ("Ctrl-C", "interrupted"), ("Ctrl-Break", "interrupted")],
)
def test_keys_in_the_terminal(lab, tmp_path, act, outcome):
    with on_own_console(*FLY, *options_for(lab.changes)) as process:
        wait_until(lambda: lab.altitude > 0.65)
        act_on(process, "A")
        time.sleep(0.3)
        assert not lab.mambo.received("Emergency")
        act_on(process, act)
        assert process.wait(PATIENCE) == 1
    assert (the_log(tmp_path).outcome, the_log(tmp_path).damage) == (outcome, "")
    if outcome == "stopped":
        assert lab.mambo.received("Emergency") and not lab.plant.state.airborne
    else:
        lab.assert_landed_softly()


@pytest.mark.parametrize("window", [False, True])
def test_a_closed_console_lands_the_vehicle(lab, tmp_path, window):
    script = WINDOW.format(changes=lab.changes, file=str(tmp_path / "settings.toml"))
    command = (sys.executable, "-c", script) if window else (*FLY, *options_for(lab.changes))
    with on_own_console(*command) as process:
        wait_until(lambda: lab.altitude > 0.65)
        act_on(process, "close")
        process.wait(PATIENCE)
    lab.assert_landed_softly()
    # The window may hear of it first, and ask for a landing before the flight process does.
    causes = {"console_closed", "interrupted"} if window else {"console_closed"}
    assert causes & {event.name for event in the_log(tmp_path).events}


def test_a_links_process_leaves_the_console(tmp_path):
    ready = tmp_path / "ready"
    with on_own_console(sys.executable, "-c", CHILD.format(file=str(ready))) as process:
        wait_until(ready.exists)
        with pytest.raises(subprocess.CalledProcessError):
            act_on(process, "close")
        assert process.poll() is None
