"""The Mambo, over WiFi and over Bluetooth."""

from __future__ import annotations

import sys
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING

from gcs.errors import InputError
from gcs.values.tree import Values
from gcs.vehicles.kit import Found, Kit, Scan
from hardware.declared import Finding, Setting

if TYPE_CHECKING:
    from hardware.emulators.lab import Emulation

TRIM_TIME = 2.0  # s between a flat trim and take-off, as in Mambo-Tracking-Interface's flights
CHECK_TIME, GLANCE_TIME = 5.0, 0.5  # s of listening in `doctor`, if Bluetooth is needed and if not


def _in_range(seconds: float) -> list[Found]:
    from hardware.mambo.discovery import scan
    from hardware.mambo.transport import LinkError

    try:
        seen = scan(seconds)
    except LinkError as error:
        raise InputError(str(error)) from None
    names = [each.name for each in seen]
    return [
        Found(each.name if names.count(each.name) == 1 else each.address, f"{each}, {each.rssi} dBm")
        for each in seen
    ]


def _bluetooth(settings: Values, needed: bool) -> Finding:
    try:
        found = _in_range(CHECK_TIME if needed else GLANCE_TIME)
    except InputError as error:
        service = " Start its service: sudo systemctl start bluetooth." if sys.platform == "linux" else ""
        fix = f"Plug in and switch on a Bluetooth 4 adapter.{service} WiFi needs none."
        return Finding("Bluetooth", "failed" if needed else "warning", str(error), fix)
    return Finding("Bluetooth", "ok", f"Mambos in range: {', '.join(each.value for each in found) or 'none'}")


def _connect_time(settings: Values) -> float:
    return 2 * settings.mambo.connect_timeout + settings.mambo.scan_time


@contextmanager
def _emulate(settings: Values, port: int) -> Iterator[Emulation]:
    from hardware.emulators.lab import Emulation
    from hardware.emulators.mambo_wifi import HOST, WifiMambo
    from hardware.sim.stock_plant import StockPlant

    plant = StockPlant(settings.stock_sim)
    plant.wind, plant.jets = settings.sim.air
    with WifiMambo(plant, port) as mambo:
        yield Emulation(
            plant, mambo, mambo.faults, {"mambo.host": HOST, "mambo.port": mambo.port}, mambo.violations
        )


WIFI = Kit(
    "Mambo",
    (Setting("mambo.host", "Address"), Setting("mambo.port", "Port")),
    connect_time=_connect_time,
    emulator=_emulate,
)
BLUETOOTH = Kit(
    "Mambo",
    (Setting("mambo.ble_device", "Mambo"),),
    Scan("mambo.ble_device", lambda settings: _in_range(settings.mambo.scan_time)),
    (_bluetooth,),
    _connect_time,
)
