"""What the commands that were really sent should have done to the vehicle. NED and SI.

Set against the estimate, that gives the force that the commands do not explain. Left to itself, it is dead
reckoning. A tilt here is a horizontal rotation vector in the world frame.
"""

import math
from abc import ABC, abstractmethod
from collections import deque
from typing import Any

from controllers.geometry import E3, ZERO, Quaternion, Vec3, vec, wrap_angle
from controllers.laws.filters import DelayLine, lagged
from controllers.records import GRAVITY, NO_CHANNELS, RATE_HZ, Channels, Levelled, State

DRAG = 0.35  # 1/s, of any small quadrotor
MOST_DISTURBANCE = Vec3(4.0, 4.0, 8.0)  # m/s²
LONGEST_STEP = 0.2  # s between two corrections from which anything is learnt
LONGEST_REWIND = 4.0  # s


def tilt_of(down: Vec3) -> Vec3:
    """From the body's down axis."""
    sine = math.hypot(down.x, down.y)
    factor = math.atan2(sine, down.z) / sine if sine > 1e-9 else 1.0
    return vec(-down.y * factor, down.x * factor, 0.0)


def _under_lift(base: Vec3, lift: float, x: float, y: float) -> Vec3:
    """`base` and gravity, less `lift` along the down axis of a body with the tilt (x, y). All in m/s²."""
    angle = math.hypot(x, y)
    factor = math.sin(angle) / angle if angle > 1e-9 else 1.0
    return vec(
        base.x - y * factor * lift, base.y + x * factor * lift, base.z + GRAVITY - math.cos(angle) * lift
    )


class Reckoning(ABC):
    def __init__(self, bandwidth: float) -> None:
        """`bandwidth` is that at which the disturbance is learnt, rad/s."""
        self._bandwidth = bandwidth
        self.position = self.velocity = self.tilt = ZERO
        self.yaw = 0.0
        self.levelled = False  # The firmware is holding a tilt, and `tilt` is the one that it was told.
        self.acceleration = self.rate = ZERO  # The rate is in the body frame.
        self.disturbance = ZERO  # m/s²: wind, a wrong mass, a wrong level
        self.turned = ZERO  # rad, body frame: the sum of the turns expected
        self.unexplained = ZERO  # m/s: the sum of the corrections to the velocity
        self._uncorrected = math.inf  # s

    def advance(self, sent: Channels | None, dt: float) -> None:
        """`sent` was in force over the step. None is neutral."""
        pushed, d, v = self._pushed(sent, dt), self.disturbance, self.velocity
        self.acceleration = vec(
            pushed.x + d.x - DRAG * v.x, pushed.y + d.y - DRAG * v.y, pushed.z + d.z - DRAG * v.z
        )
        self.position = self.position.plus(self.velocity, dt)
        self.velocity = self.velocity.plus(self.acceleration, dt)
        self._uncorrected += dt

    def correct(self, state: State, free: bool, attitude: bool = True) -> None:
        """It learns only while `free`: in the air, and obeying. Without `attitude`, that is left as reckoned."""
        if free := free and self._uncorrected < LONGEST_STEP:
            learnt = self.disturbance.plus_gap(state.velocity, self.velocity, self._bandwidth).within(
                MOST_DISTURBANCE
            )
            # Only so much, or a load past those bounds would add up for ever.
            self.unexplained = self.unexplained.plus_gap(learnt, self.disturbance, 1.0 / self._bandwidth)
            self.disturbance = learnt
        if attitude:
            self._see_attitude(state, free)
        self.position, self.velocity, self._uncorrected = state.position, state.velocity, 0.0

    def forget(self) -> None:
        """What it has learnt rests on a wrong estimate."""
        self.disturbance, self._uncorrected = ZERO, math.inf

    def state(self) -> State | None:
        """By dead reckoning, where that is of any use."""
        return None

    def rewind(self, seconds: float) -> None:  # noqa: B027
        """Undo the corrections of this last while."""

    @abstractmethod
    def outlook(self, command: Channels) -> tuple[Vec3, float]:
        """The acceleration and the angle of tilt that it is bound for, once `command` has been sent too."""

    @abstractmethod
    def _pushed(self, sent: Channels | None, dt: float) -> Vec3:
        """Turn the body, and give the acceleration from its rotors and its weight."""

    @abstractmethod
    def _see_attitude(self, state: State, free: bool) -> None: ...


