"""The states of a flight. The numbers are in every log, so they never change."""

from enum import IntEnum
from functools import cached_property


class FlightState(IntEnum):
    LANDED = 0
    LAUNCHING = 1  # the estimator settles, then stock firmware lifts off by itself
    CLIMBING = 2
    HOLDING = 3  # at a point, or on the way to one
    TRACKING = 4  # on a path, joining it or leaving it
    SAFE_HOLD = 5  # the recovery controller holds it; only the operator hands back
    BLIND_HOVER = 6  # without poses or link: on the firmware's own sensors, or in `sim` on the IMU
    LANDING = 7
    AUTO_LANDING = 8  # the firmware lands by itself; in `sim`, a descent on the IMU
    STOPPED = 9  # motors off, latched

    @property
    def label(self) -> str:
        return self.name.replace("_", " ")

    @cached_property
    def in_flight(self) -> bool:
        return self not in (FlightState.LANDED, FlightState.STOPPED)


class FlownBy(IntEnum):
    EXPERIMENT = 0  # the chosen controller, with its gains and injections
    RECOVERY = 1
    VEHICLE = 2  # its firmware, or its own gyro
    NOBODY = 3


# The tick uses these names: on Python 3.11, reading a member from its class takes ten times as long.
LANDED, LAUNCHING, CLIMBING, HOLDING, TRACKING, SAFE_HOLD, BLIND_HOVER, LANDING, AUTO_LANDING, STOPPED = (
    FlightState
)
BY_EXPERIMENT, BY_RECOVERY = FlownBy.EXPERIMENT, FlownBy.RECOVERY

# In these the station follows a plan of its own, on poses.
GUIDED_STATES = frozenset({CLIMBING, HOLDING, TRACKING, SAFE_HOLD, LANDING})
# Only in these may anything be injected.
EXPERIMENT_STATES = frozenset({HOLDING, TRACKING})
LANDING_STATES = frozenset({LANDING, AUTO_LANDING})
# In these it may have to do without poses.
FAILSAFE_STATES = frozenset({BLIND_HOVER, AUTO_LANDING})
