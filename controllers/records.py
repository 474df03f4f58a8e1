"""What estimators, trajectories and controllers hand each other.

World vectors are north-east-down, body vectors forward-right-down, and units SI.
"""

from __future__ import annotations

from dataclasses import dataclass
from enum import IntEnum
from typing import NamedTuple

from controllers.geometry import ZERO, Quaternion, Rotation, Vec3

GRAVITY = 9.81  # m/s²
FREE_FALL = Vec3(0.0, 0.0, GRAVITY)  # g e₃
RATE_HZ = 200
PERIOD = 1 / RATE_HZ  # s


class Level(IntEnum):
    """What a vehicle can be told."""

    MOMENT = 0  # thrust and moments: the paper's controller
    STOCK = 1  # climb rate, tilt and yaw rate: the Mambo's own firmware
    RATE = 2  # thrust and body rates: a Crazyflie's own firmware


class Channels(NamedTuple):
    """One value for each control channel.

    As a command at the moment level: thrust (N, up) and body moments (N·m).
    At the stock level: climb rate (m/s, up), roll and pitch angles (rad) and yaw rate (rad/s).
    At the rate level: thrust (N, up) and body rates (rad/s).
    Positive is right side down, nose up and clockwise from above at each.
    """

    thrust: float = 0.0
    roll: float = 0.0
    pitch: float = 0.0
    yaw: float = 0.0


NO_CHANNELS = Channels()


def channels(thrust: float, roll: float, pitch: float, yaw: float) -> Channels:
    """`Channels(...)` in less time, for what runs in every tick."""
    return tuple.__new__(Channels, (thrust, roll, pitch, yaw))


class Levelled(Channels):
    """For a vehicle that takes body rates: hold these roll and pitch angles (rad) on your own gyro instead."""

    __slots__ = ()


@dataclass(slots=True)
class Pose:
    """One motion-capture frame of the vehicle."""

    time: float  # s, when the cameras saw it, on the clock of whoever holds the record
    frame: int
    position: Vec3
    attitude: Quaternion


@dataclass(slots=True)
class Imu:
    """Body frame. At rest and level the accelerometer reads (0, 0, −g)."""

    gyro: Vec3  # rad/s
    accelerometer: Vec3  # m/s²


@dataclass(slots=True)
class State:
    position: Vec3
    velocity: Vec3
    attitude: Quaternion
    angular_velocity: Vec3  # body frame
    rotation: Rotation  # the attitude again, as a matrix

    @staticmethod
    def of(position: Vec3, velocity: Vec3, attitude: Quaternion, angular_velocity: Vec3 = ZERO) -> State:
        return State(position, velocity, attitude, angular_velocity, attitude.rotation())


@dataclass(slots=True)
class Reference:
    """Where the vehicle should be at one instant, with time derivatives."""

    position: Vec3
    velocity: Vec3 = ZERO
    acceleration: Vec3 = ZERO
    jerk: Vec3 = ZERO
    snap: Vec3 = ZERO
    yaw: float = 0.0
    yaw_rate: float = 0.0
    yaw_acceleration: float = 0.0
