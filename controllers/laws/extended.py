"""The paper's controller with three additions: sideways force, Ω_d, and the actuators in the predictor."""

from dataclasses import dataclass, field

from controllers.geometry import ZERO, Vec3
from controllers.laws.adaptation import SidewaysPush
from controllers.laws.filters import Actuator
from controllers.laws.geometric import body_moment, desired_attitude, desired_force, desired_rates
from controllers.laws.interface import Adaptation, Controller
from controllers.laws.moment_level import GeometricL1
from controllers.laws.tuning import Airframe, ExtendedTuning
from controllers.records import Channels, Reference, State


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
        self._additions = _Additions()

    def take_over(self, previous: Controller) -> None:
        super().take_over(previous)
        if isinstance(previous, ExtendedL1):
            self._additions = previous._additions
        else:  # As if L1 had been off, so that the sideways push fades in.
            self._additions.push.compensation.update(ZERO, self._force_bound, 0.0, False, Adaptation.RUNNING)

    def _compensate(
        self, state: State, force: Vec3, moment: Vec3, dt: float, l1: bool, adaptation: Adaptation
    ) -> tuple[float, Vec3]:
        """Also filters σ̂_um."""
        sideways = state.rotation.to_world(Vec3(force.x, force.y, 0.0))
        filters = self._extended.unmatched_filters
        self._additions.push.update(sideways, filters, self._force_bound, dt, l1, adaptation)
        return super()._compensate(state, force, moment, dt, l1, adaptation)

    def _baseline(self, state: State, reference: Reference) -> tuple[float, Vec3]:
        push, mass, share = self._additions.push, self._airframe.mass, self._extended.feedforward
        force = (
            desired_force(state.position, state.velocity, reference, self._kp, self._kv, mass) + push.force
        )
        desired = desired_attitude(force, reference.yaw)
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
        thrust = a.thrust.acting(Vec3(0.0, 0.0, command.thrust), tuning.delay, tuning.rotor_lag, dt).z
        moment = a.moment.acting(
            Vec3(command.roll, command.pitch, command.yaw), tuning.delay, tuning.rotor_lag, dt
        )
        super()._predict(state, Channels(thrust, *moment), dt)
