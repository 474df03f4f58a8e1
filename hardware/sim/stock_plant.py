"""A Mambo on stock firmware, as fitted to real flights: sticks in, motion out. NED, floor at z = 0."""

import math
from collections import deque
from typing import Annotated

from pydantic import Field

from controllers.geometry import ZERO, Quaternion, Vec3, clamp, vec
from controllers.parameters import Number, Parameters
from controllers.records import GRAVITY, NO_CHANNELS, Channels
from controllers.sticks import StickLimits, Sticks
from hardware.ports import FlyingState
from hardware.sim.fan import Jet, with_jets

Gain = Annotated[Number, Field(ge=0.1, le=3)]
Lateness = Annotated[Number, Field(ge=0, le=1)]

TAKE_OFF_ALTITUDE = 0.57  # m, as measured on real flights
# The rest of the firmware's own behaviour is undocumented; these are our assumptions.
TAKE_OFF_SPEED = 0.6  # m/s
LANDING_SPEED = 0.5  # m/s
BRAKING_RATE = 2.0  # 1/s, when it hovers by itself
_STEERED = (FlyingState.HOVERING, FlyingState.FLYING)


class StockSimSettings(Parameters):
    """The simulated stock vehicle. The controller never reads these."""

    gain: Gain = Field(0.90, description="Tilt reached over tilt asked")
    delay: Lateness = Field(0.18, description="Tilt delay, s")
    lag: Lateness = Field(0.03, description="Tilt lag, s")
    drag: Number = Field(0.47, ge=0, le=5, description="Horizontal drag, 1/s")
    bias: tuple[Number, Number] = Field((0.05, 0.0), description="Forward and right acceleration bias, m/s²")
    climb_gain: Gain = Field(0.84, description="Climb rate reached over climb rate asked")
    climb_delay: Lateness = Field(0.11, description="Climb delay, s")
    climb_lag: Lateness = Field(0.08, description="Climb lag, s")
    yaw_gain: Gain = Field(1.03, description="Yaw rate reached over yaw rate asked")
    yaw_delay: Lateness = Field(0.15, description="Yaw delay, s")
    yaw_lag: Lateness = Field(0.10, description="Yaw lag, s")
    jitter: Number = Field(0.01, ge=0, le=0.2, description="Each command is up to this early or late, s")
    loss: Number = Field(0.02, ge=0, le=1, description="Share of commands lost")
    command_timeout: Number = Field(0.5, gt=0, le=60, description="Hovers after this long uncommanded, s")


