"""The paper's controller: the geometric law with L1 augmentation on z = [v, Ω]."""

from dataclasses import dataclass, field

from controllers.geometry import ZERO, Rotation, Vec3, clamp, vec
from controllers.laws.adaptation import FADE_TIME, Compensation, Matched
from controllers.laws.augmentation import ONE, Augmented, Lateness, Nominal, Observation, hand_over
from controllers.laws.geometric import body_moment, desired_attitude, desired_force, gyroscopic
from controllers.laws.interface import Adaptation, Control, Controller
from controllers.laws.l1 import MomentLevelL1
from controllers.laws.tuning import Airframe, MomentTuning
from controllers.records import FREE_FALL, NO_CHANNELS, Channels, Reference, State, channels

ROTOR_LAG = 0.02  # s, of a small vehicle. The paper's law itself allows for none.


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
        if self._share > 0.0 and self._last is not None:
            self._gap = self._gap or Channels(*(a - b for a, b in zip(self._last, wanted, strict=True)))
            wanted = Channels(*(a + b * self._share for a, b in zip(wanted, self._gap, strict=True)))
            self._share -= dt / FADE_TIME
        self._last = wanted
        return wanted


@dataclass(slots=True)
class _Memory:
    """Everything that must survive a change of gains."""

    matched: Matched = field(default_factory=Matched)
    sideways: Compensation = field(default_factory=Compensation)
    expected_acceleration: Vec3 = ZERO
    expected_turn_rate: Vec3 = ZERO
    desired: Rotation | None = None
    handover: _Handover = field(default_factory=_Handover)


def limit_wrench(command: Channels, airframe: Airframe) -> Channels:
    most, (roll, pitch, yaw) = airframe.max_thrust, airframe.max_moment
    f, x, y, z = command
    if 0.0 <= f <= most and abs(x) <= roll and abs(y) <= pitch and abs(z) <= yaw:
        return command
    return Channels(0.0 if f < 0 else clamp(f, most), clamp(x, roll), clamp(y, pitch), clamp(z, yaw))


class GeometricL1(Augmented):
    preview = 0.0

    def __init__(self, tuning: MomentTuning | None = None, airframe: Airframe | None = None) -> None:
        self._tuning = tuning = tuning or MomentTuning()
        self._airframe = airframe = airframe or Airframe()
        self._inertia = Vec3(*airframe.inertia)
        self._kp, self._kv = Vec3(*tuning.kp), Vec3(*tuning.kv)
        self._kr, self._komega = Vec3(*tuning.kr), Vec3(*tuning.komega)
        bounds = ONE * tuning.max_adaptive_force, Vec3(*tuning.max_adaptive_moment)
        tilting = tuning.komega[0] / tuning.kr[0]  # s by which the attitude trails R_d
        lateness = Lateness(tilting, ROTOR_LAG, ROTOR_LAG, tilting)
        self.nominal = Nominal(airframe.mass, self._inertia, *bounds, lateness=lateness)
        self.augmentation = MomentLevelL1(tuning)
        self._memory = _Memory()

    def take_over(self, previous: Controller) -> None:
        if isinstance(previous, GeometricL1):
            self._memory = previous._memory
            hand_over(previous.augmentation, self.augmentation)
            if type(previous) is not type(self):
                self._memory.handover.begin()

    def update(
        self, state: State, reference: Reference, dt: float, l1: bool, adaptation: Adaptation
    ) -> Control:
        m = self._memory
        now = Observation(
            state, reference, dt, l1, adaptation, self.nominal,
            m.expected_acceleration, state.angular_velocity, m.expected_turn_rate, m.desired, self.plan,
        )  # fmt: skip
        estimate = self.augmentation.update(now)
        thrust, sideways = estimate.split(state.rotation)
        thrust_ad, moment_ad = m.matched.update(thrust, estimate.turning, now)
        thrust_b, moment_b = self._baseline(now, sideways)
        x, y, z = moment_ad.x, moment_ad.y, moment_ad.z
        wanted = channels(thrust_b + thrust_ad, moment_b.x + x, moment_b.y + y, moment_b.z + z)
        wanted = m.handover.smoothed(wanted, dt)
        command = limit_wrench(wanted, self._airframe)
        self._predict(state, command, dt)
        sigma_hat, unmatched = estimate.plotted(state.rotation)
        u_ad, ahead = channels(thrust_ad, x, y, z), estimate.plotted_ahead(state.rotation)
        return Control(command, sigma_hat, u_ad, unmatched, command != wanted, ahead)

    def _baseline(self, now: Observation, sideways: Vec3) -> tuple[float, Vec3]:
        """`sideways` is the force that is to be cancelled by a tilt."""
        m, state, reference = self._memory, now.state, now.reference
        force = desired_force(state.position, state.velocity, reference, self._kp, self._kv, now.model.mass)
        if sideways is not ZERO:  # The paper's L1 never asks for it.
            force += m.sideways.update(sideways, now.model.max_force, now.dt, now.l1, now.adaptation)
        m.desired = desired = desired_attitude(force, reference.yaw)
        # The paper flew with Ω_d = Ω̇_d = 0.
        moment = body_moment(
            state.rotation, state.angular_velocity, desired, ZERO, ZERO, self._kr, self._komega, self._inertia
        )
        return -force.dot(state.rotation.b3), moment

    def _predict(self, state: State, command: Channels, dt: float) -> None:
        """f(z) + B u, with the command as limited here and never the injected signal."""
        m, j, (thrust, x, y, z) = self._memory, self._inertia, command
        spin = gyroscopic(state.angular_velocity, j)
        m.expected_acceleration = FREE_FALL.plus(state.rotation.b3, -thrust / self._airframe.mass)
        m.expected_turn_rate = vec((x - spin.x) / j.x, (y - spin.y) / j.y, (z - spin.z) / j.z)
