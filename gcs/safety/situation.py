"""What the supervisor's monitors and the checks before take-off get to see."""

from dataclasses import dataclass

from controllers.estimation.screen import PoseVerdict
from controllers.estimation.stream import PoseStream
from controllers.records import State
from hardware.rig import Senses

NEAR_FLOOR = 0.15  # m
LIFTED = 0.2  # m of measured climb that confirms a take-off
OFF_FLOOR = 0.03  # m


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
    drift: float  # m/s² by which the IMU and the poses have been seen to disagree
