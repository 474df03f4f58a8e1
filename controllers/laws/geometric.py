"""The geometric tracking controller on SE(3). NED, forward-right-down, SI."""

import math

from controllers.geometry import E1, E2, E3, ZERO, Rotation, Vec3
from controllers.records import GRAVITY, Reference


def desired_force(
    position: Vec3, velocity: Vec3, reference: Reference, kp: Vec3, kv: Vec3, mass: float
) -> Vec3:
    """F_d = −K_p e_p − K_v e_v − m g e₃ + m p̈_d, in the world frame."""
    feedback = kp.times(reference.position - position) + kv.times(reference.velocity - velocity)
    return feedback.plus(reference.acceleration.plus(E3, -GRAVITY), mass)


def desired_attitude(force: Vec3, yaw: float) -> Rotation:
    """R_d, whose thrust axis −b₃ lies along `force`."""
    size = force.norm()
    b3 = force / -size if size > 1e-9 else E3
    side = b3.cross(E1.turned(yaw))
    size = side.norm()
    # Thrust along the heading itself leaves b₂ open, and the level one is as good as any.
    b2 = side / size if size > 1e-9 else E1.turned(yaw + math.pi / 2)
    return Rotation(b2.cross(b3), b2, b3)


def desired_rates(
    desired: Rotation, force: Vec3, force_rate: Vec3, force_acceleration: Vec3, reference: Reference
) -> tuple[Vec3, Vec3]:
    """Ω_d and Ω̇_d of `desired_attitude`, in its own frame, from two derivatives of F_d and of the yaw."""
    size = force.norm()
    heading = desired.to_body(E1.turned(reference.yaw))
    if size < 1e-3 or heading.x < 1e-2:  # In free fall, or with thrust along the heading, R_d can jump.
        return ZERO, ZERO
    across = desired.to_body(E2.turned(reference.yaw))
    first, second = desired.to_body(force_rate) / size, desired.to_body(force_acceleration) / size
    turning = reference.yaw_rate
    # F_d = −‖F_d‖ b₃ fixes roll and pitch; b₂ staying square to the heading fixes yaw.
    p, q = first.y, -first.x
    r = (p * heading.z + turning * across.y) / heading.x
    rate = Vec3(p, q, r)
    dp, dq = second.y + 2 * first.z * p + q * r, -second.x + 2 * first.z * q - p * r
    drift = heading.cross(rate).plus(across, turning)
    yawing = reference.yaw_acceleration * across.y + turning * across.cross(rate).y
    return rate, Vec3(dp, dq, (dp * heading.z + p * drift.z + yawing - r * drift.x) / heading.x)


def body_rate(rotation: Rotation, desired: Rotation, desired_rate: Vec3, kr: Vec3) -> Vec3:
    """Ω_cmd = −k_R e_R + RᵀR_d Ω_d, for a vehicle that closes the rate loop itself; Ω_d is in R_d's frame."""
    return rotation.to_body(desired.to_world(desired_rate)) - kr.times(rotation.error_from(desired))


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
    wanted_rate = rotation.to_body(desired.to_world(desired_rate))
    wanted_acceleration = rotation.to_body(desired.to_world(desired_acceleration))
    feedback = komega.times(wanted_rate - rate) - kr.times(rotation.error_from(desired))
    feedforward = inertia.times(wanted_acceleration - rate.cross(wanted_rate))
    return feedback + rate.cross(inertia.times(rate)) + feedforward
