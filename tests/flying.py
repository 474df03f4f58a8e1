"""A station on a simulator, stepped by hand."""

from controllers.geometry import ZERO
from controllers.records import RATE_HZ
from gcs.flight import requests as r
from gcs.flight.records import Beat, Setup
from gcs.flight.states import FlightState
from gcs.injection.spec import Injection
from gcs.paths.spec import PathSpec
from gcs.runtime.recording import Recording
from gcs.runtime.station import Station
from gcs.safety.hazards import Response
from gcs.settings.store import load_settings

SIMULATORS = ("sim", "stock-sim")


class SteppedStation:
    def __init__(self, vehicle="sim", changes=None, *, position=ZERO, yaw=0.0, log_folder=None, faults=None):
        self.settings = load_settings(None, {"vehicle": vehicle} | (changes or {}))
        self.rig = self.settings.vehicle_kind.open(self.settings, position, yaw)
        self.plant = self.rig.plant
        self.stage(**faults or {})
        self.outside = 0.0  # m, the furthest that it has truly been beyond the fence
        self.altitudes, self.cut_from = [], None  # m: the true one at each tick, and when the motors were cut
        self.recording = Recording(log_folder, patient=True)
        self.station = Station(Setup(settings=self.settings), self.rig, self.recording)
        self.ticks = []
        self.run(0.5)

    @property
    def phase(self):
        return self.station.flight.pilot.phase

    @property
    def events(self):
        return list(self.recording.events)

    @property
    def alarms(self):
        return [event.name for event in self.events if event.kind == "alarm"]

    @property
    def said(self):
        """The alarms past a warning, in words."""
        return [
            event.text for event in self.events if event.kind == "alarm" and event.severity > Response.WARN
        ]

    @property
    def left_floor(self):
        return any(event.kind == "state" for event in self.events)

    @property
    def refusals(self):
        return [event.text for event in self.events if event.kind == "refused"]

    @property
    def altitude(self):
        return -self.plant.position.z

    @property
    def motors_running(self):
        if self.settings.vehicle == "sim":
            return self.rig.armed
        if self.settings.vehicle == "crazyflie-sim":
            return max(self.plant.rotors) > 1.1 * self.plant.firmware.profile.least_force
        return self.plant.state.airborne

    def stage(self, **faults):
        for name, value in faults.items():
            setattr(self.rig.vicon.faults, name, value)

    def unguard(self):
        """No check runs for the rest of this flight."""
        supervisor = self.station.flight.supervisor
        supervisor._checks = supervisor._vetting = []

    def step(self):
        self.ticks.append(self.station.step(Beat(len(self.ticks))))
        self.outside = max(self.outside, -self.settings.safety.fence.clearance(self.plant.position))
        self.altitudes.append(self.altitude)
        if self.cut_from is None and self.phase is FlightState.STOPPED:
            self.cut_from = self.altitude
        return self.ticks[-1]

    def run(self, seconds):
        return [self.step() for _ in range(round(seconds * RATE_HZ))]

    def run_until(self, condition, seconds=30):
        for _ in range(round(seconds * RATE_HZ)):
            self.step()
            if condition():
                return
        raise AssertionError(f"still {self.phase.name} after {seconds} s: {[e.text for e in self.events]}")

    def reach(self, phase, seconds=30):
        self.run_until(lambda: self.phase is phase, seconds)

    def ask(self, *requests):
        for request in requests:
            self.station.submit(request)
        self.step()

    def inject(self, **fields):
        self.ask(r.Inject(injection=Injection(**fields)))

    def take_off(self, l1=False):
        self.ask(r.SetL1(on=l1), r.TakeOff())
        self.reach(FlightState.HOLDING)
        return self

    def fly(self, shape="figure8", **placement):
        self.ask(r.FlyPath(path=PathSpec(shape=shape, **placement)))
        self.run_until(lambda: self.ticks[-1].on_path)
        return self

    def finish(self, seconds=60):
        """Wait for the flight to end, and give its outcome."""
        self.run_until(lambda: not self.station.in_progress, seconds)
        return self.station.outcome
