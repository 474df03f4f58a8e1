"""What a stream of poses says of itself: how many come, how many are bad, and whether they move."""

import math
from collections import deque
from dataclasses import dataclass

from controllers.geometry import ZERO, Vec3
from controllers.records import Pose

RESTING = 0.02  # m within which a vehicle on the floor counts as still
RESTING_TURN = 0.1  # rad
MOTIONLESS = (
    0.002  # m from their mean: well over the noise, and less than anything in the air keeps to for long
)
NOISE_SPAN = 2.0  # s of poses that are tested together for being mere noise
NOISE_BLOCKS = 8  # in which that span moves on
MOST_SCATTER = 1.15  # over that of white noise with the same steps
RATE_SPAN = 1.0  # s
REJECTS_MEMORY = 120  # poses
LONGEST_STEP = 0.08  # s between poses that give a speed
SMOOTHING = 0.04  # s, of that speed
CLEAR_LEAN = 0.12  # rad
FASTEST = 5.0  # m/s; any more is a jump


class _Rest:
    def __init__(self) -> None:
        self._pose: Pose | None = None
        self.held = 0.0  # s for which the poses have stayed by it
        self.moved = False

    def follow(self, pose: Pose) -> None:
        at = self._pose
        if (
            at is None
            or (pose.position - at.position).norm() > RESTING
            or at.attitude.turn_to(pose.attitude).norm() > RESTING_TURN
        ):
            self.moved, self._pose, at = at is not None, pose, pose
        self.held = pose.time - at.time


class _Standstill:
    """It is centred on the mean, or noise would end one that began at the edge."""

    def __init__(self) -> None:
        self.held = 0.0  # s
        self.entry_speed = 0.0  # m/s, of the poses just before it began
        self.newest = -math.inf
        self._since, self._first, self._mean, self._count = -math.inf, ZERO, ZERO, 0

    def follow(self, pose: Pose) -> None:
        if not self._count or (pose.position - self._mean).norm() > MOTIONLESS:
            self.entry_speed = (pose.position - self._first).norm() / (pose.time - self._since)
            self._since, self._first, self._count = pose.time, pose.position, 0
        self._count += 1
        self._mean = self._mean.plus(pose.position - self._mean, 1 / self._count)
        self.held, self.newest = pose.time - self._since, pose.time


@dataclass(slots=True)
class _Block:
    start: float
    count: int = 0
    sum: Vec3 = ZERO
    squares: float = 0.0
    steps: float = 0.0  # squared


class _Noise:
    """Whether the position is a constant and white noise. Real motion scatters further than its steps imply."""

    def __init__(self) -> None:
        self.lasted = 0.0  # s
        self._blocks: deque[_Block] = deque(maxlen=NOISE_BLOCKS)
        self._last: Vec3 | None = None

    def follow(self, pose: Pose) -> None:
        blocks, place = self._blocks, pose.position
        if not blocks or pose.time - blocks[-1].start >= NOISE_SPAN / NOISE_BLOCKS:
            if len(blocks) == NOISE_BLOCKS:
                total = sum((block.sum for block in blocks), ZERO)
                scatter = sum(block.squares for block in blocks) - total.dot(total) / sum(
                    block.count for block in blocks
                )
                noise = scatter <= MOST_SCATTER * sum(block.steps for block in blocks) / 2
                self.lasted = max(NOISE_SPAN, self.lasted + pose.time - blocks[-1].start) if noise else 0.0
            blocks.append(_Block(pose.time))
        block, step, self._last = blocks[-1], place - (self._last or place), place
        block.count, block.sum = block.count + 1, block.sum + place
        block.squares, block.steps = block.squares + place.dot(place), block.steps + step.dot(step)


class _Movement:
    """How the poses move, rejected or not. Shifted, turned or mirrored, they still show how far and how fast."""

    def __init__(self) -> None:
        self.travel = ZERO  # m since the last good pose, without the jumps
        self.velocity = self._acceleration = self._lean = ZERO
        self._last: Pose | None = None

    @property
    def against_lean(self) -> float:
        """Acceleration across or away from a clear lean, less that along it, m/s². Rotors pull only along it."""
        lean, acceleration = self._lean, self._acceleration
        if (size := lean.norm()) < CLEAR_LEAN:
            return 0.0
        return (abs(acceleration.cross(lean).z) - acceleration.dot(lean)) / size

    def follow(self, pose: Pose, good: bool) -> None:
        if not pose.position.is_finite() or pose.position == ZERO:
            return
        last, self._last = self._last, pose
        if last is not None and 0 < (dt := pose.time - last.time) < LONGEST_STEP:
            step = pose.position - last.position
            if step.norm() < FASTEST * dt:
                self.travel += step
                share, down = min(1.0, dt / SMOOTHING), pose.attitude.rotation().b3
                gained = (step / dt - self.velocity) * share
                self.velocity += gained
                if good:
                    self._acceleration = self._acceleration.plus(gained / dt - self._acceleration, share / 2)
                    self._lean = self._lean.plus(Vec3(-down.x, -down.y, 0.0) - self._lean, share / 3)
        if good:
            self.travel = ZERO


class PoseStream:
    """All times are capture times."""

    def __init__(self) -> None:
        self.rest, self.motionless = _Rest(), _Standstill()
        self.mere_noise = _Noise()
        self.rejected = 0.0  # share of the recent poses
        self.movement = _Movement()
        self._times: deque[float] = deque()

    @property
    def rate_hz(self) -> float | None:
        """Of good poses. None until there are enough to tell."""
        span = self._times[-1] - self._times[0] if self._times else 0.0
        return (len(self._times) - 1) / span if span > RATE_SPAN / 4 else None

    def add(self, pose: Pose, good: bool) -> None:
        self.rejected += ((not good) - self.rejected) / REJECTS_MEMORY
        self.movement.follow(pose, good)
        if good:
            self.rest.follow(pose)
            self.motionless.follow(pose)
            self.mere_noise.follow(pose)
            self._times.append(pose.time)
            while len(self._times) > 2 and self._times[0] < pose.time - RATE_SPAN:
                self._times.popleft()
