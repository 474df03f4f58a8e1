"""Leads an operator through the frame check. Their hands are full, so a pause after a move ends it."""

from collections import deque

from controllers.records import Pose
from hardware.mocap.frame_check import MIN_MOVE, FrameCheck, check_frames
from hardware.mocap.settings import MocapSettings

INSTRUCTIONS = (
    "Pick the vehicle up. Hold it level, with its nose to the intended north, and keep still.",
    "Carry it half a metre forward, the way its nose points, and keep still.",
    "Carry it half a metre to its right, without turning it, and keep still.",
    "Lift it half a metre straight up, and keep still.",
    "Set it down on the floor where it will take off, and let go.",
)
STILL_TIME, RESTING_TIME = 1.0, 1.5  # s in the hand, and on the floor
STILL_WITHIN = 0.04  # m, about what a hand can hold
RESTING_WITHIN = 0.015  # m, which allows for mocap noise
SPACING = 0.1  # s between the poses of a move that are kept
MAX_POSES = 300  # for each move


class FrameGuide:
    def __init__(self, settings: MocapSettings, server_up: str = "") -> None:
        self.result: FrameCheck | None = None
        self._settings, self._server_up = settings, server_up
        self._moves: list[list[Pose]] = [[]]
        self._still_since: Pose | None = None
        # Every pose since then, so that noise averages out.
        self._still: deque[Pose] = deque(maxlen=MAX_POSES)

    @property
    def stage(self) -> int:
        """Index into `INSTRUCTIONS`."""
        return len(self._moves) - 1

    @property
    def distance(self) -> float:
        """Carried in this stage, m."""
        move = self._moves[-1]
        return (move[-1].position - move[0].position).norm() if move else 0.0

    def add(self, pose: Pose) -> None:
        if self.result is not None:
            return
        move, last = self._moves[-1], self.stage == len(INSTRUCTIONS) - 1
        within, wait = (RESTING_WITHIN, RESTING_TIME) if last else (STILL_WITHIN, STILL_TIME)
        if self._still_since is None or (pose.position - self._still_since.position).norm() > within:
            self._still_since = pose
            self._still.clear()
        if pose.time - self._still_since.time > wait / 3:  # The hand has let go by then.
            self._still.append(pose)
        if move and pose.time - move[-1].time < SPACING:
            return
        move.append(pose)
        if len(move) > MAX_POSES:
            del move[1]
        if self.distance >= MIN_MOVE and pose.time - self._still_since.time >= wait:
            self.advance()

    def advance(self) -> None:
        """End this stage now."""
        if self.stage < len(INSTRUCTIONS) - 1:
            self._moves.append(self._moves[-1][-1:])
        else:
            _, forward, right, up, _ = self._moves
            resting = self._still if self.distance >= MIN_MOVE else ()
            self.result = check_frames(self._settings, forward, right, up, resting, self._server_up)
