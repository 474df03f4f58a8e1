"""The helm against the model of the firmware, in simulated time. Judged on the plant's true state."""

import math
import random

import pytest

from controllers.geometry import Vec3
from controllers.records import GRAVITY, NO_CHANNELS, Channels, Levelled
from hardware.crazyflie.helm import Helm, Request
from hardware.crazyflie.onboard import PROFILES, Info, Setpoint
from hardware.ports import FlyingState
from hardware.sim.crazyflie_plant import CrazyfliePlant, CrazyflieSimSettings

STEP = 0.01  # s
MASSES = {"brushless": 0.046, "2.1+": 0.034}


class Bench:
    def __init__(self, profile="brushless", loss=0.0, believed=1.0, **plant):
        mass = MASSES[profile]
        self.plant = CrazyfliePlant(CrazyflieSimSettings(mass=mass, **plant), PROFILES[profile])
        self.helm = Helm(PROFILES[profile], believed * mass)
        self.loss, self._chance = loss, random.Random(1)
        self.highest = 0.0
        self.run(0.5)

    now = property(lambda self: self.plant.time)
    height = property(lambda self: -self.plant.position.z)
    state = property(lambda self: self.helm.condition()[0])
    info = property(lambda self: self.plant.firmware.info)

    def run(self, seconds, command=None):
        firmware, helm = self.plant.firmware, self.helm
        effects = {
            Request.ARM: lambda: firmware.arm(True),
            Request.DISARM: lambda: firmware.arm(False),
            Request.RECOVER: firmware.recover,
            Request.EMERGENCY: firmware.emergency_stop,
        }
        for _ in range(round(seconds / STEP)):
            if command:
                helm.send(command(), self.now)
            if (setpoint := helm.setpoint(self.now)) is not None and self._arrives():
                firmware.command(setpoint)
            for request in helm.requests(self.now):
                if self._arrives():
                    effects[request]()
            self.plant.step(STEP)
            if round(self.now / STEP) % 5 == 0 and self._arrives():
                helm.hear(firmware.info, self.now)
            self.highest = max(self.highest, self.height)

    def _arrives(self):
        return self._chance.random() >= self.loss

    def fly_to(self, height, seconds=3.0):
        plant = self.plant
        per_mass = plant.settings.mass / plant.settings.thrust_scale

        def command():
            climb = max(min(2 * (height - self.height), 0.8), -0.4)
            return Levelled(per_mass * (GRAVITY + 4 * (climb + plant.velocity.z)))

        self.run(seconds, command)

    def take_off(self, height=1.0):
        self.helm.take_off(self.now)
        assert self.state is FlyingState.TAKING_OFF
        while self.state is FlyingState.TAKING_OFF:
            self.run(STEP, lambda: None)
        assert self.state is FlyingState.HOVERING
        self.fly_to(height, 2.5 + height / 0.8)
        assert self.height == pytest.approx(height, abs=0.1)
        return self

    def touch_down(self):
        self.fly_to(-0.1, 3.5)
        self.helm.send(NO_CHANNELS, self.now)
        self.helm.land(self.now)

    def assert_ready_again(self):
        assert self.height == 0 and self.helm.done and self.state is FlyingState.LANDED
        assert not self.info & (Info.LOCKED | Info.CRASHED | Info.FLYING) and max(self.plant.rotors) < 1e-3


@pytest.mark.parametrize(
    ("profile", "loss", "pause"), [("brushless", 0.3, 3), ("brushless", 0, 0), ("2.1+", 0, 3)]
)
def test_after_a_landing_it_flies_again_without_a_restart(profile, loss, pause):
    bench = Bench(profile, loss)
    for _ in range(2):
        bench.take_off(0.5).touch_down()
        assert bench.state is FlyingState.LANDED and bench.helm.setpoint(bench.now) == Setpoint()
        assert not bench.helm.done  # Closing now would lock it.
        bench.run(pause)
    bench.run(3)
    bench.assert_ready_again()


@pytest.mark.parametrize(
    ("height", "believed", "scale", "hardest"), [(1, 1, 0.95, 1.5), (2.5, 1, 0.95, 2.1), (1, 1.4, 1.1, 1.5)]
)
def test_when_the_loop_goes_quiet_it_levels_sinks_and_stops(height, believed, scale, hardest):
    bench = Bench(believed=believed, thrust_scale=scale).take_off(height)
    hover = bench.plant.settings.mass * GRAVITY / scale
    bench.run(
        STEP, lambda: Channels(hover, roll=3.0)
    )  # Held for the firmware's 0.5 s, this turns it on its side.
    bench.run(0.7)
    assert bench.plant.attitude.rotation().tilt() < math.radians(8)
    bench.run(7)
    bench.assert_ready_again()
    assert bench.plant.touchdown_speed < hardest and bench.highest < height + 0.15


