"""Simulated Vicon and IMU, with the reference plant's rates, latency and noise."""

import math
from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from controllers.geometry import ZERO, Quaternion, Vec3
from controllers.records import Imu, Pose

VICON_RATE_HZ = 120.0
VICON_LATENCY = 0.005  # s
POSITION_NOISE = 1e-4  # m
ATTITUDE_NOISE = math.radians(0.1)
GYRO_NOISE = 0.005  # rad/s
ACCELEROMETER_NOISE = 0.05  # m/s²


def unit_noise(seed: int, stream: int) -> Iterator[Vec3]:
    """Endless standard normal vectors. Drawing them in batches is far cheaper than one by one."""
    generator = np.random.default_rng([seed, stream])
    while True:
        for x, y, z in generator.standard_normal((128, 3)).tolist():
            yield Vec3(x, y, z)


@dataclass(slots=True)
class ViconFaults:
    occluded: bool = False
    offset: Vec3 = ZERO  # m; NaN makes the pose invalid
    turn: Vec3 = ZERO  # rad, body frame: a swapped marker pattern


class SimulatedVicon:
    def __init__(self, seed: int, position: Vec3, attitude: Quaternion) -> None:
        self.faults = ViconFaults()
        self._noise = unit_noise(seed, 1)
        # The cameras were already running, so the first tick has a pose.
        self._before = (-1 / VICON_RATE_HZ, position, attitude)
        self._frame = -1
        self._on_the_way: deque[Pose] = deque()

    def watch(self, time: float, position: Vec3, attitude: Quaternion) -> Pose | None:
        """Given the true pose at `time`, the newest frame that has reached the station since the last call."""
        then, was_at, was_turned = self._before
        self._before = (time, position, attitude)
        while (captured := self._frame / VICON_RATE_HZ) <= time + 1e-9:
            share = (captured - then) / (time - then)
            seen = was_at.plus(position - was_at, share).plus(next(self._noise), POSITION_NOISE)
            turn = (was_turned.turn_to(attitude) * share).plus(next(self._noise), ATTITUDE_NOISE)
            if not self.faults.occluded:
                turned = was_turned.advanced(turn + self.faults.turn)
                self._on_the_way.append(Pose(captured, self._frame + 2, seen + self.faults.offset, turned))
            self._frame += 1
        newest = None
        while self._on_the_way and self._on_the_way[0].time + VICON_LATENCY <= time + 1e-9:
            newest = self._on_the_way.popleft()
        return newest


class SimulatedImu:
    def __init__(self, seed: int) -> None:
        self._noise = unit_noise(seed, 2)

    def read(self, rate: Vec3, specific_force: Vec3) -> Imu:
        return Imu(
            rate.plus(next(self._noise), GYRO_NOISE),
            specific_force.plus(next(self._noise), ACCELEROMETER_NOISE),
        )
