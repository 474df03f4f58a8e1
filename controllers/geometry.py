"""Three-vectors, rotation matrices and quaternions on plain floats.

At this size plain floats are several times faster than numpy and give the same bits on every run, which
replay relies on. Instances are never changed after construction (freezing them would double their cost).
All three unpack, so `numpy.array([*v])` and `Vec3(*array)` convert.

A tick spends much of its time making vectors. So the commonest operations skip `__init__`, and the commonest
pairs of operations have a method that gives the same bits in one step.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass

_new = object.__new__


@dataclass(slots=True, unsafe_hash=True)
class Vec3:
    x: float
    y: float
    z: float

    def __iter__(self) -> Iterator[float]:
        return iter((self.x, self.y, self.z))

    def __add__(self, other: Vec3) -> Vec3:
        v = _new(Vec3)
        v.x, v.y, v.z = self.x + other.x, self.y + other.y, self.z + other.z
        return v

    def __sub__(self, other: Vec3) -> Vec3:
        v = _new(Vec3)
        v.x, v.y, v.z = self.x - other.x, self.y - other.y, self.z - other.z
        return v

    def __neg__(self) -> Vec3:
        return vec(-self.x, -self.y, -self.z)

    def __mul__(self, factor: float) -> Vec3:
        v = _new(Vec3)
        v.x, v.y, v.z = self.x * factor, self.y * factor, self.z * factor
        return v

    __rmul__ = __mul__

    def __truediv__(self, divisor: float) -> Vec3:
        return vec(self.x / divisor, self.y / divisor, self.z / divisor)

    def plus(self, other: Vec3, factor: float) -> Vec3:
        """self + factor × other, in one step."""
        v = _new(Vec3)
        v.x, v.y, v.z = self.x + other.x * factor, self.y + other.y * factor, self.z + other.z * factor
        return v

    def plus_both(self, first: Vec3, factor: float, second: Vec3, second_factor: float) -> Vec3:
        """`plus`, twice over."""
        v = _new(Vec3)
        v.x = self.x + first.x * factor + second.x * second_factor
        v.y = self.y + first.y * factor + second.y * second_factor
        v.z = self.z + first.z * factor + second.z * second_factor
        return v

    def toward(self, target: Vec3, share: float) -> Vec3:
        """self + share × (target − self)."""
        v = _new(Vec3)
        v.x = self.x + (target.x - self.x) * share
        v.y = self.y + (target.y - self.y) * share
        v.z = self.z + (target.z - self.z) * share
        return v

    def plus_gap(self, first: Vec3, second: Vec3, factor: float) -> Vec3:
        """self + factor × (first − second)."""
        v = _new(Vec3)
        v.x = self.x + (first.x - second.x) * factor
        v.y = self.y + (first.y - second.y) * factor
        v.z = self.z + (first.z - second.z) * factor
        return v

    def plus_sum(self, first: Vec3, second: Vec3, factor: float) -> Vec3:
        """self + factor × (first + second)."""
        v = _new(Vec3)
        v.x = self.x + (first.x + second.x) * factor
        v.y = self.y + (first.y + second.y) * factor
        v.z = self.z + (first.z + second.z) * factor
        return v

    def times(self, other: Vec3) -> Vec3:
        """Element by element: diag(self) × other."""
        v = _new(Vec3)
        v.x, v.y, v.z = self.x * other.x, self.y * other.y, self.z * other.z
        return v

    def over(self, other: Vec3) -> Vec3:
        """Element by element: diag(other)⁻¹ × self."""
        return vec(self.x / other.x, self.y / other.y, self.z / other.z)

    def within(self, bound: Vec3) -> Vec3:
        """Each element cut to ± that of `bound`."""
        if abs(self.x) <= bound.x and abs(self.y) <= bound.y and abs(self.z) <= bound.z:
            return self
        return vec(clamp(self.x, bound.x), clamp(self.y, bound.y), clamp(self.z, bound.z))

    def dot(self, other: Vec3) -> float:
        return self.x * other.x + self.y * other.y + self.z * other.z

    def cross(self, other: Vec3) -> Vec3:
        v = _new(Vec3)
        v.x = self.y * other.z - self.z * other.y
        v.y = self.z * other.x - self.x * other.z
        v.z = self.x * other.y - self.y * other.x
        return v

    def norm(self) -> float:
        return math.hypot(self.x, self.y, self.z)

    def distance(self, other: Vec3) -> float:
        return math.hypot(self.x - other.x, self.y - other.y, self.z - other.z)

    def is_finite(self) -> bool:
        return math.isfinite(self.x + self.y + self.z)

    def turned(self, yaw: float) -> Vec3:
        """Rotated by `yaw` radians about z."""
        cos, sin, v = math.cos(yaw), math.sin(yaw), _new(Vec3)
        v.x, v.y, v.z = cos * self.x - sin * self.y, sin * self.x + cos * self.y, self.z
        return v


def vec(x: float, y: float, z: float) -> Vec3:
    """`Vec3(x, y, z)` in less time, for what runs in every tick."""
    v = _new(Vec3)
    v.x, v.y, v.z = x, y, z
    return v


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
        b1, b2, b3, turned = self.b1, self.b2, self.b3, _new(Vec3)
        turned.x = b1.x * v.x + b2.x * v.y + b3.x * v.z
        turned.y = b1.y * v.x + b2.y * v.y + b3.y * v.z
        turned.z = b1.z * v.x + b2.z * v.y + b3.z * v.z
        return turned

    def to_body(self, v: Vec3) -> Vec3:
        """Rᵀ v."""
        b1, b2, b3, turned = self.b1, self.b2, self.b3, _new(Vec3)
        turned.x = b1.x * v.x + b1.y * v.y + b1.z * v.z
        turned.y = b2.x * v.x + b2.y * v.y + b2.z * v.z
        turned.z = b3.x * v.x + b3.y * v.y + b3.z * v.z
        return turned

    def error_from(self, desired: Rotation) -> Vec3:
        """(R_dᵀR − RᵀR_d)^∨ / 2: the axis times the sine of the angle that turns `desired` into self."""
        a, b, c, p, q, r = self.b1, self.b2, self.b3, desired.b1, desired.b2, desired.b3
        return vec(
            0.5 * ((r.x * b.x + r.y * b.y + r.z * b.z) - (q.x * c.x + q.y * c.y + q.z * c.z)),
            0.5 * ((p.x * c.x + p.y * c.y + p.z * c.z) - (r.x * a.x + r.y * a.y + r.z * a.z)),
            0.5 * ((q.x * a.x + q.y * a.y + q.z * a.z) - (p.x * b.x + p.y * b.y + p.z * b.z)),
        )

    def yaw(self) -> float:
        return math.atan2(self.b1.y, self.b1.x)

    def tilt(self) -> float:
        """Angle between the body's down axis and the world's, rad."""
        return math.atan2(math.hypot(self.b3.x, self.b3.y), self.b3.z)

    def euler(self) -> Vec3:
        """Roll, pitch and yaw in the aerospace Z-Y-X order, rad."""
        return vec(math.atan2(self.b2.z, self.b3.z), -math.asin(clamp(self.b1.z, 1.0)), self.yaw())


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
        angle = math.hypot(v.x, v.y, v.z)
        factor = math.sin(0.5 * angle) / angle if angle > 1e-12 else 0.5
        return Quaternion(math.cos(0.5 * angle), v.x * factor, v.y * factor, v.z * factor)

    @staticmethod
    def from_euler(roll: float, pitch: float, yaw: float) -> Quaternion:
        """From aerospace Z-Y-X angles, rad."""
        return Quaternion.from_rotation_vector(E3 * yaw).advanced(E2, pitch).advanced(E1, roll)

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
        w, x, y, z, q = self.w, self.x, self.y, self.z, _new(Quaternion)
        norm = math.hypot(w, x, y, z)
        q.w, q.x = w / norm, x / norm
        q.y, q.z = y / norm, z / norm
        return q

    def advanced(self, body_turn: Vec3, share: float = 1.0) -> Quaternion:
        """After turning by this share of a rotation vector given in the body frame."""
        b, c, d = body_turn.x * share, body_turn.y * share, body_turn.z * share
        angle = math.hypot(b, c, d)
        factor = math.sin(0.5 * angle) / angle if angle > 1e-12 else 0.5
        a, b, c, d = math.cos(0.5 * angle), b * factor, c * factor, d * factor
        w, x, y, z, q = self.w, self.x, self.y, self.z, _new(Quaternion)
        q.w, q.x = w * a - x * b - y * c - z * d, w * b + x * a + y * d - z * c
        q.y, q.z = w * c - x * d + y * a + z * b, w * d + x * c - y * b + z * a
        return q

    def turn_to(self, other: Quaternion) -> Vec3:
        """The shortest body-frame rotation vector from self to `other`, whatever their signs."""
        p, q = self, other
        w = p.w * q.w + p.x * q.x + p.y * q.y + p.z * q.z  # of p⁻¹ q
        x = p.w * q.x - p.x * q.w - p.y * q.z + p.z * q.y
        y = p.w * q.y + p.x * q.z - p.y * q.w - p.z * q.x
        z = p.w * q.z - p.x * q.y + p.y * q.x - p.z * q.w
        sine = math.hypot(x, y, z)
        factor = math.copysign(2.0 * math.atan2(sine, abs(w)) / sine if sine > 1e-12 else 2.0, w)
        return vec(x * factor, y * factor, z * factor)

    def to_world(self, v: Vec3) -> Vec3:
        """As `rotation().to_world(v)`."""
        w, x, y, z, u = self.w, self.x, self.y, self.z, _new(Vec3)
        u.x = (1.0 - 2.0 * (y * y + z * z)) * v.x + 2.0 * (x * y - w * z) * v.y + 2.0 * (x * z + w * y) * v.z
        u.y = 2.0 * (x * y + w * z) * v.x + (1.0 - 2.0 * (x * x + z * z)) * v.y + 2.0 * (y * z - w * x) * v.z
        u.z = 2.0 * (x * z - w * y) * v.x + 2.0 * (y * z + w * x) * v.y + (1.0 - 2.0 * (x * x + y * y)) * v.z
        return u

    def rotation(self) -> Rotation:
        w, x, y, z, r = self.w, self.x, self.y, self.z, _new(Rotation)
        r.b1, r.b2, r.b3 = a, b, c = _new(Vec3), _new(Vec3), _new(Vec3)
        a.x, a.y, a.z = 1.0 - 2.0 * (y * y + z * z), 2.0 * (x * y + w * z), 2.0 * (x * z - w * y)
        b.x, b.y, b.z = 2.0 * (x * y - w * z), 1.0 - 2.0 * (x * x + z * z), 2.0 * (y * z + w * x)
        c.x, c.y, c.z = 2.0 * (x * z + w * y), 2.0 * (y * z - w * x), 1.0 - 2.0 * (x * x + y * y)
        return r


LEVEL = Quaternion(1.0, 0.0, 0.0, 0.0)


def clamp(value: float, limit: float) -> float:
    """Into ±limit. NaN passes through, so that whoever checks for it still sees it."""
    return limit if value > limit else -limit if value < -limit else value


def wrap_angle(angle: float) -> float:
    """Into [−π, π)."""
    return (angle + math.pi) % math.tau - math.pi