@pytest.mark.parametrize("command", [None, Channels(math.nan), Channels(0.4, roll=1e39)])
def test_no_usable_command_and_land_in_mid_air_are_not_a_drop(command):
    bench = Bench().take_off()
    bench.helm.send(command, bench.now)
    bench.helm.land(bench.now)
    bench.run(0.5, lambda: command)
    assert bench.state is FlyingState.LANDING and 0.7 < bench.height < 1
    bench.fly_to(1.0)  # A loop that wakes up takes it back.
    assert bench.state is FlyingState.HOVERING and bench.height > 0.9


def test_commands_do_nothing_before_take_off_or_after_it_has_sunk():
    bench = Bench("2.1+")  # which is armed all along
    bench.fly_to(1.0, 1)
    assert bench.highest == 0
    bench.take_off(0.5).run(4.2)
    bench.fly_to(1.0, 2.5)
    bench.assert_ready_again()


def test_a_vehicle_that_never_left_the_floor_is_not_lifted_by_the_sinking():
    bench = Bench(believed=1.5)
    bench.helm.take_off(bench.now)
    bench.run(1, lambda: Channels(0.2))
    bench.run(7)
    assert bench.highest == 0
    bench.assert_ready_again()


def test_a_take_off_that_is_never_followed_up_ends_disarmed():
    bench = Bench()
    bench.helm.take_off(bench.now)
    bench.run(1)
    assert bench.info & Info.ARMED
    bench.run(4.5)
    bench.assert_ready_again()


def test_stop_outranks_everything_and_repeats_until_the_vehicle_is_locked():
    bench = Bench().take_off()
    bench.loss = 1.0
    bench.helm.emergency(bench.now)
    bench.helm.land(bench.now)
    bench.helm.take_off(bench.now)
    bench.fly_to(1.0, 0.4)
    assert bench.state is FlyingState.FLYING and not bench.helm.done
    assert bench.helm.setpoint(bench.now) == Setpoint()
    bench.loss = 0.5
    bench.fly_to(1.0, 0.5)
    assert bench.info & Info.LOCKED and bench.helm.done and not bench.helm.requests(bench.now)
    state, message = bench.helm.condition()
    assert state is FlyingState.EMERGENCY and "off and on" in message


def test_a_vehicle_that_restarts_in_flight_is_not_launched_again():
    bench = Bench("2.1+").take_off(0.5)
    time, bench.plant = bench.now, CrazyfliePlant(bench.plant.settings, PROFILES["2.1+"])
    bench.plant.time, bench.highest = time, 0.0
    bench.helm.hear(bench.info, bench.now)
    bench.fly_to(1.0, 1)
    assert bench.highest == 0 and bench.state is FlyingState.LANDED


def test_a_crash_is_named_and_recovered_from_once_it_is_upright():
    bench = Bench("2.1+", moment_bias=(0, 0, 0)).take_off(0.5)  # so that it falls flat
    firmware = bench.plant.firmware
    for _ in range(150):  # on its back
        firmware.step(0, 0, 0, Vec3(0, 0, GRAVITY))
    bench.helm.hear(firmware.info, bench.now)
    state, message = bench.helm.condition()
    assert state is FlyingState.EMERGENCY and "upright" in message
    bench.run(1.5)
    assert bench.state is FlyingState.EMERGENCY
    bench.run(1.5)
    bench.assert_ready_again()
    bench.take_off(0.5)


def test_a_vehicle_found_in_the_air_is_left_alone_until_told_to_land():
    bench = Bench().take_off()
    bench.helm = Helm(PROFILES["brushless"], MASSES["brushless"])
    bench.run(0.3)
    assert (
        bench.state is FlyingState.FLYING and bench.helm.setpoint(bench.now) is None and bench.height > 0.95
    )
    bench.helm = Helm(PROFILES["brushless"], MASSES["brushless"])
    bench.helm.land(bench.now)  # before it has heard anything, as a rescue does
    bench.run(7)
    bench.assert_ready_again()
    assert bench.plant.touchdown_speed < 1.8
