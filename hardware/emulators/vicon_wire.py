"""The server's side of the DataStream protocol, without sockets. All is little-endian and unpadded."""

import struct
from collections.abc import Iterable, Iterator, Sequence
from enum import IntEnum

from hardware.emulators.mocap import Capture
from hardware.emulators.tcp_server import ProtocolError

_PACKET = 0x1A2B0001
_HEADER = struct.Struct("<II")  # type, length of the body
_MAX_PACKET = 65_536  # bytes from a client
_TICKS_PER_SECOND = 135_000_000
_OWN_SUBJECT = 1
_ROOT_SEGMENT = 1


class Kind(IntEnum):
    STREAM_INFO = 1
    SUBJECT_INFO = 2
    FRAME_INFO = 5
    GLOBAL_SEGMENTS = 9
    LATENCY_INFO = 26
    PING = 42
    OBJECT_ENUMS = 100_001
    REQUEST_FRAME = 100_002
    REQUEST_NEXT_FRAME = 100_008


OFFERED = (Kind.STREAM_INFO, Kind.SUBJECT_INFO, Kind.FRAME_INFO, Kind.GLOBAL_SEGMENTS, Kind.LATENCY_INFO)


def _block(kind: int, body: bytes) -> bytes:
    return _HEADER.pack(kind, len(body)) + body


def packet(objects: Iterable[tuple[int, bytes]]) -> bytes:
    return _block(_PACKET, b"".join(_block(kind, body) for kind, body in objects))


def greeting(kinds: Sequence[int] = OFFERED) -> bytes:
    return packet([(Kind.OBJECT_ENUMS, _integers(len(kinds), *kinds))])


def _integers(*values: int) -> bytes:
    return struct.pack(f"<{len(values)}I", *values)


def _text(text: str) -> bytes:
    encoded = text.encode(errors="surrogateescape")
    return _integers(len(encoded)) + encoded


def frame_objects(
    capture: Capture, rate_hz: float, latency: float, subjects: Sequence[str]
) -> list[tuple[int, bytes]]:
    """The pose is the first subject's. Static objects go with every frame, since any one replaces all."""
    objects: list[tuple[int, bytes]] = [
        (Kind.STREAM_INFO, struct.pack("<q", round(_TICKS_PER_SECOND / rate_hz))),
        (Kind.FRAME_INFO, _integers(capture.number)),
        (Kind.LATENCY_INFO, _integers(1) + _text("Processing") + struct.pack("<d", latency)),
    ]
    for identity, name in enumerate(subjects, _OWN_SUBJECT):
        segments = _integers(1, 0, _ROOT_SEGMENT) + struct.pack("<6f", *[0.0] * 6) + _text(name)
        objects.append((Kind.SUBJECT_INFO, _integers(identity) + _text(name) + segments + _integers(0, 0)))
    if capture.pose is not None:
        pose = struct.pack("<12d", *capture.pose.position_mm, *capture.pose.matrix)
        objects.append((Kind.GLOBAL_SEGMENTS, _integers(_OWN_SUBJECT, 1, _ROOT_SEGMENT) + pose))
    return objects


def _objects(body: bytes) -> Iterator[tuple[int, bytes]]:
    end = 0
    while end < len(body):
        start = end + _HEADER.size
        if start > len(body):
            raise ProtocolError("a packet ends inside an object's header")
        kind, length = _HEADER.unpack_from(body, end)
        end = start + length
        if end > len(body):
            raise ProtocolError(f"object {kind} is longer than its packet")
        yield kind, body[start:end]


class Conversation:
    """What one client has asked for."""

    def __init__(self) -> None:
        self._unread = b""
        self._wanted: frozenset[int] | None = None
        self._streaming = False
        self._requests = 0

    def hear(self, data: bytes) -> bytes:
        """Takes bytes in any pieces, and returns the reply that is due at once. Raises ProtocolError."""
        self._unread += data
        reply = b""
        while len(self._unread) >= _HEADER.size:
            tag, length = _HEADER.unpack_from(self._unread)
            if tag != _PACKET:
                raise ProtocolError(f"a packet has the tag {tag:#010x}")
            if length > _MAX_PACKET:
                raise ProtocolError(f"a packet has {length} bytes; the limit is {_MAX_PACKET}")
            end = _HEADER.size + length
            if len(self._unread) < end:
                break
            body, self._unread = self._unread[_HEADER.size : end], self._unread[end:]
            reply += b"".join(self._obey(*request) for request in _objects(body))
        return reply

    def tell(self, objects: Iterable[tuple[int, bytes]]) -> bytes:
        """This client's packet for one frame; empty if it has not asked for one."""
        if self._wanted is None or not (self._streaming or self._requests):
            return b""
        self._requests = max(self._requests - 1, 0)
        return packet((kind, body) for kind, body in objects if kind in self._wanted)

    def _obey(self, kind: int, body: bytes) -> bytes:
        if kind == Kind.PING:
            if len(body) != 8:
                raise ProtocolError(f"a ping has {len(body)} bytes")
            return packet([(kind, body)])
        if kind == Kind.OBJECT_ENUMS:
            count = int.from_bytes(body[:4], "little")
            if len(body) != 4 + 4 * count:
                raise ProtocolError("a list of object types does not match its count")
            wanted = frozenset(struct.unpack_from(f"<{count}I", body, 4))
            if unknown := wanted.difference(OFFERED):
                raise ProtocolError(f"object type {min(unknown)} was not offered")
            self._wanted = wanted
        elif kind == Kind.REQUEST_FRAME:
            if body not in (b"\0", b"\1"):
                raise ProtocolError("a frame request is neither 0 nor 1")
            self._streaming = body == b"\1"
            self._requests = 0 if self._streaming else self._requests + 1
        elif kind == Kind.REQUEST_NEXT_FRAME:
            if body != _integers(1):
                raise ProtocolError("a request for the next frame is not for exactly one")
            self._requests += 1
        return b""
