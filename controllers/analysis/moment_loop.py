"""`GeometricL1` or `ExtendedL1` around a rigid body, linearised about hover facing north, one axis at a time.

Each loop is opened at the vehicle's input, and is in discrete time. Limits and noise are left out.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from controllers.analysis.margins import FREQUENCIES, Loop, Response
from controllers.laws.tuning import Airframe, ExtendedTuning, MomentTuning
from controllers.records import GRAVITY, PERIOD

POSE_AGE = 0.0067  # s from capture to correction, on average

_S: Response = FREQUENCIES.astype(np.complex128) * 1j
_Z: Response = np.exp(_S * PERIOD)
_DIFFERENCE = (_Z - 1) / PERIOD
_HOLD = 2 / (_Z + 1)  # from the mean over a step to the value at its start
_DERIVATIVE = _DIFFERENCE * _HOLD  # undoes integration by the trapezoid rule


class RigidBody(NamedTuple):
    """How the vehicle really responds, whatever the controller believes."""

    mass: float  # kg
    inertia: tuple[float, ...]  # kg·m²
    rotor_lag: float  # s, above zero
    delay: float = 0.0  # s
    drag: float = 0.0  # 1/s
    thrust_scale: float = 1.0  # thrust given over thrust asked, above zero


def _low_pass(bandwidth: float) -> Response:
    """The response of `filters.approach`."""
    keep = math.exp(-bandwidth * PERIOD)
    return (1 - keep) * _Z / (_Z - keep)


def _adaptation(pole: float) -> Response:
    """σ̂ per mean uncertainty over the coming step."""
    memory = 1 - pole * PERIOD / math.expm1(pole * PERIOD)
    return math.exp(pole * PERIOD) * (1 - memory) / (_Z - memory)


@dataclass(frozen=True)
class MomentLoop:
    tuning: MomentTuning  # an `ExtendedTuning` stands for the extended controller
    airframe: Airframe
    vehicle: RigidBody
    l1: bool = True
    aided_bandwidth: float = 0.0  # rad/s, of the estimator; zero for ideal sensors

    def loops(self) -> dict[str, Loop]:
        return {"thrust": self._thrust(), "roll": self._tilt(0), "pitch": self._tilt(1), "yaw": self._yaw()}

    def _thrust(self) -> Loop:
        """The accelerometer makes the vertical estimate exact, to first order."""
        tuning, vehicle = self.tuning, self.vehicle
        adaptive = _low_pass(tuning.thrust_filter) * _adaptation(tuning.velocity_poles[2])
        feedback = tuning.kp[2] + tuning.kv[2] * _DERIVATIVE
        motion = vehicle.mass * _DERIVATIVE * (_DERIVATIVE + vehicle.drag * _HOLD)
        return self._opened(feedback, adaptive, self.airframe.mass * _DERIVATIVE, motion, order=2)

    def _yaw(self) -> Loop:
        feedback = self.tuning.kr[2] * (1 + self._attitude_error()) + self.tuning.komega[2] * _DERIVATIVE
        momentum = self.airframe.inertia[2] * _DERIVATIVE
        motion = self.vehicle.inertia[2] * _DERIVATIVE**2
        return self._opened(feedback, self._moment_filter(2), momentum, motion, order=2)

    def _tilt(self, axis: int) -> Loop:
        """Roll (0) with east, or pitch (1) with north. Signals are per metre of true position."""
        tuning, along = self.tuning, 1 - axis
        tilt = _DERIVATIVE * (_DERIVATIVE + self.vehicle.drag * _HOLD) / GRAVITY
        tilt_error = tilt * self._attitude_error()
        position_error, velocity_error = self._translation_errors(GRAVITY * tilt_error)
        velocity, rate = _DERIVATIVE + velocity_error, _DERIVATIVE * tilt
        push, push_rate = self._push(along, velocity, tilt + tilt_error)

        force = push - tuning.kp[along] * (1 + position_error) - tuning.kv[along] * velocity
        # In hover ‖F_d‖ is the thrust asked for, less the part of it that u_ad supplies.
        learnt = self.l1 * math.exp(tuning.velocity_poles[2] * PERIOD)
        size = self._hover_thrust + learnt * (self.airframe.mass * GRAVITY - self._hover_thrust)
        attitude_error, rate_error = tilt + tilt_error - force / size, rate - push_rate / size
        feedback = tuning.kr[axis] * attitude_error + tuning.komega[axis] * rate_error
        momentum, motion = self.airframe.inertia[axis] * rate, self.vehicle.inertia[axis] * _DERIVATIVE * rate
        return self._opened(feedback, self._moment_filter(axis), momentum, motion, order=4)

    @property
    def _hover_thrust(self) -> float:
        return self.vehicle.mass * GRAVITY / self.vehicle.thrust_scale

    def _push(self, along: int, velocity: Response, tilt: Response) -> tuple[Response, Response]:
        """−C_um(s) σ̂_um, and its rate as far as it goes into Ω_d."""
        tuning, mass = self.tuning, self.airframe.mass
        if not (self.l1 and isinstance(tuning, ExtendedTuning)):
            return 0 * tilt, 0 * tilt
        unexplained = mass * _DIFFERENCE * velocity - self._hover_thrust * tilt
        matched = math.exp(tuning.velocity_poles[2] * PERIOD) * (mass * GRAVITY - self._hover_thrust)
        first, second = tuning.unmatched_filters
        wanted = -_low_pass(first) * (
            _adaptation(tuning.velocity_poles[along]) * unexplained - matched * tilt
        )
        push = _low_pass(second) * wanted
        return push, tuning.feedforward * second * (wanted - push)

    def _moment_filter(self, axis: int) -> Response:
        first, second = self.tuning.moment_filters
        return _low_pass(first) * _low_pass(second) * _adaptation(self.tuning.rate_poles[axis])

    def _opened(
        self, feedback: Response, adaptive: Response, momentum: Response, motion: Response, order: int
    ) -> Loop:
        """u = −feedback · y − adaptive · (change of momentum − predicted u), and motion · y = actual u."""
        adaptive = adaptive * self.l1
        numerator = (feedback + adaptive * _DIFFERENCE * momentum) * self._actuator() * _HOLD
        return Loop(FREQUENCIES, numerator, (1 - adaptive * self._predicted_actuator()) * motion, order)

    def _actuator(self) -> Response:
        """The rotors' mean output over a step, per command."""
        vehicle = self.vehicle
        keep = math.exp(-PERIOD / vehicle.rotor_lag)
        behind = (1 - keep) * vehicle.rotor_lag / PERIOD * (_Z - 1) / (_Z - keep)
        return vehicle.thrust_scale * (1 - behind) * np.exp(-_S * vehicle.delay)

    def _predicted_actuator(self) -> Response:
        tuning = self.tuning
        if not isinstance(tuning, ExtendedTuning):
            return np.ones_like(_Z)
        delay = np.exp(-_S * PERIOD * round(tuning.delay / PERIOD))
        return delay * _low_pass(1 / tuning.rotor_lag) if tuning.rotor_lag else delay

    def _attitude_error(self) -> Response:
        """The gyro is exact, so only carrying a late pose forward in a straight line is wrong."""
        b = self.aided_bandwidth
        late: Response = np.exp(-_S * POSE_AGE)
        return b * (late - 1 + _S * POSE_AGE) / (_S + b)

    def _translation_errors(self, false_acceleration: Response) -> tuple[Response, Response]:
        """Errors of the estimated position and velocity, when gravity is taken along the wrong axis."""
        b = self.aided_bandwidth
        common = false_acceleration / (_S * (_S + 2 * b) + b * b * (1 - POSE_AGE * _S))
        return common * (1 + 2 * b * POSE_AGE), common * (_S + 2 * b)
