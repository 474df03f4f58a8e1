"""The few CRTP packets that the station sends. Each starts with its header, `port << 4 | channel`."""

import math
import struct

from hardware.crazyflie.helm import Request
from hardware.crazyflie.onboard import Setpoint

LEAST_PROTOCOL = 12  # firmware 2026.04
LINK_BITS = 0x0C  # of a header; they are the radio's own

SETPOINT = b"\x70"
PARAMETER_TABLE, PARAMETER_READ, PARAMETER_BY_NAME = b"\x20", b"\x21", b"\x23\x00"
LOG_TABLE, LOG_CONTROL, LOG_DATA = b"\x50", b"\x51", b"\x52"
ASK_PROTOCOL = b"\xd1\x00"  # The answer starts with the same bytes.
ASK_INFO, INFO = b"\x90\x0c", b"\x90\x8c"
REQUESTS = {
    Request.ARM: b"\x91\x01\x01",
    Request.DISARM: b"\x91\x01\x00",
    Request.RECOVER: b"\x91\x02",
    Request.EMERGENCY: b"\x91\x03",
}

_STOP, _MANUAL = 0, 11


def encode(setpoint: Setpoint) -> bytes:
    """The manual setpoint needs no flight mode and has no thrust lock, but even its least thrust spins the motors."""
    if setpoint.counts == 0:
        return SETPOINT + bytes([_STOP])
    # On the wire, roll and pitch are forward-right-down and yaw is not.
    angles = map(math.degrees, (setpoint.roll, setpoint.pitch, -setpoint.yaw))
    return SETPOINT + struct.pack("<BfffH?", _MANUAL, *angles, setpoint.counts, setpoint.rates)
