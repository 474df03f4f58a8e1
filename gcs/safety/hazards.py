"""What can go wrong, and what a check says of it. `failsafes.py` has the failsafe for each hazard."""

from enum import Enum, IntEnum
from typing import NamedTuple


class Response(IntEnum):
    """In order of severity; the gravest one called for wins. Anything past WARN first stops the injection."""

    NONE = 0
    WARN = 1
    HOLD = 2
    BLIND_HOVER = 3
    LAND = 4
    AUTO_LAND = 5
    CUT = 6


class Hazard(Enum):
    """A text with a colon goes on to say what follows. For any other, the failsafe's own words do."""

    POSE_GAP = "Motion capture dropout: bridging it, with adaptation held"
    POSES_REJECTED = "Many mocap frames are rejected: look for occluded markers, or a symmetric pattern"
    BATTERY_LOW = "Battery low: land soon"
    INJECTION_CAPPED = "The injection is being cut to its cap"
    INJECTION_UNDEFINED = "An injection was not a number, and was stopped"
    LOG_FAILING = "The log cannot keep up or cannot be written: the flight goes on, but data is being lost"
    GAMEPAD_LOST = "Gamepad lost: its STOP no longer works"
    TRACKING_ERROR = "Tracking error over the limit"
    FENCE_AHEAD = "About to cross the geofence"
    FLOOR_AHEAD = "About to hit the floor"
    TILT_AHEAD = "About to tilt too far"
    SPINNING = "Spinning too fast"
    RECOVERY_REQUESTED = "Recovery requested"
    OSCILLATION = "Growing oscillation"
    POSE_LOST = "Motion capture lost"
    LINK_LOST = "Link lost: the vehicle is on its own. Reconnecting; land when it is back"
    BATTERY_CRITICAL = "Battery critical"
    SATURATED = "Commands at their limit for too long"
    CONTROLLER_FAILED = "The controller failed"
    WINDOW_LOST = "The window stopped answering"
    INTERRUPTED = "The station was told to quit"
    POSE_TIMEOUT = "Motion capture lost for too long"
    POSES_POOR = "Motion capture is too late or too poor to fly on"
    POSE_STUCK = "The mocap position is stuck while the vehicle should move"
    ATTITUDE_FROZEN = "The mocap attitude is frozen while the position changes"
    POSES_DISAGREE = "Motion capture disagrees with the vehicle's own motion"
    WRONG_SCALE = "Motion capture has the wrong scale"
    OUTSIDE_FENCE = "Outside the geofence"
    FENCE_OVERRUN = "Too fast to stop inside the geofence"
    HOLD_FAILED = "Position hold failed"
    DESCENT_FAILED = "The descent does not follow its plan"
    UNSTABLE = "Oscillating toward the geofence"
    NOT_FINITE = "The state or the command is not a number"
    TAKE_OFF_FAILED = "The vehicle did not leave the floor"
    MOVED = "The vehicle moved just before take-off: it stays down"
    WRONG_SUBJECT = "The vehicle says it flies, but motion capture shows no movement"
    WRONG_AXES = "Motion capture has the wrong axes"
    MARKER_YAW = "The marker body is misaligned in yaw"
    STICKS_IGNORED = "The vehicle ignores the sticks"
    WRONG_RESPONSE = "The control response check failed"
    NOT_RISEN = "Thrust enough to fly, but motion capture shows no climb: motors off"
    THRUST_MISMATCH = "The thrust does not match the weight"
    LIFT_OFF_BROKEN = "Motion capture or the link failed during lift-off"
    VEHICLE_LANDED = "The vehicle landed by itself: the flight is over"
    LANDING_OVERDUE = "The landing has not ended: repeating Land"
    LOOP_STALLED = "The control loop stalled: landing"
    LOOP_FAILED = "The control loop failed: landing"
    CONSOLE_CLOSED = "The console was closed"
    PROCESS_DIED = "The flight process died"
    LANDING_NOT_CONFIRMED = "Landing not confirmed: the vehicle may still be flying"
    FALL_OUTSIDE = "A fall would soon end outside the geofence"
    UNSTEERABLE = "Motion capture is unusable, and the vehicle cannot land by itself"
    TILTED = "Tilted past the limit"
    IMPACT = "Impact"
    LANDING_STUCK = "On the floor but still running"
    LANDING_UNSEEN = "No motion capture for far longer than a landing takes"
    VEHICLE_CUT_OUT = "The vehicle stopped its own motors: the flight is over"
    LINK_TIMEOUT = "Link lost for too long: the vehicle stops its own motors"
    DIVERGED = "Error past the reference plant's limit"
    HIT_FLOOR = "Touched the floor"
    STOPPED = "STOP: motors cut"
    STOP_NOT_CONFIRMED = "STOP not confirmed: the motors may still be running"

    @property
    def text(self) -> str:
        return str(self.value)

    @property
    def title(self) -> str:
        """What happened, and no more."""
        return self.text.partition(":")[0]

    @property
    def reason(self) -> str:
        """Its name in logs and as a flight's outcome."""
        return self.name.lower()


class Finding(NamedTuple):
    check: str  # the one that found it
    hazard: Hazard
    value: float | None = None  # what it measured, if anything
    limit: float | None = None
    unit: str = ""  # of both
    claim: str = ""  # in words, with {} for the value
    advice: str = ""  # the likely cause, and what to do
    age: float = 0.0  # s for which motion capture may already have been false

    def describe(self) -> str:
        """Without the advice. It begins in lower case."""
        if not self.claim:
            return self.hazard.title[0].lower() + self.hazard.title[1:]
        if self.value is None or self.limit is None:
            return self.claim
        digits = 0 if self.unit in ("°", "%", "ms") else 2
        # A check fires as soon as its limit is passed, and the two must not read the same.
        digits = next(
            (n for n in range(digits, digits + 5) if round(self.value, n) != round(self.limit, n)), digits
        )
        value, limit = (
            f"{each:z.{digits}f}{' ' * (self.unit not in '°')}{self.unit}"
            for each in (self.value, self.limit)
        )
        return f"{self.claim.format(value)} (limit {limit})"


COMPLETED = "completed"  # the outcome of a flight that met nothing past a warning
