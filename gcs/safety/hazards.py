"""The one table of what can go wrong. The supervisor, the alarm banner and the log all read it."""

from enum import Enum, IntEnum
from typing import NamedTuple

from gcs.safety.phases import FlightState


class Response(IntEnum):
    """In order of severity; the gravest one called for wins. Anything past WARN first stops the injection."""

    NONE = 0
    WARN = 1
    HOLD = 2
    BLIND_HOVER = 3
    LAND = 4
    AUTO_LAND = 5
    CUT = 6


_R = Response


class Hazard(Enum):
    POSE_GAP = _R.WARN, "Gap in the poses: bridging it, with adaptation held"
    POSES_REJECTED = _R.WARN, "Many poses are rejected: look for hidden markers, or a symmetric pattern"
    BATTERY_LOW = _R.WARN, "Battery low: land soon"
    INJECTION_CAPPED = _R.WARN, "The injection is being cut to its cap"
    INJECTION_UNDEFINED = _R.WARN, "An injection was not a number, and was stopped"
    LOG_FAILING = (
        _R.WARN,
        "The log cannot keep up or cannot be written: the flight goes on, but data is being lost",
    )
    GAMEPAD_LOST = _R.WARN, "Gamepad lost: its STOP no longer works"
    TRACKING_ERROR = _R.HOLD, "Tracking error over the limit: braking and holding"
    FENCE_AHEAD = _R.HOLD, "About to cross the fence: braking and holding"
    OSCILLATION = _R.HOLD, "Growing oscillation: u_ad frozen at its slow mean, holding"
    POSE_LOST = _R.BLIND_HOVER, "Poses lost: keeping level without them"
    LINK_LOST = _R.BLIND_HOVER, "Link lost: the vehicle is on its own. Reconnecting; land when it is back"
    BATTERY_CRITICAL = _R.LAND, "Battery critical: landing"
    SATURATED = _R.LAND, "Commands at their limit for too long: landing"
    CONTROLLER_FAILED = _R.LAND, "The controller failed: the built-in law is landing"
    WINDOW_LOST = _R.LAND, "The window stopped answering: landing"
    INTERRUPTED = _R.LAND, "The station was told to quit: landing"
    POSE_TIMEOUT = _R.AUTO_LAND, "Poses lost for too long: landing without them"
    POSES_POOR = _R.AUTO_LAND, "Poses too late or too broken to steer by: landing"
    POSE_STUCK = (
        _R.AUTO_LAND,
        "The pose stays put while the vehicle should move: it is caught, or another subject",
    )
    OUTSIDE_FENCE = _R.AUTO_LAND, "Outside the fence: landing"
    FENCE_OVERRUN = _R.AUTO_LAND, "Too fast to stop inside the fence: the firmware brakes and lands"
    HOLD_FAILED = _R.AUTO_LAND, "The hold does not hold: landing"
    DESCENT_FAILED = _R.AUTO_LAND, "The descent does not follow its plan: landing by the last means"
    UNSTABLE = _R.AUTO_LAND, "Oscillating toward the fence: the firmware brakes and lands"
    NOT_FINITE = _R.AUTO_LAND, "The state or the command is not a number: landing"
    TAKE_OFF_FAILED = _R.AUTO_LAND, "The vehicle did not leave the floor"
    MOVED = _R.AUTO_LAND, "The vehicle moved just before take-off: it stays down"
    WRONG_SUBJECT = _R.AUTO_LAND, "The vehicle says it flies, but its pose has not moved: landing"
    WRONG_AXES = _R.AUTO_LAND, "The poses move along the wrong axes: landing"
    MARKER_YAW = _R.AUTO_LAND, "The marker body is turned: landing"
    STICKS_IGNORED = _R.AUTO_LAND, "The vehicle ignores the sticks: landing"
    WRONG_RESPONSE = _R.AUTO_LAND, "The vehicle does not answer as expected: landing"
    NOT_RISEN = _R.AUTO_LAND, "Thrust enough to fly, but the pose has not risen: motors off"
    THRUST_MISMATCH = _R.AUTO_LAND, "The thrust does not suit the weight: landing"
    LIFT_OFF_BROKEN = _R.AUTO_LAND, "The poses or the link failed during lift-off: landing"
    VEHICLE_LANDED = _R.AUTO_LAND, "The vehicle landed by itself"
    LANDING_OVERDUE = _R.AUTO_LAND, "The landing has not ended: repeating Land"
    LOOP_STALLED = _R.AUTO_LAND, "The control loop stalled: landing"
    LOOP_FAILED = _R.AUTO_LAND, "The control loop failed: landing"
    CONSOLE_CLOSED = _R.AUTO_LAND, "The console was closed: landing at once"
    PROCESS_DIED = _R.AUTO_LAND, "The flight process died"
    LANDING_NOT_CONFIRMED = _R.AUTO_LAND, "Landing not confirmed: the vehicle may still be flying"
    FALL_OUTSIDE = _R.CUT, "A fall would soon end outside the fence: motors cut"
    UNSTEERABLE = _R.CUT, "The poses cannot be steered by, and nothing else can land it: motors cut"
    TILTED = _R.CUT, "Tilted past the limit: motors cut"
    IMPACT = _R.CUT, "Impact: motors cut"
    LANDING_STUCK = _R.CUT, "On the floor but still running: motors cut"
    LANDING_UNSEEN = _R.CUT, "Unseen for far longer than a landing takes: motors cut"
    VEHICLE_CUT_OUT = _R.CUT, "The vehicle stopped its own motors"
    LINK_TIMEOUT = _R.CUT, "Link lost for too long: the vehicle stops its own motors"
    DIVERGED = _R.CUT, "Error past the reference plant's limit"
    HIT_FLOOR = _R.CUT, "Touched the floor"
    STOPPED = _R.CUT, "STOP: motors cut"
    STOP_NOT_CONFIRMED = _R.CUT, "STOP not confirmed: the motors may still be running"

    def __init__(self, response: Response, text: str) -> None:
        self.response, self.text = response, text

    @property
    def title(self) -> str:
        """What happened, without the response."""
        return self.text.partition(":")[0]

    @property
    def reason(self) -> str:
        """Its name in logs and as a flight's outcome."""
        return self.name.lower()


class Escalation(NamedTuple):
    """A response that does not work gives way to a stronger one."""

    sign: Hazard  # If this is found...
    during: FlightState | None  # ...in this state, or in any...
    after: float  # ...once the state has lasted this long, s...
    stronger: Hazard  # ...then so is this.
    firmware_spares: bool = False  # Not for a vehicle that can land by itself.


_H, _S = Hazard, FlightState
ESCALATIONS = (
    Escalation(_H.TRACKING_ERROR, _S.SAFE_HOLD, 0.25, _H.HOLD_FAILED),
    Escalation(_H.FENCE_AHEAD, _S.SAFE_HOLD, 2.5, _H.HOLD_FAILED),
    Escalation(_H.OSCILLATION, _S.SAFE_HOLD, 4.0, _H.HOLD_FAILED),
    Escalation(_H.TRACKING_ERROR, _S.LANDING, 0.0, _H.DESCENT_FAILED),
    Escalation(_H.OSCILLATION, _S.LANDING, 4.0, _H.DESCENT_FAILED),
    Escalation(_H.POSE_STUCK, None, 0.0, _H.UNSTEERABLE, firmware_spares=True),
    Escalation(_H.WRONG_AXES, None, 0.0, _H.UNSTEERABLE, firmware_spares=True),
)

COMPLETED = "completed"  # the outcome of a flight that met nothing past a warning
