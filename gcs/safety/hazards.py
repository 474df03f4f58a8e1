"""The one table of what can go wrong. The supervisor, the alarm banner and the log all read it."""

from enum import Enum, IntEnum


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
    POSE_LOST = _R.BLIND_HOVER, "Poses lost: hovering without them"
    LINK_LOST = _R.BLIND_HOVER, "Link lost: the vehicle hovers by itself. Reconnecting; land when it is back"
    OUTSIDE_FENCE = _R.LAND, "Outside the fence: landing"
    BATTERY_CRITICAL = _R.LAND, "Battery critical: landing"
    SATURATED = _R.LAND, "Commands at their limit for too long: landing"
    CONTROLLER_FAILED = _R.LAND, "The controller failed: the built-in law is landing"
    WINDOW_LOST = _R.LAND, "The window stopped answering: landing"
    INTERRUPTED = _R.LAND, "The station was told to quit: landing"
    POSE_TIMEOUT = _R.AUTO_LAND, "Poses lost for too long: landing without them"
    UNSTABLE = _R.AUTO_LAND, "Oscillating toward the fence: the firmware brakes and lands"
    NOT_FINITE = _R.AUTO_LAND, "The state or the command is not a number: landing"
    TAKE_OFF_FAILED = _R.AUTO_LAND, "The vehicle did not leave the floor"
    VEHICLE_LANDED = _R.AUTO_LAND, "The vehicle landed by itself"
    LANDING_OVERDUE = _R.AUTO_LAND, "The landing has not ended: repeating Land"
    LOOP_STALLED = _R.AUTO_LAND, "The control loop stalled: landing"
    LOOP_FAILED = _R.AUTO_LAND, "The control loop failed: landing"
    CONSOLE_CLOSED = _R.AUTO_LAND, "The console was closed: landing at once"
    PROCESS_DIED = _R.AUTO_LAND, "The flight process died"
    LANDING_NOT_CONFIRMED = _R.AUTO_LAND, "Landing not confirmed: the vehicle may still be flying"
    TILTED = _R.CUT, "Tilted past the limit: motors cut"
    IMPACT = _R.CUT, "Impact: motors cut"
    LANDING_STUCK = _R.CUT, "On the floor but still running: motors cut"
    LANDING_UNSEEN = _R.CUT, "Unseen for far longer than a landing takes: motors cut"
    VEHICLE_CUT_OUT = _R.CUT, "The vehicle stopped its own motors"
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


COMPLETED = "completed"  # the outcome of a flight that met nothing past a warning
