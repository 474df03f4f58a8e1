"""STOP and Land reach the emulated vehicle, or everything says that they did not."""

import json
import os
import signal
import subprocess
import threading
import time
from contextlib import contextmanager

import pytest

from gcs.flight import requests as r
from gcs.flight.states import FlightState
from gcs.logs.reader import open_log
from gcs.runtime.client import Health
from gcs.safety.hazards import Hazard
from tests.cli import L1GCS, options_for, run, run_json
from tests.lab import PATIENCE, EmulatedLab, Operator, wait_until
from ui.window.launch import _verdict

pytestmark = pytest.mark.realtime
# The station gives up after 8.5 s, and not 41.
IMPATIENT = {
    "guidance.landing_speed": 1.0,
    "safety.fence.ceiling": 1.5,
    "safety.landing_time": 1.0,
    "safety.blind_cut_time": 1.0,
}


@pytest.fixture
def lab():
    with EmulatedLab() as lab:
        lab.changes |= {"guidance.hover_altitude": 0.7}
        yield lab


class Terminal:
    def __init__(self, process):
        self.process, self.said = process, ""
        self._reader = threading.Thread(target=self._read, daemon=True)
        self._reader.start()

    def _read(self):
        for line in self.process.stderr:
            self.said += line

    def shows(self, text):
        wait_until(lambda: text in self.said, account=lambda: self.said)

    def press(self, name):
        os.killpg(self.process.pid, signal.Signals[name])

    def result(self):
        """Of a flight that failed."""
        assert self.process.wait(PATIENCE) == 1
        self._reader.join(PATIENCE)
        return json.load(self.process.stdout)


@contextmanager
def flying(lab, *arguments):
    command = [*L1GCS, "fly", "--json", *options_for(lab.changes), *arguments]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "encoding": "utf-8", "errors": "replace"}
    with subprocess.Popen(command, start_new_session=True, **pipes) as process:
        try:
            yield Terminal(process)
        finally:
            lab.mambo.faults.disconnected = False  # or its guardian would outlast the test
            process.kill()


def in_the_air(lab):
    wait_until(lambda: lab.altitude > 0.5)


@pytest.mark.posix("signals")
def test_stop_is_repeated_until_the_link_is_back(lab):
    with flying(lab) as terminal:
        in_the_air(lab)
        lab.mambo.faults.disconnected = True
        terminal.press("SIGQUIT")
        terminal.shows("STOP not confirmed")
        time.sleep(4)  # longer than closing a link waits
        assert lab.plant.state.airborne and terminal.process.poll() is None
        lab.mambo.faults.disconnected = False
        result = terminal.result()
    assert lab.mambo.received("Emergency") and not lab.plant.state.airborne
    assert result["outcome"] == open_log(result["log"]).outcome == "stopped"
    assert "STOP confirmed" in terminal.said


@pytest.mark.posix("signals")
@pytest.mark.parametrize(
    ("key", "outcome"), [("SIGQUIT", "stop_not_confirmed"), ("SIGINT", "landing_not_confirmed")]
)
def test_a_flight_that_gives_up_says_so_everywhere(lab, key, outcome):
    lab.changes |= IMPATIENT | {"mambo.close_timeout": 0}
    with flying(lab) as terminal:
        in_the_air(lab)
        lab.mambo.faults.deaf = True
        terminal.press(key)
        result = terminal.result()
    assert lab.plant.state.airborne
    assert result["outcome"] == open_log(result["log"]).outcome == outcome
    assert "not confirmed" in result["problem"] and "given up" in terminal.said


