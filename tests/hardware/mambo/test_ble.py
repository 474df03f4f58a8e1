import asyncio
import dataclasses
import threading

import pytest
from bleak import BleakClient
from bleak.exc import BleakError

from hardware.emulators.mambo_bleak import BumbleClient, BumbleScanner
from hardware.mambo import ble
from hardware.mambo.discovery import BleBackend, scan
from hardware.mambo.transport import LinkError
from hardware.ports import FlyingState, LinkCondition
from tests.hardware.mambo.conftest import until, until_link

pytestmark = pytest.mark.realtime


def uuid(short):
    return f"9a66{short}-0800-9191-11e4-012d1540cb8e"


def test_several_free_mambos_are_listed_and_the_only_free_one_is_chosen(ble_lab):
    _, renamed = ble_lab.add_mambo("Lab drone")
    undecided = ble_lab.link(ble_device="")
    message = until_link(undecided, LinkCondition.FAILED).message
    assert all(word in message for word in ("Several", "Mambo_000001", "Lab drone", renamed.address))
    undecided.close()

    ble_lab.connected(ble_device=ble_lab.mambo.address.lower())
    seen = {(s.name, s.address, s.free) for s in scan(0.5, ble_lab.radio.backend)}
    assert seen == {("Mambo_000001", ble_lab.mambo.address, False), ("Lab drone", renamed.address, True)}
    assert ble_lab.connected(ble_device="").address == renamed.address


def test_it_never_reconnects_to_another_mambo(ble_lab):
    link = ble_lab.connected(ble_device="")
    ble_lab.faults.disconnected = True
    _, other = ble_lab.add_mambo("Mambo_000002")
    until(lambda: "In range: Mambo_000002" in link.status().message)
    assert other.connections == 0


def test_unusable_bluetooth_is_explained():
    class Off(BumbleScanner):
        async def start(self):
            raise BleakError("powered off")

    with pytest.raises(LinkError, match=r"powered off.*Bluetooth is on"):
        scan(0.1, BleBackend(scanner=Off, options={"radio_port": 0}))


def test_a_driver_that_hangs_or_cancels_does_not_end_the_attempts(ble_lab):
    mishaps = ["hang", "cancel"]

    class Unreliable(BumbleClient):
        async def connect(self, pair, **options):
            if not mishaps:
                await super().connect(pair, **options)
            elif mishaps.pop() == "hang":
                await asyncio.Event().wait()
            else:
                raise asyncio.CancelledError

    ble_lab.radio.backend = dataclasses.replace(ble_lab.radio.backend, client=Unreliable)
    assert ble_lab.connected(connect_timeout=1.0).address == ble_lab.mambo.address
    assert mishaps == []


def test_an_optional_notification_that_hangs_does_not_spoil_a_connection(ble_lab, monkeypatch):
    class Slow(BumbleClient):
        async def connect(self, pair, **options):
            await super().connect(pair, **options)
            found.append(
                (len(self.services.services), len(self.services.get_service(uuid("fa00")).characteristics))
            )

        async def start_notify(self, characteristic, callback, **options):
            if characteristic.uuid == uuid("fd23"):
                await asyncio.Event().wait()
            await super().start_notify(characteristic, callback, **options)

    found = []
    monkeypatch.setattr(ble, "OPTIONAL_LIMIT", 0.2)
    ble_lab.radio.backend = dataclasses.replace(ble_lab.radio.backend, client=Slow)
    ble_lab.connected()
    assert ble_lab.mambo.connections == 1 and found[0][0] >= 5 and found[0][1] == 32


def test_a_connection_that_the_system_still_holds_is_adopted_only_to_land(ble_lab):
    class Blind(BumbleScanner):
        """A connected Mambo does not advertise as free."""

        def _seen(self, advertisement):
            pass

    async def devices():
        mambo = {"Address": ble_lab.mambo.address, "Name": "Mambo_000001", "UUIDs": [uuid("fa00")]}
        return {
            "/org/bluez/hci0/dev_1": {"Address": "C0:00:00:00:00:01", "Connected": True, "UUIDs": []},
            "/org/bluez/hci0/dev_2": mambo | {"Address": "C0:00:00:00:00:02", "Connected": False},
            "/org/bluez/hci0/dev_3": mambo | {"Connected": True},
        }

    ble_lab.radio.backend = dataclasses.replace(ble_lab.radio.backend, scanner=Blind, devices=devices)
    ble_lab.plant.take_off()
    link = ble_lab.link(ble_device="", scan_time=0.1)
    assert "No Mambo was found" in until_link(link, LinkCondition.FAILED).message
    link.land()
    until(lambda: ble_lab.plant.state is FlyingState.LANDED)


def test_emergency_does_not_wait_behind_stuck_writes(ble_lab):
    jammed, stuck = threading.Event(), set()

    class Jamming(BumbleClient):
        async def write_gatt_char(self, characteristic, data, response):
            if jammed.is_set() and characteristic.uuid != uuid("fa0c"):
                stuck.add(characteristic.uuid)
                await asyncio.Event().wait()
            await super().write_gatt_char(characteristic, data, response)

    ble_lab.radio.backend = dataclasses.replace(ble_lab.radio.backend, client=Jamming)
    link = ble_lab.flying()
    jammed.set()
    until(lambda: {uuid("fa0a"), uuid("fa0b")} <= stuck)
    link.emergency()
    until(lambda: ble_lab.plant.state is FlyingState.LANDED)
    assert ble_lab.mambo.connections == 1


def test_the_peripheral_refuses_what_a_mambo_would(ble_lab):
    mambo, backend = ble_lab.mambo, ble_lab.radio.backend

    async def misbehave():
        async with BleakClient(mambo.address, backend=backend.client, **backend.options) as client:
            await client.write_gatt_char(uuid("fa0b"), bytes.fromhex("0401 02000300"))
            for short in ("fb0e", "fb0f", "fb1b", "fb1c"):
                await client.start_notify(uuid(short), lambda *_: None)
            await client.write_gatt_char(uuid("fa0b"), bytes(21))
            await client.write_gatt_char(uuid("fa0b"), bytes.fromhex("0402 02000400"))
            await asyncio.to_thread(until, lambda: len(mambo.violations) == 3)

    asyncio.run(misbehave())
    assert mambo.violations == [
        "a write before notifications were enabled",
        "a write of 21 bytes",
        "Emergency on the command channel",
    ]
    assert mambo.received() == []
    mambo.violations.clear()
