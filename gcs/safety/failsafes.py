"""What is done about each hazard. There is one table for each thing that a vehicle can do by itself."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

from gcs.levels import level_of
from gcs.levels.interface import Fallback
from gcs.safety.hazards import Finding, Hazard, Response
from gcs.safety.phases import FAILSAFE_STATES, GUIDED_STATES, FlightState
from gcs.safety.situation import Distrust
from gcs.settings.model import Settings

_H, _R, _S = Hazard, Response, FlightState


class Escalation(NamedTuple):
    """A response that does not work gives way to a stronger one."""

    sign: Hazard  # If this is found...
    during: FlightState | None  # ...in this state, or in any...
    after: float  # ...once the state has lasted this long, s...
    stronger: Hazard  # ...then so is this.


@dataclass(frozen=True)
class Failsafes:
    responses: Mapping[Hazard, Response]
    escalations: tuple[Escalation, ...]
    steered: frozenset[FlightState]  # In these the station sends commands. In the others it sends neutral.
    words: Mapping[Response, str]  # what each response is on this vehicle
    distrusts: Mapping[
        Hazard, Distrust
    ]  # what each shows to be false, where the station must fly on without it

    def announcement(self, finding: Finding, response: Response) -> str:
        """As the alarm, the log and the report give it."""
        text, what = finding.hazard.text, finding.describe()
        if response in self.words and ":" not in text:
            text = f"{self.words[response]}: {what}"
        elif finding.claim:
            text = f"{text}. {what[0].upper()}{what[1:]}"
        return f"{text}. {finding.advice}" if finding.advice else text


def _table(rows: Mapping[Response, tuple[Hazard, ...]]) -> dict[Hazard, Response]:
    return {hazard: response for response, hazards in rows.items() for hazard in hazards}


# For every vehicle, unless its own table says otherwise.
USUAL = _table({
    _R.WARN: (
        _H.POSE_GAP, _H.POSES_REJECTED, _H.BATTERY_LOW, _H.INJECTION_CAPPED, _H.INJECTION_UNDEFINED,
        _H.LOG_FAILING, _H.GAMEPAD_LOST,
    ),
    _R.HOLD: (
        _H.FENCE_AHEAD, _H.FLOOR_AHEAD, _H.TILT_AHEAD, _H.SPINNING, _H.OSCILLATION, _H.SATURATED,
        _H.TRACKING_ERROR, _H.RECOVERY_REQUESTED,
    ),
    _R.BLIND_HOVER: (_H.POSE_LOST, _H.LINK_LOST),
    _R.LAND: (
        _H.BATTERY_CRITICAL, _H.CONTROLLER_FAILED, _H.NOT_FINITE, _H.WINDOW_LOST, _H.INTERRUPTED,
        _H.ATTITUDE_FROZEN, _H.WRONG_SCALE,
    ),
    _R.AUTO_LAND: (
        _H.POSE_TIMEOUT, _H.POSES_POOR, _H.POSE_STUCK, _H.OUTSIDE_FENCE, _H.FENCE_OVERRUN, _H.HOLD_FAILED,
        _H.DESCENT_FAILED, _H.UNSTABLE, _H.POSES_DISAGREE, _H.TAKE_OFF_FAILED, _H.MOVED, _H.WRONG_SUBJECT,
        _H.WRONG_AXES, _H.MARKER_YAW, _H.STICKS_IGNORED, _H.WRONG_RESPONSE, _H.NOT_RISEN, _H.THRUST_MISMATCH,
        _H.LIFT_OFF_BROKEN, _H.VEHICLE_LANDED, _H.LANDING_OVERDUE, _H.LOOP_STALLED, _H.LOOP_FAILED,
        _H.CONSOLE_CLOSED, _H.PROCESS_DIED, _H.LANDING_NOT_CONFIRMED,
    ),
    _R.CUT: (
        _H.FALL_OUTSIDE, _H.UNSTEERABLE, _H.TILTED, _H.IMPACT, _H.LANDING_STUCK, _H.LANDING_UNSEEN,
        _H.VEHICLE_CUT_OUT, _H.LINK_TIMEOUT, _H.DIVERGED, _H.HIT_FLOOR, _H.STOPPED, _H.STOP_NOT_CONFIRMED,
    ),
})  # fmt: skip
_ESCALATIONS = (
    Escalation(_H.OSCILLATION, _S.SAFE_HOLD, 2.0, _H.HOLD_FAILED),
    Escalation(_H.OSCILLATION, _S.LANDING, 6.0, _H.DESCENT_FAILED),
)
_WORDS = {_R.HOLD: "Recovery", _R.LAND: "Landing", _R.CUT: "Motors cut"}
_STEERED_BLIND = GUIDED_STATES | FAILSAFE_STATES
_FALSE_POSES = dict.fromkeys((_H.POSE_STUCK, _H.POSES_DISAGREE, _H.WRONG_AXES), Distrust.POSES) | {
    _H.ATTITUDE_FROZEN: Distrust.ATTITUDE
}

FAILSAFES = {
    Fallback.LANDS: Failsafes(
        USUAL | _table({_R.AUTO_LAND: (_H.ATTITUDE_FROZEN, _H.WRONG_SCALE)}),
        (Escalation(_H.OSCILLATION, _S.SAFE_HOLD, 2.0, _H.UNSTABLE), *_ESCALATIONS[1:]),
        GUIDED_STATES,
        _WORDS | {_R.BLIND_HOVER: "The firmware hovers", _R.AUTO_LAND: "The firmware lands"},
        {},
    ),
    Fallback.LEVELS: Failsafes(
        USUAL,
        _ESCALATIONS,
        _STEERED_BLIND,
        _WORDS | {_R.BLIND_HOVER: "Braking, then open-loop descent", _R.AUTO_LAND: "Emergency descent"},
        _FALSE_POSES,
    ),
    Fallback.NOTHING: Failsafes(
        USUAL | {_H.WRONG_SCALE: _R.AUTO_LAND},
        _ESCALATIONS,
        _STEERED_BLIND,
        _WORDS | {_R.BLIND_HOVER: "Hovering on the IMU", _R.AUTO_LAND: "Emergency descent"},
        _FALSE_POSES | {_H.WRONG_SCALE: Distrust.POSES},
    ),
}


def failsafes_of(settings: Settings) -> Failsafes:
    return FAILSAFES[level_of(settings).fallback]
