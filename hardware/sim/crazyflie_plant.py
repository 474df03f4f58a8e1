"""The reference Crazyflie: a Brushless with markers, under its firmware. NED, with the floor at z = 0.

These values are our assumptions, drawn from the firmware's defaults and from published models.
"""

from __future__ import annotations

import math
from collections import deque
from typing import TYPE_CHECKING, Annotated, Any

from pydantic import Field

from controllers.geometry import ZERO, Vec3, vec
from controllers.parameters import Number, Parameters, Triple
from controllers.records import Channels
from hardware.crazyflie.onboard import HEADING_GAINS, YAW_RATE_GAINS, Profile, Setpoint, setpoint_for
from hardware.sim.body import G, RigidBody
from hardware.sim.crazyflie_firmware import (
    GYRO_CUTOFF_HZ,
    PID_PERIOD,
    Firmware,
    Forces,
)
from hardware.sim.sensors import unit_noise

if TYPE_CHECKING:
    from controllers.analysis.rate_loop import Pid, RateVehicle

ARM = 0.0354  # m, from the centre to a rotor along each body axis
DRAG_ARM = 0.0057  # m, a rotor's torque over its thrust

Inertia = Annotated[Number, Field(ge=5e-6, le=1e-3)]


class CrazyflieSimSettings(Parameters):
    """The simulated Crazyflie. Its firmware is that of `crazyflie.profile`. The controller never reads these."""

    mass: Number = Field(0.046, ge=0.02, le=0.2, description="Mass, kg")
    inertia: tuple[Inertia, Inertia, Inertia] = Field(
        (2.8e-5, 3.1e-5, 5.3e-5), description="Principal moments of inertia, kg·m²"
    )
    lag: Number = Field(0.06, ge=0.001, le=0.5, description="Rotor lag, s")
    thrust_scale: Number = Field(0.95, ge=0, le=3, description="Thrust given over thrust asked")
    moment_bias: Triple = Field((4e-4, -6e-4, 0.0), description="Constant body moment in flight, N·m")
    drag: Number = Field(0.39, ge=0, le=10, description="Drag per unit of airspeed, 1/s")
    gyro_noise: Number = Field(0.02, ge=0, le=1, description="Noise of the firmware's gyro, rad/s")
    setpoint_rate_hz: Number = Field(100.0, ge=20, le=200, description="Setpoints that the link carries, Hz")
    delay: Number = Field(0.01, ge=0, le=1, description="Delay of the link, s")
    loss: Number = Field(0.0, ge=0, le=1, description="Share of setpoints lost")


# By profile, where published figures differ from the defaults above.
AIRFRAMES: dict[str, dict[str, Any]] = {
    "brushless": {},
    "2.1+": {"inertia": (1.7e-5, 1.7e-5, 3.0e-5), "lag": 0.08, "moment_bias": (2e-4, -3e-4, 0.0)},
    # Nothing is published. It is a 2.1+ with heavier motors.
    "thrust-upgrade": {"inertia": (2.1e-5, 2.1e-5, 3.7e-5), "lag": 0.08, "moment_bias": (2e-4, -3e-4, 0.0)},
}


def typical(settings: CrazyflieSimSettings, profile: str, mass: float) -> dict[str, Any]:
    """For whatever `settings` leaves at its default, the figures of such a vehicle."""
    fields, figures = CrazyflieSimSettings.model_fields, AIRFRAMES[profile] | {"mass": mass}
    return {key: value for key, value in figures.items() if getattr(settings, key) == fields[key].default}