class _Rotors(Reckoning):
    """Of a vehicle that is told its thrust."""

    ROTOR_LAG: float  # s, with the link's delay

    def __init__(self, bandwidth: float, mass: float) -> None:
        super().__init__(bandwidth)
        self._mass, self.lift = mass, 0.0  # kg and m/s²

    def _lifted(self, thrust: float, dt: float) -> Vec3:
        share = dt / self.ROTOR_LAG
        self.lift += (thrust / self._mass - self.lift) * (share if share < 1.0 else 1.0)
        return _under_lift(ZERO, self.lift, self.tilt.x, self.tilt.y)

    def _bound_for(self, thrust: float, roll: float, pitch: float) -> tuple[Vec3, float]:
        """After turning on by these angles."""
        cos, sin = math.cos(self.yaw), math.sin(self.yaw)
        x, y = self.tilt.x + (cos * roll - sin * pitch), self.tilt.y + (sin * roll + cos * pitch)
        return _under_lift(self.disturbance, (self.lift + thrust / self._mass) * 0.5, x, y), math.hypot(x, y)


class MomentReckoning(_Rotors):
    """The IMU does this vehicle's dead reckoning, and its gyro says how it turns."""

    ROTOR_LAG = 0.025
    COASTING = 0.05  # s for which it goes on turning
    MOMENT_BANDWIDTH = 4.0  # rad/s
    MOST_BIAS = Vec3(60.0, 60.0, 3.0)  # rad/s²

    def __init__(self, bandwidth: float, mass: float, inertia: Vec3) -> None:
        super().__init__(bandwidth, mass)
        self._inertia, self._spin_up = inertia, ZERO  # kg·m², and rad/s² from the rotors
        self.bias = ZERO  # rad/s² that the commands do not explain

    def outlook(self, command: Channels) -> tuple[Vec3, float]:
        roll = (self._spin_up.x + command.roll / self._inertia.x) * 0.5 + self.bias.x
        pitch = (self._spin_up.y + command.pitch / self._inertia.y) * 0.5 + self.bias.y
        rate, lag, time = self.rate, self.ROTOR_LAG, self.COASTING
        return self._bound_for(command.thrust, (rate.x + roll * lag) * time, (rate.y + pitch * lag) * time)

    def _pushed(self, sent: Channels | None, dt: float) -> Vec3:
        j, (thrust, x, y, z) = self._inertia, sent or NO_CHANNELS
        self._spin_up = lagged(self._spin_up, vec(x / j.x, y / j.y, z / j.z), self.ROTOR_LAG, dt)
        self.turned = self.turned.plus(self.rate, dt)
        self.rate = self.rate.plus_sum(self._spin_up, self.bias, dt)
        return self._lifted(thrust, dt)

    def _see_attitude(self, state: State, free: bool) -> None:
        if free:
            bias = self.bias.plus_gap(state.angular_velocity, self.rate, self.MOMENT_BANDWIDTH)
            self.bias = bias.within(self.MOST_BIAS)
        self.tilt, self.yaw = tilt_of(state.rotation.b3), state.rotation.yaw()
        self.rate = state.angular_velocity


