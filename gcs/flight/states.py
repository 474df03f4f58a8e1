"""The only ways between the flight states."""

from enum import Enum, auto

from gcs.safety.phases import EXPERIMENT_STATES, GUIDED_STATES, LANDING_STATES, FlightState

__all__ = [
    "EXPERIMENT_STATES",
    "GUIDED_STATES",
    "LANDING_STATES",
    "TRANSITIONS",
    "FlightState",
    "Trigger",
    "next_state",
]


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
        _S.LAUNCHING: _UNGUIDED | {_T.AIRBORNE: _S.CLIMBING, _T.TOUCHDOWN: _S.LANDED},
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


def next_state(state: FlightState, trigger: Trigger) -> FlightState | None:
    return TRANSITIONS[state].get(trigger)
