"""A model of a Crazyflie's stabiliser: setpoints and a gyro in, four motor forces out. Forward-right-down."""

import math

from controllers.geometry import E3, Vec3, clamp, wrap_angle
from hardware.crazyflie.onboard import (
    FULL_COUNTS,
    HEADING_GAINS,
    TILT_GAINS,
    YAW_RATE_GAINS,
    Info,
    Profile,
    Setpoint,
)
from hardware.sim.crazyflie_supervisor import OnboardSupervisor

PID_PERIOD = 0.002  # s
SUPERVISOR_EVERY = 20  # steps of the PID, which is 25 Hz
GYRO_CUTOFF_HZ = 80.0
LARGEST_OUTPUT = 32767.0  # counts
# Bounds on the integrals, in deg/s and deg times seconds.
RATE_INTEGRAL, YAW_RATE_INTEGRAL, TILT_INTEGRAL, HEADING_INTEGRAL = 33.3, 166.7, 20.0, 360.0
# 1/s. The accelerometer pulls the tilt estimate toward itself, though in flight it feels only thrust and drag.
TILT_CORRECTION = 0.4

_DEGREES = math.degrees(1.0)
Forces = tuple[float, float, float, float]  # N: front right, rear right, rear left, front left


class _Pid:
    """On radians, with the derivative on the measurement."""

    __slots__ = ("_bound", "_d", "_i", "_integral", "_last", "_p")

    def __init__(self, gains: tuple[float, float, float], integral_deg: float, scale: float = 1.0) -> None:
        self._p, self._i, self._d = gains[0] * scale, gains[1] * scale, gains[2] * scale / PID_PERIOD
        self._bound = math.radians(integral_deg)
        self._integral = self._last = 0.0

    def reset(self, measured: float) -> None:
        self._integral, self._last = 0.0, measured

    def update(self, error: float, measured: float) -> float:
        self._integral = integral = clamp(self._integral + error * PID_PERIOD, self._bound)
        change, self._last = measured - self._last, measured
        return self._p * error + self._i * integral - self._d * change


class _GyroFilter:
    """Second-order Butterworth."""

    __slots__ = ("_first", "_second")
    _W = math.tan(math.pi * GYRO_CUTOFF_HZ * PID_PERIOD)
    _NORM = 1 + math.sqrt(2) * _W + _W * _W
    _B, _A1, _A2 = _W * _W / _NORM, 2 * (_W * _W - 1) / _NORM, (1 - math.sqrt(2) * _W + _W * _W) / _NORM

    def __init__(self) -> None:
        self._first = self._second = 0.0

    def update(self, value: float) -> float:
        fed = self._B * value
        out = fed + self._first
        self._first, self._second = 2.0 * fed - self._A1 * out + self._second, fed - self._A2 * out
        return out


