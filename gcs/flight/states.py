"""Flight states and the only ways between them. The numbers are in every log, so they never change."""

from enum import Enum, IntEnum, auto


class FlightState(IntEnum):
    LANDED = 0
    LAUNCHING = 1  # the estimator settles, then stock firmware lifts off by itself
    CLIMBING = 2
    HOLDING = 3  # at a point, or on the way to one
    TRACKING = 4  # on a path, joining it or leaving it
    SAFE_HOLD = 5  # the supervisor braked; only the operator resumes
    BLIND_HOVER = 6  # without poses or link: on the firmware's own sensors, or in `sim` on the IMU
    LANDING = 7
    AUTO_LANDING = 8  # the firmware lands by itself; in `sim`, a descent on the IMU
    STOPPED = 9  # motors off, latched

    @property
    def label(self) -> str:
        return self.name.replace("_", " ")

    @property
    def in_flight(self) -> bool:
        return self not in (FlightState.LANDED, FlightState.STOPPED)


class Trigger(Enum):
    TAKE_OFF = auto()
    AIRBORNE = auto()
    ARRIVED = auto()
    HOLD = auto()
    FLY_PATH = auto()
    BRAKE = auto()
    GO_BLIND = auto()
    RECOVER = auto()
    LAND = auto()
    AUTO_LAND = auto()
    TOUCHDOWN = auto()
    CUT = auto()
    RESET = auto()


_S, _T = FlightState, Trigger
_WAYS_OUT = {_T.GO_BLIND: _S.BLIND_HOVER, _T.LAND: _S.LANDING, _T.AUTO_LAND: _S.AUTO_LANDING}
_GUIDED = _WAYS_OUT | {_T.BRAKE: _S.SAFE_HOLD, _T.HOLD: _S.HOLDING}
_UNGUIDED = {_T.LAND: _S.AUTO_LANDING, _T.AUTO_LAND: _S.AUTO_LANDING}

TRANSITIONS: dict[FlightState, dict[Trigger, FlightState]] = {
    state: exits | {_T.CUT: _S.STOPPED}
    for state, exits in {
        # AUTO_LAND is for a vehicle that is found already in the air.
        _S.LANDED: {_T.TAKE_OFF: _S.LAUNCHING, _T.AUTO_LAND: _S.AUTO_LANDING},
        _S.LAUNCHING: _UNGUIDED | {_T.AIRBORNE: _S.CLIMBING},
        _S.CLIMBING: _GUIDED | {_T.ARRIVED: _S.HOLDING},
        _S.HOLDING: _GUIDED | {_T.FLY_PATH: _S.TRACKING},
        _S.TRACKING: _GUIDED | {_T.FLY_PATH: _S.TRACKING, _T.ARRIVED: _S.HOLDING},
        _S.SAFE_HOLD: _WAYS_OUT | {_T.HOLD: _S.HOLDING},
        _S.BLIND_HOVER: _UNGUIDED | {_T.RECOVER: _S.SAFE_HOLD},
        _S.LANDING: {_T.GO_BLIND: _S.AUTO_LANDING, _T.AUTO_LAND: _S.AUTO_LANDING, _T.TOUCHDOWN: _S.LANDED},
        _S.AUTO_LANDING: {_T.TOUCHDOWN: _S.LANDED},
        _S.STOPPED: {_T.RESET: _S.LANDED},
    }.items()
}

# In these the station's own controller flies stock firmware; in the others the sticks are neutral.
GUIDED_STATES = frozenset({_S.CLIMBING, _S.HOLDING, _S.TRACKING, _S.SAFE_HOLD, _S.LANDING})
# Only in these may anything be injected.
EXPERIMENT_STATES = frozenset({_S.HOLDING, _S.TRACKING})
LANDING_STATES = frozenset({_S.LANDING, _S.AUTO_LANDING})


def next_state(state: FlightState, trigger: Trigger) -> FlightState | None:
    return TRANSITIONS[state].get(trigger)
