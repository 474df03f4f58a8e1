"""NatNet's datagrams, from version 3.0. All are little-endian: u16 id, u16 size, payload.

The published Python clients each stop on some sound stream, so the little that is needed is parsed here.
"""

import struct
from contextlib import suppress
from ipaddress import IPv4Address
from typing import Any, NamedTuple

CONNECT, SERVER_INFO, REQUEST, REPLY, ASK_NAMES, NAMES, FRAME, KEEP_ALIVE = 0, 1, 2, 3, 4, 5, 7, 10
OLDEST, NEWEST = (3, 0), (4, 2)  # the versions whose layout is known
Version = tuple[int, int]

_SIZED = (4, 1)  # From here on, sections and descriptions give their size.
_BODY = struct.Struct("<i3f4ffH")
_VALID = 1  # among a body's flags
_LIST_CHANGED, _EDIT_MODE = 2, 4  # among a frame's
_MARKER_SET, _RIGID_BODY, _SKELETON, _CAMERA = 0, 1, 2, 5


class Malformed(ValueError):
    """It says what is wrong with the datagram."""


class ServerInfo(NamedTuple):
    program: str  # with its release
    version: Version
    ticks_per_second: int = 0
    data_port: int = 0
    group: str = ""  # empty in unicast


class Body(NamedTuple):
    id: int
    position: tuple[float, ...]  # m
    attitude: tuple[float, ...]  # x, y, z, w
    valid: bool  # A lost body keeps a plausible pose, so only this tells.


class DataFrame(NamedTuple):
    number: int
    bodies: list[Body]
    latency_ticks: int  # from the middle of the exposure until it was sent; 0 if that is not told
    list_changed: bool
    playback: bool


class _Reader:
    def __init__(self, data: bytes) -> None:
        self.data, self.place = data, 0

    def skip(self, size: int) -> int:
        """Returns where it was."""
        start, self.place = self.place, self.place + size
        if size < 0 or self.place > len(self.data):
            raise Malformed("it ends too soon")
        return start

    def take(self, layout: str) -> tuple[Any, ...]:
        return struct.unpack_from(layout, self.data, self.skip(struct.calcsize(layout)))

    def count(self) -> int:
        """Of things that follow, so it cannot be more than the bytes that are left."""
        count: int = self.take("<i")[0]
        if not 0 <= count <= len(self.data) - self.place:
            raise Malformed(f"it gives a count of {count}")
        return count

    def text(self) -> str:
        size = self.data.find(b"\0", self.place) - self.place
        start = self.skip(size + 1 if size >= 0 else -1)
        return self.data[start : start + size].decode(errors="replace")


def message(kind: int, payload: bytes = b"") -> bytes:
    return struct.pack("<HH", kind, len(payload)) + payload


def split(datagram: bytes) -> tuple[int, bytes]:
    """Its id and its payload."""
    kind, size = _Reader(datagram).take("<HH")
    if size != len(datagram) - 4:
        raise Malformed(f"it has {len(datagram) - 4} bytes and says {size}")
    return kind, datagram[4:]


def parse_server_info(payload: bytes) -> ServerInfo:
    reader = _Reader(payload)
    name, major, minor, *version = reader.take("<256sBBxxBBxx")
    program = name.partition(b"\0")[0].decode(errors="replace")[:40]
    info = ServerInfo(f"{program} {major}.{minor}", (version[0], version[1]))
    if info.version < OLDEST:
        return info
    ticks, data_port, multicast, group = reader.take("<QH?4s")
    if multicast and not IPv4Address(group).is_multicast:
        raise Malformed(f"{IPv4Address(group)} is no multicast group")
    return info._replace(
        ticks_per_second=ticks, data_port=data_port, group=str(IPv4Address(group)) if multicast else ""
    )


def parse_frame(payload: bytes, version: Version) -> DataFrame:
    """What lies between the rigid bodies and the suffix is not needed, so the suffix is found from the end."""
    sized = version >= _SIZED
    suffix = struct.Struct(f"<16x3Q{8 * sized}xHI")
    reader = _Reader(payload[: max(len(payload) - suffix.size, 0)])
    (number,) = reader.take("<I")
    if sized:
        for _ in ("marker sets", "loose markers"):
            reader.skip(reader.take("<4xi")[0])
    else:
        for _ in range(reader.count()):
            reader.text()
            reader.skip(12 * reader.count())
        reader.skip(12 * reader.count())
    size = reader.count() * _BODY.size
    if sized and reader.count() != size:
        raise Malformed("its rigid bodies have an unknown layout")
    start = reader.skip(size)
    bodies = [
        Body(body[0], body[1:4], body[4:8], bool(body[9] & _VALID))
        for body in _BODY.iter_unpack(payload[start : start + size])
    ]
    exposed, received, sent, flags, zero = suffix.unpack_from(payload, len(reader.data))
    ascending = 0 < exposed <= received <= sent
    # A later version may have moved the flags, and then a recording could pass for live.
    if zero or (version > NEWEST and not ascending):
        raise Malformed("its ending has an unknown layout")
    latency = sent - exposed if ascending else 0
    return DataFrame(number, bodies, latency, bool(flags & _LIST_CHANGED), bool(flags & _EDIT_MODE))


def parse_names(payload: bytes, version: Version) -> dict[int, str]:
    """Of the rigid bodies, by id. Before 4.1 an unknown description cannot be skipped, so those up to it."""
    reader, names = _Reader(payload), dict[int, str]()
    count = reader.count()
    with suppress(Malformed):
        for _ in range(count):
            (kind,) = reader.take("<i")
            if version >= _SIZED:
                start = reader.skip(reader.count())
                if kind == _RIGID_BODY:
                    body = _Reader(payload[start : reader.place])
                    name = body.text()
                    names[body.take("<i")[0]] = name
            elif kind == _RIGID_BODY:
                name, id_ = _rigid_body(reader, version)
                names[id_] = name
            else:
                _skip_description(reader, kind, version)
    return names


def _rigid_body(reader: _Reader, version: Version) -> tuple[str, int]:
    name, (id_,) = reader.text(), reader.take("<i16x")
    markers = reader.count()
    reader.skip(16 * markers)
    for _ in range(markers if version >= (4, 0) else 0):
        reader.text()
    return name, id_


def _skip_description(reader: _Reader, kind: int, version: Version) -> None:
    if kind not in (_MARKER_SET, _SKELETON, _CAMERA):
        raise Malformed(f"it describes something of type {kind}")
    reader.text()
    if kind == _MARKER_SET:
        for _ in range(reader.count()):
            reader.text()
    elif kind == _SKELETON:
        reader.skip(4)
        for _ in range(reader.count()):
            _rigid_body(reader, version)
    else:
        reader.skip(28)