def test_a_window_shows_the_doubt_and_fails_if_it_is_closed_on_it(lab, capsys):
    operator = Operator(lab.changes | IMPATIENT | {"mambo.close_timeout": 0})
    try:
        operator.launch()
        in_the_air(lab)
        lab.mambo.faults.disconnected = True
        operator.client.send(r.Stop())
        operator.wait(lambda: operator.status.unconfirmed)
        assert operator.status.alarms[0].hazard is Hazard.STOP_NOT_CONFIRMED
        operator.client.send(r.Reset())
        operator.wait(lambda: any(event.name == "reset" for event in operator.events))
    finally:
        operator.client.close()
    assert operator.client.health is Health.ENDED and operator.status.phase is FlightState.STOPPED
    assert lab.plant.state.airborne and open_log(operator.status.log).outcome == "stop_not_confirmed"
    assert _verdict(operator.client, signalled=False) == 1 and "STOP not confirmed" in capsys.readouterr().err


@pytest.mark.parametrize("end", ["kill", pytest.param("SIGSTOP", marks=pytest.mark.posix("SIGSTOP"))])
def test_a_flight_that_is_killed_or_frozen_is_landed_by_its_guardian(lab, end):
    with flying(lab) as terminal:
        in_the_air(lab)
        if end == "SIGSTOP":
            terminal.process.send_signal(signal.SIGSTOP)
        elif os.name == "posix":
            terminal.press("SIGKILL")  # the whole group
        else:
            terminal.process.kill()
        terminal.shows("confirmed down")
    lab.assert_landed_softly()


@pytest.mark.posix("signals")
def test_a_flight_that_is_killed_with_stop_on_its_way_still_cuts_the_motors(lab):
    with flying(lab) as terminal:
        in_the_air(lab)
        lab.mambo.faults.disconnected = True
        terminal.press("SIGQUIT")
        terminal.shows("STOP not confirmed")
        terminal.press("SIGKILL")
        terminal.shows("repeating STOP")
        lab.mambo.faults.disconnected = False
        terminal.shows("confirmed down")
    assert lab.mambo.received("Emergency") and not lab.mambo.received("Landing")


@pytest.mark.posix("signals")
def test_fly_says_at_once_which_checks_fail_and_ctrl_c_lands_what_it_found_in_the_air(lab):
    lab.plant.take_off()
    lab.mambo.faults.battery = 25.0
    with flying(lab) as terminal:
        terminal.shows("land it first")
        terminal.shows("The battery is at 25 %")
        assert "refused" not in terminal.said
        terminal.press("SIGINT")
        assert terminal.result()["outcome"] == "interrupted"
    assert not lab.plant.state.airborne and not lab.mambo.received("TakeOff")
    lab.assert_landed_softly()


def test_the_land_command_needs_no_poses_and_can_cut_instead(lab):
    lab.vicon.faults.disconnected = True
    lab.plant.take_off()
    in_the_air(lab)
    assert run_json("land", *options_for(lab.changes))["outcome"] == "completed"
    assert not lab.plant.state.airborne
    lab.assert_landed_softly()

    lab.plant.take_off()
    assert run_json("land", "--stop", *options_for(lab.changes))["outcome"] == "completed"
    assert lab.mambo.received("Emergency") and not lab.plant.state.airborne
    assert run("land").returncode == 2


def test_a_land_that_is_acknowledged_but_not_obeyed_is_not_called_done(lab):
    lab.mambo.faults.ignore_land = True
    lab.plant.take_off()
    result = run_json("land", *options_for(lab.changes | IMPATIENT), status=1)
    assert result["outcome"] == "landing_not_confirmed" and len(lab.mambo.received("Landing")) > 2


def test_a_path_is_held_to_the_tilt_that_the_vehicle_grants_and_not_the_one_asked_for(lab):
    room = {"safety.fence.north": [-9, 9], "safety.fence.east": [-9, 9], "mambo.max_tilt_deg": 45}
    fast = ["--trajectory", "circle", "--speed", 3, *options_for(lab.changes | room)]
    result = run_json("fly", *fast, status=1)
    assert result["outcome"] == "refused" and "needs a tilt" in result["problem"]
    assert not lab.mambo.received("TakeOff")