class RateReckoning(_Rotors):
    """Of firmware that holds body rates, or with `Levelled` a tilt."""

    ROTOR_LAG = 0.075
    RATE_LAG, YAW_LAG = 0.04, 0.15  # s
    COASTING = 0.09  # s for which it goes on turning, with the age of the estimate
    SINKING = 0.88  # of its weight, under neutral
    TRIM_RATE = 0.5  # 1/s at which the gyro's bias is learnt
    MOST_TRIM = Vec3(0.03, 0.03, 0.03)  # rad/s
    _KEPT = ("position", "velocity", "tilt", "yaw", "disturbance", "lift", "rate", "_trim")

    def __init__(self, bandwidth: float, mass: float, levelling: float) -> None:
        """`levelling` is the bandwidth of the firmware's angle loop, rad/s."""
        super().__init__(bandwidth, mass)
        self._levelling, self._trim = levelling, ZERO
        self.levelled = True
        self._past: deque[tuple[Channels | None, float, tuple[Any, ...]]] = deque(
            maxlen=round(LONGEST_REWIND * RATE_HZ)
        )

    def advance(self, sent: Channels | None, dt: float) -> None:
        kept = (
            self.position,
            self.velocity,
            self.tilt,
            self.yaw,
            self.disturbance,
            self.lift,
            self.rate,
            self._trim,
        )
        self._past.append((sent, dt, kept))
        super().advance(sent, dt)

    def rewind(self, seconds: float) -> None:
        steps = list(self._past)[-max(1, round(seconds * RATE_HZ)) :]
        for name, value in zip(self._KEPT, steps[0][2], strict=True):
            setattr(self, name, value)
        for first in range(0, len(steps), 4):  # Long steps, so that the tick is not late.
            few = steps[first : first + 4]
            Reckoning.advance(self, few[len(few) // 2][0], sum(step[1] for step in few))

    def state(self) -> State:
        attitude = Quaternion.from_rotation_vector(self.tilt).advanced(E3, self.yaw)
        return State.of(self.position, self.velocity, attitude, self.rate)

    def outlook(self, command: Channels) -> tuple[Vec3, float]:
        if isinstance(command, Levelled):
            return self._bound_for(command.thrust, self.rate.x * self.RATE_LAG, self.rate.y * self.RATE_LAG)
        roll, pitch = (self.rate.x + command.roll) / 2, (self.rate.y + command.pitch) / 2
        return self._bound_for(command.thrust, roll * self.COASTING, pitch * self.COASTING)

    def _pushed(self, sent: Channels | None, dt: float) -> Vec3:
        if sent is None:
            sent = Levelled(self.SINKING * self._mass * (GRAVITY + self.disturbance.z))
        self.levelled, rate, trim = isinstance(sent, Levelled), self.rate, self._trim
        if self.levelled:
            roll, pitch, _ = (vec(sent.roll, sent.pitch, 0.0) - self.tilt.turned(-self.yaw)) * self._levelling
        else:
            roll, pitch = sent.roll + trim.x, sent.pitch + trim.y
        share = min(1.0, dt / self.RATE_LAG)
        self.rate = rate = vec(
            rate.x + (roll - rate.x) * share,
            rate.y + (pitch - rate.y) * share,
            rate.z + (sent.yaw + trim.z - rate.z) * min(1.0, dt / self.YAW_LAG),
        )
        self.tilt = self.tilt.plus(vec(rate.x, rate.y, 0.0).turned(self.yaw), dt)
        self.yaw += rate.z * dt
        self.turned = self.turned.plus(rate, dt)
        return self._lifted(sent.thrust, dt)

    def _see_attitude(self, state: State, free: bool) -> None:
        # While the firmware holds a tilt, the error of its level is left to count as a disturbance.
        yaw = state.rotation.yaw()
        tilt = self.tilt if self.levelled and free else tilt_of(state.rotation.b3)
        if free:
            miss = (tilt - self.tilt).turned(-yaw).plus(E3, wrap_angle(yaw - self.yaw))
            self._trim = self._trim.plus(miss, self.TRIM_RATE).within(self.MOST_TRIM)
        self.tilt, self.yaw = tilt, yaw


class StockReckoning(Reckoning):
    """Of firmware that holds a tilt and a climb rate, late."""

    GAIN = 0.9  # of tilt and climb rate
    CLIMB_TIME = 0.4  # s in which any vehicle has reached the climb rate that it is told
    YAW_GAIN = 0.6  # the least that a sound one has

    def __init__(self, bandwidth: float, delay: float) -> None:
        super().__init__(bandwidth)
        self.delay, self._sent = delay, DelayLine()
        # The sums of the tilts' pushes and yaw rates: as sent, over time, and one delay ago.
        self._impulse, self._impulses, self._arrived = ZERO, DelayLine(), ZERO

    @property
    def on_the_way(self) -> Vec3:
        """The horizontal speed that the commands already sent will add, m/s."""
        return vec(self._impulse.x - self._arrived.x, self._impulse.y - self._arrived.y, 0.0)

    @property
    def yaw_ahead(self) -> float:
        """The heading at which a command that is sent now will act."""
        return self.yaw + self._impulse.z - self._arrived.z

    def outlook(self, command: Channels) -> tuple[Vec3, float]:
        push = (self.on_the_way / self.delay) * 0.75 + self._push(command.roll, command.pitch) * 0.25
        sink = -self.GAIN * command.thrust - self.velocity.z
        return vec(push.x + self.disturbance.x, push.y + self.disturbance.y, sink / self.CLIMB_TIME), 0.0

    def _push(self, roll: float, pitch: float) -> Vec3:
        return vec(-pitch, roll, 0.0).turned(self.yaw_ahead) * (GRAVITY * self.GAIN)

    def _pushed(self, sent: Channels | None, dt: float) -> Vec3:
        climb, roll, pitch, yaw_rate = sent or NO_CHANNELS
        push = self._push(roll, pitch)
        self._impulse = self._impulse.plus(vec(push.x, push.y, yaw_rate), dt)
        self._impulses.push(self._impulse, dt)
        self._arrived = self._impulses.ago(self.delay)
        self._sent.push(push.plus(E3, -self.GAIN * climb), dt)
        self.turned = vec(self.GAIN * roll, self.GAIN * pitch, self.turned.z + self.YAW_GAIN * yaw_rate * dt)
        acting = self._sent.ago(self.delay)
        self.levelled, self.tilt = sent is not None, vec(acting.y / GRAVITY, -acting.x / GRAVITY, 0.0)
        return vec(acting.x, acting.y, (acting.z - self.velocity.z) / self.CLIMB_TIME)

    def _see_attitude(self, state: State, free: bool) -> None:
        self.yaw = state.rotation.yaw()