class CrazyfliePlant(RigidBody):
    def __init__(
        self,
        settings: CrazyflieSimSettings,
        profile: Profile,
        seed: int = 0,
        position: Vec3 = ZERO,
        yaw: float = 0.0,
    ) -> None:
        super().__init__(settings.mass, Vec3(*settings.inertia), settings.drag, position, yaw)
        self.settings = settings
        self.time = 0.0
        # Started in the air, it has been hovering until now.
        hover = Channels(settings.mass * G) if position.z < 0 else None
        self.firmware = Firmware(profile, hover and setpoint_for(hover, profile))
        each = hover.thrust / 4 if hover else 0.0
        self.rotors: Forces = (each, each, each, each)  # as asked, after the lag
        self._asked = self.rotors
        self._until_pid = 0.0
        self._noise = unit_noise(seed, 3)
        self._on_the_way: deque[tuple[float, Setpoint]] = deque()

    def deliver(self, setpoint: Setpoint, delay: float) -> None:
        """Hand the firmware a setpoint `delay` seconds from now, and never ahead of an earlier one."""
        self._on_the_way.append((self.time + delay, setpoint))

    def step(self, dt: float) -> None:
        """Advance by `dt` seconds, 10 ms or less. Rotors and rates move with the PID, and the rest in one step."""
        s, j, rate = self.settings, self.inertia, self.rate
        jx, jy, jz, lags = j.x, j.y, j.z, 2.0 * s.lag
        bias_x, bias_y, bias_z = s.moment_bias if self.position.z < 0 else (0.0, 0.0, 0.0)
        arm, drag_arm, chipped = (
            ARM * s.thrust_scale,
            DRAG_ARM * s.thrust_scale,
            1 - self.faults.propeller_loss,
        )
        p, q, r, (one, two, three, four) = rate.x, rate.y, rate.z, self.rotors
        impulse = roll = pitch = yaw = 0.0
        left = dt
        while left > 1e-9:
            if self._until_pid < 1e-9:
                self._run_firmware(self.time + dt - left, p, q, r)
            h = min(left, self._until_pid)
            left -= h
            self._until_pid -= h
            # The rotors are taken at the middle of the step.
            (a, b, c, d), share = self._asked, -math.expm1(-h / lags)
            one, two = one + (a - one) * share, two + (b - two) * share
            three, four = three + (c - three) * share, four + (d - four) * share
            first = one * chipped
            impulse += (first + two + three + four) * h
            dp = (arm * (three + four - first - two) + bias_x - (jz - jy) * q * r) * h / jx
            dq = (arm * (first + four - two - three) + bias_y - (jx - jz) * r * p) * h / jy
            dr = (drag_arm * (first + three - two - four) + bias_z - (jy - jx) * p * q) * h / jz
            roll, pitch, yaw = roll + (p + 0.5 * dp) * h, pitch + (q + 0.5 * dq) * h, yaw + (r + 0.5 * dr) * h
            p, q, r = p + dp, q + dq, r + dr
            one, two = one + (a - one) * share, two + (b - two) * share
            three, four = three + (c - three) * share, four + (d - four) * share
        self.rotors = one, two, three, four
        self.time += dt
        self.move(impulse * s.thrust_scale / dt, vec(roll, pitch, yaw), vec(p, q, r), dt)

    def _run_firmware(self, time: float, p: float, q: float, r: float) -> None:
        while self._on_the_way and self._on_the_way[0][0] <= time + 1e-9:
            self.firmware.command(self._on_the_way.popleft()[1])
        (x, y, z), size = next(self._noise), self.settings.gyro_noise
        self._asked = self.firmware.step(p + x * size, q + y * size, r + z * size, self.specific_force)
        self._until_pid = PID_PERIOD


def linearised(settings: CrazyflieSimSettings, profile: Profile, added_delay: float) -> RateVehicle:
    """The same vehicle about hover, for margins."""
    from controllers.analysis.rate_loop import RateVehicle

    def pid(gains: Pid, lever: float, inertia: float) -> Pid:
        p, i, d = (
            math.degrees(gain) * profile.thrust(1) * settings.thrust_scale * lever / inertia for gain in gains
        )
        return p, i, d

    (jx, jy, jz), gains = settings.inertia, profile.rate_gains
    return RateVehicle(
        settings.mass,
        settings.thrust_scale,
        settings.lag,
        settings.drag,
        settings.delay + added_delay + 0.5 / settings.setpoint_rate_hz + PID_PERIOD / 2,
        (pid(gains, ARM / 2, jx), pid(gains, ARM / 2, jy), pid(YAW_RATE_GAINS, DRAG_ARM, jz)),
        HEADING_GAINS,
        math.sqrt(2) / (math.tau * GYRO_CUTOFF_HZ) + PID_PERIOD / 2,
    )
