"""Tilt, climb rate and yaw rate, in whole percent: a Mambo on its own firmware."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING

from controllers.geometry import Vec3
from controllers.laws.recovery import RecoveryLaw, StockRecovery
from controllers.laws.tuning import StockModel
from controllers.records import GRAVITY, Channels
from controllers.sticks import Rounding, StickLimits
from gcs.levels.interface import (
    CommandLevel,
    Fallback,
    Following,
    InjectionUnits,
    LinearModel,
    Nudging,
    Outlet,
    Reach,
    Signal,
    by_channel,
)
from gcs.levels.rules import Rules
from gcs.settings.model import Settings
from hardware.ports import Limits

if TYPE_CHECKING:
    from controllers.analysis.margins import Loop

# The vehicle that injections are sized for: kg, K_R in N·m/rad, the climb's τ in s, and the heading gain in 1/s.
_NOMINAL = (0.075, (0.015, 0.015, 0.002), 0.08, 2.0)


class _Linear(LinearModel):
    filters = ("filter", "slope_filter", "climb_filter")
    tuned, feedback = (*filters, "lead"), ("position_gain", "velocity_gain", "altitude_gain", "yaw_gain")
    nudge = {"thrust": "0.2", "roll": "0.001", "pitch": "0.001", "yaw": "0.0004", "duration": 0.4}
    quiet = {"vx": 0.04, "vy": 0.04, "vz": 0.03, "qz": 0.015}

    def loops(self, settings: Settings, l1: bool) -> dict[str, Loop]:
        from controllers.analysis.stock_loop import StockLoop

        plant, added = settings.stock_sim, settings.sim.delay
        response = plant.model_dump(include=set(StockModel.model_fields))
        response |= {"delay": plant.delay + added, "climb_delay": plant.climb_delay + added}
        # The simulator's ranges are wider than those of the controller's model.
        response["climb_lag"] = max(plant.climb_lag, 1e-3)
        bandwidth = 1e4 if settings.sim.ideal_sensors else settings.estimator.pose_bandwidth
        loop = StockLoop(
            settings.stock,
            StockModel.model_construct(**response),
            l1,
            settings.mambo.command_rate_hz,
            bandwidth,
        )
        return {
            "tilt": loop.responses().loop,
            "climb": loop.responses(vertical=True).loop,
            "yaw": _heading_loop(settings),
        }

    def altered(self, settings: Settings, delay: float, gain: float) -> tuple[Settings, dict[str, float]]:
        stronger = {
            key: getattr(settings.stock_sim, key) * gain for key in ("gain", "climb_gain", "yaw_gain")
        }
        vehicle = {
            "sim": settings.sim.model_copy(update={"delay": settings.sim.delay + delay}),
            "stock_sim": settings.stock_sim.model_copy(update=stronger),
        }
        return settings.model_copy(update=vehicle), {}


def _heading_loop(settings: Settings) -> Loop:
    """A plain gain around the firmware's yaw rate. The estimator's lead and the pose's age all but cancel."""
    import numpy as np

    from controllers.analysis.margins import FREQUENCIES, Loop

    plant, s = settings.stock_sim, (1j * FREQUENCIES).astype(np.complex128)
    delay = plant.yaw_delay + settings.sim.delay + 0.5 / settings.mambo.command_rate_hz
    response = settings.stock.yaw_gain * plant.yaw_gain * np.exp(-s * delay) / (plant.yaw_lag * s + 1)
    return Loop(FREQUENCIES, response, s, order=1)


class StockLevel(CommandLevel):
    takes = "tilt and climb rate"
    signals = by_channel(
        Signal("thrust", "m/s²", 0.3, direction="up"),
        Signal("roll", "m/s²", 0.3, direction="right"),
        Signal("pitch", "m/s²", 0.3, direction="backward"),
        Signal("yaw", "rad/s", 0.3, adapted=False),
    )
    estimates_unmatched = False  # Tilt is an input here, so sideways force is matched.
    fallback = Fallback.LANDS
    identifiable = True
    reaction_time = 0.4
    answer_time = 0.7
    usual_rest = 1.5
    caps_key = "safety.stock_caps"
    delay_cap_key = "safety.stock_delay_cap"
    preset_scales = {"case-2.2": 0.25, "hover-pitch": 0.3}  # Whole, they would pass 25° of tilt.
    linear = _Linear()

    def outlet(self, settings: Settings, limits: Limits) -> Outlet:
        rounding, sticks = Rounding(), StickLimits(*limits)
        return Outlet(lambda command: rounding.apply(command, sticks), None, settings.mambo.command_rate_hz)

    def reach(self, settings: Settings, limits: Limits) -> Reach:
        model, sticks = settings.stock.model, StickLimits(*limits)
        return Reach(sticks.tilt * model.gain, sticks.yaw_rate, climb_rate=sticks.climb * model.climb_gain)

    def following(self, settings: Settings) -> Following:
        """The law looks ahead by its model's delay. What is left is the vehicle's difference from that model."""
        tuning, across = settings.stock, Vec3(1.0, 1.0, 0.0)
        return Following(across * tuning.position_gain, across * tuning.velocity_gain, 0.08, 1.0, 0.1)

    def recovery(self, settings: Settings, limits: Limits) -> RecoveryLaw:
        return StockRecovery(settings.recovery, StickLimits(*limits))

    def slowing(self, velocity: Vec3, sent: Sequence[Channels]) -> float:
        """The firmware changes its climb rate almost at once, and may overdo it."""
        climbs = [command.thrust for command in sent]
        return 1.5 * (max(climbs) - min(climbs)) * abs(velocity.z) / velocity.norm()

    def nudging(self, settings: Settings, limits: Limits) -> Nudging:
        model, sticks = settings.stock.model, StickLimits(*limits)
        tilt = min(math.radians(7), 0.8 * sticks.tilt)
        size = Channels(min(0.4, sticks.climb), tilt, tilt, min(0.5, sticks.yaw_rate))
        return Nudging(size, model.gain, model.climb_gain, model.delay + model.lag)

    def injection_units(self, settings: Settings, rules: Rules = Rules.THIRD) -> InjectionUnits:
        """What each would do in steady state: a moment σ is a tilt of σ/K_R, a force a climb of τσ/m."""
        s, model = settings, settings.stock.model
        tuned = (s.airframe.mass, s.paper.kr, model.climb_lag, s.stock.yaw_gain)
        mass, (roll, pitch, yaw), climb_lag, yaw_gain = tuned if rules is Rules.FIRST else _NOMINAL
        command = Channels(climb_lag / mass, 1 / roll, 1 / pitch, yaw_gain / yaw)
        # σ̂ is measured against the model, so the model says what a command looks like there.
        climb, tilt = model.climb_gain / mass * (climb_lag / model.climb_lag), GRAVITY * model.gain
        return InjectionUnits(
            (1 / mass, GRAVITY / roll, GRAVITY / pitch),
            command,
            Channels(climb, tilt / roll, tilt / pitch, command.yaw),
            mass * GRAVITY,  # The firmware's thrust is unseen, but it is close to this.
        )

    def pushes(self, settings: Settings) -> tuple[float, float, float]:
        return (settings.airframe.mass,) * 3

    def asked_limits(self, settings: Settings) -> Limits:
        return settings.mambo.limits

    def stand_in(self, settings: Settings) -> Settings:
        return settings.changed({"vehicle": "stock-sim", "stock_sim": settings.stock.model.model_dump()})
