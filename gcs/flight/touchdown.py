"""Tells when a vehicle that cannot land by itself is down. The floor need not be where it took off."""

import math

from controllers.records import Reference
from gcs.safety.situation import HIGHEST_SPOT, NEAR_FLOOR, Situation

PROGRESS = 0.015  # m, beyond the noise, that count as descending
PRESSED = 0.1  # m that the plan goes on without it
STILL = 0.12  # m/s
FELT_TIME = 0.4  # s


class Touchdown:
    """A vehicle that is told to sink, and does not, has arrived."""

    def __init__(self) -> None:
        self._lowest = self._planned = self._moved_at = -math.inf

    def found(self, now: Situation, wanted: Reference) -> bool:
        state, planned = now.state, wanted.position.z
        if now.blind:  # On the IMU alone, height drifts.
            self._lowest, sinking = -math.inf, wanted.velocity.z
            if planned - state.position.z < NEAR_FLOOR or not abs(state.velocity.z) < sinking / 3:
                self._moved_at = now.time
            return now.time - self._moved_at > FELT_TIME and self._moved_at > -math.inf
        self._moved_at = now.time
        if abs(state.position.z - self._lowest) > PROGRESS + 3 * now.stream.position_noise.sigma:
            self._lowest, self._planned = state.position.z, planned
        return (
            now.height < HIGHEST_SPOT and planned - self._planned > PRESSED and abs(state.velocity.z) < STILL
        )
