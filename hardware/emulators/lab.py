"""A lab on loopback: emulators of motion capture and of a link around one simulated vehicle, in real time."""

import math
import threading
import time
from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple, Protocol

from controllers.geometry import Quaternion, Vec3
from hardware.emulators.faults import LeftAs, LinkFaults
from hardware.emulators.mocap import MocapEmulator
from hardware.sim.quadrotor import SimSettings
from hardware.sim.sensors import USUAL_ROOM, PoseNoise

LEAST_STEP_RATE = 240.0  # Hz, of the plant and its link, however slow the motion capture is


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
    leave: Callable[[LeftAs], None] | None = None  # if it can be; raises `ValueError`


class Lab:
    """The caller makes the emulators, may change their faults at any time, and closes them after the lab."""

    def __init__(
        self,
        plant: Plant,
        front: Front,
        cameras: MocapEmulator | None,
        seed: int = 0,
        room: SimSettings = USUAL_ROOM,
    ) -> None:
        """Frames come at the rate that `cameras` states, with the noise of `room`."""
        self._plant, self._front, self._cameras = plant, front, cameras
        self._noise = PoseNoise(room, seed)
        rate_hz = LEAST_STEP_RATE if cameras is None else cameras.rate_hz
        self._steps_per_frame = math.ceil(LEAST_STEP_RATE / rate_hz)
        self._step = 1 / (rate_hz * self._steps_per_frame)  # s
        self._over = threading.Event()
        self._thread = threading.Thread(target=self._run, name="lab", daemon=True)
        self._thread.start()

    def close(self) -> None:
        self._over.set()
        self._thread.join(2.0)

    def _run(self) -> None:
        plant, start, steps = self._plant, time.perf_counter(), 0
        # After a pause it catches up step by step, because a real vehicle does not wait for the computer.
        while not self._over.wait(max(0.0, start + (steps + 1) * self._step - time.perf_counter())):
            steps += 1
            plant.step(self._step)
            self._front.pump(time.perf_counter())
            if self._cameras is not None and steps % self._steps_per_frame == 0:
                watched = self._cameras.faults.subject(plant.position, plant.attitude)
                self._cameras.publish(*self._noise.measure(*watched))
