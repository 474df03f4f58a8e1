"""An emulated Mambo's Bluetooth side: a Bumble peripheral on a `Radio`."""

import asyncio
from collections import deque
from collections.abc import Callable
from contextlib import suppress
from functools import partial

from bumble.core import AdvertisingData
from bumble.device import Connection
from bumble.gatt import Characteristic, CharacteristicValue, Service

from hardware.emulators.mambo import EmulatedMambo, Lane, Packet
from hardware.emulators.mambo_firmware import Violation
from hardware.emulators.mambo_radio import WAIT_LIMIT, Radio
from hardware.sim.stock_plant import StockPlant

PACKET_LIMIT = 20  # bytes
NAME_LIMIT = 16  # bytes; what is left of an advertisement
ADVERTISING_INTERVAL = 50  # ms
_IDENTITY = bytes.fromhex("4300 cf19 0b09")  # company, vendor, product
_FREE, _TAKEN = 1, 2
_WRITTEN: dict[str, Lane] = {"fa0a": "piloting", "fa0b": "command", "fa0c": "emergency", "fa1e": "event"}
_NOTIFIED: dict[Lane, str] = {"event": "fb0e", "telemetry": "fb0f", "command": "fb1b", "emergency": "fb1c"}
# The rest of what a real Mambo offers, which a controller has to discover too.
_FILE_SERVICES = {
    "fd21": ("fd22", "fd23", "fd24"),
    "fd51": ("fd52", "fd53", "fd54"),
    "fe00": ("fe01", "fe02"),
}


def _uuid(short: str) -> str:
    return f"9a66{short}-0800-9191-11e4-012d1540cb8e"


def packet_from(lane: Lane, written: bytes) -> Packet:
    if not 2 <= len(written) <= PACKET_LIMIT:
        raise Violation(f"a write of {len(written)} bytes")
    return Packet(lane, written[0], written[1], written[2:])


class BleMambo(EmulatedMambo):
    _emergency_lane = "emergency"

    def __init__(self, plant: StockPlant, radio: Radio, name: str = "Mambo_000001", seed: int = 0) -> None:
        """Advertises from the first `pump`. Close it before the radio."""
        if len(name.encode()) > NAME_LIMIT:
            raise ValueError(f"name: at most {NAME_LIMIT} bytes fit in an advertisement")
        super().__init__(plant, seed)
        self.name = name
        self._radio = radio
        self._inbox: deque[Callable[[], None]] = deque(maxlen=4096)  # from the radio's thread to `pump`
        self._controller: Connection | None = None
        self._advertised: int | None = None  # free, taken, or nothing
        self._advertising = asyncio.Lock()
        radio.submit(self._power_on()).result(WAIT_LIMIT)
        self.address = self._device.random_address.to_string(with_type_qualifier=False)

    def close(self) -> None:
        self._release()
        self._advertised = None
        self._radio.submit(self._advertise()).result(WAIT_LIMIT)

    def _listen(self) -> None:
        while self._inbox:
            try:
                self._inbox.popleft()()
            except Violation as violation:
                self._violation(violation)
        state = None if self.faults.disconnected else _TAKEN if self._taken else _FREE
        if state != self._advertised:
            self._advertised = state
            self._radio.submit(self._advertise())

    def _connected(self, connection: Connection) -> None:
        if self._admit():
            self._controller = connection
        else:
            self._radio.submit(self._disconnect(connection))
        self._radio.submit(self._advertise())  # a connection ends advertising

    def _disconnected(self, connection: Connection) -> None:
        if connection is self._controller:
            self._controller = None
            self._release()

    def _written(self, connection: Connection, short: str, data: bytes, subscribed: bool) -> None:
        if connection is self._controller:
            if not subscribed:
                raise Violation("a write before notifications were enabled")
            if short not in _WRITTEN:
                raise Violation(f"a write to {short}")
            self._hear(packet_from(_WRITTEN[short], data))

    def _transmit(self, packets: list[Packet]) -> None:
        if packets and self._controller:
            self._radio.submit(self._notify(self._controller, packets))

    def _hang_up(self) -> None:
        if self._controller:
            self._radio.submit(self._disconnect(self._controller))
            self._controller = None

    # The rest runs on the radio's thread.

    async def _power_on(self) -> None:
        def written(short: str) -> Characteristic[bytes]:
            value = CharacteristicValue(write=partial(self._on_write, short))
            kind = Characteristic.Properties.WRITE_WITHOUT_RESPONSE
            return Characteristic(_uuid(short), kind, Characteristic.WRITEABLE, value)

        def notified(short: str) -> Characteristic[bytes]:
            return Characteristic(
                _uuid(short), Characteristic.Properties.NOTIFY, Characteristic.READABLE, b""
            )

        downlink = {short: notified(short) for short in (f"fb{n:02x}" for n in range(32))}
        self._notified = {lane: downlink[short] for lane, short in _NOTIFIED.items()}
        self._device = self._radio.new_device(self.name)
        self._device.add_services(
            [
                Service(_uuid("fa00"), [written(f"fa{n:02x}") for n in range(32)]),
                Service(_uuid("fb00"), list(downlink.values())),
                *(Service(_uuid(name), list(map(notified, parts))) for name, parts in _FILE_SERVICES.items()),
            ]
        )
        self._device.on(self._device.EVENT_CONNECTION, self._on_connection)
        await self._device.power_on()

    def _on_connection(self, connection: Connection) -> None:
        self._inbox.append(partial(self._connected, connection))
        gone = partial(self._disconnected, connection)
        connection.on(connection.EVENT_DISCONNECTION, lambda _: self._inbox.append(gone))

    def _on_write(self, short: str, connection: Connection, data: bytes) -> None:
        if connection in self._device.connections.values():
            enabled = self._device.gatt_server.subscribers.get(connection, {})
            subscribed = all(characteristic.handle in enabled for characteristic in self._notified.values())
            self._inbox.append(partial(self._written, connection, short, data, subscribed))

    async def _advertise(self) -> None:
        async with self._advertising:
            await self._device.stop_advertising()
            if (state := self._advertised) is not None:
                fields: list[tuple[int, bytes]] = [
                    (AdvertisingData.FLAGS, b"\x06"),
                    (AdvertisingData.MANUFACTURER_SPECIFIC_DATA, _IDENTITY + bytes([state, 0])),
                    (AdvertisingData.COMPLETE_LOCAL_NAME, self.name.encode()),
                ]
                await self._device.start_advertising(
                    advertising_data=bytes(AdvertisingData(fields)),
                    advertising_interval_min=ADVERTISING_INTERVAL,
                    advertising_interval_max=ADVERTISING_INTERVAL,
                )

    async def _notify(self, connection: Connection, packets: list[Packet]) -> None:
        for packet in packets:
            value = bytes([packet.type, packet.sequence]) + packet.payload
            await self._device.notify_subscriber(connection, self._notified[packet.lane], value)

    @staticmethod
    async def _disconnect(connection: Connection) -> None:
        with suppress(Exception):  # the other end was quicker
            await connection.disconnect()
