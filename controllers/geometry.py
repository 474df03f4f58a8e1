"""Three-vectors, rotation matrices and quaternions on plain floats.

At this size plain floats are several times faster than numpy and give the same bits on every run, which
replay relies on. Instances are never changed after construction (freezing them would double their cost).
All three unpack, so `numpy.array([*v])` and `Vec3(*array)` convert.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass


@dataclass(slots=True, unsafe_hash=True)
class Vec3:
    x: float
    y: float
    z: float

    def __iter__(self) -> Iterator[float]:
        return iter((self.x, self.y, self.z))

    def __add__(self, other: Vec3) -> Vec3:
        return Vec3(self.x + other.x, self.y + other.y, self.z + other.z)

    def __sub__(self, other: Vec3) -> Vec3:
        return Vec3(self.x - other.x, self.y - other.y, self.z - other.z)

    def __neg__(self) -> Vec3:
        return Vec3(-self.x, -self.y, -self.z)

    def __mul__(self, factor: float) -> Vec3:
        return Vec3(self.x * factor, self.y * factor, self.z * factor)

    __rmul__ = __mul__

    def __truediv__(self, divisor: float) -> Vec3:
        return Vec3(self.x / divisor, self.y / divisor, self.z / divisor)

    def plus(self, other: Vec3, factor: float) -> Vec3:
        """self + factor × other, in one step."""
        return Vec3(self.x + other.x * factor, self.y + other.y * factor, self.z + other.z * factor)

    def times(self, other: Vec3) -> Vec3:
        """Element by element: diag(self) × other."""
        return Vec3(self.x * other.x, self.y * other.y, self.z * other.z)

    def over(self, other: Vec3) -> Vec3:
        """Element by element: diag(other)⁻¹ × self."""
        return Vec3(self.x / other.x, self.y / other.y, self.z / other.z)

    def within(self, bound: Vec3) -> Vec3:
        """Each element cut to ± that of `bound`."""
        return Vec3(clamp(self.x, bound.x), clamp(self.y, bound.y), clamp(self.z, bound.z))

    def dot(self, other: Vec3) -> float:
        return self.x * other.x + self.y * other.y + self.z * other.z

    def cross(self, other: Vec3) -> Vec3:
        return Vec3(
            self.y * other.z - self.z * other.y,
            self.z * other.x - self.x * other.z,
            self.x * other.y - self.y * other.x,
        )

    def norm(self) -> float:
        return math.hypot(self.x, self.y, self.z)

    def is_finite(self) -> bool:
        return math.isfinite(self.x + self.y + self.z)

    def turned(self, yaw: float) -> Vec3:
        """Rotated by `yaw` radians about z."""
        cos, sin = math.cos(yaw), math.sin(yaw)
        return Vec3(cos * self.x - sin * self.y, sin * self.x + cos * self.y, self.z)


ZERO = Vec3(0.0, 0.0, 0.0)
E1, E2, E3 = Vec3(1.0, 0.0, 0.0), Vec3(0.0, 1.0, 0.0), Vec3(0.0, 0.0, 1.0)


@dataclass(slots=True, unsafe_hash=True)
class Rotation:
    """Body to world, held as its columns: the body's forward, right and down axes in the world."""

    b1: Vec3
    b2: Vec3
    b3: Vec3

    def __iter__(self) -> Iterator[Vec3]:
        return iter((self.b1, self.b2, self.b3))

    def to_world(self, v: Vec3) -> Vec3:
        """R v."""
        b1, b2, b3 = self.b1, self.b2, self.b3
        return Vec3(
            b1.x * v.x + b2.x * v.y + b3.x * v.z,
            b1.y * v.x + b2.y * v.y + b3.y * v.z,
            b1.z * v.x + b2.z * v.y + b3.z * v.z,
        )

    def to_body(self, v: Vec3) -> Vec3:
        """Rᵀ v."""
        b1, b2, b3 = self.b1, self.b2, self.b3
        return Vec3(
            b1.x * v.x + b1.y * v.y + b1.z * v.z,
            b2.x * v.x + b2.y * v.y + b2.z * v.z,
            b3.x * v.x + b3.y * v.y + b3.z * v.z,
        )

    def error_from(self, desired: Rotation) -> Vec3:
        """(R_dᵀR − RᵀR_d)^∨ / 2: the axis times the sine of the angle that turns `desired` into self."""
        return Vec3(
            0.5 * (desired.b3.dot(self.b2) - desired.b2.dot(self.b3)),
            0.5 * (desired.b1.dot(self.b3) - desired.b3.dot(self.b1)),
            0.5 * (desired.b2.dot(self.b1) - desired.b1.dot(self.b2)),
        )

    def yaw(self) -> float:
        return math.atan2(self.b1.y, self.b1.x)

    def tilt(self) -> float:
        """Angle between the body's down axis and the world's, rad."""
        return math.atan2(math.hypot(self.b3.x, self.b3.y), self.b3.z)

    def euler(self) -> Vec3:
        """Roll, pitch and yaw in the aerospace Z-Y-X order, rad."""
        return Vec3(math.atan2(self.b2.z, self.b3.z), -math.asin(clamp(self.b1.z, 1.0)), self.yaw())


