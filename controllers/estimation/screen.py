"""Rejects poses that no vehicle could have had."""

import math
from collections import deque
from enum import IntEnum

from controllers.geometry import ZERO, Vec3
from controllers.records import Pose

JUMP = 0.03  # m off the predicted place, on top of what speed and time allow
SMOOTHING = 0.03  # s, of that speed
HARDEST_ACCELERATION = 20.0  # m/s²
TURN = 0.35  # rad, on top of what time allows
FASTEST_TURN = 40.0  # rad/s
LARGEST_TURN = 1.2  # rad over any gap; a swapped marker pattern turns the body by 90° or 180°
STRAY_TIME = 0.07  # s
_LITTLE_TURNED = math.cos(TURN / 2)  # the product of two attitudes that are `TURN` apart
BELIEVE_MOVE_AFTER = 0.2  # s
BELIEVE_TURN_AFTER = 0.5  # s, and only on the ground
LARGEST_SHIFT = 0.1  # m; in flight, a stream that has jumped further is not believed until it jumps back


class PoseVerdict(IntEnum):
    NONE = 0  # no new pose this tick
    GOOD = 1
    REPEATED = 2  # the same frame again, or in the air the same place to the last bit
    INVALID = 3  # all zero, or not a number
    JUMPED = 4
    FLIPPED = 5


NO_POSE, GOOD_POSE = PoseVerdict.NONE, PoseVerdict.GOOD  # quicker to read than the class's attributes


class PoseScreen:
    def __init__(self) -> None:
        self._last: Pose | None = None
        self._velocity: Vec3 = ZERO
        self._jump = JUMP
        self._earlier: deque[tuple[Pose, Vec3]] = deque(maxlen=4)  # good poses, with the velocity then
        self._jumped: Pose | None = None
        self._flipped: Pose | None = None
        self._shift = ZERO  # the sum of the jumps since the last good pose

    def judge(self, pose: Pose | None, flying: bool, aloft: bool = False, noise: float = 0.0) -> PoseVerdict:
        """`aloft` says that it cannot be resting on anything, so that no two poses can be the same.

        `noise` is the standard deviation of the positions, m.
        """
        self._jump = JUMP + 4.0 * noise
        if pose is None:
            return PoseVerdict.NONE
        if (
            not (place := pose.position).is_finite()
            or not (place.x or place.y or place.z)
            or not 0.9 < pose.attitude.norm() < 1.1
        ):
            return PoseVerdict.INVALID
        if (last := self._last) is not None:
            dt = pose.time - last.time
            if not dt > 0 or pose.frame == last.frame or (aloft and not place.distance(last.position)):
                return PoseVerdict.REPEATED
            if self._jumped or not self._follows(last, pose):
                last = self._overlook_strays(last, pose)
                dt = pose.time - last.time
                if self._has_flipped(last, pose) and (flying or dt < BELIEVE_TURN_AFTER):
                    self._flipped = pose
                    return PoseVerdict.FLIPPED
                shifted = aloft and self._follow_shift(self._jumped or last, pose) > LARGEST_SHIFT
                if shifted or (dt < BELIEVE_MOVE_AFTER and self._has_jumped(last, pose)):
                    self._jumped = pose
                    return PoseVerdict.JUMPED
            if dt < BELIEVE_MOVE_AFTER:
                self._earlier.append((last, self._velocity))
                # Smoothed, or after one stray frame the good ones would be the jump.
                step = (place - last.position).plus(self._velocity, -dt)
                self._velocity = self._velocity.plus(step, 1.0 / (dt if dt > SMOOTHING else SMOOTHING))
        self._last, self._jumped, self._flipped, self._shift = pose, None, None, ZERO
        return GOOD_POSE

    def _follows(self, last: Pose, pose: Pose) -> bool:
        """So closely that it has neither jumped nor flipped, which saves asking of nearly every pose."""
        a, b = last.attitude, pose.attitude
        # Two quaternions of the lengths allowed that are this close differ by a turn of 0.23 rad at the most.
        return math.hypot(a.w - b.w, a.x - b.x, a.y - b.y, a.z - b.z) < 0.1 and self._is_near(last, pose)

    def _is_near(self, last: Pose, pose: Pose) -> bool:
        a, b = last.attitude, pose.attitude
        aligned = abs(a.w * b.w + a.x * b.x + a.y * b.y + a.z * b.z) > _LITTLE_TURNED
        return aligned and self._miss(last, pose) < 0.5 * self._jump

    def _overlook_strays(self, last: Pose, pose: Pose) -> Pose:
        """The good pose to judge this one by. The last few may have been strays just small enough to pass."""
        if self._is_near(last, pose):
            return last
        b = pose.attitude
        for earlier, velocity in reversed(self._earlier):
            dt = pose.time - earlier.time
            off = pose.position.distance(earlier.position.plus(velocity, dt))
            if dt < STRAY_TIME and off < self._jump / 2 and earlier.attitude.turn_to(b).norm() < TURN / 2:
                self._velocity = velocity
                return earlier
        return last

    def _has_flipped(self, last: Pose, pose: Pose) -> bool:
        turn = last.attitude.turn_to(pose.attitude).norm()
        if turn <= TURN:
            return False
        # The allowance grows with the gap, and must not let in a body that simply stays as it turned.
        stayed = (
            self._flipped is not None
            and pose.time - self._flipped.time < BELIEVE_MOVE_AFTER
            and self._flipped.attitude.turn_to(pose.attitude).norm() < TURN
        )
        return stayed or turn > min(TURN + FASTEST_TURN * (pose.time - last.time), LARGEST_TURN)

    def _follow_shift(self, before: Pose, pose: Pose) -> float:
        dt = pose.time - before.time
        step = pose.position - before.position.plus(self._velocity, dt)
        if dt < BELIEVE_MOVE_AFTER and step.norm() > max(self._allowance(dt), LARGEST_SHIFT / 2):
            self._shift += step
        return self._shift.norm()

    def _has_jumped(self, last: Pose, pose: Pose) -> bool:
        off = self._miss(last, pose)
        if self._jumped is not None and self._miss(self._jumped, pose) < off:
            return True
        return off > self._allowance(pose.time - last.time)

    def _allowance(self, dt: float) -> float:
        return self._jump + self._velocity.norm() * dt + HARDEST_ACCELERATION * dt * dt / 2

    def _miss(self, earlier: Pose, pose: Pose) -> float:
        p, q, v, dt = pose.position, earlier.position, self._velocity, pose.time - earlier.time
        return math.hypot(p.x - (q.x + v.x * dt), p.y - (q.y + v.y * dt), p.z - (q.z + v.z * dt))
