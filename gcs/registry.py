"""The vehicles and controllers on offer. Adding one takes a new file and a line here."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING

from controllers.geometry import Vec3
from controllers.laws.extended import ExtendedL1
from controllers.laws.interface import Controller
from controllers.laws.moment_level import GeometricL1
from controllers.laws.stock_level import StockL1
from controllers.records import Level
from controllers.sticks import StickLimits
from hardware.rig import LiveRig, Rig

if TYPE_CHECKING:
    from gcs.settings.model import Settings


@dataclass(frozen=True)
class VehicleKind:
    title: str
    level: Level
    # Given the settings, and for a simulator the NED position and yaw at which it starts.
    open: Callable[[Settings, Vec3, float], Rig]
    # Names the real vehicle that these settings reach, so that only one station takes it. None if simulated.
    address: Callable[[Settings], str] | None = None

    @property
    def simulated(self) -> bool:
        return self.address is None


@dataclass(frozen=True)
class ControllerKind:
    """How to build a controller at each command level."""

    moment: Callable[[Settings], Controller]
    stock: Callable[[Settings, StickLimits], Controller] | None = None
    section: str | None = None  # its gains in the settings, at the moment level


def _sim(settings: Settings, position: Vec3, yaw: float) -> Rig:
    from hardware.sim.rigs import QuadrotorRig

    return QuadrotorRig(settings.sim, settings.seed, position, yaw)


def _stock_sim(settings: Settings, position: Vec3, yaw: float) -> Rig:
    from hardware.sim.rigs import StockRig

    return StockRig(settings.stock_sim, settings.sim, settings.mambo.limits, settings.seed, position, yaw)


def _mambo_wifi(settings: Settings, position: Vec3, yaw: float) -> Rig:
    from hardware.mambo.wifi import open_wifi
    from hardware.vicon.sources import open_pose_source

    return LiveRig(open_wifi(settings.mambo), open_pose_source(settings.vicon))


def _mambo_ble(settings: Settings, position: Vec3, yaw: float) -> Rig:
    from hardware.mambo.ble import open_ble
    from hardware.vicon.sources import open_pose_source

    return LiveRig(open_ble(settings.mambo), open_pose_source(settings.vicon))


def _stock_law(settings: Settings, limits: StickLimits) -> Controller:
    return StockL1(settings.stock, limits, settings.mambo.command_rate_hz)


VEHICLES = {
    "sim": VehicleKind("Simulated Mambo, thrust and moments", Level.MOMENT, _sim),
    "stock-sim": VehicleKind("Simulated Mambo, stock firmware", Level.STOCK, _stock_sim),
    "mambo-wifi": VehicleKind(
        "Real Mambo over WiFi", Level.STOCK, _mambo_wifi, lambda s: f"{s.mambo.host}:{s.mambo.port}"
    ),
    "mambo-ble": VehicleKind(
        "Real Mambo over Bluetooth", Level.STOCK, _mambo_ble, lambda s: f"ble:{s.mambo.ble_device}"
    ),
}

CONTROLLERS = {
    "paper": ControllerKind(lambda s: GeometricL1(s.paper, s.airframe), _stock_law, "paper"),
    # The stock-level law already matches sideways force, so there is nothing to extend.
    "extended": ControllerKind(lambda s: ExtendedL1(s.extended, s.airframe), _stock_law, "extended"),
}


def build_controller(settings: Settings, limits: StickLimits) -> Controller:
    kind = CONTROLLERS[settings.controller]
    if settings.level is Level.STOCK and kind.stock is not None:
        return kind.stock(settings, limits)
    return kind.moment(settings)
