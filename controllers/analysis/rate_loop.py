"""`RateL1` around a vehicle with its own rate loops, linearised about hover, one axis at a time.

Each loop is opened where the commands leave the station. Limits, noise and lost setpoints are left out.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from controllers.analysis.margins import FREQUENCIES, Loop, Response
from controllers.analysis.pose_filter import seen_attitude, seen_translation
from controllers.laws.tuning import RateTuning
from controllers.records import GRAVITY, PERIOD

_S: Response = FREQUENCIES.astype(np.complex128) * 1j
Pid = tuple[float, float, float]


class RateVehicle(NamedTuple):
    """How the vehicle really responds, whatever the controller believes. Every PID differentiates its measurement."""

    mass: float  # kg
    thrust_scale: float  # thrust given over thrust asked
    rotor_lag: float  # s
    drag: float  # 1/s
    delay: float  # s from the station to the firmware, with half of a setpoint's hold
    rate_pids: tuple[Pid, Pid, Pid]  # roll, pitch and yaw, from rad/s to rad/s²
    heading_pid: Pid  # from rad to rad/s
    gyro_delay: float  # s, of its filter and of the PID's own step


def _late(delay: float) -> Response:
    return np.exp(-_S * delay)


def _low_pass(bandwidth: float, slope: float = 0.0) -> Response:
    """`filters.tracked`, whose output leads that of a continuous filter by half a tick."""
    if not bandwidth:
        return 0 * _S
    return bandwidth * (_S + slope) / (_S * _S + bandwidth * (_S + slope)) * _late(-PERIOD / 2)


def _closed(pid: Pid, plant: Response, sensor: Response | float = 1.0) -> tuple[Response, Response]:
    """A PID's loop around `plant` / s, as a numerator and a denominator that goes as s²."""
    p, i, d = pid
    return plant * (p * _S + i), _S * _S + plant * sensor * (d * _S * _S + p * _S + i)


@dataclass(frozen=True)
class RateLoop:
    tuning: RateTuning
    mass: float  # kg, as the controller believes it
    vehicle: RateVehicle
    l1: bool
    pose_bandwidth: float  # rad/s

    def loops(self) -> dict[str, Loop]:
        return {"thrust": self._thrust(), "roll": self._tilt(0), "pitch": self._tilt(1), "yaw": self._yaw()}

    def _thrust(self) -> Loop:
        tuning, vehicle = self.tuning, self.vehicle
        position, velocity = seen_translation(_S, self.pose_bandwidth)
        adaptive = self._adaptive(tuning.thrust_filter, tuning.thrust_slope_filter)
        feedback = tuning.position_gain[1] * position + (tuning.velocity_gain[1] + adaptive * _S) * velocity
        response = vehicle.thrust_scale * self.mass / vehicle.mass * self._rotors() * _late(vehicle.delay)
        on_command = 1 - adaptive * self._predicted(tuning.rotor_lag)
        return Loop(FREQUENCIES, feedback * response, on_command * _S * (_S + vehicle.drag), order=2)

    def _tilt(self, axis: int) -> Loop:
        """Roll (0) with east, or pitch (1) with north. Forces are per unit of believed mass."""
        tuning, vehicle = self.tuning, self.vehicle
        position, velocity = seen_translation(_S, self.pose_bandwidth)
        attitude, moving = seen_attitude(_S, self.pose_bandwidth), _S * (_S + vehicle.drag)
        (first, second), kr = tuning.unmatched_filters, tuning.attitude_gain[0]
        # In hover ‖F_d‖ is the thrust asked for, less the part of it that u_ad supplies.
        lift = GRAVITY if self.l1 else GRAVITY * vehicle.mass / (self.mass * vehicle.thrust_scale)

        # Everything is per unit of true tilt, and multiplied by `moving`.
        sideways = GRAVITY * (_S * velocity - attitude * moving)
        push = -self._adaptive(first) * _low_pass(second) * sideways
        force = push - GRAVITY * (tuning.position_gain[0] * position + tuning.velocity_gain[0] * velocity)
        adaptive = self._adaptive(tuning.rate_filter, tuning.rate_slope_filter)
        feedback = (kr + adaptive * _S) * attitude * moving - (kr * force + _S * push) / lift
        reached, asked = self._rate_loop(axis)
        on_command = 1 - adaptive * self._predicted(tuning.rate_lag[0])
        return Loop(
            FREQUENCIES, feedback * reached * _late(vehicle.delay), on_command * asked * _S * moving, order=5
        )

    def _yaw(self) -> Loop:
        """The firmware integrates a yaw rate to a heading, and holds that through its rate loop."""
        tuning = self.tuning
        rate, asked_rate = self._rate_loop(2)
        reached, asked = _closed(self.vehicle.heading_pid, rate / asked_rate)
        adaptive = self._adaptive(tuning.heading_filter)
        feedback = (tuning.attitude_gain[1] + adaptive * _S) * seen_attitude(_S, self.pose_bandwidth)
        on_command = 1 - adaptive * self._predicted(tuning.rate_lag[1])
        numerator = feedback * reached * _late(self.vehicle.delay)
        return Loop(FREQUENCIES, numerator * asked_rate, on_command * asked * _S * asked_rate, order=5)

    def _rate_loop(self, axis: int) -> tuple[Response, Response]:
        return _closed(self.vehicle.rate_pids[axis], self._rotors(), _late(self.vehicle.gyro_delay))

    def _rotors(self) -> Response:
        return 1 / (self.vehicle.rotor_lag * _S + 1)

    def _adaptive(self, bandwidth: float, slope: float = 0.0) -> Response:
        """C(s), with the adaptation law before it: σ̂ is of the tick just past."""
        return self.l1 * math.exp(self.tuning.pole * PERIOD) * _late(PERIOD / 2) * _low_pass(bandwidth, slope)

    def _predicted(self, lag: float) -> Response:
        """A command as σ̂ takes it to have acted. Its hold and the filter's lead of half a tick cancel."""
        return _late(round(self.tuning.delay / PERIOD) * PERIOD) / (lag * _S + 1)
