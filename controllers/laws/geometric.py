"""The geometric tracking controller on SE(3). NED, forward-right-down, SI."""

import math

from controllers.geometry import E1, E3, Rotation, Vec3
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
    """M = −K_R e_R − K_Ω e_Ω + Ω × JΩ − J(Ω^ RᵀR_d Ω_d − RᵀR_d Ω̇_d), with Ω_d and Ω̇_d in the desired frame."""
    wanted_rate = rotation.to_body(desired.to_world(desired_rate))
    wanted_acceleration = rotation.to_body(desired.to_world(desired_acceleration))
    feedback = komega.times(wanted_rate - rate) - kr.times(rotation.error_from(desired))
    feedforward = inertia.times(wanted_acceleration - rate.cross(wanted_rate))
    return feedback + rate.cross(inertia.times(rate)) + feedforward
