"""A connection to QTM through `qtm-rt`, guarded against what would hang or end it. Only the source's thread uses it."""

import asyncio
import struct
from collections.abc import AsyncIterator, Callable
from contextlib import asynccontextmanager, suppress
from typing import Any, NamedTuple
from xml.etree import ElementTree

from qtm_rt import QRTCommandException, QRTConnection, QRTEvent
from qtm_rt.protocol import QTMProtocol

PATIENCE = 2.0  # s for each step of connecting, and for each answer
VERSIONS = ("1.25", "1.19", "1.13", "1.8")  # of the protocol; what is used here is the same in all
MAX_PACKET = 4_000_000  # bytes; the settings of a hundred cameras take under a tenth of that
MAX_COMPONENTS = 32

_HEAD = struct.Struct("<II")  # size, type
_DATA, _EVENT, _LAST_TYPE = 3, 6, 8
_COMPONENT_COUNT = slice(20, 24)
_EVENTS = {event.value for event in QRTEvent}


class Foreign(Exception):
    """What answers is not a QTM that can be read. It says why."""


class Setup(NamedTuple):
    """What QTM says of its room."""

    bodies: tuple[tuple[str, bool], ...]  # each one's name, and whether it is enabled
    rate_hz: float
    up: str

    def names(self, count: int) -> tuple[str, ...] | None:
        """Of a frame's bodies, in order; None if it cannot have that many. Disabled ones may be left out."""
        every, enabled = tuple(name for name, _ in self.bodies), tuple(name for name, on in self.bodies if on)
        return every if count == len(every) else enabled if count == len(enabled) else None


class _Guarded(QTMProtocol):  # type: ignore[misc]
    """The library loops for ever on a size of zero, and hangs up on an event that is newer than it is."""

    def __init__(self, on_event: Callable[[Any], None], on_dropped: Callable[[], None]) -> None:
        super().__init__(on_event=on_event)
        self._on_dropped, self._unread = on_dropped, bytearray()
        self.foreign = False

    def data_received(self, data: bytes) -> None:
        unread = self._unread
        unread += data
        while len(unread) >= _HEAD.size:
            size, kind = _HEAD.unpack_from(unread)
            if not _HEAD.size <= size <= MAX_PACKET or kind > _LAST_TYPE:
                self.foreign = True
                self.transport.abort()
                return
            if len(unread) < size:
                return
            packet = bytes(unread[:size])
            del unread[:size]
            if kind != _EVENT or (size == _HEAD.size + 1 and packet[-1] in _EVENTS):
                self._pass_on(kind, packet)

    def _pass_on(self, kind: int, packet: bytes) -> None:
        with suppress(ValueError, struct.error):
            if kind != _DATA or int.from_bytes(packet[_COMPONENT_COUNT], "little") <= MAX_COMPONENTS:
                super().data_received(packet)
                return
        self._receiver._received_data = b""  # or it would be tried again with every packet that follows
        self._on_dropped()


@asynccontextmanager
async def connected(
    host: str, port: int, on_event: Callable[[Any], None], on_dropped: Callable[[], None]
) -> AsyncIterator[Any]:
    """Gives a `QRTConnection`. Raises `OSError`, of which `TimeoutError` is one, or `Foreign`.

    The library's own `connect` waits for ever on a silent server, and leaves a refused connection open.
    """
    opening = asyncio.get_running_loop().create_connection(lambda: _Guarded(on_event, on_dropped), host, port)
    transport, protocol = await asyncio.wait_for(opening, PATIENCE)
    try:
        await _agree_on_version(protocol)
        yield QRTConnection(protocol, PATIENCE)
    finally:
        transport.abort()


async def _agree_on_version(protocol: _Guarded) -> None:
    refusal = ""
    for version in VERSIONS:
        try:
            await asyncio.wait_for(protocol.set_version(version), PATIENCE)
            return
        except (TimeoutError, QRTCommandException) as error:
            if protocol.foreign:
                raise Foreign("it speaks another protocol") from None
            if protocol.transport is None:
                raise Foreign("it hangs up, as QTM too does once it has ten clients") from None
            if isinstance(error, TimeoutError):
                raise Foreign("it says nothing") from None
            refusal = refusal or str(error)[:100]
    raise Foreign(f"it refuses every version from {VERSIONS[-1]} on, saying {refusal}")


async def read_setup(connection: Any) -> Setup:
    """Each part is asked for by itself, since QTM answers with an error for one that it does not have."""
    parts = ElementTree.Element("parts")
    for part in ("6d", "general", "3d"):
        with suppress(QRTCommandException, ElementTree.ParseError, ValueError, LookupError, TypeError):
            parts.append(ElementTree.fromstring(await connection.get_parameters([part])))
    bodies = tuple(
        ((body.findtext("Name") or "").strip(), (body.findtext("Enabled") or "").strip().lower() != "false")
        for body in parts.iterfind("*/The_6D/Body")
    )
    rate_hz = 0.0
    with suppress(ValueError):
        rate_hz = float(parts.findtext("*/General/Frequency") or 0)
    return Setup(bodies, rate_hz, (parts.findtext("*/The_3D/AxisUpwards") or "").strip().lower()[:2])
