"""The geometric tracking controller on SE(3). NED, forward-right-down, SI."""

import math

from controllers.geometry import E1, E2, E3, ZERO, Rotation, Vec3, vec
from controllers.records import GRAVITY, Reference


def desired_force(
    position: Vec3, velocity: Vec3, reference: Reference, kp: Vec3, kv: Vec3, mass: float
) -> Vec3:
    """F_d = −K_p e_p − K_v e_v − m g e₃ + m p̈_d, in the world frame."""
    p, v, a = reference.position, reference.velocity, reference.acceleration
    return vec(
        kp.x * (p.x - position.x) + kv.x * (v.x - velocity.x) + a.x * mass,
        kp.y * (p.y - position.y) + kv.y * (v.y - velocity.y) + a.y * mass,
        kp.z * (p.z - position.z) + kv.z * (v.z - velocity.z) + (a.z - GRAVITY) * mass,
    )


def desired_attitude(force: Vec3, yaw: float) -> Rotation:
    """R_d, whose thrust axis −b₃ lies along `force`."""
    size, cos, sin = math.hypot(force.x, force.y, force.z), math.cos(yaw), math.sin(yaw)
    b3 = vec(force.x / -size, force.y / -size, force.z / -size) if size > 1e-9 else E3
    x, y, z = -b3.z * sin, b3.z * cos, b3.x * sin - b3.y * cos  # b₃ × the heading
    size = math.hypot(x, y, z)
    # Thrust along the heading itself leaves b₂ open, and the level one is as good as any.
    b2 = vec(x / size, y / size, z / size) if size > 1e-9 else E1.turned(yaw + math.pi / 2)
    return Rotation(b2.cross(b3), b2, b3)


def desired_rates(
    desired: Rotation, force: Vec3, force_rate: Vec3, force_acceleration: Vec3 | None, reference: Reference
) -> tuple[Vec3, Vec3]:
    """Ω_d and Ω̇_d of `desired_attitude`, in its own frame, from two derivatives of F_d and of the yaw.

    Without the second derivative, Ω̇_d is left at zero.
    """
    size = force.norm()
    heading = desired.to_body(E1.turned(reference.yaw))
    if size < 1e-3 or heading.x < 1e-2:  # In free fall, or with thrust along the heading, R_d can jump.
        return ZERO, ZERO
    across = desired.to_body(E2.turned(reference.yaw))
    first, turning = desired.to_body(force_rate) / size, reference.yaw_rate
    # F_d = −‖F_d‖ b₃ fixes roll and pitch; b₂ staying square to the heading fixes yaw.
    p, q = first.y, -first.x
    r = (p * heading.z + turning * across.y) / heading.x
    rate = vec(p, q, r)
    if force_acceleration is None:
        return rate, ZERO
    second = desired.to_body(force_acceleration) / size
    dp, dq = second.y + 2 * first.z * p + q * r, -second.x + 2 * first.z * q - p * r
    drift = heading.cross(rate).plus(across, turning)
    yawing = reference.yaw_acceleration * across.y + turning * across.cross(rate).y
    return rate, vec(dp, dq, (dp * heading.z + p * drift.z + yawing - r * drift.x) / heading.x)


def body_rate(rotation: Rotation, desired: Rotation, desired_rate: Vec3, kr: Vec3) -> Vec3:
    """Ω_cmd = −k_R e_R + RᵀR_d Ω_d, for a vehicle that closes the rate loop itself; Ω_d is in R_d's frame."""
    return rotation.to_body(desired.to_world(desired_rate)) - kr.times(rotation.error_from(desired))


def gyroscopic(rate: Vec3, inertia: Vec3) -> Vec3:
    """Ω × JΩ."""
    p, q, r = rate.x, rate.y, rate.z
    x, y, z = inertia.x * p, inertia.y * q, inertia.z * r
    return vec(q * z - r * y, r * x - p * z, p * y - q * x)


def body_moment(
    rotation: Rotation,
    rate: Vec3,
    desired: Rotation,
    desired_rate: Vec3,
    desired_acceleration: Vec3,
    kr: Vec3,
    komega: Vec3,
    inertia: Vec3,
) -> Vec3:
    """M = −K_R e_R − K_Ω e_Ω + Ω × JΩ − J(Ω^ RᵀR_d Ω_d − RᵀR_d Ω̇_d); Ω_d and Ω̇_d are in R_d's frame."""
    error, spin = rotation.error_from(desired), gyroscopic(rate, inertia)
    steady = desired_rate is desired_acceleration is ZERO
    wanted = ZERO if steady else rotation.to_body(desired.to_world(desired_rate))
    moment = vec(
        komega.x * (wanted.x - rate.x) - kr.x * error.x + spin.x,
        komega.y * (wanted.y - rate.y) - kr.y * error.y + spin.y,
        komega.z * (wanted.z - rate.z) - kr.z * error.z + spin.z,
    )
    if steady:
        return moment
    wanted_acceleration = rotation.to_body(desired.to_world(desired_acceleration))
    return moment + inertia.times(wanted_acceleration - rate.cross(wanted))
