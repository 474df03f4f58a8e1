"""What the checks, in flight and before it, get to see."""

from dataclasses import dataclass
from enum import IntEnum

from controllers.estimation.reckoning import Reckoning
from controllers.estimation.screen import PoseVerdict
from controllers.estimation.stream import PoseStream
from controllers.records import State
from hardware.rig import Senses

SETTLE_TIME = 0.5  # s on the floor for the flat trim and the estimator
NEAR_FLOOR = 0.15  # m
LIFTED = 0.2  # m of measured climb that confirms a take-off
OFF_FLOOR = 0.03  # m
FLOOR_EFFECT = 0.05  # m; below this the floor may be pushing
HIGHEST_SPOT = 0.35  # m above the take-off at which a landing may find the floor


class Distrust(IntEnum):
    """What has been shown to be false, and is not used again in this flight."""

    NOTHING = 0
    ATTITUDE = 1
    POSES = 2


@dataclass(slots=True)
class Situation:
    time: float  # s since the flight began
    dt: float
    senses: Senses
    verdict: PoseVerdict  # on this tick's pose
    state: State
    pose_gap: float  # s since a good pose
    trusted: bool  # the estimate rests on fresh measurements
    gappy: bool  # the gap is long enough to warn of
    located: bool  # there has been a good pose
    height: float  # m above the floor where it took off
    stream: PoseStream
    reckoning: Reckoning
    drift: float  # m/s² by which the IMU and the poses have been seen to disagree
    blind: bool  # the state rests on the IMU alone, or on dead reckoning
    distrust: Distrust