class Firmware:
    def __init__(self, profile: Profile, hovering_on: Setpoint | None = None) -> None:
        self.profile = profile
        self.supervisor = supervisor = OnboardSupervisor(profile.arms_itself, hovering_on is not None)
        self.arm, self.recover = supervisor.arm, supervisor.recover
        self.emergency_stop, self.keep_alive = supervisor.emergency_stop, supervisor.keep_alive
        self.setpoint = hovering_on or Setpoint()
        self._gyro = _GyroFilter(), _GyroFilter(), _GyroFilter()
        self._roll_rate, self._pitch_rate = (_Pid(profile.rate_gains, RATE_INTEGRAL, _DEGREES) for _ in "xy")
        self._yaw_rate = _Pid(YAW_RATE_GAINS, YAW_RATE_INTEGRAL, _DEGREES)
        self._roll, self._pitch = _Pid(TILT_GAINS, TILT_INTEGRAL), _Pid(TILT_GAINS, TILT_INTEGRAL)
        self._heading = _Pid(HEADING_GAINS, HEADING_INTEGRAL)
        self._down = (0.0, 0.0, 1.0)  # the world's down axis in the body, as estimated
        self._yaw = self._wanted_yaw = 0.0  # rad since power-on
        self._took_rates = self.setpoint.rates
        self._steps = 0
        self._above_idle = hovering_on is not None

    @property
    def time(self) -> float:
        """Seconds since power-on."""
        return self.supervisor.time

    @property
    def info(self) -> Info:
        return self.supervisor.info

    def command(self, setpoint: Setpoint) -> None:
        self.setpoint, self.supervisor.commanded_at = setpoint, self.time

    def notify_stop(self) -> None:
        """The idle planner takes over: it gives no thrust, and keeps the time-outs fed."""
        self.setpoint, self.supervisor.commanded_at = Setpoint(), math.inf

    def lose_heading(self) -> None:
        """As when a Kalman filter resets: it takes the heading that it has for the one that it had at power-on."""
        self._yaw = 0.0

    def step(self, p: float, q: float, r: float, specific_force: Vec3) -> Forces:
        """One period of the PID, given the gyro (rad/s) and the accelerometer (m/s²)."""
        supervisor, (x, y, z) = self.supervisor, self._gyro
        self._steps += 1
        supervisor.time = self._steps * PID_PERIOD
        p, q, r = x.update(p), y.update(q), z.update(r)
        self._follow_attitude(p, q, r)
        if self._steps % SUPERVISOR_EVERY == 0:
            self._correct_attitude(specific_force)
            supervisor.review(specific_force, self._above_idle)
        counts = self.setpoint.counts if supervisor.can_fly else 0
        rates = self.setpoint.rates and not supervisor.levelling
        if counts == 0 or rates is not self._took_rates:
            self._reset(p, q, r)
        self._took_rates = rates
        if counts == 0:
            return self._mix(0.0, 0.0, 0.0, 0.0)
        roll, pitch, yaw = self._wanted_rates(rates)
        return self._mix(
            counts,
            clamp(self._roll_rate.update(roll - p, p), LARGEST_OUTPUT) * 0.5,
            clamp(self._pitch_rate.update(pitch - q, q), LARGEST_OUTPUT) * 0.5,
            clamp(self._yaw_rate.update(yaw - r, r), LARGEST_OUTPUT),
        )

    def _follow_attitude(self, p: float, q: float, r: float) -> None:
        x, y, z = self._down
        dt = PID_PERIOD
        self._down = x + (y * r - z * q) * dt, y + (z * p - x * r) * dt, z + (x * q - y * p) * dt
        self._yaw += (q * y + r * z) / max(y * y + z * z, 1e-3) * dt

    def _correct_attitude(self, specific_force: Vec3) -> None:
        down, felt = Vec3(*self._down), specific_force.norm()
        if felt > 1e-6:
            down = down.plus(specific_force, -TILT_CORRECTION * SUPERVISOR_EVERY * PID_PERIOD / felt)
        down = down / down.norm() if down.is_finite() else E3
        self._down = down.x, down.y, down.z

    def _wanted_rates(self, rates: bool) -> tuple[float, float, float]:
        _, roll, pitch, yaw, _ = Setpoint() if self.supervisor.levelling else self.setpoint
        # Even in rate mode, a yaw rate only moves the heading that an angle loop holds.
        self._wanted_yaw += yaw * PID_PERIOD
        yaw = self._heading.update(wrap_angle(self._wanted_yaw - self._yaw), self._yaw)
        if rates:
            return roll, pitch, yaw
        x, y, z = self._down
        return (
            self._roll.update(roll - math.atan2(y, z), 0.0),
            self._pitch.update(pitch + math.asin(clamp(x, 1.0)), 0.0),
            yaw,
        )

    def _reset(self, p: float, q: float, r: float) -> None:
        self._roll_rate.reset(p)
        self._pitch_rate.reset(q)
        self._yaw_rate.reset(r)
        self._roll.reset(0.0)
        self._pitch.reset(0.0)
        self._heading.reset(self._yaw)
        self._wanted_yaw = self._yaw

    def _mix(self, counts: float, roll: float, pitch: float, yaw: float) -> Forces:
        """If a motor would pass its largest force, all four are lowered alike."""
        one, two = counts - roll + pitch + yaw, counts - roll - pitch - yaw
        three, four = counts + roll - pitch + yaw, counts + roll + pitch - yaw
        profile, highest = self.profile, max(one, two, three, four)
        over = highest - FULL_COUNTS if highest > FULL_COUNTS else 0.0
        each, least = profile.full_force / FULL_COUNTS, profile.least_force
        idle = least if self.supervisor.can_fly and not profile.arms_itself else 0.0
        self._above_idle = (highest - over) * each > least
        one, two, three, four = (
            (one - over) * each,
            (two - over) * each,
            (three - over) * each,
            (four - over) * each,
        )
        return (
            one if one > least else idle,
            two if two > least else idle,
            three if three > least else idle,
            four if four > least else idle,
        )
