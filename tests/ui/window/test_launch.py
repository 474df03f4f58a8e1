import os
import signal
import subprocess
import sys
import time

import pytest

from gcs.flight.states import FlightState
from gcs.logs.reader import open_log
from tests.conftest import ROOT

pytestmark = pytest.mark.realtime

# The window as `l1gcs --demo` opens it, with a fault in one of its slots.
FAULTY = """
from ui.cli import main
from ui.window.main_window import MainWindow
MainWindow._hasten_figures = lambda self: 1 / 0
main()
"""


def start(arguments, **variables):
    kept = {key: value for key, value in os.environ.items() if not key.endswith(("DISPLAY", "QPA_PLATFORM"))}
    return subprocess.Popen(
        [sys.executable, *arguments], cwd=ROOT, env=kept | variables, stderr=subprocess.PIPE, text=True
    )


@pytest.mark.linux("a session with no display")
@pytest.mark.parametrize("variables", [{}, {"QT_QPA_PLATFORM": "xcb"}])
def test_without_a_display_it_says_so(variables):
    process = start(["main.py"], **variables)
    message = process.communicate(timeout=120)[1]
    assert process.returncode == 1
    assert "cannot open a window" in message and "libxcb-cursor0" in message and "Traceback" not in message


@pytest.mark.posix("SIGTERM")
@pytest.mark.parametrize(
    ("options", "flown"),
    [
        (["--demo", "--controller", "pid"], ("sim", "pid")),
        (["--demo", "learning"], ("stock-sim", "learning")),
    ],
)
def test_it_outlives_a_faulty_slot_and_lands_on_sigterm(private_home, options, flown):
    arguments = ["-c", FAULTY, *options, "--set", "safety.window_timeout=30.0"]
    process, give_up = start(arguments, QT_QPA_PLATFORM="offscreen"), time.monotonic() + 120
    try:
        while not any(log.stat().st_size > 100_000 for log in private_home.glob("logs/*.mcap")):
            assert process.poll() is None and time.monotonic() < give_up
            time.sleep(0.1)
        process.send_signal(signal.SIGTERM)
        message = process.communicate(timeout=120)[1]
    finally:
        process.kill()
    assert process.returncode == 0
    assert message.count("ZeroDivisionError") == 1
    log = open_log(next(private_home.glob("logs/*.mcap")))
    assert (log.outcome, log.damage) == ("interrupted", "")
    assert (log.setup.settings.vehicle, log.setup.settings.controller) == flown
    assert log.tick_at(log.duration).state == FlightState.LANDED
