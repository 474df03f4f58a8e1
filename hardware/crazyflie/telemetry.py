"""What a Crazyflie knows of itself: subscribing to its log variables, and turning their packets into readings."""

import math
import struct
from collections.abc import Sequence
from typing import NamedTuple

from hardware.crazyflie.onboard import FULL_COUNTS
from hardware.crazyflie.packets import LOG_CONTROL, LOG_DATA, LOG_TABLE
from hardware.crazyflie.table import Dialogue, Table
from hardware.declared import Gauge
from hardware.ports import VEHICLE_TIME, VOLTAGE, Reading

_RAD = math.radians(1)
# Each variable's field in a reading, and the factor that makes it SI and forward-right-down.
# The firmware's frame is forward-left-up, but its pitch angle is inverted already.
STANDARD = {
    "gyro.x": ("wx", _RAD),
    "gyro.y": ("wy", -_RAD),
    "gyro.z": ("wz", -_RAD),
    "stateEstimate.roll": ("roll", _RAD),
    "stateEstimate.pitch": ("pitch", _RAD),
    "stateEstimate.yaw": ("yaw", -_RAD),
    "pm.vbat": (VOLTAGE, 1.0),
    **{f"motor.m{number}": (f"motor{number}", 1 / FULL_COUNTS) for number in range(1, 5)},
}
_AXES, _MOTORS = ("roll", "pitch", "yaw"), range(1, 5)
_GAUGES = (
    Gauge("Battery", (VOLTAGE,), ("voltage",), "The battery's voltage, V", "V", 1, 0.1),
    Gauge(
        "Motors",
        tuple(f"motor{number}" for number in _MOTORS),
        tuple(f"M{number}" for number in _MOTORS),
        "A motor's command, from 0 to 1: front right, rear right, rear left, front left",
        "%",
        100,
        5,
    ),
    Gauge("Gyro", ("wx", "wy", "wz"), _AXES, "The gyro, forward-right-down, rad/s", "rad/s", 1, 0.2),
    Gauge(
        "Own attitude", _AXES, _AXES, "Its own Z-Y-X angles, with yaw since power-on, rad", "°", 1 / _RAD, 3
    ),
)
MOST_EXTRA = 24  # variables
PACKET_RATE = 100  # a second, of all blocks together: a third of what a radio at 1M or 2M is sure to carry
SILENT_AFTER = 1.0  # s; the firmware forgets the subscription after this long without the radio
MOST_UNREAD = 25  # readings

_FORMATS = {1: "B", 2: "H", 3: "I", 4: "b", 5: "h", 6: "i", 7: "f", 8: "e"}
_BLOCK_BYTES = 26
_BLOCK_VARIABLES = 9  # More would need a second request, which cannot be repeated.
_RESET, _CREATE, _START = (LOG_CONTROL + bytes([command]) for command in (5, 6, 3))
_LEAST_PERIOD = 2  # of 10 ms


def gauges(extra: Sequence[str]) -> tuple[Gauge, ...]:
    return *_GAUGES, *(
        Gauge(name, (name,), ("",), "A log variable, as the firmware gives it") for name in extra
    )


class _Block(NamedTuple):
    layout: str  # for `struct`
    variables: tuple[str, ...]


class Telemetry(Dialogue):
    def __init__(self, extra: Sequence[str], packet_rate: float = PACKET_RATE) -> None:
        """The variables in `extra` keep their names and the firmware's units."""
        spelt = {name.lower(): name for name in (*extra, *STANDARD)}
        self._extra = {spelt[name.lower()]: name for name in extra}
        self._wanted, self._packet_rate = tuple(STANDARD | self._extra), packet_rate
        super().__init__(Table(LOG_TABLE, self._wanted))
        self.unread: list[Reading] = []
        self.warnings: tuple[str, ...] = ()
        self._blocks: list[_Block] = []
        self._requests: list[bytes] | None = None  # None until they are worked out from the table
        self._heard_at = -math.inf
        self._gathered: dict[str, float] = {}
        self._gathered_at, self._last_block, self._period = 0.0, 0, 0.0

    def hear(self, packet: bytes, now: float) -> dict[str, float]:
        """Gives the values that came in it."""
        if packet.startswith(LOG_DATA) and self._requests == []:
            return self._gather(packet[1:], now)
        # The reply to a reset has any block's number.
        if not self.table.hear(packet) and self._requests and packet.startswith(self._requests[0][:3]):
            self._requests, self._heard_at = self._requests[1:], now
        return {}

    def _question(self, now: float) -> bytes | None:
        if self._requests is None:
            self._requests, self._heard_at = self._subscription(), now
        if now - self._heard_at > SILENT_AFTER:
            self._requests = None
            self.table.doubt()
        return self._requests[0] if self._requests else None

    def _subscription(self) -> list[bytes]:
        found = {name: entry for name, entry in self.table.found.items() if entry.type in _FORMATS}
        missing = ", ".join(name for name in self._wanted if name not in found)
        self.warnings = (f"The Crazyflie has no {missing} to log. cfclient lists its variables.",) * bool(
            missing
        )
        self._blocks = blocks = list[_Block]()
        for name in filter(found.__contains__, self._wanted):
            layout = _FORMATS[found[name].type]
            last = blocks[-1] if blocks else None
            room = last and len(last.variables) < _BLOCK_VARIABLES
            if last and room and struct.calcsize(last.layout + layout) <= _BLOCK_BYTES:
                blocks[-1] = _Block(last.layout + layout, (*last.variables, name))
            else:
                blocks.append(_Block(f"<{layout}", (name,)))
        period = max(_LEAST_PERIOD, math.ceil(100 * len(blocks) / self._packet_rate))
        self._period = period / 100
        created = [
            _CREATE
            + bytes([number])
            + b"".join(bytes([found[name].type]) + found[name].id for name in each.variables)
            for number, each in enumerate(blocks)
        ]
        return [_RESET, *created, *(_START + bytes([number, period]) for number in range(len(blocks)))]

    def _gather(self, data: bytes, now: float) -> dict[str, float]:
        """A reading is one packet of each block. What a lost packet held is left out of it."""
        if not data or data[0] >= len(self._blocks):
            return {}
        layout, variables = self._blocks[data[0]]
        if len(data) != 4 + struct.calcsize(layout):
            return {}
        values = {}
        for name, value in zip(variables, struct.unpack_from(layout, data, 4), strict=True):
            if math.isfinite(value) and name in STANDARD:
                values[STANDARD[name][0]] = value * STANDARD[name][1]
            if math.isfinite(value) and name in self._extra:
                values[self._extra[name]] = value
        stamp = int.from_bytes(data[1:4], "little") / 1000
        later = stamp - self._gathered.get(VEHICLE_TIME, stamp) > 0.75 * self._period
        if self._gathered and (data[0] <= self._last_block or later):
            self._finish_reading()
        if not self._gathered:
            self._gathered, self._gathered_at = {VEHICLE_TIME: stamp}, now
        self._gathered |= values
        self._last_block, self._heard_at = data[0], now
        if data[0] == len(self._blocks) - 1:
            self._finish_reading()
        return values

    def _finish_reading(self) -> None:
        self.unread = [*self.unread[1 - MOST_UNREAD :], Reading(self._gathered_at, self._gathered)]
        self._gathered = {}
