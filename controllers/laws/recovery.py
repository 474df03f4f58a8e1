"""The recovery controller: a plain law that stops the vehicle, holds it and lands it when an experiment cannot.

Position error sets a bounded speed, and speed error an acceleration, less the disturbance that the reckoning
has learnt. It has no memory of its own, so it is ready in any tick.
"""

import math
from abc import ABC, abstractmethod
from typing import NamedTuple

from pydantic import Field

from controllers.estimation.reckoning import (
    DRAG,
    MomentReckoning,
    RateReckoning,
    Reckoning,
    StockReckoning,
    tilt_of,
)
from controllers.geometry import E3, Vec3, clamp, wrap_angle
from controllers.laws.tuning import Airframe, Gain
from controllers.parameters import Number, Parameters
from controllers.records import GRAVITY, Channels, Levelled, Reference, State
from controllers.sticks import StickLimits

HEADING_GAIN, MOST_YAW_RATE = 2.0, 0.4  # 1/s and rad/s
LEAST_LIFT = 0.35 * GRAVITY  # m/s²; with less the rotors could not turn it
SURE_THRUST = 0.92  # of that asked for


class RecoveryTuning(Parameters):
    """The recovery controller. These cannot be changed in flight, nor by a card."""

    position_gain: Number = Field(1.2, ge=0.2, le=3, description="Speed asked for each metre of error, 1/s")
    velocity_gain: Number = Field(4.0, ge=1, le=8, description="Acceleration for each m/s of error, 1/s")
    stock_velocity_gain: Number = Field(2.8, ge=0.5, le=6, description="The same on stock firmware, 1/s")
    stock_delay: Number = Field(0.25, ge=0.05, le=0.8, description="Stock firmware's delay and lag, s")
    attitude_gains: tuple[Gain, Gain] = Field(
        (8.0, 20.0), description="On tilt and on body rate, where it commands moments, 1/s"
    )
    observer: Number = Field(1.5, ge=0.1, le=5, description="Bandwidth of its disturbance observer, rad/s")
    speed: Number = Field(0.7, ge=0.1, le=2, description="Top speed on the way back to its hold, m/s")
    max_tilt_deg: Number = Field(35.0, ge=10, le=50, description="Largest tilt asked for, degrees")


class Braking(NamedTuple):
    """What a recovery can be counted on to do."""

    swing: float  # s until the thrust points the other way
    spool: float  # s until it has changed in size
    across: float  # m/s² from then on
    up: float
    down: float

    def stop(self, position: Vec3, velocity: Vec3, acceleration: Vec3) -> Vec3:
        """Where it would come to rest."""
        swing, spool, across, up, down = self
        x, y = velocity.x + acceleration.x * swing, velocity.y + acceleration.y * swing
        sink, time = velocity.z + acceleration.z * spool, math.hypot(x, y) / (2.0 * across)
        depth = (velocity.z + sink) * spool * 0.5 + sink * abs(sink) / (2.0 * (up if sink > 0.0 else down))
        north, east = (velocity.x + x) * swing * 0.5 + x * time, (velocity.y + y) * swing * 0.5 + y * time
        return Vec3(position.x + north, position.y + east, position.z + depth)

    def reach(self, speed: float, acceleration: float, tilt: float) -> float:
        """No `stop` is further than this along any axis, m, however it is `hindered` at this tilt."""
        swing, spool, across, up, down = self
        time = spool + swing + swing * tilt * tilt
        fastest = speed + acceleration * time
        return fastest * (time + fastest / (2.0 * min(across, 0.4 * up, down)))

    def hindered(self, tilt: float, weight: float) -> "Braking":
        """From this tilt, rad, and with a disturbance of `weight` m/s² downward."""
        swing, spool, across, up, down = self
        if (load := weight - (1.0 - SURE_THRUST) * GRAVITY) > 0.0:
            up = max(up - 1.2 * load, 0.4 * up)
        return Braking(swing, spool + 1.5 * swing * (1.0 - math.cos(tilt)), across, up, down)


class RecoveryLaw(ABC):
    reckoning: Reckoning  # Whoever flies keeps it up to date.
    braking: Braking

    def __init__(self, tuning: RecoveryTuning) -> None:
        self._tuning = tuning

    @abstractmethod
    def command(self, state: State, reference: Reference) -> Channels: ...

    def _speed(self, position: Vec3, reference: Reference) -> Vec3:
        back = (reference.position - position) * self._tuning.position_gain
        return reference.velocity.plus(back, min(1.0, self._tuning.speed / max(back.norm(), 1e-9)))

    def _push(self, position: Vec3, velocity: Vec3, reference: Reference, gain: float) -> Vec3:
        """The acceleration that the rotors are to add to a hover."""
        wanted = reference.acceleration.plus(self._speed(position, reference) - velocity, gain)
        return (wanted - self.reckoning.disturbance).plus(velocity, DRAG)

    def _yaw_rate(self, state: State, reference: Reference) -> float:
        return clamp(HEADING_GAIN * wrap_angle(reference.yaw - state.rotation.yaw()), MOST_YAW_RATE)


