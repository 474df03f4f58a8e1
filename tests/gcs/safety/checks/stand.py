"""One check on a test stand: it is shown scripted motion through the real navigator, and nothing responds to it."""

from dataclasses import replace

from controllers.geometry import E3, ZERO, Quaternion, Vec3
from controllers.laws.interface import Control
from controllers.records import GRAVITY, NO_CHANNELS, PERIOD, Channels, Imu, Pose, Reference
from gcs.flight.navigator import Navigator
from gcs.injection.injector import Injected
from gcs.levels import level_of
from gcs.levels.rules import Rules
from gcs.safety.checks.check import View
from gcs.safety.phases import FlightState, FlownBy
from gcs.settings.model import Settings
from hardware.ports import FlyingState, LinkCondition, PoseCondition, PoseStatus, VehicleStatus
from hardware.rig import Senses
from hardware.sim.sensors import PoseNoise

HOVER = Vec3(0.0, 0.0, -1.0)
NOISY = {"sim.pose_noise": 0.0015, "sim.attitude_noise_deg": 1.0, "sim.pose_outliers": 0.02}
FLYING = VehicleStatus(LinkCondition.UP, flying=FlyingState.HOVERING, battery=100)
AT_REST = Imu(ZERO, E3 * -GRAVITY)


class Stand:
    def __init__(self, check, vehicle="crazyflie-sim", changes=None):
        self.settings = settings = Settings().changed({"vehicle": vehicle} | (changes or {}))
        self.check, self._recovery = check(settings), level_of(settings).recovery(settings, ())
        self._navigator = Navigator(settings, Rules.THIRD, self._recovery.reckoning)
        self._noise, self._ticks = PoseNoise(settings.sim, 0), 0
        mass = {"sim": settings.airframe.mass, "crazyflie-sim": settings.crazyflie.mass}.get(vehicle, 0.0)
        self.hover = Channels(mass * GRAVITY)
        self.usual = {
            "position": HOVER,
            "tilt": ZERO,  # a rotation vector
            "seen": True,
            "command": self.hover,
            "imu": AT_REST if vehicle == "sim" else None,
            "vehicle": FLYING,
            "phase": FlightState.HOLDING,
            "flown_by": FlownBy.EXPERIMENT,
            "reference": Reference(HOVER),
            "saturated": False,
        }

    def settle(self, **script):
        """These are usual from now on. It must find nothing in them."""
        self.usual |= script
        for _ in range(round(2 / PERIOD)):  # It has been there for a while.
            self._view(0.0, **self.usual)
        assert self.run(1.5) is None
        return self

    def run(self, seconds, **script):
        """Each part of the script is a value, or a function of the time since this call. Gives the first finding."""
        for tick in range(round(seconds / PERIOD)):
            time = tick * PERIOD
            parts = {
                key: each(time) if callable(each) else each for key, each in (self.usual | script).items()
            }
            if finding := self.check.update(self._view(time, **parts)):
                return finding
        return None

    def skip(self, seconds):
        self._ticks += round(seconds / PERIOD)

    def _view(self, time, position, tilt, seen, command, imu, vehicle, phase, flown_by, reference, saturated):
        self._ticks += 1
        clock, pose = self._ticks * PERIOD, None
        if seen and self._ticks % 2:
            pose = Pose(
                clock, self._ticks, *self._noise.measure(position, Quaternion.from_rotation_vector(tilt))
            )
        now = self._navigator.update(
            Senses(clock, pose, PoseStatus(PoseCondition.TRACKING), vehicle, imu), phase, command
        )
        before = Control(command, saturated=saturated), Injected(NO_CHANNELS)
        return View(
            now, phase, time, flown_by, reference, *before, [command], self._recovery.braking, command
        )


def reported(**fields):
    return replace(FLYING, **fields)


def moving(velocity, start=HOVER):
    return lambda time: start.plus(velocity, time)


def speeding_up(velocity, start=HOVER):
    """It reaches that velocity in half a second, and keeps it."""
    return lambda time: start.plus(velocity, time * time if time < 0.5 else time - 0.25)