@dataclass(slots=True, unsafe_hash=True)
class Quaternion:
    """Body to world, scalar first. q and −q are the same attitude."""

    w: float
    x: float
    y: float
    z: float

    def __iter__(self) -> Iterator[float]:
        return iter((self.w, self.x, self.y, self.z))

    def __mul__(self, other: Quaternion) -> Quaternion:
        w, x, y, z = self.w, self.x, self.y, self.z
        return Quaternion(
            w * other.w - x * other.x - y * other.y - z * other.z,
            w * other.x + x * other.w + y * other.z - z * other.y,
            w * other.y - x * other.z + y * other.w + z * other.x,
            w * other.z + x * other.y - y * other.x + z * other.w,
        )

    @staticmethod
    def from_rotation_vector(v: Vec3) -> Quaternion:
        angle = v.norm()
        factor = math.sin(angle / 2) / angle if angle > 1e-12 else 0.5
        return Quaternion(math.cos(angle / 2), v.x * factor, v.y * factor, v.z * factor)

    @staticmethod
    def from_euler(roll: float, pitch: float, yaw: float) -> Quaternion:
        """From aerospace Z-Y-X angles, rad."""
        about = Quaternion.from_rotation_vector
        return about(E3 * yaw) * about(E2 * pitch) * about(E1 * roll)

    @staticmethod
    def from_rotation(rotation: Rotation) -> Quaternion:
        a, b, c = rotation
        # Each row is the quaternion times four of one of its parts. The largest part loses the fewest digits.
        rows = (
            (1 + a.x + b.y + c.z, b.z - c.y, c.x - a.z, a.y - b.x),
            (b.z - c.y, 1 + a.x - b.y - c.z, a.y + b.x, c.x + a.z),
            (c.x - a.z, a.y + b.x, 1 - a.x + b.y - c.z, b.z + c.y),
            (a.y - b.x, c.x + a.z, b.z + c.y, 1 - a.x - b.y + c.z),
        )
        return Quaternion(*rows[max(range(4), key=lambda part: rows[part][part])]).normalized()

    def inverse(self) -> Quaternion:
        return Quaternion(self.w, -self.x, -self.y, -self.z)

    def norm(self) -> float:
        return math.hypot(self.w, self.x, self.y, self.z)

    def normalized(self) -> Quaternion:
        norm = self.norm()
        return Quaternion(self.w / norm, self.x / norm, self.y / norm, self.z / norm)

    def advanced(self, body_turn: Vec3) -> Quaternion:
        """After turning by a rotation vector given in the body frame."""
        return self * Quaternion.from_rotation_vector(body_turn)

    def turn_to(self, other: Quaternion) -> Vec3:
        """The shortest body-frame rotation vector from self to `other`, whatever their signs."""
        q = self.inverse() * other
        sine = math.hypot(q.x, q.y, q.z)
        factor = math.copysign(2 * math.atan2(sine, abs(q.w)) / sine if sine > 1e-12 else 2.0, q.w)
        return Vec3(q.x * factor, q.y * factor, q.z * factor)

    def rotation(self) -> Rotation:
        w, x, y, z = self.w, self.x, self.y, self.z
        return Rotation(
            Vec3(1 - 2 * (y * y + z * z), 2 * (x * y + w * z), 2 * (x * z - w * y)),
            Vec3(2 * (x * y - w * z), 1 - 2 * (x * x + z * z), 2 * (y * z + w * x)),
            Vec3(2 * (x * z + w * y), 2 * (y * z - w * x), 1 - 2 * (x * x + y * y)),
        )


LEVEL = Quaternion(1.0, 0.0, 0.0, 0.0)


def clamp(value: float, limit: float) -> float:
    """Into ±limit. NaN passes through, so that whoever checks for it still sees it."""
    return limit if value > limit else -limit if value < -limit else value


def wrap_angle(angle: float) -> float:
    """Into [−π, π)."""
    return (angle + math.pi) % math.tau - math.pi
