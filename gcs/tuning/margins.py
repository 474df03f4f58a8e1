"""The delay and gain margins of whichever controller and vehicle the settings select, from the linear loops."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from controllers.analysis import margins as linear
from controllers.analysis.moment_loop import MomentLoop, RigidBody
from controllers.analysis.stock_loop import StockLoop
from controllers.laws.tuning import MomentTuning, StockModel
from controllers.records import Level
from gcs.errors import InputError
from gcs.experiments.rehearsal import stand_in
from gcs.settings.model import Settings
from hardware.sim import quadrotor


@dataclass(frozen=True)
class TuningMargins:
    """What holds on all axes at once. An unstable tuning has no delay margin, and gain factors of one."""

    stable: bool
    delay_s: float  # that can be added to the commands
    gain_up: float  # the vehicle may respond between `gain_down` and `gain_up` times as strongly
    gain_down: float
    axis: str  # an unstable one, or else the one with the least delay margin
    axes: Mapping[str, linear.Margins]


def margins_of(settings: Settings, l1: bool = True) -> TuningMargins:
    """About hover, beyond any `sim.delay`. It takes a few milliseconds."""
    settings = stand_in(settings)
    loops = _stock_loops(settings, l1) if settings.level is Level.STOCK else _moment_loops(settings, l1)
    axes = {axis: linear.margins_of(loop) for axis, loop in loops.items()}
    least = linear.least_margins(axes.values())
    limiting = min(axes, key=lambda axis: axes[axis].delay)
    return TuningMargins(least.stable, least.delay, least.gain_up, least.gain_down, limiting, axes)


def _moment_loops(settings: Settings, l1: bool) -> dict[str, linear.Loop]:
    sim, tuning = settings.sim, getattr(settings, settings.gains_section or "", None)
    if not isinstance(tuning, MomentTuning):
        raise InputError(f"controller {settings.controller} has no linear model, so its margins are unknown")
    if 4 * quadrotor.ROTOR_MAX * sim.thrust_scale <= quadrotor.MASS * quadrotor.G:
        raise InputError(
            f"sim.thrust_scale: at {sim.thrust_scale:g} the vehicle cannot hover, so it has no margins"
        )
    vehicle = RigidBody(
        quadrotor.MASS, tuple(quadrotor.INERTIA), quadrotor.ROTOR_LAG, sim.delay, sim.drag, sim.thrust_scale
    )
    bandwidth = 0.0 if sim.ideal_sensors else settings.estimator.aided_bandwidth
    return MomentLoop(tuning, settings.airframe, vehicle, l1, bandwidth).loops()


def _stock_loops(settings: Settings, l1: bool) -> dict[str, linear.Loop]:
    plant, added = settings.stock_sim, settings.sim.delay
    response = plant.model_dump(include=set(StockModel.model_fields))
    response |= {"delay": plant.delay + added, "climb_delay": plant.climb_delay + added}
    # The simulator's ranges are wider than those of the controller's model.
    response["climb_lag"] = max(plant.climb_lag, 1e-3)
    bandwidth = 1e4 if settings.sim.ideal_sensors else settings.estimator.pose_bandwidth
    loop = StockLoop(
        settings.stock, StockModel.model_construct(**response), l1, settings.mambo.command_rate_hz, bandwidth
    )
    return {
        "tilt": loop.responses().loop,
        "climb": loop.responses(vertical=True).loop,
        "yaw": _heading_loop(settings),
    }


def _heading_loop(settings: Settings) -> linear.Loop:
    """A plain gain around the firmware's yaw rate. The estimator's lead and the pose's age all but cancel."""
    plant, s = settings.stock_sim, (1j * linear.FREQUENCIES).astype(np.complex128)
    delay = plant.yaw_delay + settings.sim.delay + 0.5 / settings.mambo.command_rate_hz
    response = settings.stock.yaw_gain * plant.yaw_gain * np.exp(-s * delay) / (plant.yaw_lag * s + 1)
    return linear.Loop(linear.FREQUENCIES, response, s, order=1)
