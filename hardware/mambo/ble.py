"""The Bluetooth transport, through bleak: one characteristic for each channel."""

from __future__ import annotations

import asyncio
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager, suppress
from functools import partial
from typing import TYPE_CHECKING

from hardware.mambo.discovery import BleBackend, find, find_held
from hardware.mambo.link import MamboLink
from hardware.mambo.settings import MamboSettings
from hardware.mambo.transport import Channel, Deliver, Drop, Frame, LinkError, Medium

if TYPE_CHECKING:
    from bleak import BleakClient

FLUSH_LIMIT = 0.2  # s for the last frames to leave before disconnecting
DISCONNECT_LIMIT = 2.0  # s
OPTIONAL_LIMIT = 3.0  # s for all the notifications that we do not use
_WRITTEN = {
    Channel.PCMD: "fa0a",
    Channel.COMMAND: "fa0b",
    Channel.EMERGENCY: "fa0c",
    Channel.EVENT_ACK: "fa1e",
}
_NOTIFIED = {
    Channel.EVENT: "fb0e",
    Channel.TELEMETRY: "fb0f",
    Channel.COMMAND_ACK: "fb1b",
    Channel.EMERGENCY_ACK: "fb1c",
}
# Unused here, but other clients enable them, and the firmware may wait for that.
_ALSO_ENABLED = ("fd22", "fd23", "fd24", "fd52", "fd53", "fd54", "fe02")

BLE = Medium(
    resend=0.2,  # Parrot's 0.5 s would leave two tries before the link counts as lost
    emergency_resend=0.1,
    emergency_channel=Channel.EMERGENCY,
    silence_causes="the Mambo is off or out of range, or there is interference",
    renewable=False,
)


def open_ble(settings: MamboSettings, backend: BleBackend | None = None) -> MamboLink:
    """A vehicle that connects once started, and from then on only ever to the same Mambo."""
    return MamboLink(settings, _Ble(settings, backend or BleBackend()))


def pack(frame: Frame) -> bytes:
    return bytes([frame.type, frame.sequence]) + frame.payload


def unpack(channel: Channel, packet: bytes) -> Frame | None:
    return Frame(packet[0], channel, packet[1], packet[2:]) if len(packet) >= 2 else None


def _uuid(short: str) -> str:
    return f"9a66{short}-0800-9191-11e4-012d1540cb8e"


class _Writer:
    """Writes each channel on its own, newest first, so that nothing queues or waits behind a stuck write."""

    def __init__(self, client: BleakClient, drop: Drop) -> None:
        self._client, self._drop = client, drop
        self._unsent: dict[Channel, bytes] = {}
        self._writing: dict[Channel, asyncio.Task[None]] = {}

    def transmit(self, frame: Frame) -> None:
        if frame.channel is Channel.EMERGENCY:
            self._unsent.pop(Channel.COMMAND, None)  # it may be a take-off
        self._unsent[frame.channel] = pack(frame)
        if frame.channel not in self._writing:
            self._writing[frame.channel] = asyncio.create_task(self._write(frame.channel))

    async def finish(self) -> None:
        self._unsent.pop(Channel.COMMAND, None)
        try:
            if self._writing:
                await asyncio.wait(self._writing.values(), timeout=FLUSH_LIMIT)
        finally:
            for task in self._writing.values():
                task.cancel()

    async def _write(self, channel: Channel) -> None:
        try:
            while packet := self._unsent.pop(channel, None):
                await self._client.write_gatt_char(_uuid(_WRITTEN[channel]), packet, response=False)
        except Exception as error:  # each system's Bluetooth stack has errors of its own
            self._drop(f"Uplink dead: a Bluetooth write failed ({str(error) or type(error).__name__}).")
        finally:
            del self._writing[channel]


class _Ble:
    medium = BLE

    def __init__(self, settings: MamboSettings, backend: BleBackend) -> None:
        self._settings, self._backend = settings, backend
        self.address = ""

    @asynccontextmanager
    async def connect(self, deliver: Deliver, drop: Drop, urgent: bool) -> AsyncIterator[Deliver]:
        from bleak import BleakClient

        s = self._settings
        wanted = self.address or s.ble_device
        # A connection that the system holds may be another program's, so it takes a reason to adopt it.
        held = await find_held(wanted, self._backend) if urgent or self.address else None
        device = held or await find(wanted, s.scan_time, self._backend)
        client = BleakClient(
            device,
            lambda _: drop(f"Bluetooth disconnected. Likely causes: {BLE.silence_causes}."),
            timeout=s.connect_timeout,
            backend=self._backend.client,
            **self._backend.options,
        )
        writer = _Writer(client, drop)
        try:
            await self._open(client, deliver)
            self.address = device.address
            yield writer.transmit
        finally:
            await writer.finish()
            with suppress(Exception):
                await asyncio.wait_for(client.disconnect(), DISCONNECT_LIMIT)

    async def renew(self) -> bool:
        """A Mambo has one Bluetooth connection at a time."""
        return False

    async def _open(self, client: BleakClient, deliver: Deliver) -> None:
        def notified(channel: Channel, _: object, packet: bytearray) -> None:
            if frame := unpack(channel, bytes(packet)):
                deliver(frame)

        try:
            async with asyncio.timeout(self._settings.connect_timeout):
                await client.connect()
            async with asyncio.timeout(self._settings.connect_timeout):
                for channel, short in _NOTIFIED.items():
                    await client.start_notify(_uuid(short), partial(notified, channel))
        except Exception as error:
            raise LinkError(
                f"Cannot connect to the Mambo at {client.address} ({str(error) or type(error).__name__}). "
                "Bring it closer, and close any app or gamepad connected to it."
            ) from error
        with suppress(TimeoutError):
            async with asyncio.timeout(OPTIONAL_LIMIT):
                for short in _ALSO_ENABLED:
                    with suppress(Exception):
                        await client.start_notify(_uuid(short), lambda *_: None)