class StockPlant:
    def __init__(self, settings: StockSimSettings, position: Vec3 = ZERO, yaw: float = 0.0) -> None:
        self.settings = settings
        self.limits = StickLimits()
        self.wind, self.jets = ZERO, tuple[Jet, ...]()
        self.lightness = 1.0  # its usual mass over its mass now
        self.time = 0.0
        self.ignores_sticks = False  # as with Parrot's gamepad paired; it still takes off and lands
        self.position = position
        self.velocity = ZERO
        self.roll, self.pitch, self.yaw = 0.0, 0.0, yaw
        self.yaw_rate = 0.0
        self.state = FlyingState.HOVERING if position.z < 0 else FlyingState.LANDED
        self.touchdown_speed = 0.0  # m/s, at the latest contact with the floor
        self._commands: deque[tuple[float, Channels | None]] = deque(maxlen=512)

    @property
    def attitude(self) -> Quaternion:
        return Quaternion.from_euler(self.roll, self.pitch, self.yaw)

    def command(self, sticks: Sticks, steer: bool = True, late: float = 0.0) -> None:
        """Take one piloting command, `late` seconds off the usual delay. Without `steer` it hovers."""
        obeyed = self.limits.to_command(sticks) if steer and not self.ignores_sticks else None
        self._commands.append((self.time + late, obeyed))

    def take_off(self) -> None:
        if self.position.z >= 0 and not self.state.airborne:
            self.state = FlyingState.TAKING_OFF

    def land(self) -> None:
        if self.state.airborne:
            self.state = FlyingState.LANDING

    def emergency(self) -> None:
        self.state = FlyingState.EMERGENCY

    def step(self, dt: float) -> None:
        """Advance by `dt` seconds, which should be 10 ms or less."""
        self.time += dt
        before = self.velocity
        if self.state.airborne:
            self._fly(dt)
        elif self.position.z < 0:
            self.velocity = Vec3(before.x, before.y, before.z + GRAVITY * dt)
        self.position = self.position.plus_sum(before, self.velocity, 0.5 * dt)
        if self.position.z >= 0:
            self._touch_floor()
        if self.state is FlyingState.TAKING_OFF and -self.position.z >= TAKE_OFF_ALTITUDE - 0.02:
            self.state = FlyingState.HOVERING

    def _fly(self, dt: float) -> None:
        s = self.settings
        roll, pitch = self._tilt_target()
        share = _settled(dt, s.lag)
        self.roll += (roll - self.roll) * share
        self.pitch += (pitch - self.pitch) * share
        yaw_rate = s.yaw_gain * (self._in_force(s.yaw_delay) or NO_CHANNELS).yaw
        self.yaw_rate += (yaw_rate - self.yaw_rate) * _settled(dt, s.yaw_lag)
        self.yaw += self.yaw_rate * dt

        forward = -GRAVITY * math.tan(self.pitch) + s.bias[0]
        right = GRAVITY * math.tan(self.roll) + s.bias[1]
        acceleration = (
            vec(forward, right, 0.0)
            .turned(self.yaw)
            .plus_gap(self.velocity, with_jets(self.wind, self.jets, self.position), -s.drag * self.lightness)
        )
        # The climb loop is of first order, so weight that it does not expect leaves a steady descent.
        sagging = GRAVITY * (1 - self.lightness) * s.climb_lag
        v = self.velocity
        sink = v.z + (sagging - self._climb_target() - v.z) * _settled(dt, s.climb_lag)
        self.velocity = vec(v.x + acceleration.x * dt, v.y + acceleration.y * dt, sink)

    def _tilt_target(self) -> tuple[float, float]:
        command = self._in_force(self.settings.delay)
        if command is not None:
            return self.settings.gain * command.roll, self.settings.gain * command.pitch
        drift = self.velocity.turned(-self.yaw) * (BRAKING_RATE / GRAVITY)
        return clamp(-drift.y, self.limits.tilt), clamp(drift.x, self.limits.tilt)

    def _climb_target(self) -> float:
        if self.state is FlyingState.TAKING_OFF:
            return min(TAKE_OFF_SPEED, 4 * (TAKE_OFF_ALTITUDE + self.position.z))
        if self.state is FlyingState.LANDING:
            return -LANDING_SPEED
        return self.settings.climb_gain * (self._in_force(self.settings.climb_delay) or NO_CHANNELS).thrust

    def _in_force(self, delay: float) -> Channels | None:
        """The command acting now on an axis with this delay, or None while the firmware flies by itself."""
        if self.state not in _STEERED:
            return None
        then = self.time - delay - 1e-9
        for arrived, command in reversed(self._commands):
            if arrived <= then:
                return command if then - arrived < self.settings.command_timeout else None
        return None

    def _touch_floor(self) -> None:
        if self.velocity.z > 0.05:
            self.touchdown_speed = self.velocity.z
        self.position = Vec3(self.position.x, self.position.y, 0.0)
        if self.velocity.z >= 0:
            self.velocity = ZERO
            self.roll = self.pitch = self.yaw_rate = 0.0
            if self.state in (FlyingState.LANDING, FlyingState.EMERGENCY):
                self.state = FlyingState.LANDED


def _settled(dt: float, lag: float) -> float:
    """The share of the way that a first-order lag covers in `dt`."""
    return 1.0 if lag <= 0 else 1 - math.exp(-dt / lag)
