"""Leads an operator through the frame check. Their hands are full, so a pause after a move ends it."""

from controllers.records import Pose
from hardware.mocap.frame_check import MIN_MOVE, FrameCheck, check_frames
from hardware.mocap.settings import MocapSettings

INSTRUCTIONS = (
    "Pick the vehicle up. Hold it level, with its nose to the intended north, and keep still.",
    "Carry it half a metre forward, the way its nose points, and keep still.",
    "Carry it half a metre to its right, without turning it, and keep still.",
    "Lift it half a metre straight up, and keep still.",
)
STILL_TIME = 1.0  # s
STILL_WITHIN = 0.04  # m, about what a hand can hold
SPACING = 0.1  # s between the poses that are kept
MAX_POSES = 300  # for each move


class FrameGuide:
    def __init__(self, settings: MocapSettings) -> None:
        self.result: FrameCheck | None = None
        self._settings = settings
        self._moves: list[list[Pose]] = [[]]
        self._still_since: Pose | None = None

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
        move = self._moves[-1]
        if self.result is not None or (move and pose.time - move[-1].time < SPACING):
            return
        move.append(pose)
        if len(move) > MAX_POSES:
            del move[1]
        if self._still_since is None or (pose.position - self._still_since.position).norm() > STILL_WITHIN:
            self._still_since = pose
        if self.distance >= MIN_MOVE and pose.time - self._still_since.time >= STILL_TIME:
            self.advance()

    def advance(self) -> None:
        """End this stage now."""
        if self.stage < len(INSTRUCTIONS) - 1:
            self._moves.append(self._moves[-1][-1:])
        else:
            _, forward, right, up = self._moves
            self.result = check_frames(self._settings, forward, right, up)
