"""What to tell a Crazyflie, given what the station wants and what the vehicle's supervisor says.

It has no I/O or clock, so the real link and the simulator run the same code. Times are seconds on any clock.
"""

import math
from enum import Enum, auto

from controllers.records import GRAVITY, Channels, Levelled
from hardware.crazyflie.onboard import Info, Profile, Setpoint, setpoint_for
from hardware.ports import FlyingState

QUIET_AFTER = 0.1  # s without a command; the firmware would hold the last rates for 0.5 s
# The open-loop descent: the share of the thrust that has lately carried it falls through these.
SINK_FROM, SINK_TO = 0.92, 0.8
SINK_TIME, FADE_TIME = 3.0, 1.0  # s from the first share to the second, and from that to nothing
THRUST_MEMORY = 2.0  # s
MOST_CARRIED = 1.1  # of the weight; more than this was for climbing or turning
ARMING_TIME = 5.0  # s, of which the firmware may take 2 to notice the last landing
NEWS_TIME = 0.25  # s by which the supervisor's bits show what was sent
PASSING_TIME = 0.3  # s. Between two states it says, for up to 0.1, that it neither is nor can be armed
SPIN_UP_TIME = 0.09  # s for which it is armed and cannot fly, which shows that it is checking its motors
UPRIGHT_TIME = 2.0  # s before a crashed vehicle is recovered
REPEAT_STOP, REPEAT_OTHERS = 0.02, 0.1  # s
STOP_TIME = 3.0  # s after which a vehicle that has not heard STOP has locked itself, or been restarted
ABSURD = 1e3  # N or rad/s

_DOWNED = Info.LOCKED | Info.CRASHED | Info.TUMBLED
_MOTOR_CHECK = (
    "The Crazyflie failed its motor check: on arming, a motor did not idle at 1000 to 3500 rpm. "
    "Check that each propeller turns freely, and each motor's plug."
)
_UNCONFIRMED = (
    "The Crazyflie did not confirm its controller and estimator, so it was not armed. Check the radio."
)


class Request(Enum):
    ARM = auto()
    DISARM = auto()
    RECOVER = auto()
    EMERGENCY = auto()


class Duty(Enum):
    WATCH = auto()  # It may be in the air, and not by our doing: any setpoint could drop it.
    REST = auto()
    ARM = auto()
    FLY = auto()
    STOP = auto()  # until the supervisor confirms it


