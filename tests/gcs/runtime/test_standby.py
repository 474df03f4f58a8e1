"""The flight process that is started ahead of the window. On Linux it is a fork."""

import subprocess
import sys

from tests.conftest import ROOT

PREAMBLE = """
import multiprocessing, os, time
from gcs.runtime.standby import head_start
"""
DYING_WINDOW = """
with head_start():
    (early,) = multiprocessing.active_children()
    from gcs.runtime.client import FlightClient, Health
    from gcs.settings.model import Settings
    client = FlightClient(given := Settings(vehicle="stock-sim"))
    while client.health is Health.STARTING:
        time.sleep(0.01)
    echoed = client.status.settings
    print(client.pid == early.pid, echoed is not given and echoed == given, client.health.name, flush=True)
    os._exit(0)
"""


def until_all_have_ended(script):
    """The flight process shares the output, so this waits for it too."""
    command = [sys.executable, "-c", PREAMBLE + script]
    done = subprocess.run(command, capture_output=True, text=True, timeout=60, cwd=ROOT)
    assert done.returncode == 0 and not done.stderr, done.stderr
    return done.stdout.split()


def test_the_first_client_gets_the_process_which_ends_when_the_window_dies():
    assert until_all_have_ended(DYING_WINDOW) == ["True", "True", "RUNNING"]


def test_a_process_that_no_client_took_is_ended():
    assert until_all_have_ended("with head_start(): print(len(multiprocessing.active_children()))") == ["1"]
