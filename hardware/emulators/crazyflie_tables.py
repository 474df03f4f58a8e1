"""An emulated Crazyflie's two tables: parameters on port 2, and log variables with their blocks on port 5."""

import struct
import zlib
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field

LOG_FORMATS = {1: "B", 2: "H", 3: "I", 4: "b", 5: "h", 6: "i", 7: "f", 8: "e"}
MOST_BYTES, MOST_BLOCKS, MOST_VARIABLES = 26, 16, 128
UNKNOWN, TOO_BIG, NO_COMMAND, FULL, EXISTS = 2, 7, 8, 12, 17
WRONG_TYPE, DENIED = 22, 13
_FLOAT, _BYTE, _EXTENDED, _READ_ONLY = 0x06, 0x08, 0x10, 0x40


class Violation(Exception):
    """The client broke the protocol, or used a part of it that is not emulated."""


class FailedAssertion(Violation):
    """On board, this stops the firmware and the motors."""


def unpack(layout: str, data: bytes, what: str, fault: type[Violation] = Violation) -> tuple[float, ...]:
    if len(data) != (size := struct.calcsize("<" + layout)):
        raise fault(f"{what} of {len(data)} bytes, not {size}")
    return struct.unpack("<" + layout, data)


def _list(entries: Sequence[tuple[str, int]], data: bytes, limits: bytes = b"") -> bytes:
    """Channel 0 of either port."""
    if data == b"\x03":
        return data + struct.pack("<HI", len(entries), zlib.crc32(repr(entries).encode())) + limits
    command, number = map(int, unpack("BH", data, "a request for a table's entry"))
    if command != 2:
        raise Violation(f"command {command} on a table")
    if number >= len(entries):
        return data[:1]
    name, kind = entries[number]
    return data + bytes([kind]) + name.replace(".", "\0").encode() + b"\0"


class Parameters:
    """The PID gains are only reported: the model of the firmware keeps its own."""

    def __init__(self, gains: Mapping[str, float]) -> None:
        table: dict[str, tuple[int, float]] = {
            "flightmode.stabModeRoll": (_BYTE, 1),  # 0 is rate, and 1 angle
            "flightmode.stabModePitch": (_BYTE, 1),
            "flightmode.stabModeYaw": (_BYTE, 0),
            "stabilizer.estimator": (_BYTE, 1),
            "stabilizer.controller": (_BYTE, 1),
            "kalman.resetEstimation": (_BYTE, 0),
            "system.selftestPassed": (_BYTE | _READ_ONLY, 1),
            "supervisor.infdmp": (_BYTE | _EXTENDED, 0),
            **{name: (_FLOAT | _EXTENDED, gain) for name, gain in gains.items()},
        }
        self._entries = [(name, kind) for name, (kind, _) in table.items()]
        self.values = {name: value for name, (_, value) in table.items()}

    def answer(self, channel: int, data: bytes) -> bytes | None:
        if channel == 0:
            return _list(self._entries, data)
        if channel == 3 and data.startswith(b"\0"):
            return self._set_by_name(data)
        if channel == 3:
            if unpack("BH", data, "a question about a parameter")[0] != 7:
                raise Violation(f"parameter command {data[0]} is not emulated")
            return data + b"\0\0"
        number = int(unpack("H", data if channel == 1 else data[:2], "a parameter's number")[0])
        if number >= len(self._entries):
            return data[:2] + bytes([UNKNOWN])
        name, kind = self._entries[number]
        if channel == 1:
            return data + b"\0" + _packed(_layout(kind), self.values[name])
        if kind & _READ_ONLY:
            return None
        (self.values[name],) = unpack(_layout(kind), data[2:], "a parameter's value")
        return data

    def _set_by_name(self, data: bytes) -> bytes:
        """The reply has an error in place of the type and the value."""
        if len(parts := data[1:].split(b"\0", 2)) < 3 or not parts[2]:
            raise Violation("a parameter's name without its value")
        name, given = b".".join(parts[:2]).decode(errors="replace"), parts[2]
        kind = dict(self._entries).get(name)
        error = (
            UNKNOWN if kind is None else DENIED if kind & _READ_ONLY else WRONG_TYPE * (kind & 15 != given[0])
        )
        if not error:
            (self.values[name],) = unpack(_layout(given[0]), given[1:], "a parameter's value")
        return data[: -len(given)] + bytes([error])


def _layout(kind: int) -> str:
    return "f" if kind & 15 == _FLOAT else "B"


@dataclass
class _Block:
    variables: list[tuple[str, Callable[[], float]]] = field(default_factory=list)  # each with its format
    period: float = 0.0  # s; 0 while stopped
    due: float = 0.0


class Log:
    def __init__(self, variables: Mapping[str, tuple[int, Callable[[], float]]]) -> None:
        """Each variable has its type, and a function that reads it."""
        self._entries = [(name, kind) for name, (kind, _) in variables.items()]
        self._readers = [read for _, read in variables.values()]
        self.blocks: dict[int, _Block] = {}

    def answer(self, channel: int, data: bytes, now: float) -> bytes:
        if channel == 0:
            return _list(self._entries, data, bytes([MOST_BLOCKS, MOST_VARIABLES]))
        if data == b"\x05":
            self.blocks.clear()
            return b"\x05\0\0"
        if channel != 1 or len(data) < 2:
            raise Violation(f"{len(data)} bytes on the log's channel {channel}")
        return data[:2] + bytes([self._control(data[0], data[1], data[2:], now)])

    def due(self, now: float) -> Iterator[bytes]:
        """`now` is in seconds since power-on."""
        for number, block in self.blocks.items():
            if block.period and now >= block.due:
                block.due = max(block.due + block.period, now)
                values = b"".join(_packed(layout, read()) for layout, read in block.variables)
                yield bytes([number]) + struct.pack("<I", round(now * 1000) % 2**24)[:3] + values

    def _control(self, command: int, number: int, rest: bytes, now: float) -> int:
        if command == 6:
            if number in self.blocks or len(self.blocks) == MOST_BLOCKS:
                return EXISTS if number in self.blocks else FULL
            self.blocks[number] = _Block()
        if (block := self.blocks.get(number)) is None:
            return UNKNOWN
        if command in (6, 7):
            return self._append(block, rest)
        if command in (3, 8):
            (period,) = unpack("B" if command == 3 else "H", rest, "a log block's period")
            block.period = period / (100 if command == 3 else 1000)
            block.due = now + block.period
        elif command == 4:
            block.period = 0.0
        elif command == 2:
            del self.blocks[number]
        else:
            return NO_COMMAND
        return 0

    def _append(self, block: _Block, data: bytes) -> int:
        # cflib leaves a stray last byte when a block does not fit in one packet.
        for kind, number in struct.iter_unpack("<BH", data[: len(data) // 3 * 3]):
            if number >= len(self._readers) or (layout := LOG_FORMATS.get(kind & 15)) is None:
                return UNKNOWN
            if struct.calcsize("<" + layout + "".join(each for each, _ in block.variables)) > MOST_BYTES:
                return TOO_BIG
            if sum(len(each.variables) for each in self.blocks.values()) == MOST_VARIABLES:
                return FULL
            block.variables.append((layout, self._readers[number]))
        return 0


def _packed(layout: str, value: float) -> bytes:
    if layout in "fe":
        return struct.pack("<" + layout, min(max(value, -65504.0), 65504.0))  # the range of a half
    size = struct.calcsize("<" + layout)
    return (int(value) % (1 << 8 * size)).to_bytes(size, "little")
