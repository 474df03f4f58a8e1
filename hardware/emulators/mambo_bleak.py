"""bleak backends that use Bumble's Bluetooth stack, with a `Radio` on 127.0.0.1 as the adapter."""

import asyncio
import socket
from contextlib import suppress
from typing import Any, NoReturn

from bleak.args import SizedBuffer
from bleak.backends.characteristic import BleakGATTCharacteristic
from bleak.backends.client import BaseBleakClient, NotifyCallback
from bleak.backends.device import BLEDevice
from bleak.backends.scanner import AdvertisementData, AdvertisementDataCallback, BaseBleakScanner
from bleak.backends.service import BleakGATTService, BleakGATTServiceCollection
from bleak.exc import BleakError
from bumble.core import AdvertisingData
from bumble.device import Advertisement, Connection, Device, Peer
from bumble.hci import Address
from bumble.host import Host
from bumble.transport.common import StreamPacketSink, StreamPacketSource


class _Adapter:
    """A Bumble host, speaking HCI over TCP to a controller of its own."""

    def __init__(self, port: int) -> None:
        self._port = port
        self._tcp: asyncio.Transport | None = None

    async def open(self) -> Device:
        self._tcp, source = await asyncio.get_running_loop().create_connection(
            _Source, "127.0.0.1", self._port, family=socket.AF_INET
        )
        host = Host(source, StreamPacketSink(self._tcp))
        device = Device(address=Address.generate_static_address(), host=host)
        await device.power_on()
        return device

    def close(self) -> None:
        if self._tcp:
            self._tcp.close()


class _Source(StreamPacketSource):
    def connection_lost(self, error: Exception | None) -> None:
        self.on_transport_lost()


class BumbleScanner(BaseBleakScanner):
    def __init__(
        self,
        detection_callback: AdvertisementDataCallback | None,
        service_uuids: list[str] | None,
        scanning_mode: str,
        *,
        radio_port: int,
        **_: Any,
    ) -> None:
        super().__init__(detection_callback, service_uuids)
        self._adapter = _Adapter(radio_port)

    async def start(self) -> None:
        try:
            device = await self._adapter.open()
            device.on(device.EVENT_ADVERTISEMENT, self._seen)
            await device.start_scanning(active=False)
        except BaseException:
            self._adapter.close()
            raise

    async def stop(self) -> None:
        self._adapter.close()

    def _seen(self, advertisement: Advertisement) -> None:
        name = advertisement.data.get(AdvertisingData.Type.COMPLETE_LOCAL_NAME)
        makers = dict(advertisement.data.get_all(AdvertisingData.Type.MANUFACTURER_SPECIFIC_DATA))
        data = AdvertisementData(name, makers, {}, [], None, advertisement.rssi, ())
        address = advertisement.address.to_string(with_type_qualifier=False)
        self.call_detection_callbacks(self.create_or_update_device(address, address, name, None, data), data)


class BumbleClient(BaseBleakClient):
    def __init__(self, device: BLEDevice | str, *, radio_port: int, **options: Any) -> None:
        super().__init__(device, **options)
        self._adapter = _Adapter(radio_port)
        self._connection: Connection | None = None

    @property
    def mtu_size(self) -> int:
        return 23

    @property
    def is_connected(self) -> bool:
        return self._connection is not None

    async def connect(self, pair: bool, **_: Any) -> None:
        device = await self._adapter.open()
        self._connection = await device.connect(Address(self.address), timeout=None)
        self._connection.on(Connection.EVENT_DISCONNECTION, self._disconnected)
        self.services = await self._discover(Peer(self._connection))

    async def disconnect(self) -> None:
        try:
            if self._connection:
                with suppress(Exception):
                    await self._connection.disconnect()
        finally:
            self._adapter.close()

    async def write_gatt_char(
        self, characteristic: BleakGATTCharacteristic, data: SizedBuffer, response: bool
    ) -> None:
        if not self.is_connected:
            raise BleakError("Not connected")
        await characteristic.obj.write_value(bytes(data), with_response=response)

    async def start_notify(
        self, characteristic: BleakGATTCharacteristic, callback: NotifyCallback, **_: Any
    ) -> None:
        await characteristic.obj.subscribe(lambda value: callback(bytearray(value)))

    async def _unsupported(self, *_: Any, **__: Any) -> NoReturn:
        raise BleakError("A Mambo's controller has no use for this")

    pair = unpair = stop_notify = _unsupported
    read_gatt_char = read_gatt_descriptor = write_gatt_descriptor = _unsupported

    def _disconnected(self, _reason: int) -> None:
        self._connection = None
        if self._disconnected_callback:
            self._disconnected_callback()

    @staticmethod
    async def _discover(peer: Peer) -> BleakGATTServiceCollection:
        services = BleakGATTServiceCollection()
        for found in await peer.discover_services():
            service = BleakGATTService(found, found.handle, found.uuid.to_hex_str("-").lower())
            services.add_service(service)
            for item in await found.discover_characteristics():
                uuid = item.uuid.to_hex_str("-").lower()
                properties: Any = [str(flag.name).lower().replace("_", "-") for flag in item.properties]
                services.add_characteristic(
                    BleakGATTCharacteristic(item, item.handle, uuid, properties, lambda: 20, service)
                )
        return services
