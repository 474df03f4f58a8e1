"""A lab on loopback: Vicon and Mambo emulators around one simulated vehicle, in real time."""

import threading
import time
from typing import Protocol

from hardware.emulators.vicon import ViconEmulator
from hardware.sim.sensors import ATTITUDE_NOISE, POSITION_NOISE, VICON_RATE_HZ, unit_noise
from hardware.sim.stock_plant import StockPlant

STEPS_PER_FRAME = 2
STEP = 1 / (VICON_RATE_HZ * STEPS_PER_FRAME)  # s


class MamboFront(Protocol):
    def pump(self, now: float) -> None: ...


class Lab:
    """The caller makes the emulators, may change their faults at any time, and closes them after the lab."""

    def __init__(
        self, plant: StockPlant, mambo: MamboFront, vicon: ViconEmulator | None, seed: int = 0
    ) -> None:
        self._plant, self._mambo, self._vicon = plant, mambo, vicon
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
            self._mambo.pump(time.perf_counter())
            if self._vicon is not None and steps % STEPS_PER_FRAME == 0:
                position = plant.position.plus(next(self._noise), POSITION_NOISE)
                self._vicon.publish(position, plant.attitude.advanced(next(self._noise) * ATTITUDE_NOISE))
