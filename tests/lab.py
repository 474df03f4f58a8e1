"""An emulated lab on loopback, and an operator who flies in it through a real flight process."""

import subprocess
import sys
import time
from contextlib import ExitStack

import pytest

from gcs.flight import requests as r
from gcs.flight.states import FlightState
from gcs.injection.spec import Injection
from gcs.logs.reader import open_log
from gcs.runtime.client import FlightClient, Health
from gcs.runtime.pacing import favoured
from gcs.settings.model import Settings
from hardware.emulators.lab import Lab
from hardware.emulators.mambo_wifi import WifiMambo
from hardware.emulators.vicon_server import ViconServer
from hardware.emulators.vicon_udp import ViconUdpSender, free_udp_port
from hardware.sim.stock_plant import StockPlant, StockSimSettings
from tests.conftest import HAS_VICON_SDK

PATIENCE = 60.0  # s
flown_again_if_stalled = pytest.mark.again_if_stalled
# A crowded test machine pauses processes for longer than a lab's computer may. Tests of these limits set them back.
LENIENT = {
    "safety.stall_time": 3.0,
    "safety.pose_gap": 1.0,
    "safety.pose_timeout": 5.0,
    "safety.window_timeout": 30.0,
    "mambo.link_timeout": 5.0,
    "crazyflie.link_timeout": 5.0,
}


def wait_until(condition, patience=PATIENCE, each_look=lambda: None, account=lambda: ""):
    deadline = time.monotonic() + patience
    while each_look() or not condition():
        assert time.monotonic() < deadline, f"gave up after {patience} s. {account()}"
        time.sleep(0.01)


def is_running(pid):
    if sys.platform == "win32":
        import _winapi

        try:
            process = _winapi.OpenProcess(_winapi.SYNCHRONIZE, False, pid)
        except OSError:
            return False
        try:
            return _winapi.WaitForSingleObject(process, 0) == _winapi.WAIT_TIMEOUT
        finally:
            _winapi.CloseHandle(process)
    state = subprocess.run(["ps", "-o", "stat=", "-p", str(pid)], capture_output=True, text=True).stdout
    return state.strip()[:1] not in ("", "Z")


def emulated_vicon(rate_hz=120.0):
    """With the settings that reach it: DataStream, or the UDP stream on a computer without the SDK."""
    if HAS_VICON_SDK:
        server = ViconServer(rate_hz=rate_hz)
        return server, {"vicon.host": "127.0.0.1", "vicon.port": server.port}
    reach = {"vicon.source": "udp", "vicon.udp_address": "127.0.0.1", "vicon.udp_port": free_udp_port()}
    sender = ViconUdpSender(reach["vicon.udp_port"], rate_hz=rate_hz)
    return sender, reach | {"vicon.host": "127.0.0.1", "vicon.udp_rate_hz": sender.rate_hz}


class EmulatedLab(ExitStack):
    @favoured()  # like the flight process, which would otherwise starve its own vehicle
    def __init__(self, link="wifi", limits=LENIENT, room=None):
        """`room` changes the lab's own settings, such as `{"sim.pose_noise": 0.001}`."""
        super().__init__()
        sim = Settings().changed(room or {}).sim
        self.plant = StockPlant(StockSimSettings())
        self.plant.wind, self.plant.jets = sim.air
        vicon, poses = emulated_vicon(sim.pose_rate_hz)
        self.vicon = self.enter_context(vicon)
        self.changes = limits | {"vehicle": f"mambo-{link}", "mambo.host": "127.0.0.1"} | poses
        if link == "wifi":
            self.mambo = self.enter_context(WifiMambo(self.plant))
            self.changes["mambo.port"] = self.mambo.port
        else:
            from hardware.emulators.mambo_ble import BleMambo
            from hardware.emulators.mambo_radio import Radio

            self.radio = self.enter_context(Radio())
            self.mambo = self.enter_context(BleMambo(self.plant, self.radio))
        self.callback(Lab(self.plant, self.mambo, self.vicon, room=sim).close)

    @property
    def altitude(self):
        return -self.plant.position.z

    def assert_landed_softly(self):
        wait_until(lambda: not self.plant.state.airborne)
        assert self.altitude == 0 and 0 < self.plant.touchdown_speed < 0.6
        assert not self.mambo.received("Emergency") and not self.mambo.violations


class Operator:
    """Does what the window does: sends requests, and polls."""

    def __init__(self, changes):
        self.client = FlightClient(Settings().changed(changes))
        self.events = []

    @property
    def status(self):
        return self.client.status

    @property
    def alarms(self):
        return [event.name for event in self.events if event.kind == "alarm"]

    def poll(self):
        self.events += self.client.poll()[1]

    def wait(self, condition, patience=PATIENCE):
        wait_until(condition, patience, self.poll, lambda: f"{[e.text for e in self.events]} {self.status}")

    def watch(self, seconds):
        end = time.monotonic() + seconds
        self.wait(lambda: time.monotonic() > end, seconds + PATIENCE)

    def reach(self, phase):
        self.wait(lambda: self.status.phase is phase)

    def get_ready(self):
        self.wait(lambda: self.client.health is Health.RUNNING and not self.status.take_off_problems)
        return self

    def launch(self):
        """Asks again if a pause of the machine spoils a check just then."""
        while self.status.phase is FlightState.LANDED:
            self.get_ready()
            seen = len(self.events)
            self.client.send(r.TakeOff())
            self.wait(lambda seen=seen: any(e.kind in ("refused", "state") for e in self.events[seen:]))

    def take_off(self):
        """To a hold, with L1 on and a small injection."""
        self.client.send(r.SetL1(on=True))
        self.launch()
        self.reach(FlightState.HOLDING)
        self.client.send(r.Inject(injection=Injection(pitch="0.0003*sin(t)")))
        self.wait(lambda: self.status.injections)
        return self

    def whole_log(self, outcome):
        """Ends the flight process, and checks that its log is whole and gives this outcome."""
        self.wait(lambda: self.status.outcome or self.client.health is Health.ENDED)
        self.client.close()
        log = open_log(self.status.log)
        assert (log.outcome, log.damage) == (outcome, "")
        return log
