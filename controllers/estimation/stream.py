"""What a stream of poses says of itself: how many come, how noisy they are, and whether they move."""

import math
from bisect import bisect_left
from collections import deque
from dataclasses import dataclass

from controllers.geometry import ZERO, Vec3
from controllers.records import Pose

RESTING, RESTING_TURN = 0.015, 0.08  # m and rad within which a vehicle on the floor counts as still
MOTIONLESS, MOTIONLESS_TURN = 0.002, 0.004  # the same in the air, in a quiet room
SMOOTHING = 0.25  # share of each frame in the attitude that is watched, which takes its noise to 38 %
RATE_SPAN = 1.0  # s
REJECTS_MEMORY = 120  # poses


class NoiseMeter:
    """The standard deviation of white noise on each axis of a smooth signal. Stray frames do not count."""

    MEDIAN = 1.538  # of the length of three standard normal numbers
    STEP = 0.02  # of its logarithm, for each sample

    def __init__(self, guess: float) -> None:
        self.sigma, self._count = guess, 0
        self._last: deque[tuple[float, Vec3]] = deque(maxlen=2)

    def follow(self, time: float, value: Vec3) -> None:
        if len(self._last) == 2:
            (t0, a), (t1, b), c = self._last[0], self._last[1], value
            share = (t1 - t0) / (time - t0)
            off = math.hypot(
                a.x + (c.x - a.x) * share - b.x,
                a.y + (c.y - a.y) * share - b.y,
                a.z + (c.z - a.z) * share - b.z,
            )
            self._count += 1
            early = 2 / (self._count + 2)
            step = 1.0 + (early if early > self.STEP else self.STEP)
            usual = self.MEDIAN * self.sigma * math.sqrt(1.0 + share**2 + (1.0 - share) ** 2)
            self.sigma = self.sigma * step if off > usual else max(self.sigma / step, 1e-6)
        self._last.append((time, value))


class Standstill:
    """For how long a signal has stayed by its mean. Stray frames do not end that."""

    STRAYS = 3  # in a row, which do

    def __init__(self, least: float) -> None:
        self.band = self._least = least
        self.since = self.held = 0.0  # s
        self.moved = False  # ever
        self.mean, self._count, self._strays = ZERO, 0, 0

    def follow(self, time: float, value: Vec3, sigma: float) -> None:
        self.band = 3.3 * sigma if 3.3 * sigma > self._least else self._least
        if self._count and value.distance(self.mean) <= self.band:
            self._count, self._strays = self._count + 1, 0
            self.mean, self.held = self.mean.toward(value, 1 / self._count), time - self.since
            return
        self._strays += 1
        if self._strays >= self.STRAYS or not self._count:
            self.moved = self._count > 0
            self.mean, self._count, self._strays, self.since, self.held = value, 1, 0, time, 0.0


@dataclass(slots=True)
class _Block:
    start: float
    count: int = 0
    sum: Vec3 = ZERO
    squares: float = 0.0
    steps: float = 0.0  # squared


class MereNoise:
    """Whether the position is a constant and white noise. Real motion scatters further than its steps imply."""

    SPAN, BLOCKS = 2.0, 8  # s of poses that are tested together, and the steps in which that span moves on
    MOST_SCATTER = 1.25  # over that of white noise with the same steps

    def __init__(self) -> None:
        self.found = False
        self._blocks: deque[_Block] = deque(maxlen=self.BLOCKS)
        self._last: Vec3 | None = None

    def follow(self, pose: Pose) -> None:
        blocks, place = self._blocks, pose.position
        if not blocks or pose.time - blocks[-1].start >= self.SPAN / self.BLOCKS:
            if len(blocks) == self.BLOCKS:
                total, count = (
                    sum((block.sum for block in blocks), ZERO),
                    sum(block.count for block in blocks),
                )
                scatter = sum(block.squares for block in blocks) - total.dot(total) / count
                self.found = scatter <= self.MOST_SCATTER * sum(block.steps for block in blocks) / 2
            blocks.append(_Block(pose.time))
        block, last, self._last = blocks[-1], self._last or place, place
        x, y, z = place.x - last.x, place.y - last.y, place.z - last.z
        block.count, block.sum = block.count + 1, block.sum + place
        block.squares, block.steps = block.squares + place.dot(place), block.steps + (x * x + y * y + z * z)


class PoseStream:
    """All times are capture times."""

    def __init__(self) -> None:
        self.position_noise, self.attitude_noise = NoiseMeter(2e-4), NoiseMeter(2e-3)  # m and rad
        self.position, self.attitude = Standstill(MOTIONLESS), Standstill(MOTIONLESS_TURN)
        self.rest, self._level_rest = Standstill(RESTING), Standstill(RESTING_TURN)
        self.mere_noise = MereNoise()
        self.rejected = 0.0  # share of the recent poses
        self.turned = ZERO  # rad, body frame: the sum of the turns from each pose to the next
        self.attitude_repeats = 0.0  # s for which it has been the same to the last bit
        self.poses: deque[Pose] = deque()  # the good ones of the last second
        self._smoothed = ZERO

    @property
    def rate_hz(self) -> float | None:
        """Of good poses. None until there are enough to tell."""
        span = self.poses[-1].time - self.poses[0].time if self.poses else 0.0
        return (len(self.poses) - 1) / span if span > RATE_SPAN / 4 else None

    @property
    def rested(self) -> float:
        """For how long it has stood still on the floor, s."""
        return min(self.rest.held, self._level_rest.held)

    @property
    def moved(self) -> bool:
        return self.rest.moved or self._level_rest.moved

    def speed_before(self, time: float, step: float) -> float:
        """The least over two steps, m/s, since a stray frame or a jump is no motion."""
        poses, times = self.poses, [pose.time for pose in self.poses]
        a, b, c = (poses[min(bisect_left(times, time - back * step), len(times) - 1)] for back in (2, 1, 0))
        if not a.time < b.time < c.time:
            return 0.0
        first, second = ((q.position - p.position) / (q.time - p.time) for p, q in ((a, b), (b, c)))
        return min(first.norm(), second.norm()) if first.dot(second) > 0 else 0.0

    def add(self, pose: Pose, good: bool, aloft: bool = False) -> None:
        self.rejected += ((not good) - self.rejected) / REJECTS_MEMORY
        if not good:
            return
        poses, time = self.poses, pose.time
        if poses:
            last = poses[-1]
            self.turned += last.attitude.turn_to(pose.attitude)
            same = last.attitude == pose.attitude
            self.attitude_repeats = (self.attitude_repeats + time - last.time) * same
        self._smoothed = self._smoothed.toward(self.turned, SMOOTHING)
        self.position_noise.follow(time, pose.position)
        self.attitude_noise.follow(time, self.turned)
        self.position.follow(time, pose.position, self.position_noise.sigma)
        self.attitude.follow(time, self._smoothed, 0.45 * self.attitude_noise.sigma)
        self.mere_noise.follow(pose)
        if not (aloft and self.moved and self.rest.held == 0):
            self.rest.follow(time, pose.position, 1.5 * self.position_noise.sigma)
            self._level_rest.follow(time, self.turned, 1.5 * self.attitude_noise.sigma)
        poses.append(pose)
        while len(poses) > 2 and poses[0].time < time - RATE_SPAN:
            poses.popleft()
