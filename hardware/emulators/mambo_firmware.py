"""What a stock Mambo does with the commands it is given, around a simulated vehicle.

Nothing here is shared with the link in `hardware.mambo`, so that one cannot hide the other's mistakes.
Ranges, battery thresholds and telemetry rates are not documented; these are stand-ins.
"""

import math
import re
import struct
from collections import deque
from dataclasses import dataclass
from typing import NamedTuple

from controllers.sticks import StickLimits, Sticks
from hardware.emulators.faults import LinkFaults
from hardware.sim.stock_plant import StockPlant

LOW_BATTERY, CRITICAL_BATTERY = 15, 5  # percent
TELEMETRY_PERIOD = 0.5  # s

# Parrot's numbers. As on firmware 3.0.26, `flying` (3) is never reported.
_STATES = {"LANDED": 0, "TAKING_OFF": 1, "HOVERING": 2, "FLYING": 2, "LANDING": 4, "EMERGENCY": 5}
_NO_ALERT, _CRITICAL_ALERT, _LOW_ALERT = 0, 3, 4

Ids = tuple[int, int, int]
# The layout of each command's arguments: a struct format, or the pattern of a string.
_COMMANDS: dict[Ids, tuple[str, str | re.Pattern[bytes]]] = {
    (2, 0, 0): ("FlatTrim", ""),
    (2, 0, 1): ("TakeOff", ""),
    (2, 0, 2): ("PCMD", "BbbbbI"),
    (2, 0, 3): ("Landing", ""),
    (2, 0, 4): ("Emergency", ""),
    (2, 0, 5): ("AutoTakeOffMode", "B"),
    (2, 1, 0): ("MaxVerticalSpeed", "f"),
    (2, 1, 1): ("MaxRotationSpeed", "f"),
    (2, 1, 2): ("Wheels", "B"),
    (2, 8, 0): ("MaxAltitude", "f"),
    (2, 8, 1): ("MaxTilt", "f"),
    (2, 8, 2): ("BankedTurn", "B"),
    (2, 8, 4): ("PreferredPilotingMode", "I"),
    (2, 10, 0): ("CutOutMode", "B"),
    (0, 2, 0): ("AllSettings", ""),
    (0, 4, 0): ("AllStates", ""),
    (0, 4, 1): ("CurrentDate", re.compile(rb"\d{4}-\d\d-\d\d\0")),
    (0, 4, 2): ("CurrentTime", re.compile(rb"T\d{6}[+-]\d{4}\0")),
}
_START_UP = {"CurrentDate", "CurrentTime", "AllSettings", "AllStates"}


class _Range(NamedTuple):
    event: Ids
    least: float
    most: float
    initial: float


_LIMITS = {
    "MaxTilt": _Range((2, 9, 1), 5, 25, 15),
    "MaxVerticalSpeed": _Range((2, 5, 0), 0.5, 2, 0.7),
    "MaxRotationSpeed": _Range((2, 5, 1), 50, 360, 185),
    "MaxAltitude": _Range((2, 9, 0), 2, 25, 10),
}
# Each switch's event and its layout, and the value that some app left it at.
_SWITCHES: dict[str, tuple[Ids, str, int]] = {
    "BankedTurn": ((2, 9, 2), "B", 1),
    "AutoTakeOffMode": ((2, 3, 3), "B", 1),
    "Wheels": ((2, 5, 2), "B", 1),
    "PreferredPilotingMode": ((2, 9, 4), "I", 2),
    "CutOutMode": ((2, 11, 2), "B", 0),
}


@dataclass(slots=True)
class MamboFaults(LinkFaults):
    jitter: float = 0.0  # s, at most, on top of the delay; frames can overtake each other
    deaf: bool = False  # the uplink is dead, though connecting still works
    mute: bool = False  # the downlink is dead, though connecting still works
    battery: float = 100.0  # percent
    ignore_take_off: bool = False  # acknowledged, but not obeyed
    ignore_land: bool = False
    ignore_switches: bool = False  # cut-out, wheels and the like stay as they were


class Violation(Exception):
    """The controller broke the protocol."""


class Order(NamedTuple):
    name: str  # Parrot's
    numbers: tuple[float, ...] = ()
    text: bytes = b""


def parse(payload: bytes) -> Order:
    if len(payload) < 4:
        raise Violation(f"a command of {len(payload)} bytes")
    ids, arguments = (payload[0], payload[1], int.from_bytes(payload[2:4], "little")), payload[4:]
    if ids not in _COMMANDS:
        raise Violation(f"unknown command {ids}")
    name, layout = _COMMANDS[ids]
    if not isinstance(layout, str):
        if not layout.fullmatch(arguments):
            raise Violation(f"{name} with the text {arguments[:40]!r}")
        return Order(name, text=arguments)
    if len(arguments) != struct.calcsize("<" + layout):
        raise Violation(f"{name} with {len(arguments)} bytes of arguments")
    numbers = struct.unpack("<" + layout, arguments)
    if (
        not all(map(math.isfinite, numbers))
        or (layout.startswith("B") and numbers[0] > 1)
        or (name == "PreferredPilotingMode" and numbers[0] > 2)
        or (name == "PCMD" and max(map(abs, numbers[1:5])) > 100)
    ):
        raise Violation(f"{name} out of range: {numbers}")
    return Order(name, numbers)


