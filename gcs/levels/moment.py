"""Thrust and moments: the paper's own level, on a bare airframe."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

from controllers.estimation.reckoning import DRAG
from controllers.geometry import Vec3
from controllers.laws.moment_level import limit_wrench
from controllers.laws.recovery import MomentRecovery, RecoveryLaw
from controllers.laws.tuning import MomentTuning
from controllers.records import GRAVITY, Channels
from gcs.errors import InputError
from gcs.levels.interface import (
    CommandLevel,
    Fallback,
    Following,
    InjectionUnits,
    LinearModel,
    Outlet,
    Reach,
    Signal,
    by_channel,
)
from gcs.levels.rules import Rules
from gcs.settings.model import Settings
from hardware.ports import Limits
from hardware.sim import quadrotor

if TYPE_CHECKING:
    from controllers.analysis.margins import Loop

STEEPEST_PATH = math.radians(60)


def _tuning(settings: Settings) -> MomentTuning:
    tuning = getattr(settings, settings.gains_section or "", None)  # A plugin may name one as its section.
    return tuning if isinstance(tuning, MomentTuning) else getattr(settings, settings.baseline_section)


class _Linear(LinearModel):
    filters = ("moment_filters", "thrust_filter", "unmatched_filters")
    tuned, feedback = filters, ("kp", "kv", "kr", "komega")
    nudge = {"thrust": "0.1", "roll": "0.001", "pitch": "0.001", "yaw": "0.0002", "duration": 0.05}
    quiet = {"vx": 0.01, "vy": 0.01, "vz": 0.01, "wx": 0.1, "wy": 0.1, "wz": 0.1}

    def loops(self, settings: Settings, l1: bool) -> dict[str, Loop]:
        from controllers.analysis.moment_loop import MomentLoop, RigidBody

        sim, tuning = settings.sim, _tuning(settings)
        if 4 * quadrotor.ROTOR_MAX * sim.thrust_scale <= quadrotor.MASS * quadrotor.G:
            raise InputError(
                f"sim.thrust_scale: at {sim.thrust_scale:g} the vehicle cannot hover, so it has no margins"
            )
        vehicle = RigidBody(
            quadrotor.MASS,
            tuple(quadrotor.INERTIA),
            quadrotor.ROTOR_LAG,
            sim.delay,
            sim.drag,
            sim.thrust_scale,
        )
        bandwidth = 0.0 if sim.ideal_sensors else settings.estimator.aided_bandwidth
        return MomentLoop(tuning, settings.airframe, vehicle, l1, bandwidth).loops()

    def altered(self, settings: Settings, delay: float, gain: float) -> tuple[Settings, dict[str, float]]:
        # β u + (1 − β) u_trim: a gain margin is about departures from hover, and the weight must still be carried.
        sim = settings.sim
        needed = (quadrotor.MASS * quadrotor.G, *(-bias for bias in sim.moment_bias))
        signals: dict[str, float] = {}
        for channel, trim in zip(Channels._fields, needed, strict=True):
            signals |= {channel: (1 - gain) * trim / sim.thrust_scale, f"{channel}_gain": gain}
        return settings.model_copy(
            update={"sim": sim.model_copy(update={"delay": sim.delay + delay})}
        ), signals


class MomentLevel(CommandLevel):
    takes = "thrust and moments"
    signals = by_channel(
        Signal("thrust", "N", 0.05),
        Signal("roll", "mN·m", 0.6, 1e3),
        Signal("pitch", "mN·m", 0.6, 1e3),
        Signal("yaw", "mN·m", 0.3, 1e3),
    )
    estimates_unmatched = True
    fallback = Fallback.NOTHING
    controllers_differ = True
    reaction_time = 0.35
    usual_rest = 6.0  # The paper's gains leave it swinging for long.
    rocking_rate = 3.0
    fastest_tilting = 6.0
    caps_key = "safety.sim_caps"
    linear = _Linear()

    def outlet(self, settings: Settings, limits: Limits) -> Outlet:
        airframe = settings.airframe
        # Without firmware to fall back on, the nearest thing to neutral is to carry the weight.
        return Outlet(lambda command: limit_wrench(command, airframe), Channels(airframe.mass * GRAVITY))

    def reach(self, settings: Settings, limits: Limits) -> Reach:
        airframe, tuning = settings.airframe, _tuning(settings)
        kind = settings.controller_kind
        own_law = settings.uses_plugin and not (kind and (kind.augmentation or kind.section))
        # The rate from which the largest yaw moment stops it within a quarter turn: ω² = 2 (M/J) (π/2).
        yaw_rate = math.sqrt(math.pi * airframe.max_moment[2] / airframe.inertia[2])
        if not own_law and (unfed := 1 - getattr(tuning, "feedforward", 0.0)) > 0:
            # A law without Ω_d turns by lagging, K_R sin(lag) = K_Ω ω, and slips past a quarter turn of lag.
            yaw_rate = min(yaw_rate, tuning.kr[2] / (unfed * tuning.komega[2]))
        return Reach(STEEPEST_PATH, yaw_rate, thrust=airframe.max_thrust / airframe.mass)

    def following(self, settings: Settings) -> Following:
        tuning, mass = _tuning(settings), settings.airframe.mass
        lag, unfed = tuning.komega[0] / tuning.kr[0], 1 - 0.7 * getattr(tuning, "feedforward", 0.0)
        return Following(Vec3(*tuning.kp) / mass, Vec3(*tuning.kv) / mass, lag, unfed, DRAG)

    def recovery(self, settings: Settings, limits: Limits) -> RecoveryLaw:
        return MomentRecovery(settings.recovery, settings.airframe)

    def injection_units(self, settings: Settings, rules: Rules = Rules.THIRD) -> InjectionUnits:
        roll, pitch, _ = settings.paper.kr
        return InjectionUnits((1 / settings.airframe.mass, GRAVITY / roll, GRAVITY / pitch))

    def pushes(self, settings: Settings) -> tuple[float, float, float]:
        weight, (roll, pitch, _) = settings.airframe.mass * GRAVITY, settings.paper.kr
        return 1.0, weight / roll, weight / pitch
