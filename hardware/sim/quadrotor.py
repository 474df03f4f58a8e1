"""The reference plant: a rigid Mambo with four lagging rotors, drag, a floor and a weight on a string.

The paper does not give its plant, so these values are our assumptions. NED, with the floor at z = 0.
"""

import math
from collections import deque

from pydantic import Field

from controllers.geometry import E3, ZERO, Quaternion, Vec3
from controllers.parameters import Number, Parameters, Triple
from controllers.records import NO_CHANNELS, Channels
from hardware.rig import PhysicalFaults

G = 9.81  # m/s²
MASS = 0.075  # kg
INERTIA = Vec3(5.8e-5, 7.2e-5, 1.0e-4)  # kg·m²
ARM = 0.0441  # m, from the centre to a rotor along each body axis
DRAG_ARM = 0.0024  # m, a rotor's torque over its thrust
ROTOR_MAX = 0.33  # N
ROTOR_LAG = 0.02  # s
STRING_LENGTH = 0.2  # m
STRING_ANCHOR = Vec3(0.0, 0.0, 0.01)  # m, body frame
RELEASE_ANGLE = math.radians(15)  # A weight is let go this far off the vertical, so it swings.
WEIGHT_DRAG = 0.3  # 1/s


class SimSettings(Parameters):
    ideal_sensors: bool = Field(False, strict=True, description="Hand the controller the true state")
    wind: Triple = Field((0.0, 0.0, 0.0), description="Wind, NED, m/s; `stock-sim` feels it too")
    delay: Number = Field(0.0, ge=0, le=1, description="Delay added to commands, s")
    drag: Number = Field(0.3, ge=0, le=10, description="Drag per unit of airspeed, 1/s")
    thrust_scale: Number = Field(0.95, ge=0, le=3, description="Thrust given over thrust asked")
    moment_bias: Triple = Field((3e-4, -3e-4, 0.0), description="Constant body moment, N·m")


class Quadrotor:
    def __init__(self, settings: SimSettings, dt: float, position: Vec3 = ZERO, yaw: float = 0.0) -> None:
        self._settings, self._dt = settings, dt
        self._bias, self._wind = Vec3(*settings.moment_bias), Vec3(*settings.wind)
        self.faults = PhysicalFaults()
        self.position, self.velocity = position, ZERO
        self.attitude, self.rate = Quaternion.from_euler(0.0, 0.0, yaw), ZERO
        self.specific_force = E3 * -G  # body frame, mean over the last step
        self.touchdown_speed = 0.0  # m/s, at the latest contact with the floor
        self.weight: tuple[Vec3, Vec3] | None = None  # position and velocity

        # Started in the air, it has been hovering until now.
        before = Channels(MASS * G) if position.z < 0 else NO_CHANNELS
        self._rotors = [before.thrust / 4] * 4
        ticks, self._delay_fraction = divmod(settings.delay / dt + 1e-9, 1)
        self._commands = deque([before] * (int(ticks) + 2), maxlen=int(ticks) + 2)
        self._rotor_decay = math.exp(-dt / ROTOR_LAG)
        self._rotor_mean = (1 - self._rotor_decay) * ROTOR_LAG / dt

    def step(self, command: Channels) -> None:
        """Hold thrust (N) and body moments (N·m) for one step. The integration is second order."""
        dt = self._dt
        thrust, moment = self._spin_rotors(self._delayed(command))
        moment = moment + self._bias - self.rate.cross(INERTIA.times(self.rate))
        rate = self.rate.plus(moment.over(INERTIA), dt)
        half_turn = Quaternion.from_rotation_vector((self.rate + rate) * (dt / 4))
        midway = self.attitude * half_turn
        axes = midway.rotation()
        airspeed = self.velocity - self._wind - self.faults.wind
        acceleration = (E3 * G).plus(axes.b3, -thrust / MASS).plus(airspeed, -self._settings.drag)

        before = self.velocity
        self.velocity, self.rate = before.plus(acceleration, dt), rate
        self.attitude = (midway * half_turn).normalized()
        self._swing_weight()
        self.position = self.position.plus(before + self.velocity, dt / 2)
        if self.position.z >= 0:
            self._rest_on_floor(midway)
        self.specific_force = axes.to_body(((self.velocity - before) / dt).plus(E3, -G))

    def _delayed(self, command: Channels) -> Channels:
        self._commands.append(command)
        older, newer, share = self._commands[0], self._commands[1], self._delay_fraction
        if share < 1e-6:
            return newer
        return Channels(*(b + (a - b) * share for a, b in zip(older, newer, strict=True)))

    def _spin_rotors(self, command: Channels) -> tuple[float, Vec3]:
        """Mean thrust and moment over the step."""
        f, r, p, y = (
            command.thrust / 4,
            command.roll / (4 * ARM),
            command.pitch / (4 * ARM),
            command.yaw / (4 * DRAG_ARM),
        )
        given = []
        for rotor, asked in enumerate((f - r + p + y, f - r - p - y, f + r - p + y, f + r + p - y)):
            target = min(max(asked, 0.0), ROTOR_MAX)
            gap = self._rotors[rotor] - target
            self._rotors[rotor] = target + gap * self._rotor_decay
            given.append((target + gap * self._rotor_mean) * self._settings.thrust_scale)
        one, two, three, four = given
        one *= 1 - self.faults.propeller_loss
        return one + two + three + four, Vec3(
            ARM * (three + four - one - two),
            ARM * (one + four - two - three),
            DRAG_ARM * (one + three - two - four),
        )

    def _swing_weight(self) -> None:
        """A point mass on a string that can go slack. Tension acts as an impulse that keeps the length."""
        mass, dt = self.faults.slung_mass, self._dt
        if mass <= 0:
            self.weight = None
            return
        axes = self.attitude.rotation()
        anchor = self.position + axes.to_world(STRING_ANCHOR)
        hanging = Vec3(math.sin(RELEASE_ANGLE), 0.0, math.cos(RELEASE_ANGLE))
        position, velocity = self.weight or (anchor.plus(hanging, STRING_LENGTH), self.velocity)
        velocity = velocity.plus((E3 * G).plus(velocity, -WEIGHT_DRAG), dt)
        length = (position - anchor).norm()
        along = (position - anchor) / max(length, 1e-9)
        stretching = (velocity - self.velocity).dot(along) + (length - STRING_LENGTH) / (2 * dt)
        if stretching > 0:
            impulse = along * (stretching / (1 / mass + 1 / MASS))
            velocity = velocity.plus(impulse, -1 / mass)
            self.velocity = self.velocity.plus(impulse, 1 / MASS)
            self.rate = self.rate + STRING_ANCHOR.cross(axes.to_body(impulse)).over(INERTIA)
        position = position.plus(velocity, dt)
        self.weight = (Vec3(position.x, position.y, 0.0), ZERO) if position.z > 0 else (position, velocity)

    def _rest_on_floor(self, attitude: Quaternion) -> None:
        """The floor neither bounces nor slips. An upright vehicle settles on its feet; others lie as they fell."""
        self.position = Vec3(self.position.x, self.position.y, 0.0)
        if self.velocity.z < 0:
            return
        if self.velocity.z > 0.06:
            self.touchdown_speed = self.velocity.z
        axes = attitude.rotation()
        self.velocity = ZERO
        self.rate = axes.to_body(axes.b3.cross(E3)) * 20.0 if axes.b3.z > 0.5 else ZERO
