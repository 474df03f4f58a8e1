"""Finding Mambos over Bluetooth."""

from __future__ import annotations

import asyncio
import sys
from collections.abc import Awaitable, Callable, Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

from hardware.mambo.transport import LinkError

if TYPE_CHECKING:
    from bleak.backends.client import BaseBleakClient
    from bleak.backends.device import BLEDevice
    from bleak.backends.scanner import AdvertisementData, BaseBleakScanner

PARROT = 0x0043
MAMBO = bytes.fromhex("cf190b09")  # vendor and product
ADAPTER_LIMIT = 5.0  # s for the adapter to start and stop scanning
BLUEZ_LIMIT = 1.0  # s for BlueZ to list its devices
_COMMAND_SERVICE = "9a66fa00-0800-9191-11e4-012d1540cb8e"

Devices = Mapping[str, Mapping[str, Any]]  # the properties of BlueZ's Device1, by D-Bus path


@dataclass(frozen=True)
class BleBackend:
    """bleak backends to use in place of the system's, and keywords for their constructors."""

    client: type[BaseBleakClient] | None = None
    scanner: type[BaseBleakScanner] | None = None
    options: Mapping[str, Any] = field(default_factory=dict)
    devices: Callable[[], Awaitable[Devices]] | None = None  # those that this adapter knows


@dataclass(frozen=True)
class Sighting:
    name: str
    address: str
    rssi: int  # dBm
    free: bool  # False if it says that it has a controller

    def __str__(self) -> str:
        return f"{self.name} ({self.address}{'' if self.free else ', in use'})"


def scan(timeout: float, backend: BleBackend | None = None) -> list[Sighting]:
    """Listen for `timeout` seconds and list the Mambos, nearest first. LinkError if Bluetooth is unusable."""
    seen = asyncio.run(_listen(timeout, backend or BleBackend(), lambda _: False))
    return sorted(seen, key=lambda sighting: -sighting.rssi)


async def find(wanted: str, timeout: float, backend: BleBackend) -> BLEDevice:
    """The free Mambo with this name or address or, if that is empty, the only free one."""

    def is_wanted(sighting: Sighting) -> bool:
        return _answers_to(wanted, sighting.name, sighting.address)

    seen = await _listen(timeout, backend, lambda s: bool(wanted) and s.free and is_wanted(s))
    matches = [sighting for sighting in seen if is_wanted(sighting)]
    free = [sighting for sighting in matches if sighting.free]
    if len(free) == 1:
        return seen[free[0]]
    if free:
        raise LinkError(f"Several Mambos are free: {_listed(free)}. Choose one by name or address.")
    if matches:
        raise LinkError(f"Another station, app or gamepad is connected to {_listed(matches)}.")
    missing = f"Mambo '{wanted}' was not found" if wanted else "No Mambo was found"
    others = f" In range: {_listed(list(seen))}." if seen else ""
    raise LinkError(f"{missing}. Switch it on, bring it closer, and close any app connected to it.{others}")


async def find_held(wanted: str, backend: BleBackend) -> BLEDevice | None:
    """The wanted Mambo, if BlueZ is still connected to it for a program that has died. No scan finds that one."""
    from bleak.backends.device import BLEDevice

    listing = backend.devices or (_bluez_devices if sys.platform == "linux" and not backend.client else None)
    try:
        async with asyncio.timeout(BLUEZ_LIMIT):
            devices = await listing() if listing else {}
    except Exception:  # The scan that follows says what is wrong with Bluetooth.
        return None
    held = [
        BLEDevice(known["Address"], known.get("Name"), {"path": path, "props": known})
        for path, known in devices.items()
        if known.get("Connected")
        and _COMMAND_SERVICE in known.get("UUIDs", ())
        and _answers_to(wanted, known.get("Name", ""), known["Address"])
    ]
    return held[0] if len(held) == 1 else None


async def _bluez_devices() -> Devices:
    from bleak.backends.bluezdbus.manager import get_global_bluez_manager

    # bleak keeps BlueZ's objects up to date, but has no public way to list them.
    objects = (await get_global_bluez_manager())._properties
    return {path: each["org.bluez.Device1"] for path, each in objects.items() if "org.bluez.Device1" in each}


def _answers_to(wanted: str, name: str, address: str) -> bool:
    return not wanted or wanted.casefold() in (name.casefold(), address.casefold())


def is_free(manufacturer_data: Mapping[int, bytes]) -> bool | None:
    """Whether an advertiser can be connected to, or None if it is not a Mambo. Names can be changed."""
    data = manufacturer_data.get(PARROT, b"")
    if not data.startswith(MAMBO):
        return None
    return len(data) == len(MAMBO) or data[len(MAMBO)] & 0b11 < 2


def _listed(sightings: list[Sighting]) -> str:
    return ", ".join(sorted(map(str, sightings)))


async def _listen(
    duration: float, backend: BleBackend, is_enough: Callable[[Sighting], bool]
) -> dict[Sighting, BLEDevice]:
    from bleak import BleakScanner

    seen: dict[str, tuple[Sighting, BLEDevice]] = {}
    done = asyncio.Event()

    def note(device: BLEDevice, advertisement: AdvertisementData) -> None:
        if (free := is_free(advertisement.manufacturer_data)) is not None:
            name = advertisement.local_name or device.name or "Mambo"
            sighting = Sighting(name, device.address, advertisement.rssi, free)
            seen[device.address] = sighting, device
            if is_enough(sighting):
                done.set()

    try:
        async with (
            asyncio.timeout(duration + ADAPTER_LIMIT),
            BleakScanner(note, backend=backend.scanner, **backend.options),
        ):
            timer = asyncio.get_running_loop().call_later(duration, done.set)
            await done.wait()
            timer.cancel()
    except Exception as error:  # each system's Bluetooth stack has errors of its own
        raise LinkError(
            f"Cannot scan for Mambos ({str(error) or type(error).__name__}). "
            "Check that Bluetooth is on and that this program may use it."
        ) from error
    return dict(seen.values())
