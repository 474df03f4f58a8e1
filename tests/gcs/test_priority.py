"""The window yields to the loop, also for a user who can never raise a priority again."""

import json
import subprocess
import sys

import pytest

from tests.conftest import ROOT

RECONNECT = """
import json, os, sys
from pathlib import Path
from PyQt6.QtCore import QTimer
from gcs.bench.busy import renounce_priority
from gcs.settings.model import Settings
from ui.window.launch import run_window

def standing(task):
    return os.getpriority(os.PRIO_PROCESS, task), os.sched_getscheduler(task)

def reconnect(window):
    session, first, timer = window.session, window.session.client, QTimer(window)
    session.reconnect(Settings())

    def look():
        if session.client is not first and session.latest is not None:
            timer.stop()
            threads = {standing(int(task)) for task in os.listdir(f"/proc/{session.client.pid}/task")}
            print(json.dumps({"before": before, "window": standing(0), "flight": list(threads)}))
            window.close()

    timer.timeout.connect(look)
    timer.start(50)

renounce_priority()
before = standing(0)
run_window(Settings(), Path(sys.argv[1]), on_open=reconnect)
"""


@pytest.mark.realtime
@pytest.mark.linux("a priority for each thread")
def test_a_flight_process_started_by_a_lowered_window_is_not_lowered(tmp_path):
    command = [sys.executable, "-c", RECONNECT, tmp_path / "settings.toml"]
    seen = json.loads(subprocess.run(command, cwd=ROOT, capture_output=True, check=True, timeout=200).stdout)
    assert seen["flight"] == [seen["before"]] != [seen["window"]]
    assert seen["window"][0] == max(5, seen["before"][0])
