"""A Crazyflie cannot hover by itself. When the station is killed, it is judged on the emulator's true state."""

import os
import signal
from contextlib import ExitStack

import pytest

from gcs.flight import requests as r
from gcs.levels import level_of
from gcs.runtime.client import Health
from gcs.runtime.pacing import favoured
from gcs.settings.model import Settings
from gcs.vehicles.crazyflie import KIT
from hardware.crazyflie.onboard import Info
from hardware.emulators.lab import Lab
from tests.lab import LENIENT, Operator, emulated_vicon, wait_until

pytestmark = pytest.mark.realtime
pytest.importorskip("cflib")


def test_when_the_flight_process_is_killed_the_link_sinks_it_and_the_window_confirms_that():
    with ExitStack() as stack:
        with favoured():
            vicon, poses = emulated_vicon()
            stack.enter_context(vicon)
            lab = stack.enter_context(KIT.emulator(Settings(), 0))
            stack.callback(Lab(lab.plant, lab.front, vicon).close)
        changes = LENIENT | {"vehicle": "crazyflie"} | poses | lab.reach
        settings = Settings().changed(changes)
        operator = Operator(changes | level_of(settings).frames_passed(settings))
        stack.callback(operator.client.close)
        stack.callback(operator.client.send, r.Stop())
        operator.take_off()
        plant = lab.plant
        operator.wait(lambda: plant.velocity.norm() < 0.05 and plant.rate.norm() < 0.2)
        assert plant.position.z < -0.8
        os.kill(operator.client.pid, getattr(signal, "SIGKILL", signal.SIGTERM))
        operator.wait(lambda: operator.client.health is Health.ENDED)
        assert operator.status.outcome == "process_died" and "confirmed down" in operator.client.ending
        assert plant.position.z == 0 and plant.touchdown_speed < 1.5 and plant.position.norm() < 1
        assert not plant.firmware.info & ~Info.CAN_ARM and not lab.violations
        wait_until(lambda: plant.firmware.info == Info.CAN_ARM)
