"""The geometric law down to a body rate, with L1 on thrust, sideways force and the rates.

The vehicle's firmware closes the rate loop. The model, with each command late and lagging:

    m dv/dt = m g e₃ − f R e₃ + force        Ω = Ω_cmd + offset
"""

import math
from dataclasses import dataclass, field

from controllers.geometry import E3, ZERO, Quaternion, Vec3, clamp
from controllers.laws.adaptation import Compensation, Predictor, SidewaysPush
from controllers.laws.filters import Actuator, tracked
from controllers.laws.geometric import body_rate, desired_attitude, desired_force, desired_rates
from controllers.laws.interface import Adaptation, Control, Controller
from controllers.laws.tuning import RateTuning
from controllers.records import GRAVITY, Channels, Reference, State

MAX_TILT_RATE, MAX_YAW_RATE = 6.0, 3.0  # rad/s
LEAST_LIFT = 0.3  # of the weight; F_d never points down, which would ask the vehicle to turn over


def limit_rates(command: Channels, thrust_range: tuple[float, float]) -> Channels:
    least, most = thrust_range
    return type(command)(  # `Levelled` stays so.
        least if command.thrust < least else clamp(command.thrust, most),
        clamp(command.roll, MAX_TILT_RATE),
        clamp(command.pitch, MAX_TILT_RATE),
        clamp(command.yaw, MAX_YAW_RATE),
    )


class _Channel:
    """From σ̂ to u_ad, through a C(s) that follows σ̂'s slope too."""

    def __init__(self, bandwidth: float, slope_bandwidth: float, bound: float) -> None:
        self._bandwidths, self._bound = (bandwidth, slope_bandwidth), Vec3(bound, bound, bound)
        self._filtered = self._slope = ZERO
        self._compensation = Compensation()

    def take_over(self, previous: "_Channel") -> None:
        self._filtered, self._slope = previous._filtered, previous._slope
        self._compensation = previous._compensation

    def update(self, sigma_hat: Vec3, dt: float, l1: bool, adaptation: Adaptation) -> Vec3:
        if adaptation is not Adaptation.HELD:  # A held σ̂ is one noisy sample, and no place to settle on.
            self._filtered, self._slope = tracked(
                self._filtered, self._slope, sigma_hat, *self._bandwidths, dt
            )
        return self._compensation.update(self._filtered, self._bound, dt, l1, adaptation)


@dataclass(slots=True)
class _Memory:
    """What must survive a change of gains, beside the channels."""

    velocity: Predictor = field(default_factory=Predictor)
    turn: Predictor = field(default_factory=Predictor)
    push: SidewaysPush = field(default_factory=SidewaysPush)
    rotors: Actuator = field(default_factory=Actuator)
    tilting: Actuator = field(default_factory=Actuator)
    heading: Actuator = field(default_factory=Actuator)
    attitude: Quaternion | None = None
    turned: Vec3 = ZERO  # the integral of the body rate, rad


