"""Notices a pose that stays put, noise and all, while the vehicle ought to be moving."""

from collections.abc import Sequence

from controllers.geometry import ZERO
from controllers.records import RATE_HZ, Channels
from gcs.levels.interface import Motion
from gcs.safety.situation import OFF_FLOOR, Situation

LEAST_TIME = 0.25  # s
ABRUPT = 0.25  # m/s, from which nothing in free air stops dead
PUSH, PUSH_TIME = 0.6, 0.15  # m/s² and s: enough to move it well beyond `MOTIONLESS`
TRIM_TIME = 0.3  # s over which the command that holds it still is averaged


class MotionlessWatch:
    def __init__(self, motion: Motion) -> None:
        self._motion, self._back = motion, round(motion.wait * RATE_HZ) + 1
        self._trim = Channels()
        self._watched = self._held = self._pushed = 0.0
        self._acceleration = ZERO

    def rest(self) -> None:
        self._watched = 0.0

    def stuck(self, now: Situation, sent: Sequence[Channels]) -> bool:
        """`sent` is the commands of the last second."""
        dt, first = now.dt, self._watched == 0
        still = now.stream.motionless
        held = min(still.held, self._watched)
        self._watched += dt
        if held == 0 or held < self._held:
            self._acceleration, self._pushed = ZERO, 0.0
        self._held = held
        if held <= min(self._motion.wait, TRIM_TIME):
            share = 1.0 if first else min(1.0, dt / TRIM_TIME)
            self._trim = Channels(*(a + (b - a) * share for a, b in zip(self._trim, sent[-1], strict=True)))
        if held > self._motion.wait:
            acting = sent[-min(self._back, len(sent))]
            change = Channels(*(a - b for a, b in zip(acting, self._trim, strict=True)))
            self._acceleration = self._motion.acceleration(self._acceleration, change, now.senses.imu, dt)
            self._pushed = self._pushed + dt if self._acceleration.norm() > PUSH else 0.0
        lifeless = (
            min(now.stream.mere_noise.lasted, self._watched) >= self._motion.calm and now.height > OFF_FLOOR
        )
        abrupt = still.entry_speed > ABRUPT and still.held == held
        pushed = self._pushed - (now.senses.time - still.newest) > PUSH_TIME  # as far as the poses have seen
        return held >= LEAST_TIME and (abrupt or pushed or lifeless)
