"""Rejects poses that no vehicle could have had."""

from enum import IntEnum

from controllers.geometry import ZERO, Vec3
from controllers.records import Pose

JUMP = 0.03  # m off the predicted place, on top of what speed and time allow
HARDEST_ACCELERATION = 20.0  # m/s²
TURN = 0.35  # rad, on top of what time allows
FASTEST_TURN = 40.0  # rad/s
LARGEST_TURN = 1.2  # rad over any gap; a swapped marker pattern turns the body by 90° or 180°
BELIEVE_MOVE_AFTER = 0.2  # s
BELIEVE_TURN_AFTER = 0.5  # s, and only on the ground


class PoseVerdict(IntEnum):
    NONE = 0  # no new pose this tick
    GOOD = 1
    REPEATED = 2
    INVALID = 3  # all zero, or not a number
    JUMPED = 4
    FLIPPED = 5


class PoseScreen:
    def __init__(self) -> None:
        self._last: Pose | None = None
        self._velocity: Vec3 = ZERO
        self._jumped: Pose | None = None

    def judge(self, pose: Pose | None, flying: bool) -> PoseVerdict:
        if pose is None:
            return PoseVerdict.NONE
        if not pose.position.is_finite() or pose.position == ZERO or not 0.9 < pose.attitude.norm() < 1.1:
            return PoseVerdict.INVALID
        if (last := self._last) is not None:
            dt = pose.time - last.time
            if not dt > 0 or pose.frame == last.frame:
                return PoseVerdict.REPEATED
            turn = last.attitude.turn_to(pose.attitude).norm()
            if turn > min(TURN + FASTEST_TURN * dt, LARGEST_TURN) and (flying or dt < BELIEVE_TURN_AFTER):
                return PoseVerdict.FLIPPED
            if dt < BELIEVE_MOVE_AFTER and self._has_jumped(last, pose):
                self._jumped = pose
                return PoseVerdict.JUMPED
            if dt < BELIEVE_MOVE_AFTER:
                self._velocity = (pose.position - last.position) / dt
        self._last, self._jumped = pose, None
        return PoseVerdict.GOOD

    def _has_jumped(self, last: Pose, pose: Pose) -> bool:
        off = self._miss(last, pose)
        # The allowance grows with the gap, and must not let in a body that simply stays where it jumped to.
        if self._jumped is not None and self._miss(self._jumped, pose) < off:
            return True
        dt = pose.time - last.time
        return off > JUMP + self._velocity.norm() * dt + HARDEST_ACCELERATION * dt * dt / 2

    def _miss(self, earlier: Pose, pose: Pose) -> float:
        return (pose.position - earlier.position.plus(self._velocity, pose.time - earlier.time)).norm()
