"""The vehicles and controllers on offer. Adding one takes a new file and a line here."""

import re
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial
from typing import Any

from controllers.geometry import Vec3
from controllers.laws.augmentation import AroundL1, Augmentation, Augmented
from controllers.laws.baselines import Integral, Observer
from controllers.laws.extended import ExtendedL1
from controllers.laws.interface import Controller
from controllers.laws.moment_level import GeometricL1
from controllers.laws.rate_level import RateL1
from controllers.laws.stock_level import StockL1
from controllers.parameters import Parameters
from controllers.records import Level
from controllers.sticks import StickLimits
from gcs.values.tree import Values
from gcs.vehicles import crazyflie, mambo
from gcs.vehicles.kit import Kit
from hardware.ports import Limits
from hardware.rig import LiveRig, Rig


@dataclass(frozen=True)
class VehicleKind:
    title: str
    level: Level
    # Given the settings, and for a simulator the NED position and yaw at which it starts.
    open: Callable[[Values, Vec3, float], Rig]
    # Names the real vehicle that these settings reach, so that only one station takes it. None if simulated.
    address: Callable[[Values], str] | None = None
    kit: Kit = field(default_factory=Kit)
    trim_time: float = 0.0  # s that it must rest between `flat_trim` and `take_off`
    has_rotors: bool = False  # It simulates them, so one can be chipped, and a weight hung from the body.
    plant: tuple[str, ...] = ()  # the settings that describe a simulator, by the start of their keys

    @property
    def simulated(self) -> bool:
        return self.address is None


@dataclass(frozen=True)
class ControllerKind:
    """How to build a controller at each command level that it serves, or an augmentation that serves at all."""

    moment: Callable[[Values], Controller] | None = None
    stock: Callable[[Values, StickLimits], Controller] | None = None
    section: str | None = None  # its gains in the settings, at the moment level
    rate: Callable[[Values], Controller] | None = None
    gains: type[Parameters] | None = None  # a plugin's own, which its laws get as `settings.gains`
    augmentation: Callable[[Any], Augmentation] | None = None  # built from the settings, to take L1's place
    baseline: str = "paper"  # the controller in which it does so
    by_level: bool = True  # An augmentation's `section` has a part for each level.

    def law(self, level: Level) -> Callable[[Values, Limits], Controller] | None:
        """What builds it for this level, if it serves that."""
        if self.augmentation is not None:
            baseline = CONTROLLERS[self.baseline].law(level)
            return baseline and partial(_augmented, baseline, self.augmentation)
        moment, stock, rate = self.moment, self.stock, self.rate
        laws: dict[Level, Callable[[Values, Limits], Controller] | None] = {
            Level.MOMENT: (lambda settings, _: moment(settings)) if moment else None,
            Level.STOCK: (lambda settings, limits: stock(settings, StickLimits(*limits))) if stock else None,
            Level.RATE: (lambda settings, _: rate(settings)) if rate else None,
        }
        return laws.get(level)

    def section_at(self, level: Level) -> str | None:
        if self.augmentation is not None:
            return f"{self.section}.{level.name.lower()}" if self.section and self.by_level else self.section
        return {Level.STOCK: "stock", Level.RATE: "rate"}.get(level, self.section)


def _augmented(
    baseline: Callable[[Values, Limits], Controller],
    augmentation: Callable[[Any], Augmentation],
    settings: Values,
    limits: Limits,
) -> Controller:
    controller = baseline(settings, limits)
    assert isinstance(controller, Augmented), "only the built-in laws may be baselines"
    l1, controller.augmentation = controller.augmentation, augmentation(settings)
    if isinstance(controller.augmentation, AroundL1):
        controller.augmentation.build_on(l1)
    return controller


def _sim(settings: Values, position: Vec3, yaw: float) -> Rig:
    from hardware.sim.rigs import QuadrotorRig

    return QuadrotorRig(settings.sim, settings.seed, position, yaw)


def _stock_sim(settings: Values, position: Vec3, yaw: float) -> Rig:
    from hardware.sim.rigs import StockRig

    return StockRig(settings.stock_sim, settings.sim, settings.mambo.limits, settings.seed, position, yaw)


def _crazyflie_sim(settings: Values, position: Vec3, yaw: float) -> Rig:
    from hardware.sim.crazyflie_rig import CrazyflieRig

    return CrazyflieRig(
        settings.crazyflie_sim, settings.sim, settings.crazyflie, settings.seed, position, yaw
    )


def _mambo_wifi(settings: Values, position: Vec3, yaw: float) -> Rig:
    from hardware.mambo.wifi import open_wifi
    from hardware.mocap.sources import open_pose_source

    return LiveRig(open_wifi(settings.mambo), open_pose_source(settings.vicon))