def _event(ids: Ids, layout: str = "", *values: float) -> bytes:
    return struct.pack("<BBH" + layout, *ids, *values)


class Firmware:
    def __init__(self, plant: StockPlant, faults: MamboFaults) -> None:
        self._plant, self._faults = plant, faults
        self.settings = {name: limit.initial for name, limit in _LIMITS.items()}
        self.settings |= {name: initial for name, (_, _, initial) in _SWITCHES.items()}
        self.events: deque[bytes] = deque(maxlen=64)  # to be sent and acknowledged
        self.telemetry: deque[bytes] = deque(maxlen=64)  # to be sent once
        self._asked: set[str] = set()
        self._reported: dict[Ids, int] = {}
        self._updated_at: float | None = None
        self._telemetry_due = -math.inf
        self._apply_limits()

    def greet(self) -> None:
        """A new controller is told nothing of the past until it asks."""
        self.events.clear()
        self.telemetry.clear()
        self._asked.clear()

    def obey(self, order: Order) -> None:
        self._asked.add(order.name)
        match order.name:
            case "PCMD":
                self._pilot(*map(int, order.numbers[:5]))
            case "TakeOff":
                if missing := _START_UP - self._asked:
                    raise Violation(f"TakeOff before {', '.join(sorted(missing))}")
                if not self._faults.ignore_take_off and self._faults.battery > CRITICAL_BATTERY:
                    self._plant.take_off()
            case "Landing":
                if not self._faults.ignore_land:
                    self._plant.land()
            case "Emergency":
                self._plant.emergency()
            case "FlatTrim":
                if self._plant.state.airborne:
                    raise Violation("FlatTrim in the air")
                self.events.append(_event((2, 3, 0)))
            case "CurrentDate":
                self.events.append(_event((0, 5, 4)) + order.text)
            case "CurrentTime":
                self.events.append(_event((0, 5, 5)) + order.text)
            case "AllSettings":
                self.events.append(_event((0, 3, 3)) + b"3.0.26\0HW_05\0")
                self.events.extend(map(self._setting_event, self.settings))
                self.events.append(_event((0, 3, 0)))
            case "AllStates":
                self._reported.clear()
                self._report_changes()
                self.events.append(_event((2, 25, 3)))  # real ones send this, and no table lists it
                self.events.append(_event((0, 5, 0)))
            case name:
                self._set(name, order.numbers[0])
        self._report_changes()

    def update(self, now: float) -> None:
        elapsed, self._updated_at = 0.0 if self._updated_at is None else now - self._updated_at, now
        if self._faults.drain:
            self._faults.battery = max(0.0, self._faults.battery - self._faults.drain * elapsed)
        if self._faults.battery <= 0:
            self._plant.land()
        self._report_changes()
        if now >= self._telemetry_due:
            self._telemetry_due = now + TELEMETRY_PERIOD
            speed = self._plant.velocity.turned(-self._plant.yaw)
            self.telemetry.append(_event((2, 18, 1), "fffH", *speed, int(now * 1000) % 65536))

    def _pilot(self, flag: int, roll: int, pitch: int, yaw: int, gaz: int) -> None:
        if -self._plant.position.z >= self.settings["MaxAltitude"]:
            gaz = min(gaz, 0)
        sticks = Sticks(roll, pitch, yaw, gaz) if flag else Sticks(0, 0, yaw, gaz)
        self._plant.command(sticks, steer=bool(flag or yaw or gaz) and not self._faults.ignore_sticks)

    def _set(self, name: str, value: float) -> None:
        if limit := _LIMITS.get(name):
            self.settings[name] = min(max(value, limit.least), limit.most)
        elif not self._faults.ignore_switches:
            self.settings[name] = value
        self._apply_limits()
        self.events.append(self._setting_event(name))

    def _apply_limits(self) -> None:
        s = self.settings
        self._plant.limits = StickLimits(
            math.radians(s["MaxTilt"]), s["MaxVerticalSpeed"], math.radians(s["MaxRotationSpeed"])
        )

    def _setting_event(self, name: str) -> bytes:
        if limit := _LIMITS.get(name):
            return _event(limit.event, "fff", self.settings[name], limit.least, limit.most)
        ids, layout, _ = _SWITCHES[name]
        return _event(ids, layout, int(self.settings[name]))

    def _report_changes(self) -> None:
        battery = min(max(math.ceil(self._faults.battery), 0), 100)
        alert = _NO_ALERT
        if battery <= LOW_BATTERY:
            alert = _CRITICAL_ALERT if battery <= CRITICAL_BATTERY else _LOW_ALERT
        for ids, layout, value, queue in (
            ((2, 3, 1), "I", _STATES[self._plant.state.name], self.events),
            ((2, 3, 2), "I", alert, self.events),
            ((2, 3, 6), "I", 0, self.events),  # the easy piloting mode, since nothing here toggles it
            ((0, 5, 1), "B", battery, self.telemetry),
        ):
            if self._reported.get(ids) != value:
                self._reported[ids] = value
                queue.append(_event(ids, layout, value))
