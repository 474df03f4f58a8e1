"""A rigid body with drag, a floor and a weight on a string. NED, with the floor at z = 0."""

import math

from controllers.geometry import E3, ZERO, Quaternion, Vec3, vec
from hardware.rig import PhysicalFaults
from hardware.sim.fan import Jet, with_jets

G = 9.81  # m/s²
STRING_LENGTH = 0.2  # m
STRING_ANCHOR = Vec3(0.0, 0.0, 0.01)  # m, body frame
RELEASE_ANGLE = math.radians(15)  # A weight is let go this far off the vertical, so it swings.
WEIGHT_DRAG = 0.3  # 1/s


class RigidBody:
    def __init__(self, mass: float, inertia: Vec3, drag: float, position: Vec3, yaw: float) -> None:
        self.mass, self.inertia, self._drag = mass, inertia, drag  # kg, kg·m², 1/s
        self.wind, self.jets = ZERO, tuple[Jet, ...]()
        self.faults = PhysicalFaults()
        self.position, self.velocity = position, ZERO
        self.attitude, self.rate = Quaternion.from_euler(0.0, 0.0, yaw), ZERO
        self.specific_force = E3 * -G  # body frame, mean over the last step
        self.touchdown_speed = 0.0  # m/s, at the latest contact with the floor
        self.weight: tuple[Vec3, Vec3] | None = None  # position and velocity

    def move(self, thrust: float, turn: Vec3, rate: Vec3, dt: float) -> None:
        """One step under a mean thrust (N), in which the body turns by `turn` (rad) and reaches `rate`."""
        midway = self.attitude.advanced(turn, 0.5)
        axes, v, faults = midway.rotation(), self.velocity, self.faults
        air, gust, down = with_jets(self.wind, self.jets + faults.jets, self.position), faults.wind, axes.b3
        light = faults.lightness(self.mass)
        lift, drag = light * thrust / self.mass, light * self._drag  # m/s² and 1/s
        self.velocity = vec(
            v.x - (down.x * lift + (v.x - air.x - gust.x) * drag) * dt,
            v.y - (down.y * lift + (v.y - air.y - gust.y) * drag) * dt,
            v.z + (G - down.z * lift - (v.z - air.z - gust.z) * drag) * dt,
        )
        self.attitude, self.rate = midway.advanced(turn, 0.5).normalized(), rate
        if faults.slung_mass > 0.0:
            self._swing_weight(faults.slung_mass, dt)
        else:
            self.weight = None
        self.position = self.position.plus_sum(v, self.velocity, 0.5 * dt)
        if self.position.z >= 0.0:
            self._rest_on_floor(midway, dt)
        now = self.velocity
        self.specific_force = axes.to_body(
            vec((now.x - v.x) / dt, (now.y - v.y) / dt, (now.z - v.z) / dt - G)
        )

    def _swing_weight(self, mass: float, dt: float) -> None:
        """A point mass on a string that can go slack. Tension acts as an impulse that keeps the length."""
        axes = self.attitude.rotation()
        anchor = self.position + axes.to_world(STRING_ANCHOR)
        hanging = Vec3(math.sin(RELEASE_ANGLE), 0.0, math.cos(RELEASE_ANGLE))
        position, velocity = self.weight or (anchor.plus(hanging, STRING_LENGTH), self.velocity)
        velocity = velocity.plus((E3 * G).plus(velocity, -WEIGHT_DRAG), dt)
        length = (position - anchor).norm()
        along = (position - anchor) / max(length, 1e-9)
        stretching = (velocity - self.velocity).dot(along) + (length - STRING_LENGTH) / (2 * dt)
        if stretching > 0:
            body = self.mass / self.faults.lightness(self.mass)
            impulse = along * (stretching / (1 / mass + 1 / body))
            velocity = velocity.plus(impulse, -1 / mass)
            self.velocity = self.velocity.plus(impulse, 1 / body)
            self.rate = self.rate + STRING_ANCHOR.cross(axes.to_body(impulse)).over(self.inertia)
        position = position.plus(velocity, dt)
        self.weight = (Vec3(position.x, position.y, 0.0), ZERO) if position.z > 0 else (position, velocity)

    def _rest_on_floor(self, attitude: Quaternion, dt: float) -> None:
        """The floor neither bounces nor slips. An upright vehicle settles on its feet; others lie as they fell."""
        self.position = Vec3(self.position.x, self.position.y, 0.0)
        if self.velocity.z < 0:
            return
        if self.velocity.z > max(0.06, 1.2 * G * dt):  # more than it gains in a step at rest
            self.touchdown_speed = self.velocity.z
        axes = attitude.rotation()
        self.velocity = ZERO
        self.rate = axes.to_body(axes.b3.cross(E3)) * 20.0 if axes.b3.z > 0.5 else ZERO