def _mambo_ble(settings: Values, position: Vec3, yaw: float) -> Rig:
    from hardware.mambo.ble import open_ble
    from hardware.mocap.sources import open_pose_source

    return LiveRig(open_ble(settings.mambo), open_pose_source(settings.vicon))


def _crazyflie(settings: Values, position: Vec3, yaw: float) -> Rig:
    from hardware.crazyflie.link import CrazyflieLink
    from hardware.mocap.sources import open_pose_source

    return LiveRig(CrazyflieLink(settings.crazyflie), open_pose_source(settings.vicon))


def _stock_law(settings: Values, limits: StickLimits) -> Controller:
    return StockL1(settings.stock, limits, settings.mambo.command_rate_hz)


def _rate_law(settings: Values) -> Controller:
    return RateL1(settings.rate, settings.crazyflie.mass, settings.crazyflie.build.thrust_range)


def _learning(settings: Values) -> Augmentation:
    from controllers.learning.law import Learning  # It brings numpy.

    return Learning(settings.learning)


_ROOM = tuple(
    f"sim.{key}" for key in ("ideal_sensors", "wind", "fan.", "delay", "pose_", "attitude_noise_deg")
)
VEHICLES = {
    "sim": VehicleKind(
        "Simulated Mambo, thrust and moments", Level.MOMENT, _sim, has_rotors=True, plant=("sim.",)
    ),
    "stock-sim": VehicleKind(
        "Simulated Mambo, stock firmware", Level.STOCK, _stock_sim, plant=("stock_sim.", *_ROOM)
    ),
    "crazyflie-sim": VehicleKind(
        "Simulated Crazyflie, thrust and body rates",
        Level.RATE,
        _crazyflie_sim,
        has_rotors=True,
        plant=("crazyflie_sim.", *_ROOM),
    ),
    "mambo-wifi": VehicleKind(
        "Real Mambo over WiFi",
        Level.STOCK,
        _mambo_wifi,
        lambda s: f"{s.mambo.host}:{s.mambo.port}",
        mambo.WIFI,
        mambo.TRIM_TIME,
    ),
    "mambo-ble": VehicleKind(
        "Real Mambo over Bluetooth",
        Level.STOCK,
        _mambo_ble,
        lambda s: f"ble:{s.mambo.ble_device}",
        mambo.BLUETOOTH,
        mambo.TRIM_TIME,
    ),
    "crazyflie": VehicleKind(
        "Real Crazyflie over a Crazyradio", Level.RATE, _crazyflie, lambda s: s.crazyflie.uri, crazyflie.KIT
    ),
}


def vehicle_names(wanted: Callable[[VehicleKind], object] = lambda _: True) -> str:
    """For help and messages: `a, b or c`."""
    *others, last = (name for name, kind in VEHICLES.items() if wanted(kind))
    return f"{', '.join(others)} or {last}" if others else last


CONTROLLERS = {
    "paper": ControllerKind(lambda s: GeometricL1(s.paper, s.airframe), _stock_law, "paper", _rate_law),
    # The other levels' laws already reject sideways force, so there is nothing to extend.
    "extended": ControllerKind(
        lambda s: ExtendedL1(s.extended, s.airframe), _stock_law, "extended", _rate_law
    ),
}
L1_LAWS = tuple(CONTROLLERS)  # Any other in there is a plugin's.
LEARNING = "learning"
# These are kept apart, so that a plugin may take one's name.
BASELINES = {
    "pid": ControllerKind(section="pid", augmentation=lambda settings: Integral(settings.gains)),
    "observer": ControllerKind(section="observer", augmentation=lambda settings: Observer(settings.gains)),
    LEARNING: ControllerKind(section="learning", augmentation=_learning, by_level=False),
}
# The sections of the settings that hold the gains of both.
GAIN_SECTIONS = frozenset({*L1_LAWS, "stock", "rate", *BASELINES})


def gains_key(controller: str) -> str:
    """Of its section under `plugins` in the settings."""
    return re.sub(r"[^a-z0-9]", "_", controller.strip().lower())


def offered_controllers() -> dict[str, ControllerKind]:
    taken = set(map(gains_key, CONTROLLERS))
    free = {name: kind for name, kind in BASELINES.items() if name not in taken}
    return {name: CONTROLLERS[name] for name in L1_LAWS} | free | CONTROLLERS


def build_controller(settings: Values, limits: Limits) -> Controller:
    law = offered_controllers()[settings.controller].law(VEHICLES[settings.vehicle].level)
    assert law is not None, "the settings check this"
    return law(settings, limits)