class Helm:
    def __init__(self, profile: Profile, mass: float, flying: bool = False) -> None:
        """`flying` is for a simulation that starts in the air, at time 0."""
        self._profile, self._weight = profile, mass * GRAVITY
        self.info: Info | None = None
        self.failure = ""  # why the last take-off was given up, if that is known
        self._upright_since = self._heard_at = self._ready_at = -math.inf
        self._begin(Duty.FLY if flying else Duty.WATCH, 0.0 if flying else -math.inf)

    def _begin(self, duty: Duty, now: float) -> None:
        self.duty, self._since, self._repeat_at = duty, now, -math.inf
        self._command: Channels | None = None
        self._commanded_at = self._sinks_at = now
        self._carried = self._remembered = 0.0  # the mean thrust of late, N, and over how long, s
        self._landing = self._flown = self.held_back = False
        self._spinning_since, self._spun_up = math.inf, False

    def send(self, command: Channels | None, now: float) -> None:
        """No thrust stops the motors. None, like silence, makes it level and descend open-loop."""
        self.advance(now)
        if self.duty is not Duty.FLY:
            return
        if command is None or not all(abs(value) < ABSURD for value in command):
            self._sinks_at = min(self._sinks_at, now)
            return
        step = min(max(now - self._commanded_at, 1e-6), QUIET_AFTER)
        self._remembered = min(self._remembered + step, THRUST_MEMORY)
        self._carried += (command.thrust - self._carried) * step / self._remembered
        if command.thrust <= 0:
            self._carried = self._remembered = 0.0
        self._command, self._commanded_at, self._sinks_at = command, now, now + QUIET_AFTER
        self._landing = False

    def take_off(self, now: float, held_back: bool = False) -> None:
        """Arm, once it is no longer `held_back`. Commands count once `condition` says it is hovering."""
        self.advance(now)
        if self.duty is Duty.REST and self.condition()[0] is FlyingState.LANDED:
            self._begin(Duty.ARM, now)
            self.held_back, self.failure = held_back, ""

    def give_up(self, failure: str, now: float) -> None:
        """Stay on the floor."""
        self._begin(Duty.REST, now)
        self.failure = failure

    def land(self, now: float) -> None:
        """Safe at any height: it stops at once only if the last command had no thrust, and descends otherwise."""
        self.advance(now)
        if self.duty is Duty.WATCH and self._says(Info.FLYING):
            self._begin(Duty.FLY, now)
            self._carried, self._flown = self._weight, True
        if self.duty is Duty.FLY and self._carried > 0:
            self._sinks_at, self._landing = min(self._sinks_at, now), True
        elif self.duty in (Duty.ARM, Duty.FLY):
            self._begin(Duty.REST, now)
        elif self.duty is Duty.WATCH:
            self._landing = True  # for when it is first heard

    def emergency(self, now: float) -> None:
        self._begin(Duty.STOP, now)

    def hear(self, info: Info, now: float) -> None:
        self.advance(now)
        if not info & Info.CRASHED or info & Info.TUMBLED or not self._says(Info.CRASHED):
            self._upright_since = now
        self.info, self._heard_at = info, now
        flying, can_fly = self._says(Info.FLYING), self._says(Info.CAN_FLY)
        current, overdue = now - self._since >= NEWS_TIME, now - self._since >= STOP_TIME
        if info & (Info.CAN_ARM | Info.CAN_FLY if self.duty is not Duty.FLY else Info.CAN_FLY):
            self._ready_at = now
        if self._idling and not can_fly:
            self._spinning_since = min(self._spinning_since, now)
            self._spun_up = now - self._spinning_since >= SPIN_UP_TIME
        elif can_fly or not self._spun_up:
            self._spinning_since, self._spun_up = math.inf, False
        match self.duty:
            case Duty.WATCH if not flying:
                self._begin(Duty.REST, -math.inf)
            case Duty.WATCH if self._landing:
                self.land(now)
            case Duty.ARM if self._spun_up and not self._says(Info.ARMED | Info.TUMBLED | Info.DECK_FAULT):
                self.give_up(_MOTOR_CHECK, now)
            case Duty.ARM if info & (_DOWNED | Info.DECK_FAULT):
                self._begin(Duty.REST, now)
            case Duty.ARM if current and can_fly and not (flying or self.held_back):
                self._begin(Duty.FLY, now)
            case Duty.FLY if not (can_fly or self._flown or info & _DOWNED) and self._passing:
                pass  # Its timer ran out just before the thrust began, and it arms itself again.
            case Duty.FLY if not can_fly or (self._flown and not flying):  # It has cut out, or restarted.
                self._begin(Duty.REST, now)
            case Duty.FLY:
                self._flown = flying
            case Duty.STOP if info & Info.LOCKED or (not flying and (overdue or (current and not can_fly))):
                self._begin(Duty.REST, -math.inf)

    def advance(self, now: float) -> None:
        """Let time pass. Every method that takes the time does this too."""
        if self.duty is Duty.FLY and now >= self._sinks_at + SINK_TIME + FADE_TIME:
            self._begin(Duty.REST, now)
        elif self.duty is Duty.ARM and now >= self._since + ARMING_TIME:
            self.give_up(_UNCONFIRMED if self.held_back else _MOTOR_CHECK * self._spun_up, now)

    def setpoint(self, now: float) -> Setpoint | None:
        """None if none may be sent. At rest it is the stop setpoint, without which a landed vehicle locks."""
        self.advance(now)
        if self.duty is not Duty.FLY:
            return None if self.duty is Duty.WATCH else Setpoint()
        if (sinking := now - self._sinks_at) < 0:
            return setpoint_for(self._command, self._profile)
        share = SINK_FROM + (SINK_TO - SINK_FROM) * min(sinking / SINK_TIME, 1.0)
        share *= 1 - max(sinking - SINK_TIME, 0.0) / FADE_TIME
        return setpoint_for(Levelled(share * min(self._carried, MOST_CARRIED * self._weight)), self._profile)

    def requests(self, now: float) -> list[Request]:
        """Those due now. Any may be lost, so each comes again until the supervisor's bits show its effect."""
        self.advance(now)
        request = self._wanted(now)
        if request is None or now < self._repeat_at:
            return []
        self._repeat_at = now + (REPEAT_STOP if request is Request.EMERGENCY else REPEAT_OTHERS)
        return [request]

    def condition(self) -> tuple[FlyingState, str]:
        """With what is wrong and what to do about it, if anything."""
        if self.info is None:
            return FlyingState.INIT, ""
        if self._says(Info.DECK_FAULT) and self.duty is not Duty.FLY and not self._says(Info.FLYING):
            return FlyingState.EMERGENCY, (
                "The Crazyflie reports a deck fault, and will not fly. Switch it off, and seat each deck again "
                "or take it off; cfclient's console names the deck."
            )
        if self._says(Info.LOCKED):
            return FlyingState.EMERGENCY, (
                "The Crazyflie is locked, as it is after STOP or 2 s without the link. "
                "Switch it off and on again, level on the floor."
            )
        if self._says(Info.CRASHED | Info.TUMBLED):
            return FlyingState.EMERGENCY, (
                "The Crazyflie has crashed or tipped over. Check its propellers and set it upright on the floor; "
                f"it is ready {UPRIGHT_TIME:.0f} s later."
            )
        if self.duty is Duty.ARM:
            return FlyingState.TAKING_OFF, ""
        if self.duty is Duty.FLY:
            return FlyingState.LANDING if self._landing else FlyingState.HOVERING, ""
        if self.duty is not Duty.REST and self._says(Info.FLYING):
            return FlyingState.FLYING, ""
        if not (self._says(Info.CAN_ARM | Info.ARMED) or self._passing):
            return FlyingState.INIT, (
                "The Crazyflie's preflight checks have not passed. "
                "Keep it still and level, or switch it off and on again."
            )
        return FlyingState.LANDED, self.failure

    @property
    def done(self) -> bool:
        """Whether the link may close without dropping the vehicle, locking it, or leaving its motors idling."""
        if self.duty is Duty.REST:
            return self._heard_at - self._since >= NEWS_TIME and not (self._says(Info.FLYING) or self._idling)
        return self.duty is Duty.WATCH

    @property
    def _passing(self) -> bool:
        return self._heard_at - self._ready_at < PASSING_TIME

    @property
    def _idling(self) -> bool:
        return self._says(Info.ARMED) and not self._says(Info.ARMS_ITSELF)

    def _says(self, any_of: Info) -> bool:
        return self.info is not None and bool(self.info & any_of)

    def _wanted(self, now: float) -> Request | None:
        if self.duty is Duty.STOP:
            # One that comes back from a restart is not locked all over again. It still gets stop setpoints.
            flying = self._says(Info.FLYING) and now - self._heard_at < NEWS_TIME
            return Request.EMERGENCY if flying or now - self._since < STOP_TIME else None
        if self.duty is Duty.ARM and self._says(Info.CAN_ARM) and not self._says(Info.ARMED):
            return None if self.held_back else Request.ARM
        if self.duty is not Duty.REST or self._heard_at - self._since < NEWS_TIME:
            return None
        if self._idling and not self._says(Info.FLYING):  # Disarming it sooner would count as a crash.
            return Request.DISARM
        return Request.RECOVER if self._heard_at - self._upright_since >= UPRIGHT_TIME else None
