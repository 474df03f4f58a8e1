"""Thrust and body rates: a Crazyflie on its own firmware, which closes only the rate loop."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

from controllers.estimation.reckoning import DRAG
from controllers.geometry import Vec3
from controllers.laws.rate_level import MAX_YAW_RATE, limit_rates
from controllers.laws.recovery import RateRecovery, RecoveryLaw
from controllers.records import GRAVITY, Channels
from gcs.errors import InputError
from gcs.levels.interface import (
    CommandLevel,
    Fallback,
    Following,
    InjectionUnits,
    Lifting,
    LinearModel,
    Outlet,
    Reach,
    Signal,
    by_channel,
)
from gcs.levels.rules import Rules
from gcs.settings.model import Settings
from hardware.crazyflie.onboard import TILT_GAINS
from hardware.ports import Limits
from hardware.sim.crazyflie_plant import linearised, typical

if TYPE_CHECKING:
    from controllers.analysis.margins import Loop

# What the paper's units become. These are fixed, so that no gain changes the size of an injection.
THRUST_PER_NEWTON = 0.307  # half of the share of the weight that it is on the paper's Mambo
RATE_PER_MOMENT = 533.0  # rad/s per N·m
TILT_PER_RATE = 0.185  # s: the steady tilt that a rate offset gives under the default gains
AMPLE_THRUST = 1.6  # the most that can be asked for, over the weight; with less, the caps shrink
LEAST_THRUST = 1.2  # With less it could not stop a descent, should its thrust be a tenth short.
KEPT_THRUST = 1.12  # An injection may take only what lies beyond this.
USUAL_LATENESS = 0.035  # s that the poses and the firmware's loops add to the link's delay


def thrust_to_weight(settings: Settings) -> float:
    crazyflie = settings.crazyflie
    return crazyflie.build.thrust_range[1] / (crazyflie.mass * GRAVITY)


class _Linear(LinearModel):
    filters = (
        "rate_filter",
        "rate_slope_filter",
        "heading_filter",
        "thrust_filter",
        "thrust_slope_filter",
        "unmatched_filters",
    )
    tuned, feedback = filters, ("position_gain", "velocity_gain", "attitude_gain")
    nudge = {"thrust": "0.1", "roll": "0.001", "pitch": "0.001", "yaw": "0.001", "duration": 0.1}
    quiet = {"vx": 0.01, "vy": 0.01, "vz": 0.01, "wx": 0.1, "wy": 0.1, "wz": 0.1}

    def loops(self, settings: Settings, l1: bool) -> dict[str, Loop]:
        from controllers.analysis.rate_loop import RateLoop

        sim, build = settings.crazyflie_sim, settings.crazyflie.build
        if build.thrust_range[1] * sim.thrust_scale <= sim.mass * GRAVITY:
            raise InputError(
                f"crazyflie_sim: at {sim.mass * 1000:g} g a {build.title} cannot hover on "
                f"{sim.thrust_scale:.0%} of its thrust, so it has no margins"
            )
        bandwidth = 1e4 if settings.sim.ideal_sensors else settings.estimator.pose_bandwidth
        vehicle = linearised(sim, build, settings.sim.delay)
        return RateLoop(settings.rate, settings.crazyflie.mass, vehicle, l1, bandwidth).loops()

    def altered(self, settings: Settings, delay: float, gain: float) -> tuple[Settings, dict[str, float]]:
        # β u + (1 − β) u_trim: a gain margin is about departures from hover, and the weight must still be carried.
        sim, plant = settings.sim, settings.crazyflie_sim
        signals = {f"{channel}_gain": gain for channel in Channels._fields}
        signals["thrust"] = (1 - gain) * plant.mass * GRAVITY / plant.thrust_scale / THRUST_PER_NEWTON
        later = sim.model_copy(update={"delay": sim.delay + delay})
        return settings.model_copy(update={"sim": later}), signals


class RateLevel(CommandLevel):
    takes = "thrust and body rates"
    signals = by_channel(
        Signal("thrust", "N", 0.05),
        Signal("roll", "rad/s", 0.5),
        Signal("pitch", "rad/s", 0.5),
        Signal("yaw", "rad/s", 0.5),
    )
    estimates_unmatched = True
    fallback = Fallback.LEVELS
    reaction_time = 0.35
    answer_time = 0.15
    cut_time = 0.1
    usual_rest = 2.0
    rocking_rate = 2.0
    fastest_tilting = 5.0  # Recorded flights of sound Crazyflies reach 4.6.
    caps_key = "safety.rate_caps"
    delay_cap_key = "safety.rate_delay_cap"
    preset_scales = {"case-2.2": 0.25, "hover-pitch": 0.3}  # Whole, they would be 2.6 and 4.8 rad/s.
    linear = _Linear()

    def outlet(self, settings: Settings, limits: Limits) -> Outlet:
        thrust_range = settings.crazyflie.build.thrust_range
        return Outlet(lambda command: limit_rates(command, thrust_range), None)

    def reach(self, settings: Settings, limits: Limits) -> Reach:
        tilt = math.radians(settings.rate.max_tilt_deg)
        return Reach(tilt, MAX_YAW_RATE, thrust=thrust_to_weight(settings) * GRAVITY)

    def following(self, settings: Settings) -> Following:
        tuning, across = settings.rate, Vec3(1.0, 1.0, 0.0)
        kp, kv = across * tuning.position_gain[0], across * tuning.velocity_gain[0]
        return Following(kp, kv, 1 / tuning.attitude_gain[0], 0.1, DRAG)

    def lifting(self, settings: Settings) -> Lifting:
        crazyflie = settings.crazyflie
        delay = settings.rate.delay + USUAL_LATENESS
        return Lifting(crazyflie.mass, crazyflie.build.thrust_range[1], TILT_GAINS[0], delay)

    def recovery(self, settings: Settings, limits: Limits) -> RecoveryLaw:
        crazyflie = settings.crazyflie
        return RateRecovery(settings.recovery, crazyflie.mass, crazyflie.build.thrust_range[1], TILT_GAINS[0])

    def injection_units(self, settings: Settings, rules: Rules = Rules.THIRD) -> InjectionUnits:
        worth = Channels(THRUST_PER_NEWTON, RATE_PER_MOMENT, RATE_PER_MOMENT, RATE_PER_MOMENT)
        sideways = GRAVITY * TILT_PER_RATE * RATE_PER_MOMENT
        return InjectionUnits((THRUST_PER_NEWTON / settings.crazyflie.mass, sideways, sideways), worth, worth)

    def pushes(self, settings: Settings) -> tuple[float, float, float]:
        sideways = settings.crazyflie.mass * GRAVITY * TILT_PER_RATE
        return 1.0, sideways, sideways

    def caps(self, settings: Settings) -> Channels:
        thrust, moment = settings.safety.rate_caps
        spare = max(0.0, thrust_to_weight(settings) - KEPT_THRUST)
        moment *= min(1.0, spare / (AMPLE_THRUST - KEPT_THRUST))
        thrust = min(thrust, spare * settings.crazyflie.mass * GRAVITY / THRUST_PER_NEWTON)
        return Channels(thrust, moment, moment, moment)

    def stand_in(self, settings: Settings) -> Settings:
        """Whatever `crazyflie_sim` leaves at its default is taken from the model's published figures."""
        real = settings.crazyflie
        plant = typical(settings.crazyflie_sim, real.profile, real.mass) | {"mass": real.mass}
        return settings.changed({"vehicle": "crazyflie-sim", "crazyflie_sim": plant})

    def frames_passed(self, settings: Settings) -> dict[str, str]:
        v = settings.vicon
        frames = f"{v.host}/{v.subject}/{v.north}/{v.east}/{v.down}/{v.marker_yaw_deg:zg}"
        return {"crazyflie.checked_frames": frames}

    def take_off_problems(self, settings: Settings) -> list[str]:
        crazyflie, ratio, problems = settings.crazyflie, thrust_to_weight(settings), []
        if ratio < LEAST_THRUST:
            heaviest = math.floor(crazyflie.mass * ratio / LEAST_THRUST * 1e4) / 10
            problems.append(
                f"At {crazyflie.mass * 1000:g} g a {crazyflie.build.title} has too little thrust to spare: "
                f"it may weigh {heaviest:g} g. Lighten it, or correct crazyflie.mass and crazyflie.profile."
            )
        (passed,) = self.frames_passed(settings).values()
        if not settings.vehicle_kind.simulated and crazyflie.checked_frames != passed:
            since = "have changed since" if crazyflie.checked_frames else "have not passed"
            problems.append(
                f"The server, subject and axes {since} the frame check, and with a wrong one a Crazyflie crashes. "
                "Press Check frames on the window's Connect tab, then save the profile."
            )
        return problems
