"""The paper's controller with three additions: sideways force, Ω_d, and the actuators in the predictor."""

from dataclasses import dataclass, field

from controllers.geometry import ZERO, Vec3, vec
from controllers.laws.adaptation import SidewaysPush
from controllers.laws.augmentation import Lateness, Observation
from controllers.laws.filters import Actuator, filter_lag
from controllers.laws.geometric import body_moment, desired_attitude, desired_force, desired_rates
from controllers.laws.interface import Adaptation, Controller
from controllers.laws.l1 import MomentLevelL1
from controllers.laws.moment_level import GeometricL1
from controllers.laws.tuning import Airframe, ExtendedTuning
from controllers.records import Channels, State


@dataclass(slots=True)
class _Additions:
    """What must survive a change of gains, beyond the paper's memory."""

    thrust: Actuator = field(default_factory=Actuator)
    moment: Actuator = field(default_factory=Actuator)
    push: SidewaysPush = field(default_factory=SidewaysPush)


class ExtendedL1(GeometricL1):
    def __init__(self, tuning: ExtendedTuning | None = None, airframe: Airframe | None = None) -> None:
        self._extended = tuning or ExtendedTuning()
        super().__init__(self._extended, airframe)
        self.augmentation = MomentLevelL1(self._extended, self._extended.unmatched_filters[0])
        self._additions = _Additions()
        tuning, tilting = self._extended, self.nominal.lateness.unfed
        rotors, unfed = tuning.delay + tuning.rotor_lag, tilting * (1 - tuning.feedforward)
        sideways = unfed + rotors + filter_lag(tuning.unmatched_filters[1])
        self.nominal = self.nominal._replace(lateness=Lateness(sideways, rotors, rotors, unfed))

    def take_over(self, previous: Controller) -> None:
        super().take_over(previous)
        if isinstance(previous, ExtendedL1):
            self._additions = previous._additions
        else:  # As if L1 had been off, so that the sideways push fades in.
            self._additions.push.compensation.update(ZERO, ZERO, 0.0, False, Adaptation.RUNNING)

    def _baseline(self, now: Observation, sideways: Vec3) -> tuple[float, Vec3]:
        state, reference = now.state, now.reference
        push, mass, share = self._additions.push, self._airframe.mass, self._extended.feedforward
        push.update(sideways, self._extended.unmatched_filters[1], now)
        force = (
            desired_force(state.position, state.velocity, reference, self._kp, self._kv, mass) + push.force
        )
        self._memory.desired = desired = desired_attitude(force, reference.yaw)
        rate, acceleration = desired_rates(
            desired, force, push.rate.plus(reference.jerk, mass), reference.snap * mass, reference
        )
        moment = body_moment(
            state.rotation,
            state.angular_velocity,
            desired,
            rate * share,
            acceleration * share,
            self._kr,
            self._komega,
            self._inertia,
        )
        return -force.dot(state.rotation.b3), moment

    def _predict(self, state: State, command: Channels, dt: float) -> None:
        a, tuning = self._additions, self._extended
        thrust = a.thrust.acting(vec(0.0, 0.0, command.thrust), tuning.delay, tuning.rotor_lag, dt).z
        moment = a.moment.acting(
            vec(command.roll, command.pitch, command.yaw), tuning.delay, tuning.rotor_lag, dt
        )
        super()._predict(state, Channels(thrust, moment.x, moment.y, moment.z), dt)
