"""The paper's controller: the geometric law with L1 augmentation on z = [v, Ω]."""

from dataclasses import dataclass, field

from controllers.geometry import E3, ZERO, Vec3, clamp
from controllers.laws.adaptation import FADE_TIME, Compensation, Predictor
from controllers.laws.filters import approach
from controllers.laws.geometric import body_moment, desired_attitude, desired_force
from controllers.laws.interface import Adaptation, Control, Controller
from controllers.laws.tuning import Airframe, MomentTuning
from controllers.records import GRAVITY, NO_CHANNELS, Channels, Reference, State


class _Handover:
    """After a change of law, starts from the old law's last command and fades the difference out."""

    def __init__(self) -> None:
        self._last: Channels | None = None
        self._gap: Channels | None = NO_CHANNELS
        self._share = 0.0

    def begin(self) -> None:
        if self._last is not None:
            self._gap, self._share = None, 1.0

    def smoothed(self, wanted: Channels, dt: float) -> Channels:
        if self._share > 0 and self._last is not None:
            self._gap = self._gap or Channels(*(a - b for a, b in zip(self._last, wanted, strict=True)))
            wanted = Channels(*(a + b * self._share for a, b in zip(wanted, self._gap, strict=True)))
            self._share -= dt / FADE_TIME
        self._last = wanted
        return wanted


@dataclass(slots=True)
class _Memory:
    """Everything that must survive a change of gains."""

    velocity: Predictor = field(default_factory=Predictor)
    rate: Predictor = field(default_factory=Predictor)
    force: Compensation = field(default_factory=Compensation)
    moment: Compensation = field(default_factory=Compensation)
    filtered_force: Vec3 = ZERO
    half_filtered_moment: Vec3 = ZERO
    filtered_moment: Vec3 = ZERO
    handover: _Handover = field(default_factory=_Handover)


def limit_wrench(command: Channels, airframe: Airframe) -> Channels:
    roll, pitch, yaw = airframe.max_moment
    thrust = 0.0 if command.thrust < 0 else clamp(command.thrust, airframe.max_thrust)
    return Channels(thrust, clamp(command.roll, roll), clamp(command.pitch, pitch), clamp(command.yaw, yaw))


class GeometricL1:
    preview = 0.0

    def __init__(self, tuning: MomentTuning | None = None, airframe: Airframe | None = None) -> None:
        self._tuning = tuning = tuning or MomentTuning()
        self._airframe = airframe = airframe or Airframe()
        self._inertia = Vec3(*airframe.inertia)
        self._kp, self._kv = Vec3(*tuning.kp), Vec3(*tuning.kv)
        self._kr, self._komega = Vec3(*tuning.kr), Vec3(*tuning.komega)
        self._velocity_poles, self._rate_poles = Vec3(*tuning.velocity_poles), Vec3(*tuning.rate_poles)
        self._force_bound = Vec3(1.0, 1.0, 1.0) * tuning.max_adaptive_force
        self._moment_bound = Vec3(*tuning.max_adaptive_moment)
        self._memory = _Memory()

    def take_over(self, previous: Controller) -> None:
        if isinstance(previous, GeometricL1):
            self._memory = previous._memory
            if type(previous) is not type(self):
                self._memory.handover.begin()

    def update(
        self, state: State, reference: Reference, dt: float, l1: bool, adaptation: Adaptation
    ) -> Control:
        force, moment = self._estimate(state, dt, adaptation)
        thrust_ad, moment_ad = self._compensate(state, force, moment, dt, l1, adaptation)
        thrust_b, moment_b = self._baseline(state, reference)
        wanted = self._memory.handover.smoothed(Channels(thrust_b + thrust_ad, *(moment_b + moment_ad)), dt)
        command = limit_wrench(wanted, self._airframe)
        self._predict(state, command, dt)
        return Control(
            command,
            sigma_hat=Channels(-force.z, *moment),
            u_ad=Channels(thrust_ad, *moment_ad),
            unmatched=(force.x, force.y),
            saturated=command != wanted,
        )

    def _estimate(self, state: State, dt: float, adaptation: Adaptation) -> tuple[Vec3, Vec3]:
        """The uncertain force and moment in the body frame. This is [B B⊥]⁻¹ in closed form."""
        linear = self._memory.velocity.estimate(state.velocity, self._velocity_poles, dt, adaptation)
        angular = self._memory.rate.estimate(state.angular_velocity, self._rate_poles, dt, adaptation)
        return state.rotation.to_body(linear) * self._airframe.mass, self._inertia.times(angular)

    def _compensate(
        self, state: State, force: Vec3, moment: Vec3, dt: float, l1: bool, adaptation: Adaptation
    ) -> tuple[float, Vec3]:
        """u_ad = −C(s) σ̂_m."""
        m, tuning = self._memory, self._tuning
        first, second = tuning.moment_filters
        m.filtered_force = approach(m.filtered_force, force, tuning.thrust_filter, dt)
        m.half_filtered_moment = approach(m.half_filtered_moment, moment, first, dt)
        m.filtered_moment = approach(m.filtered_moment, m.half_filtered_moment, second, dt)
        return (
            -m.force.update(m.filtered_force, self._force_bound, dt, l1, adaptation).z,
            m.moment.update(m.filtered_moment, self._moment_bound, dt, l1, adaptation),
        )

    def _baseline(self, state: State, reference: Reference) -> tuple[float, Vec3]:
        force = desired_force(
            state.position, state.velocity, reference, self._kp, self._kv, self._airframe.mass
        )
        desired = desired_attitude(force, reference.yaw)
        # The paper flew with Ω_d = Ω̇_d = 0.
        moment = body_moment(
            state.rotation, state.angular_velocity, desired, ZERO, ZERO, self._kr, self._komega, self._inertia
        )
        return -force.dot(state.rotation.b3), moment

    def _predict(self, state: State, command: Channels, dt: float) -> None:
        """f(z) + B u, with the command as limited here and never the injected signal."""
        rate, inertia = state.angular_velocity, self._inertia
        moment = Vec3(command.roll, command.pitch, command.yaw)
        self._memory.velocity.expect(
            (E3 * GRAVITY).plus(state.rotation.b3, -command.thrust / self._airframe.mass)
        )
        self._memory.rate.expect((moment - rate.cross(inertia.times(rate))).over(inertia))
