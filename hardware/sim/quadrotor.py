"""The reference plant: a rigid Mambo with four lagging rotors.

The paper does not give its plant, so these values are our assumptions. NED, with the floor at z = 0.
"""

import math
from collections import deque

from pydantic import Field

from controllers.geometry import ZERO, Vec3, vec
from controllers.parameters import Number, Parameters, Triple
from controllers.records import NO_CHANNELS, Channels
from hardware.sim.body import G as G
from hardware.sim.body import RigidBody
from hardware.sim.fan import FanSettings, Jet

MASS = 0.075  # kg
INERTIA = Vec3(5.8e-5, 7.2e-5, 1.0e-4)  # kg·m²
ARM = 0.0441  # m, from the centre to a rotor along each body axis
DRAG_ARM = 0.0024  # m, a rotor's torque over its thrust
ROTOR_MAX = 0.33  # N
ROTOR_LAG = 0.02  # s


class SimSettings(Parameters):
    ideal_sensors: bool = Field(False, strict=True, description="Hand the controller the true state")
    wind: Triple = Field((0.0, 0.0, 0.0), description="Wind, NED, m/s; `stock-sim` feels it too")
    delay: Number = Field(0.0, ge=0, le=1, description="Delay added to commands, s")
    drag: Number = Field(0.3, ge=0, le=10, description="Drag per unit of airspeed, 1/s")
    thrust_scale: Number = Field(0.95, ge=0, le=3, description="Thrust given over thrust asked")
    moment_bias: Triple = Field((3e-4, -3e-4, 0.0), description="Constant body moment, N·m")
    pose_noise: Number = Field(1e-4, ge=0, le=0.1, description="Position noise, standard deviation, m")
    attitude_noise_deg: Number = Field(
        0.1, ge=0, le=30, description="Attitude noise, standard deviation, degrees"
    )
    pose_outliers: Number = Field(0.0, ge=0, le=1, description="Share of frames whose position is off")
    pose_outlier_size: Number = Field(0.01, ge=0, le=10, description="The most that such a frame is off, m")
    pose_rate_hz: Number = Field(120.0, ge=10, le=1000, description="The motion capture's frame rate, Hz")
    fan: FanSettings = FanSettings()

    @property
    def air(self) -> tuple[Vec3, tuple[Jet, ...]]:
        """A plant's `wind` and `jets`."""
        return Vec3(*self.wind), self.fan.standing


class Quadrotor(RigidBody):
    def __init__(self, settings: SimSettings, dt: float, position: Vec3 = ZERO, yaw: float = 0.0) -> None:
        super().__init__(MASS, INERTIA, settings.drag, position, yaw)
        self._thrust_scale, self._dt = settings.thrust_scale, dt
        self._bias, (self.wind, self.jets) = Vec3(*settings.moment_bias), settings.air

        # Started in the air, it has been hovering until now.
        before = Channels(MASS * G) if position.z < 0 else NO_CHANNELS
        self._rotors = [before.thrust / 4] * 4
        ticks, self._delay_fraction = divmod(settings.delay / dt + 1e-9, 1)
        self._commands = deque([before] * (int(ticks) + 2), maxlen=int(ticks) + 2)
        self._rotor_decay = math.exp(-dt / ROTOR_LAG)
        self._rotor_mean = (1 - self._rotor_decay) * ROTOR_LAG / dt

    def step(self, command: Channels) -> None:
        """Hold thrust (N) and body moments (N·m) for one step. The integration is second order."""
        dt, j, bias = self._dt, INERTIA, self._bias
        thrust, roll, pitch, yaw = self._spin_rotors(self._delayed(command))
        p, q, r = self.rate.x, self.rate.y, self.rate.z
        x, y, z = j.x * p, j.y * q, j.z * r  # angular momentum
        rate = vec(
            p + (roll + bias.x - (q * z - r * y)) / j.x * dt,
            q + (pitch + bias.y - (r * x - p * z)) / j.y * dt,
            r + (yaw + bias.z - (p * y - q * x)) / j.z * dt,
        )
        half = 0.5 * dt
        self.move(thrust, vec((p + rate.x) * half, (q + rate.y) * half, (r + rate.z) * half), rate, dt)

    def _delayed(self, command: Channels) -> Channels:
        self._commands.append(command)
        older, newer, share = self._commands[0], self._commands[1], self._delay_fraction
        if share < 1e-6:
            return newer
        return Channels(*(b + (a - b) * share for a, b in zip(older, newer, strict=True)))

    def _spin_rotors(self, command: Channels) -> tuple[float, float, float, float]:
        """Mean thrust and moments over the step."""
        f, r, p, y = command
        f, r, p, y = 0.25 * f, r / (4.0 * ARM), p / (4.0 * ARM), y / (4.0 * DRAG_ARM)
        one = self._spin(0, f - r + p + y) * (1.0 - self.faults.propeller_loss)
        two = self._spin(1, f - r - p - y)
        three = self._spin(2, f + r - p + y)
        four = self._spin(3, f + r + p - y)
        return (
            one + two + three + four,
            ARM * (three + four - one - two),
            ARM * (one + four - two - three),
            DRAG_ARM * (one + three - two - four),
        )

    def _spin(self, rotor: int, asked: float) -> float:
        target = 0.0 if asked < 0.0 else ROTOR_MAX if asked > ROTOR_MAX else asked
        gap = self._rotors[rotor] - target
        self._rotors[rotor] = target + gap * self._rotor_decay
        return (target + gap * self._rotor_mean) * self._thrust_scale
