"""Simulated Vicon and IMU, with the reference plant's rates, latency and noise."""

import math
import random
from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import chain, count

import numpy as np

from controllers.geometry import ZERO, Quaternion, Vec3, vec
from controllers.records import Imu, Pose
from hardware.sim.pose_faults import PoseFaults
from hardware.sim.quadrotor import SimSettings

USUAL_ROOM = SimSettings()
VICON_RATE_HZ = USUAL_ROOM.pose_rate_hz
VICON_LATENCY = 0.005  # s
LEAST_NOISE = 1e-9  # m and rad. The station takes poses that repeat bit for bit for a frozen stream.
LEAST_OUTLIER = 0.3  # of `sim.pose_outlier_size`
GYRO_NOISE = 0.005  # rad/s
ACCELEROMETER_NOISE = 0.05  # m/s²


def unit_noise(seed: int, stream: int) -> Iterator[tuple[float, float, float]]:
    """Endless standard normal vectors. Drawing them in batches is far cheaper than one by one."""
    generator = np.random.default_rng([seed, stream])
    numbers = chain.from_iterable(generator.standard_normal(3 * 128).tolist() for _ in count())
    return zip(numbers, numbers, numbers, strict=False)


def _noisy(value: Vec3, noise: Iterator[tuple[float, float, float]], size: float) -> Vec3:
    x, y, z = next(noise)
    return vec(value.x + x * size, value.y + y * size, value.z + z * size)


class PoseNoise:
    """What the cameras add to a pose: white noise, and now and then a frame that is off."""

    def __init__(self, room: SimSettings, seed: int) -> None:
        self._position = max(room.pose_noise, LEAST_NOISE)
        self._attitude = max(math.radians(room.attitude_noise_deg), LEAST_NOISE)
        self._share, self._size = room.pose_outliers, room.pose_outlier_size
        self._noise = unit_noise(seed, 1)
        # A stream of their own, so that outliers leave the other frames as they are.
        self._chance = random.Random(f"outliers {seed}")

    def measure(self, position: Vec3, attitude: Quaternion, turn: Vec3 = ZERO) -> tuple[Vec3, Quaternion]:
        """One frame of a body that has turned on from `attitude` by `turn` (rad, body frame)."""
        position = _noisy(position, self._noise, self._position)
        attitude = attitude.advanced(_noisy(turn, self._noise, self._attitude))
        if self._share and self._chance.random() < self._share:
            position = position + self._outlier()
        return position, attitude

    def _outlier(self) -> Vec3:
        uniform = self._chance.uniform
        down, bearing = uniform(-1, 1), uniform(0, math.tau)  # evenly over the sphere
        across, size = math.sqrt(1 - down * down), self._size * uniform(LEAST_OUTLIER, 1)
        return Vec3(across * math.cos(bearing), across * math.sin(bearing), down) * size


@dataclass(slots=True)
class ViconFaults(PoseFaults):
    occluded: bool = False
    loss: float = 0.0  # share of frames
    every: int = 1  # Only one frame in this many is sent.
    bunch: float = 0.0  # s between deliveries
    latency: float = 0.0  # s on top of the usual, which the server reports
    hidden_latency: float = 0.0  # s more, of which the station is told nothing


class SimulatedVicon:
    def __init__(
        self, seed: int, position: Vec3, attitude: Quaternion, room: SimSettings = USUAL_ROOM
    ) -> None:
        self.faults = ViconFaults()
        self.rate_hz = room.pose_rate_hz
        self.earlier: tuple[Pose, ...] = ()  # frames that came with the newest one, oldest first
        self._noise, self._chance = PoseNoise(room, seed), random.Random(seed)
        # The cameras were already running, so the first tick has a pose.
        self._before = (-1 / self.rate_hz, position, attitude)
        self._frame = -1
        self._on_the_way: deque[Pose] = deque()

    def watch(self, time: float, position: Vec3, attitude: Quaternion) -> Pose | None:
        """Given the true pose at `time`, the newest frame that has reached the station since the last call."""
        faults = self.faults
        then, was_at, was_turned = self._before
        position, attitude = faults.subject(position, attitude)
        self._before = (time, position, attitude)
        while (captured := self._frame / self.rate_hz) <= time + 1e-9:
            share = (captured - then) / (time - then)
            turn = was_turned.turn_to(attitude) * share
            seen = self._noise.measure(was_at.toward(position, share), was_turned, turn)
            lost = self._frame % faults.every or (faults.loss and self._chance.random() < faults.loss)
            if not (faults.occluded or lost):
                shown = faults.shown(*seen)
                self._on_the_way.append(Pose(captured + faults.hidden_latency, self._frame + 2, *shown))
            self._frame += 1
        sent_by = (time + 1e-9) // faults.bunch * faults.bunch if faults.bunch else time
        arrived = []
        while (
            self._on_the_way and self._on_the_way[0].time + VICON_LATENCY + faults.latency <= sent_by + 1e-9
        ):
            arrived.append(self._on_the_way.popleft())
        newest = arrived.pop() if arrived else None
        self.earlier = tuple(arrived)
        return newest


class SimulatedImu:
    def __init__(self, seed: int) -> None:
        self._noise = unit_noise(seed, 2)

    def read(self, rate: Vec3, specific_force: Vec3) -> Imu:
        return Imu(
            _noisy(rate, self._noise, GYRO_NOISE),
            _noisy(specific_force, self._noise, ACCELEROMETER_NOISE),
        )
