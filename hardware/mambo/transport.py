"""What the protocol needs from WiFi or Bluetooth."""

from collections.abc import Callable
from contextlib import AbstractAsyncContextManager
from enum import Enum, IntEnum, auto
from typing import NamedTuple, Protocol


class FrameType(IntEnum):
    ACK = 1
    DATA = 2
    DATA_WITH_ACK = 4


class Channel(Enum):
    # To the vehicle
    PCMD = auto()
    COMMAND = auto()
    EMERGENCY = auto()
    EVENT_ACK = auto()
    PONG = auto()
    # From the vehicle
    COMMAND_ACK = auto()
    EMERGENCY_ACK = auto()
    EVENT = auto()
    TELEMETRY = auto()
    PING = auto()


class Frame(NamedTuple):
    type: int
    channel: Channel
    sequence: int
    payload: bytes


class Medium(NamedTuple):
    """Where the protocol differs between transports."""

    resend: float  # s between sends of an unacknowledged command
    emergency_resend: float  # s
    emergency_channel: Channel
    silence_causes: str  # why nothing might be heard, in an operator's words
    renewable: bool  # whether a new session can be asked for without giving up the old one


class LinkError(Exception):
    """A connection could not be made or kept. The text is for the operator."""


Deliver = Callable[[Frame], None]
Drop = Callable[[str], None]


class Transport(Protocol):
    medium: Medium
    address: str  # of the vehicle; empty until one is chosen

    def connect(self, deliver: Deliver, drop: Drop, urgent: bool) -> AbstractAsyncContextManager[Deliver]:
        """Connect in bounded time or raise LinkError. Gives a function that sends a frame without waiting.

        Frames from the vehicle go to `deliver`, and the reason for a broken connection to `drop`.
        It is `urgent` while a Land or an Emergency waits.
        """

    async def renew(self) -> bool:
        """While connected, ask for a new session. False if the vehicle keeps the old; LinkError if it is gone."""
