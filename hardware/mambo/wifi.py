"""The WiFi transport: a TCP handshake, then frames over UDP."""

import asyncio
import json
import os
import struct
from collections.abc import AsyncIterator, Iterator
from contextlib import asynccontextmanager, closing, suppress
from ipaddress import IPv4Address

from hardware.mambo.link import MamboLink
from hardware.mambo.settings import MamboSettings
from hardware.mambo.transport import Channel, Deliver, Drop, Frame, LinkError, Medium

HANDSHAKE_LIMIT = 2.0  # s; a new attempt gets through sooner than TCP's own ever slower retries
REPLY_LIMIT = 4096  # bytes
CUSTOMARY_PORT = 43210  # ours, as in Parrot's and pyparrot's clients; a firewall rule can name it
_HEADER = struct.Struct("<BBBI")  # type, buffer, sequence, size with this header
_BUFFERS = {Channel.PONG: 1, Channel.PCMD: 10, Channel.COMMAND: 11, Channel.EVENT_ACK: 254}
_CHANNELS = {0: Channel.PING, 126: Channel.EVENT, 127: Channel.TELEMETRY, 139: Channel.COMMAND_ACK}

WIFI = Medium(
    resend=0.15,
    emergency_resend=0.15,
    emergency_channel=Channel.COMMAND,  # the Mambo has no buffer for emergencies
    silence_causes="this computer's firewall blocks incoming UDP, or the Mambo is off or out of range",
    renewable=True,
)


class Refused(LinkError):
    """The vehicle has a controller, which may be us."""


def open_wifi(settings: MamboSettings) -> MamboLink:
    """A vehicle that connects once started."""
    return MamboLink(settings, _Wifi(settings))


def pack(frame: Frame) -> bytes:
    size = _HEADER.size + len(frame.payload)
    return _HEADER.pack(frame.type, _BUFFERS[frame.channel], frame.sequence, size) + frame.payload


def unpack(datagram: bytes) -> Iterator[Frame]:
    """The frames on buffers that we know, up to the first damaged one."""
    start = 0
    while start + _HEADER.size <= len(datagram):
        kind, buffer, sequence, size = _HEADER.unpack_from(datagram, start)
        if size < _HEADER.size or start + size > len(datagram):
            return
        if buffer in _CHANNELS:
            yield Frame(kind, _CHANNELS[buffer], sequence, datagram[start + _HEADER.size : start + size])
        start += size


def granted_port(reply: bytes) -> int | None:
    """The vehicle's UDP port, or None while its reply is incomplete. Raises LinkError if it is a refusal."""
    try:
        fields, _ = json.JSONDecoder().raw_decode(reply.decode(errors="replace").lstrip())
    except (ValueError, RecursionError):
        return None
    match fields:
        case {"status": 0, "c2d_port": int(port)} if 0 < port < 65536:
            return port
        case {"status": int(status)} if status != 0:
            raise Refused(
                "The Mambo refused the connection. Another station or app is probably using it; "
                "if one has just quit, this clears in 5 s."
            )
    raise LinkError("The handshake was answered, but not as a Mambo would. Check the host and port.")


class Receiver(asyncio.DatagramProtocol):
    """Hears one host only, from whichever port it sends, and nothing until it has granted a session."""

    def __init__(self, host: str, deliver: Deliver) -> None:
        self._host, self._deliver = host, deliver
        self._shared = IPv4Address(host).is_loopback
        self.port = 0  # the vehicle's
        self._heard_from = 0

    def datagram_received(self, data: bytes, source: tuple[str, int]) -> None:
        if source[0] != self._host or not self.port:
            return
        if source[1] == self.port:
            self._heard_from = self.port
        elif self._shared and self._heard_from == self.port:
            return  # Emulators share one host, and an earlier one may still be sending here.
        for frame in unpack(data):
            self._deliver(frame)


class _Wifi:
    medium = WIFI

    def __init__(self, settings: MamboSettings) -> None:
        self._settings = settings
        self.address = settings.host
        self._udp: asyncio.DatagramTransport | None = None

    @asynccontextmanager
    async def connect(self, deliver: Deliver, drop: Drop, urgent: bool) -> AsyncIterator[Deliver]:
        self._receiver = Receiver(self.address, deliver)
        try:
            await self._shake_hands()
            yield self._transmit
        finally:
            if self._udp:
                self._udp.close()
                self._udp = None

    async def renew(self) -> bool:
        try:
            await self._shake_hands()
        except Refused:
            return False
        return True

    def _transmit(self, frame: Frame) -> None:
        if self._udp:
            self._udp.sendto(pack(frame), (self.address, self._receiver.port))

    async def _shake_hands(self) -> None:
        s = self._settings
        try:
            async with asyncio.timeout(min(HANDSHAKE_LIMIT, s.connect_timeout)):
                self._receiver.port = await self._ask_for_port()
        except OSError as error:
            # asyncio's own message only repeats the address.
            cause = os.strerror(error.errno).lower() if error.errno else str(error) or "timed out"
            raise LinkError(
                f"No Mambo answers at {s.host}:{s.port} ({cause}). "
                "Switch it on with its camera fitted, and join its WiFi network."
            ) from error

    async def _ask_for_port(self) -> int:
        s = self._settings
        local = s.local_address or ("127.0.0.1" if IPv4Address(s.host).is_loopback else "")
        reader, writer = await asyncio.open_connection(
            s.host, s.port, local_addr=(local, 0) if local else None
        )
        with closing(writer):
            facing, old = writer.get_extra_info("sockname")[0], self._udp
            if old and not old.is_closing() and old.get_extra_info("sockname")[0] == facing:
                udp = old
            else:
                udp = self._udp = await self._listen(facing)
                if old:  # We have rejoined the network under another address.
                    old.close()
            port = udp.get_extra_info("sockname")[1]
            request = {"d2c_port": port, "controller_type": "computer", "controller_name": "l1gcs"}
            writer.write(json.dumps(request).encode())
            reply = b""
            while (granted := granted_port(reply)) is None:
                if not (more := await reader.read(REPLY_LIMIT - len(reply))):
                    raise ConnectionError("the handshake was not completed")
                reply += more
            return granted

    async def _listen(self, facing: str) -> asyncio.DatagramTransport:
        """Bind only the address that faces the vehicle, so that no other network can reach us."""

        async def bind(port: int) -> asyncio.DatagramTransport:
            loop = asyncio.get_running_loop()
            return (await loop.create_datagram_endpoint(lambda: self._receiver, (facing, port)))[0]

        if not (port := self._settings.local_port):
            with suppress(OSError):
                return await bind(CUSTOMARY_PORT)
        try:
            return await bind(port)
        except OSError as error:
            raise LinkError(
                f"Cannot open UDP port {port} on {facing} ({error.strerror}). "
                "Close the program that holds it, or set local_port to 0."
            ) from error
