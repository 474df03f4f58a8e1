"""A lab on loopback: emulators of Vicon and of a link around one simulated vehicle, in real time."""

import threading
import time
from collections.abc import Mapping, Sequence
from typing import NamedTuple, Protocol

from controllers.geometry import Quaternion, Vec3
from hardware.emulators.faults import LinkFaults
from hardware.emulators.vicon import ViconEmulator
from hardware.sim.sensors import ATTITUDE_NOISE, POSITION_NOISE, VICON_RATE_HZ, unit_noise

STEPS_PER_FRAME = 2
STEP = 1 / (VICON_RATE_HZ * STEPS_PER_FRAME)  # s


class Plant(Protocol):
    """A simulated vehicle, in NED."""

    @property
    def position(self) -> Vec3: ...

    @property
    def attitude(self) -> Quaternion: ...

    @property
    def touchdown_speed(self) -> float: ...

    def step(self, dt: float) -> None: ...


class Front(Protocol):
    def pump(self, now: float) -> None:
        """Serve the link without waiting. It is called after each step of the plant, on the same thread."""


class Emulation(NamedTuple):
    """An emulated vehicle, listening on 127.0.0.1."""

    plant: Plant
    front: Front
    faults: LinkFaults
    reach: Mapping[str, object]  # the settings that connect to it
    violations: Sequence[str] = ()  # of its protocol, so far


class Lab:
    """The caller makes the emulators, may change their faults at any time, and closes them after the lab."""

    def __init__(self, plant: Plant, front: Front, vicon: ViconEmulator | None, seed: int = 0) -> None:
        self._plant, self._front, self._vicon = plant, front, vicon
        self._noise = unit_noise(seed, 1)
        self._over = threading.Event()
        self._thread = threading.Thread(target=self._run, name="lab", daemon=True)
        self._thread.start()

    def close(self) -> None:
        self._over.set()
        self._thread.join(2.0)

    def _run(self) -> None:
        plant, start, steps = self._plant, time.perf_counter(), 0
        # After a pause it catches up step by step, because a real vehicle does not wait for the computer.
        while not self._over.wait(max(0.0, start + (steps + 1) * STEP - time.perf_counter())):
            steps += 1
            plant.step(STEP)
            self._front.pump(time.perf_counter())
            if self._vicon is not None and steps % STEPS_PER_FRAME == 0:
                position, attitude = self._vicon.faults.subject(plant.position, plant.attitude)
                self._vicon.publish(
                    position.plus(next(self._noise), POSITION_NOISE),
                    attitude.advanced(next(self._noise) * ATTITUDE_NOISE),
                )
