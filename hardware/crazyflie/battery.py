"""A Crazyflie's battery: subscribing to its voltage, and turning that into a percentage."""

import math
import struct
from itertools import pairwise

from hardware.crazyflie.packets import LOG_CONTROL, LOG_DATA, LOG_TABLE

# Volts and percent. At rest, these are points of the firmware's own table.
AT_REST = ((3.0, 0.0), (3.78, 10.0), (3.87, 30.0), (3.92, 50.0), (4.10, 90.0), (4.2, 100.0))
# The motors pull it down by about half a volt. The firmware calls 3.2 V low, and that is the station's 10 %.
IN_FLIGHT = ((3.0, 0.0), (3.2, 10.0), (3.9, 100.0))
SMOOTHING = 2.0  # s, so that a burst of thrust does not land it
RESEND = 0.2  # s
SILENT_AFTER = 1.0  # s; the firmware forgets the subscription after this long without the radio

_NAME = b"pm\0vbat\0"
_BLOCK, _FLOAT, _PERIOD = 1, 7, 20  # The period counts 10 ms.
_COUNT, _ENTRY = LOG_TABLE + b"\x03", LOG_TABLE + b"\x02"
_RESET = LOG_CONTROL + b"\x05"
_CREATE, _START = LOG_CONTROL + bytes([6, _BLOCK]), LOG_CONTROL + bytes([3, _BLOCK])
_DATA = LOG_DATA + bytes([_BLOCK])


def interpolate(points: tuple[tuple[float, float], ...], x: float) -> float:
    for (x0, y0), (x1, y1) in pairwise(points):
        if x <= x1:
            return y0 + (y1 - y0) * max(x - x0, 0.0) / (x1 - x0)
    return points[-1][1]


class Battery:
    """cflib's own start-up reads some 900 table entries. This reads one table only as far as the voltage, and once."""

    def __init__(self) -> None:
        self.percent: float | None = None
        self.read_at = -math.inf
        self._rested = 100.0  # percent, when the motors were last still
        self._entry = self._entries = self._looked_at = 0
        self._step: bytes | None = _COUNT
        self._asked_at, self._answered = -math.inf, True

    def request(self, now: float, spacing: float) -> bytes | None:
        """The one that is due, at least `spacing` seconds after the last."""
        if self._step is None and now - max(self.read_at, self._asked_at) > SILENT_AFTER:
            self._step = _COUNT  # It may be another vehicle by now, with another table.
        if self._step is None or now - self._asked_at < (spacing if self._answered else RESEND):
            return None
        self._asked_at, self._answered = now, False
        entry = struct.pack("<H", self._entry)
        arguments = {_ENTRY: entry, _CREATE: bytes([_FLOAT]) + entry, _START: bytes([_PERIOD])}
        return self._step + arguments.get(self._step, b"")

    def hear(self, packet: bytes, now: float, flying: bool) -> None:
        step = self._step
        if step is None:
            if packet.startswith(_DATA) and len(packet) == len(_DATA) + 7:
                self._measure(struct.unpack("<f", packet[-4:])[0], now, flying)
            return
        if not packet.startswith(step) or len(packet) < 4:
            return
        (number,) = struct.unpack_from("<H", packet, 2)
        if step == _COUNT:
            self._entries, self._looked_at = max(number, 1), 0
            self._entry %= self._entries
            self._step = _ENTRY
        elif step != _ENTRY:
            self._step = {_RESET: _CREATE, _CREATE: _START}.get(step)
        elif number != self._entry:
            return
        elif packet[5:] == _NAME:
            self._step = _RESET
        else:
            self._entry, self._looked_at = (self._entry + 1) % self._entries, self._looked_at + 1
            self._step = _ENTRY if self._looked_at < self._entries else None
        self._answered = True

    def _measure(self, volts: float, now: float, flying: bool) -> None:
        if not math.isfinite(volts):
            return
        percent = min(interpolate(IN_FLIGHT, volts), self._rested) if flying else interpolate(AT_REST, volts)
        if self.percent is not None:
            percent += (self.percent - percent) * math.exp((self.read_at - now) / SMOOTHING)
        self.percent, self.read_at = percent, now
        if not flying:
            self._rested = percent