class _ThrustRecovery(RecoveryLaw):
    LEAD = 0.07  # s of the present acceleration that count as speed, against the lag of tilting
    CLEARANCE = 0.3  # m above the floor at which it plans to have stopped a fall
    AMPLE = 2.5  # m/s² upward, where the floor is far

    def __init__(
        self, tuning: RecoveryTuning, mass: float, most_thrust: float, swing: float, spool: float
    ) -> None:
        super().__init__(tuning)
        self._mass, self._most = mass, most_thrust / mass
        self._steepest = math.tan(math.radians(tuning.max_tilt_deg))
        sure = max(SURE_THRUST * self._most, 1.04 * GRAVITY)
        across = min(GRAVITY * self._steepest, math.sqrt(sure**2 - GRAVITY**2))
        self.braking = Braking(
            swing, spool, 0.7 * across, 0.75 * (sure - GRAVITY), 0.7 * (GRAVITY - LEAST_LIFT)
        )

    def _thrust_and_tilt(self, state: State, reference: Reference) -> tuple[float, Vec3]:
        """The nearer the floor, the more of the thrust goes to holding it up rather than to braking."""
        velocity = state.velocity.plus(self.reckoning.acceleration - reference.acceleration, self.LEAD)
        push = self._push(state.position, velocity, reference, self._tuning.velocity_gain)
        needed = max(velocity.z, 0.0) ** 2 / max(
            -state.position.z - self.CLEARANCE, 0.05
        )  # twice what just stops it
        enough = GRAVITY + self.reckoning.disturbance.z + max(needed, self.AMPLE)
        lift = max(min(GRAVITY - push.z, enough, self._most), LEAST_LIFT)
        room = min(lift * self._steepest, max(math.sqrt(max(self._most**2 - lift**2, 0.0)), 0.3 * lift))
        share = min(1.0, room / max(math.hypot(push.x, push.y), 1e-9))
        down, (x, y, z) = Vec3(-push.x * share, -push.y * share, lift), state.rotation.b3
        # The thrust that comes nearest to that from the present attitude, by weighted least squares.
        weight = 1 + needed
        thrust = (x * down.x + y * down.y + weight * z * lift) / (x * x + y * y + weight * z * z)
        thrust = max(min(thrust, self._most), LEAST_LIFT)
        return thrust * self._mass, tilt_of(down / down.norm())


class MomentRecovery(_ThrustRecovery):
    reckoning: MomentReckoning
    HEADROOM = 0.9  # of the thrust; the rest is for the moments
    YAW_SHARE = 0.3  # of the largest yaw moment, all of which would take the rotors' whole range

    def __init__(self, tuning: RecoveryTuning, airframe: Airframe) -> None:
        most = max(
            self.HEADROOM * airframe.max_thrust, min(airframe.max_thrust, 1.4 * airframe.mass * GRAVITY)
        )
        super().__init__(tuning, airframe.mass, most, 0.17, 0.06)
        self._inertia, self._most_yaw = Vec3(*airframe.inertia), self.YAW_SHARE * airframe.max_moment[2]
        self.reckoning = MomentReckoning(tuning.observer, airframe.mass, self._inertia)

    def command(self, state: State, reference: Reference) -> Channels:
        thrust, tilt = self._thrust_and_tilt(state, reference)
        on_tilt, on_rate = self._tuning.attitude_gains
        rate, down = state.angular_velocity, Vec3(tilt.y, -tilt.x, 1.0 - tilt.dot(tilt) / 3)
        wanted = tilt_of(state.rotation.to_body(down / down.norm())) * on_tilt
        error = Vec3(wanted.x - rate.x, wanted.y - rate.y, (self._yaw_rate(state, reference) - rate.z) / 3)
        moment = self._inertia.times(error * on_rate - self.reckoning.bias) + rate.cross(
            self._inertia.times(rate)
        )
        return Channels(thrust, moment.x, moment.y, clamp(moment.z, self._most_yaw))


class RateRecovery(_ThrustRecovery):
    """It has the firmware hold the tilt, so that no fault of the poses' attitude can turn the vehicle over."""

    def __init__(self, tuning: RecoveryTuning, mass: float, most_thrust: float, levelling: float) -> None:
        super().__init__(tuning, mass, most_thrust, 0.22, 0.12)
        self.reckoning = RateReckoning(tuning.observer, mass, levelling)

    def command(self, state: State, reference: Reference) -> Channels:
        thrust, tilt = self._thrust_and_tilt(state, reference)
        roll, pitch, _ = tilt.turned(-state.rotation.yaw())
        # A spin is let run down: the firmware would spend half of the thrust on stopping it at once.
        spin = self.reckoning.rate.z
        yaw_rate = 0.7 * spin if abs(spin) > MOST_YAW_RATE * 1.5 else self._yaw_rate(state, reference)
        return Levelled(thrust, roll, pitch, yaw_rate)


class StockRecovery(RecoveryLaw):
    reckoning: StockReckoning

    def __init__(self, tuning: RecoveryTuning, limits: StickLimits) -> None:
        super().__init__(tuning)
        self._steepest = min(limits.tilt, math.radians(tuning.max_tilt_deg))
        self.reckoning = StockReckoning(tuning.observer / 2, tuning.stock_delay)
        across = 0.65 * GRAVITY * math.tan(self._steepest)
        self.braking = Braking(tuning.stock_delay + 0.1, 0.25, across, 8.0, 8.0)

    def command(self, state: State, reference: Reference) -> Channels:
        model, delay = self.reckoning, self.reckoning.delay
        gained = model.on_the_way.plus(model.disturbance.plus(state.velocity, -DRAG), delay)
        position = state.position.plus(state.velocity.plus(gained, 0.5) - reference.velocity, delay)
        push = self._push(position, state.velocity + gained, reference, self._tuning.stock_velocity_gain)
        tilt = Vec3(push.y, -push.x, 0.0).turned(-model.yaw_ahead) / (GRAVITY * model.GAIN)
        roll, pitch, _ = tilt * min(1.0, self._steepest / max(tilt.norm(), 1e-9))
        climb = -self._speed(state.position, reference).dot(E3) / model.GAIN
        return Channels(climb, roll, pitch, self._yaw_rate(state, reference))
