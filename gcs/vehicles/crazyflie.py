"""The Crazyflie, through cflib."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from importlib.util import find_spec
from typing import TYPE_CHECKING

from gcs.values.tree import Values
from gcs.vehicles.kit import Kit
from hardware.crazyflie.onboard import PROFILES
from hardware.crazyflie.settings import INSTALL_CFLIB
from hardware.crazyflie.telemetry import gauges
from hardware.declared import Finding, Setting

if TYPE_CHECKING:
    from hardware.emulators.lab import Emulation

STARTING_TIME = 15.0  # s for the link's process, and for opening the dongle


def _cflib(settings: Values, needed: bool) -> Finding:
    """It only imports the drivers. No dongle is looked for."""
    from importlib import import_module, metadata

    try:
        import_module("hardware.crazyflie.wire")
        return Finding("cflib", "ok", f"version {metadata.version('cflib')} loads")
    except ImportError as error:
        fix = INSTALL_CFLIB if needed else f"Only a Crazyflie needs it. {INSTALL_CFLIB}"
        return Finding("cflib", "failed" if needed else "skipped", str(error), fix)


@contextmanager
def _emulate(settings: Values, port: int) -> Iterator[Emulation]:
    from hardware.emulators.crazyflie import UdpCrazyflie
    from hardware.emulators.lab import Emulation
    from hardware.sim.crazyflie_plant import CrazyfliePlant, typical

    believed, sim = settings.crazyflie, settings.crazyflie_sim
    sim = sim.model_copy(update=typical(sim, believed.profile, believed.mass))
    plant = CrazyfliePlant(sim, believed.build, settings.seed)
    plant.wind, plant.jets = settings.sim.air
    with UdpCrazyflie(plant, port, settings.seed) as crazyflie:
        # A station with a real vehicle's profile must be told what this one is.
        reach = {
            "crazyflie.uri": crazyflie.uri,
            "crazyflie.profile": believed.profile,
            "crazyflie.mass": believed.mass,
        }
        yield Emulation(plant, crazyflie, crazyflie.faults, reach, crazyflie.violations, crazyflie.leave)


KIT = Kit(
    "Crazyflie",
    (
        Setting("crazyflie.uri", "URI"),
        Setting("crazyflie.profile", "Model", tuple(PROFILES)),
        Setting("crazyflie.mass", "Mass, kg"),
    ),
    checks=(_cflib,),
    lacking=lambda: "" if find_spec("cflib") else f"cflib is not installed. {INSTALL_CFLIB}",
    connect_time=lambda settings: settings.crazyflie.connect_timeout + STARTING_TIME,
    gauges=lambda settings: gauges(settings.crazyflie.log),
    emulator=_emulate,
)