class RateL1:
    preview = 0.0

    def __init__(self, tuning: RateTuning, mass: float, thrust_range: tuple[float, float]) -> None:
        """`mass` is in kg, and `thrust_range` the least and most that can be asked for, in N."""
        self._tuning, self._mass, self._thrust_range = tuning, mass, thrust_range
        self._kp, self._kv, self._kr = (
            Vec3(across, across, along) * factor
            for (across, along), factor in (
                (tuning.position_gain, mass),
                (tuning.velocity_gain, mass),
                (tuning.attitude_gain, 1.0),
            )
        )
        self._poles = Vec3(tuning.pole, tuning.pole, tuning.pole)
        self._steepest = math.tan(math.radians(tuning.max_tilt_deg))
        bound = tuning.max_adaptive_acceleration * mass
        self._force_bound = Vec3(bound, bound, bound)
        self._thrust = _Channel(tuning.thrust_filter, tuning.thrust_slope_filter, bound)
        self._tilt = _Channel(tuning.rate_filter, tuning.rate_slope_filter, tuning.max_adaptive_rate)
        # Apart, and slow: the firmware's heading loop rings at 4 rad/s.
        self._heading = _Channel(tuning.heading_filter, 0.0, tuning.max_adaptive_rate)
        self._memory = _Memory()

    def take_over(self, previous: Controller) -> None:
        if isinstance(previous, RateL1):
            self._memory = previous._memory
            self._thrust.take_over(previous._thrust)
            self._tilt.take_over(previous._tilt)
            self._heading.take_over(previous._heading)

    def update(
        self, state: State, reference: Reference, dt: float, l1: bool, adaptation: Adaptation
    ) -> Control:
        force, offset = self._estimate(state, dt, adaptation)
        thrust_ad = -self._thrust.update(force, dt, l1, adaptation).z
        tilt_ad = self._tilt.update(offset, dt, l1, adaptation)
        rate_ad = Vec3(tilt_ad.x, tilt_ad.y, self._heading.update(offset, dt, l1, adaptation).z)
        sideways = state.rotation.to_world(Vec3(force.x, force.y, 0.0))
        self._memory.push.update(
            sideways, self._tuning.unmatched_filters, self._force_bound, dt, l1, adaptation
        )
        thrust, rate, steep = self._baseline(state, reference)
        wanted = Channels(thrust + thrust_ad, *(rate + rate_ad))
        command = limit_rates(wanted, self._thrust_range)
        self._predict(state, command, dt)
        return Control(
            command,
            sigma_hat=Channels(-force.z, *offset),
            u_ad=Channels(thrust_ad, *rate_ad),
            unmatched=(force.x, force.y),
            saturated=steep or command != wanted,
        )

    def _estimate(self, state: State, dt: float, adaptation: Adaptation) -> tuple[Vec3, Vec3]:
        """The uncertain force and the rate offset, in the body frame.

        The offset comes from how far the body has turned. A body rate estimated from poses would be 70 ms late.
        """
        m = self._memory
        m.turned += (m.attitude or state.attitude).turn_to(state.attitude)
        m.attitude = state.attitude
        acceleration = m.velocity.estimate(state.velocity, self._poles, dt, adaptation)
        offset = m.turn.estimate(m.turned, self._poles, dt, adaptation)
        return state.rotation.to_body(acceleration) * self._mass, offset

    def _baseline(self, state: State, reference: Reference) -> tuple[float, Vec3, bool]:
        """Thrust and body rates, and whether F_d had to be limited."""
        mass, push = self._mass, self._memory.push
        wanted = (
            desired_force(state.position, state.velocity, reference, self._kp, self._kv, mass) + push.force
        )
        force = self._within_tilt(wanted)
        desired = desired_attitude(force, reference.yaw)
        limited = force is not wanted
        force_rate = ZERO if limited else push.rate.plus(reference.jerk, mass)
        rate, _ = desired_rates(desired, force, force_rate, ZERO, reference)
        return -force.dot(state.rotation.b3), body_rate(state.rotation, desired, rate, self._kr), limited

    def _within_tilt(self, force: Vec3) -> Vec3:
        """Height comes first: it is the sideways part that gives way."""
        lift = max(-force.z, LEAST_LIFT * self._mass * GRAVITY)
        sideways, room = math.hypot(force.x, force.y), lift * self._steepest
        if not (sideways > room or lift > -force.z):
            return force
        share = min(1.0, room / max(sideways, 1e-9))
        return Vec3(force.x * share, force.y * share, -lift)

    def _predict(self, state: State, command: Channels, dt: float) -> None:
        """With the command as limited here, and never the injected signal."""
        m, delay = self._memory, self._tuning.delay
        tilt_lag, heading_lag = self._tuning.rate_lag
        rates = Vec3(command.roll, command.pitch, command.yaw)
        thrust = m.rotors.acting(Vec3(0.0, 0.0, command.thrust), delay, self._tuning.rotor_lag, dt).z
        tilting = m.tilting.acting(rates, delay, tilt_lag, dt)
        m.velocity.expect((E3 * GRAVITY).plus(state.rotation.b3, -thrust / self._mass))
        m.turn.expect(Vec3(tilting.x, tilting.y, m.heading.acting(rates, delay, heading_lag, dt).z))
