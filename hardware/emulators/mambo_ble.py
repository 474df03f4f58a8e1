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
_WRITTEN: dict[Lane, str] = {"piloting": "fa0a", "command": "fa0b", "emergency": "fa0c", "event": "fa1e"}
_NOTIFIED: dict[Lane, str] = {"event": "fb0e", "telemetry": "fb0f", "command": "fb1b", "emergency": "fb1c"}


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

    def _written(self, connection: Connection, lane: Lane, data: bytes, subscribed: bool) -> None:
        if connection is self._controller:
            if not subscribed:
                raise Violation("a write before notifications were enabled")
            self._hear(packet_from(lane, data))

    def _transmit(self, packets: list[Packet]) -> None:
        if packets and self._controller:
            self._radio.submit(self._notify(self._controller, packets))

    def _hang_up(self) -> None:
        if self._controller:
            self._radio.submit(self._disconnect(self._controller))
            self._controller = None

    # The rest runs on the radio's thread.

    async def _power_on(self) -> None:
        properties = Characteristic.Properties
        written: list[Characteristic[bytes]] = [
            Characteristic(
                _uuid(short),
                properties.WRITE_WITHOUT_RESPONSE,
                Characteristic.WRITEABLE,
                CharacteristicValue(write=partial(self._on_write, lane)),
            )
            for lane, short in _WRITTEN.items()
        ]
        self._notified: dict[Lane, Characteristic[bytes]] = {
            lane: Characteristic(_uuid(short), properties.NOTIFY, Characteristic.READABLE, b"")
            for lane, short in _NOTIFIED.items()
        }
        self._device = self._radio.new_device(self.name)
        self._device.add_services(
            [Service(_uuid("fa00"), written), Service(_uuid("fb00"), list(self._notified.values()))]
        )
        self._device.on(self._device.EVENT_CONNECTION, self._on_connection)
        await self._device.power_on()

    def _on_connection(self, connection: Connection) -> None:
        self._inbox.append(partial(self._connected, connection))
        gone = partial(self._disconnected, connection)
        connection.on(connection.EVENT_DISCONNECTION, lambda _: self._inbox.append(gone))

    def _on_write(self, lane: Lane, connection: Connection, data: bytes) -> None:
        if connection in self._device.connections.values():
            enabled = self._device.gatt_server.subscribers.get(connection, {})
            subscribed = all(characteristic.handle in enabled for characteristic in self._notified.values())
            self._inbox.append(partial(self._written, connection, lane, data, subscribed))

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
