"""The WiFi transport: a TCP handshake, then frames over UDP."""

import asyncio
import json
import os
import struct
from collections.abc import AsyncIterator, Iterator
from contextlib import ExitStack, asynccontextmanager, closing
from ipaddress import IPv4Address

from hardware.mambo.link import MamboLink
from hardware.mambo.settings import MamboSettings
from hardware.mambo.transport import Channel, Deliver, Drop, Frame, LinkError, Medium

HANDSHAKE_LIMIT = 2.0  # s; a new attempt gets through sooner than TCP's own ever slower retries
REPLY_LIMIT = 4096  # bytes
_HEADER = struct.Struct("<BBBI")  # type, buffer, sequence, size with this header
_BUFFERS = {Channel.PONG: 1, Channel.PCMD: 10, Channel.COMMAND: 11, Channel.EVENT_ACK: 254}
_CHANNELS = {0: Channel.PING, 126: Channel.EVENT, 127: Channel.TELEMETRY, 139: Channel.COMMAND_ACK}

WIFI = Medium(
    resend=0.15,
    emergency_resend=0.15,
    emergency_channel=Channel.COMMAND,  # the Mambo has no buffer for emergencies
    silence_causes="this computer's firewall blocks incoming UDP, the Mambo is off or out of range, "
    "or a paired gamepad has control",
)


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
            raise LinkError(
                "The Mambo refused the connection. Another station or app is probably using it; "
                "if one has just quit, this clears in a few seconds."
            )
    raise LinkError("The handshake was answered, but not as a Mambo would. Check the host and port.")


class Receiver(asyncio.DatagramProtocol):
    """Hears one host only, from whichever port it sends."""

    def __init__(self, host: str, deliver: Deliver) -> None:
        self._host, self._deliver = host, deliver

    def datagram_received(self, data: bytes, source: tuple[str, int]) -> None:
        if source[0] == self._host:
            for frame in unpack(data):
                self._deliver(frame)


class _Wifi:
    medium = WIFI

    def __init__(self, settings: MamboSettings) -> None:
        self._settings = settings
        self.address = settings.host

    @asynccontextmanager
    async def connect(self, deliver: Deliver, drop: Drop) -> AsyncIterator[Deliver]:
        host, port = self._settings.host, self._settings.port
        with ExitStack() as sockets:
            try:
                async with asyncio.timeout(min(HANDSHAKE_LIMIT, self._settings.connect_timeout)):
                    udp, udp_port = await self._handshake(deliver, sockets)
            except OSError as error:
                # asyncio's own message only repeats the address.
                cause = os.strerror(error.errno).lower() if error.errno else str(error) or "timed out"
                raise LinkError(
                    f"No Mambo answers at {host}:{port} ({cause}). "
                    "Switch it on with its camera fitted, and join its WiFi network."
                ) from error
            yield lambda frame: udp.sendto(pack(frame), (host, udp_port))

    async def _handshake(self, deliver: Deliver, sockets: ExitStack) -> tuple[asyncio.DatagramTransport, int]:
        s = self._settings
        local = s.local_address or ("127.0.0.1" if IPv4Address(s.host).is_loopback else "")
        reader, writer = await asyncio.open_connection(
            s.host, s.port, local_addr=(local, 0) if local else None
        )
        with closing(writer):
            udp = await self._listen(writer.get_extra_info("sockname")[0], deliver)
            sockets.callback(udp.close)
            port = udp.get_extra_info("sockname")[1]
            request = {"d2c_port": port, "controller_type": "computer", "controller_name": "l1gcs"}
            writer.write(json.dumps(request).encode())
            reply = b""
            while (granted := granted_port(reply)) is None:
                if not (more := await reader.read(REPLY_LIMIT - len(reply))):
                    raise ConnectionError("the handshake was not completed")
                reply += more
            return udp, granted

    async def _listen(self, facing: str, deliver: Deliver) -> asyncio.DatagramTransport:
        """Bind only the address that faces the vehicle, so that no other network can reach us."""
        s = self._settings
        try:
            udp, _ = await asyncio.get_running_loop().create_datagram_endpoint(
                lambda: Receiver(s.host, deliver), local_addr=(facing, s.local_port)
            )
        except OSError as error:
            raise LinkError(
                f"Cannot open UDP port {s.local_port} on {facing} ({error.strerror}). "
                "Close the program that holds it, or set local_port to 0."
            ) from error
        return udp
