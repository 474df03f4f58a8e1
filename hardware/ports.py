"""What the loop needs from a vehicle and from a pose source.

Nothing here blocks or raises because of the outside world: trouble shows in `status()`. Only `close` may
wait, and then for a bounded time. Real devices keep time with `time.perf_counter`, which is fine-grained
and shared between processes on every system.
"""

from dataclasses import dataclass
from enum import IntEnum
from functools import cached_property
from typing import NamedTuple, Protocol

from controllers.records import Channels, Pose

# What a vehicle says of its own command limits, in the terms of its command level. Empty if it says nothing.
Limits = tuple[float, ...]


class PoseCondition(IntEnum):
    TRACKING = 0
    CONNECTING = 1
    NO_SERVER = 2
    NO_FRAMES = 3  # connected, but nothing has ever arrived
    UNKNOWN_SUBJECT = 4
    OCCLUDED = 5
    STALE = 6  # frames did arrive, and have stopped or only repeat
    UNAVAILABLE = 7  # the client library is missing, or the port cannot be opened
    PLAYBACK = 8  # the server says that it is playing a recording


@dataclass(frozen=True, slots=True)
class PoseStatus:
    condition: PoseCondition = PoseCondition.CONNECTING
    message: str = ""  # what is wrong and what to do about it, in an operator's words
    rate_hz: float = 0.0
    subjects: tuple[str, ...] = ()
    up: str = ""  # the room's up axis, such as "+y", if the server tells it
    latency: float = 0.0  # s that the server says it takes; 0 if it does not say
    dropped: int = 0  # packets so far that were short, malformed or from another host


class PoseSource(Protocol):
    def start(self) -> None: ...

    def poll(self) -> Pose | None:
        """The newest pose not yet handed out: of the vehicle's own body frame, in NED metres.

        A source may leave those that it passed over in an attribute `earlier`, oldest first. They are used too.
        """

    def status(self) -> PoseStatus: ...

    def close(self) -> None: ...


class LinkCondition(IntEnum):
    UP = 0  # started up, and alive both ways
    CONNECTING = 1  # has never been up
    LOST = 2  # was up; reconnecting
    FAILED = 3  # the last attempt to connect failed; still trying


LINK_UP = LinkCondition.UP  # quicker to read than the class's attribute


class FlyingState(IntEnum):
    """What the vehicle says it is doing; each link translates its maker's states into these.

    The numbers, like those of `Alert`, are in every log and never change.
    """

    LANDED = 0
    TAKING_OFF = 1
    HOVERING = 2
    FLYING = 3
    LANDING = 4
    EMERGENCY = 5  # it has cut its motors
    ROLLING = 6  # on wheels
    INIT = 7  # not known yet, or not ready

    @cached_property
    def airborne(self) -> bool:
        return FlyingState.TAKING_OFF <= self <= FlyingState.LANDING


class Alert(IntEnum):
    NONE = 0
    USER = 1
    CUT_OUT = 2
    CRITICAL_BATTERY = 3
    LOW_BATTERY = 4


@dataclass(frozen=True, slots=True)
class VehicleStatus:
    link: LinkCondition = LinkCondition.CONNECTING
    message: str = ""  # what is wrong and what to do about it, in an operator's words
    flying: FlyingState = FlyingState.INIT
    alert: Alert = Alert.NONE
    battery: int | None = None  # percent; None until reported
    limits: Limits = ()
    heard_age: float = 0.0  # s since anything came from the vehicle
    ack_age: float = 0.0  # s since the vehicle last showed that it hears us
    battery_age: float = 0.0  # s since the battery was reported
    address: str = ""  # where it was reached, once that is known
    unacknowledged: bool = False  # `land` or `emergency` has not yet been seen to arrive. It is not logged
    volts: float | None = None  # of the battery, if it reports that
    warnings: tuple[str, ...] = ()  # what the operator should know before take-off, though it may fly
    changes: str = ""  # what the last take-off changed on board


VEHICLE_TIME, VOLTAGE = "vehicle_time", "voltage"  # fields of a reading: s since power-on, and V


class Reading(NamedTuple):
    """What a vehicle knew of itself at one moment. It is logged and shown, and no command depends on it."""

    t: float  # s, when it arrived: on the vehicle's link `time.perf_counter`, and in a log as in `Tick.t`
    values: dict[str, float]  # all finite; what did not arrive is left out


class Vehicle(Protocol):
    """Every method may be called from any thread.

    One that reports on itself also has `readings()`, which gives those not yet handed out, oldest first.
    """

    def start(self) -> None: ...

    def status(self) -> VehicleStatus: ...

    def send(self, command: Channels | None) -> None:
        """The newest command. None is neutral: a vehicle that can hover alone does, and any other stops its motors."""

    def flat_trim(self) -> None:
        """It is level and still, and about to take off. A vehicle with nothing to calibrate ignores this."""

    def take_off(self) -> None: ...

    def land(self) -> None:
        """Come down without further commands. Like `emergency`, it waits for the link and repeats until it arrives."""

    def emergency(self) -> None:
        """Stop the motors now, ahead of anything queued."""

    def close(self) -> None: ...
