"""The geometric law down to a body rate, with L1 on thrust, sideways force and the rates.

The vehicle's firmware closes the rate loop. The model, with each command late and lagging:

    m dv/dt = m g e₃ − f R e₃ + force        Ω = Ω_cmd + offset
"""

import math
from dataclasses import dataclass, field

from controllers.geometry import ZERO, Quaternion, Rotation, Vec3, clamp, vec
from controllers.laws.adaptation import Matched, SidewaysPush
from controllers.laws.augmentation import ONE, Augmented, Lateness, Nominal, Observation, hand_over
from controllers.laws.filters import Actuator, filter_lag
from controllers.laws.geometric import body_rate, desired_attitude, desired_force, desired_rates
from controllers.laws.interface import Adaptation, Control, Controller
from controllers.laws.l1 import RateLevelL1
from controllers.laws.tuning import RateTuning
from controllers.records import FREE_FALL, GRAVITY, Channels, Reference, State, channels

MAX_TILT_RATE, MAX_YAW_RATE = 6.0, 3.0  # rad/s
LEAST_LIFT = 0.3  # of the weight; F_d never points down, which would ask the vehicle to turn over


def limit_rates(command: Channels, thrust_range: tuple[float, float]) -> Channels:
    least, most = thrust_range
    f, p, q, r = command
    if least <= f <= most and abs(p) <= MAX_TILT_RATE and abs(q) <= MAX_TILT_RATE and abs(r) <= MAX_YAW_RATE:
        return command
    rates = clamp(p, MAX_TILT_RATE), clamp(q, MAX_TILT_RATE), clamp(r, MAX_YAW_RATE)
    return type(command)(least if f < least else clamp(f, most), *rates)  # `Levelled` stays so.


@dataclass(slots=True)
class _Memory:
    """What must survive a change of gains."""

    matched: Matched = field(default_factory=Matched)
    push: SidewaysPush = field(default_factory=SidewaysPush)
    rotors: Actuator = field(default_factory=Actuator)
    tilting: Actuator = field(default_factory=Actuator)
    heading: Actuator = field(default_factory=Actuator)
    attitude: Quaternion | None = None
    turned: Vec3 = ZERO  # the integral of the body rate, rad
    expected_acceleration: Vec3 = ZERO
    expected_turn_rate: Vec3 = ZERO
    desired: Rotation | None = None


class RateL1(Augmented):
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
        self._steepest = math.tan(math.radians(tuning.max_tilt_deg))
        bounds = ONE * (tuning.max_adaptive_acceleration * mass), ONE * tuning.max_adaptive_rate
        turning = tuning.delay + tuning.rate_lag[0]
        sideways = turning + filter_lag(tuning.unmatched_filters[1])
        lateness = Lateness(sideways, tuning.delay + tuning.rotor_lag, turning)
        self.nominal, self.augmentation = Nominal(mass, ONE, *bounds, lateness=lateness), RateLevelL1(tuning)
        self._memory = _Memory()

    def take_over(self, previous: Controller) -> None:
        if isinstance(previous, RateL1):
            self._memory = previous._memory
            hand_over(previous.augmentation, self.augmentation)

    def update(
        self, state: State, reference: Reference, dt: float, l1: bool, adaptation: Adaptation
    ) -> Control:
        m = self._memory
        # An offset shows in how far the body has turned. A body rate estimated from poses would be 70 ms late.
        m.turned += (m.attitude or state.attitude).turn_to(state.attitude)
        m.attitude = state.attitude
        now = Observation(
            state, reference, dt, l1, adaptation, self.nominal,
            m.expected_acceleration, m.turned, m.expected_turn_rate, m.desired, self.plan,
        )  # fmt: skip
        estimate = self.augmentation.update(now)
        upward, sideways = estimate.split(state.rotation)
        thrust_ad, rate_ad = m.matched.update(upward, estimate.turning, now)
        m.push.update(sideways, self._tuning.unmatched_filters[1], now)
        thrust, rate, steep = self._baseline(state, reference)
        wanted = channels(thrust + thrust_ad, rate.x + rate_ad.x, rate.y + rate_ad.y, rate.z + rate_ad.z)
        command = limit_rates(wanted, self._thrust_range)
        self._predict(state, command, dt)
        sigma_hat, unmatched = estimate.plotted(state.rotation)
        u_ad, ahead = (
            channels(thrust_ad, rate_ad.x, rate_ad.y, rate_ad.z),
            estimate.plotted_ahead(state.rotation),
        )
        return Control(command, sigma_hat, u_ad, unmatched, steep or command != wanted, ahead)

    def _baseline(self, state: State, reference: Reference) -> tuple[float, Vec3, bool]:
        """Thrust and body rates, and whether F_d had to be limited."""
        mass, push = self._mass, self._memory.push
        wanted = (
            desired_force(state.position, state.velocity, reference, self._kp, self._kv, mass) + push.force
        )
        force = self._within_tilt(wanted)
        self._memory.desired = desired = desired_attitude(force, reference.yaw)
        limited = force is not wanted
        force_rate = ZERO if limited else push.rate.plus(reference.jerk, mass)
        rate, _ = desired_rates(desired, force, force_rate, None, reference)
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
        rates = vec(command.roll, command.pitch, command.yaw)
        thrust = m.rotors.acting(vec(0.0, 0.0, command.thrust), delay, self._tuning.rotor_lag, dt).z
        tilting = m.tilting.acting(rates, delay, tilt_lag, dt)
        m.expected_acceleration = FREE_FALL.plus(state.rotation.b3, -thrust / self._mass)
        m.expected_turn_rate = vec(tilting.x, tilting.y, m.heading.acting(rates, delay, heading_lag, dt).z)
