"""The paper's controller with three additions: sideways force, Ω_d, and the actuators in the predictor."""

from dataclasses import dataclass, field

from controllers.geometry import ZERO, Vec3
from controllers.laws.adaptation import Compensation
from controllers.laws.filters import DelayLine, approach, lagged
from controllers.laws.geometric import body_moment, desired_attitude, desired_force, desired_rates
from controllers.laws.interface import Adaptation, Controller
from controllers.laws.moment_level import GeometricL1
from controllers.laws.tuning import Airframe, ExtendedTuning
from controllers.records import Channels, Reference, State


class _Actuator:
    """What a command has become after the delay and the rotors' lag."""

    def __init__(self) -> None:
        self._sent = DelayLine()
        self._acting: Vec3 | None = None

    def acting(self, command: Vec3, tuning: ExtendedTuning, dt: float) -> Vec3:
        self._sent.push(command, dt)
        self._acting = lagged(self._acting or command, self._sent.ago(tuning.delay), tuning.rotor_lag, dt)
        return self._acting


@dataclass(slots=True)
class _Additions:
    """What must survive a change of gains, beyond the paper's memory. Forces are in the world frame."""

    thrust: _Actuator = field(default_factory=_Actuator)
    moment: _Actuator = field(default_factory=_Actuator)
    compensation: Compensation = field(default_factory=Compensation)
    half_filtered: Vec3 = ZERO
    push: Vec3 = ZERO  # −C_um(s) σ̂_um
    push_rate: Vec3 = ZERO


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
            self._additions.compensation.update(ZERO, self._force_bound, 0.0, False, Adaptation.RUNNING)

    def _compensate(
        self, state: State, force: Vec3, moment: Vec3, dt: float, l1: bool, adaptation: Adaptation
    ) -> tuple[float, Vec3]:
        """Also filters σ̂_um. The switch sits between the two stages, so that it cannot step Ω_d."""
        a = self._additions
        first, second = self._extended.unmatched_filters
        sideways = state.rotation.to_world(Vec3(force.x, force.y, 0.0))
        a.half_filtered = approach(a.half_filtered, sideways, first, dt)
        wanted = a.compensation.update(a.half_filtered, self._force_bound, dt, l1, adaptation)
        a.push = approach(a.push, wanted, second, dt)
        a.push_rate = (wanted - a.push) * second
        return super()._compensate(state, force, moment, dt, l1, adaptation)

    def _baseline(self, state: State, reference: Reference) -> tuple[float, Vec3]:
        a, mass, share = self._additions, self._airframe.mass, self._extended.feedforward
        force = desired_force(state.position, state.velocity, reference, self._kp, self._kv, mass) + a.push
        desired = desired_attitude(force, reference.yaw)
        rate, acceleration = desired_rates(
            desired, force, a.push_rate.plus(reference.jerk, mass), reference.snap * mass, reference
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
        thrust = a.thrust.acting(Vec3(0.0, 0.0, command.thrust), tuning, dt).z
        moment = a.moment.acting(Vec3(command.roll, command.pitch, command.yaw), tuning, dt)
        super()._predict(state, Channels(thrust, *moment), dt)
