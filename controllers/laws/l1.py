"""L1 at each command level: the predictor and the adaptation law give σ̂, and C(s) gives what is cancelled."""

from dataclasses import dataclass, field

from controllers.geometry import ZERO, Vec3, vec
from controllers.laws.adaptation import Predictor
from controllers.laws.augmentation import ONE, Estimate, Observation
from controllers.laws.filters import approach, tracked
from controllers.laws.interface import HELD
from controllers.laws.tuning import MomentTuning, RateTuning, StockTuning
from controllers.records import channels
from controllers.sticks import as_pushes


@dataclass(slots=True)
class _Memory:
    """What must survive a change of gains. The filters' states are in pairs: two stages, or a value and its slope."""

    velocity: Predictor = field(default_factory=Predictor)
    turn: Predictor = field(default_factory=Predictor)
    force: tuple[Vec3, Vec3] = (ZERO, ZERO)
    turning: tuple[Vec3, Vec3] = (ZERO, ZERO)
    heading: Vec3 = ZERO
    sideways: Vec3 = ZERO


class _L1:
    def __init__(self, velocity_poles: Vec3, turn_poles: Vec3 = ZERO) -> None:
        self._velocity_poles, self._turn_poles = velocity_poles, turn_poles
        self._memory = _Memory()

    def take_over(self, previous: "_L1") -> None:
        self._memory = previous._memory

    def _acceleration(self, now: Observation) -> Vec3:
        predictor = self._memory.velocity
        predictor.expect(now.expected_acceleration)
        return predictor.estimate(now.state.velocity, self._velocity_poles, now.dt, now.adaptation)

    def _sigma_hat(self, now: Observation) -> tuple[Vec3, Vec3]:
        """The uncertain force and turning in the body frame. This is [B B⊥]⁻¹ in closed form."""
        predictor = self._memory.turn
        predictor.expect(now.expected_turn_rate)
        turning = predictor.estimate(now.turn, self._turn_poles, now.dt, now.adaptation)
        force = now.state.rotation.to_body(self._acceleration(now)) * now.model.mass
        return force, now.model.inertia.times(turning)

    def _sideways(self, now: Observation, force: Vec3, bandwidth: float) -> Vec3:
        """The first stage of C_um(s), in the world frame. The baseline has the second."""
        m, raw = self._memory, now.state.rotation.to_world(vec(force.x, force.y, 0.0))
        m.sideways = approach(m.sideways, raw, bandwidth, now.dt)
        return m.sideways


class MomentLevelL1(_L1):
    def __init__(self, tuning: MomentTuning, sideways_filter: float | None = None) -> None:
        """Without a `sideways_filter`, rad/s, it is the paper's, and leaves unmatched force alone."""
        super().__init__(Vec3(*tuning.velocity_poles), Vec3(*tuning.rate_poles))
        self._tuning, self._sideways_filter = tuning, sideways_filter

    def take_over(self, previous: _L1) -> None:
        super().take_over(previous)
        if self._sideways_filter is None:
            self._memory.sideways = ZERO

    def update(self, observation: Observation) -> Estimate:
        m, tuning, dt = self._memory, self._tuning, observation.dt
        force, moment = self._sigma_hat(observation)
        first, second = tuning.moment_filters
        filtered = approach(m.force[0], force, tuning.thrust_filter, dt)
        halfway = approach(m.turning[0], moment, first, dt)
        m.force, m.turning = (filtered, ZERO), (halfway, approach(m.turning[1], halfway, second, dt))
        bandwidth = self._sideways_filter
        sideways = ZERO if bandwidth is None else self._sideways(observation, force, bandwidth)
        raw = channels(-force.z, moment.x, moment.y, moment.z)
        return Estimate(sideways, m.turning[1], -filtered.z, raw, (force.x, force.y))


class RateLevelL1(_L1):
    """Its C(s) follows σ̂'s slope too."""

    def __init__(self, tuning: RateTuning) -> None:
        super().__init__(ONE * tuning.pole, ONE * tuning.pole)
        self._tuning = tuning

    def update(self, observation: Observation) -> Estimate:
        m, tuning, dt = self._memory, self._tuning, observation.dt
        force, offset = self._sigma_hat(observation)
        # A held σ̂ is one noisy sample, and no place to settle on.
        if observation.adaptation is not HELD:
            m.force = tracked(*m.force, force, tuning.thrust_filter, tuning.thrust_slope_filter, dt)
            m.turning = tracked(*m.turning, offset, tuning.rate_filter, tuning.rate_slope_filter, dt)
            # Apart, and slow: the firmware's heading loop rings at 4 rad/s.
            m.heading = approach(m.heading, offset, tuning.heading_filter, dt)
        return Estimate(
            self._sideways(observation, force, tuning.unmatched_filters[0]),
            vec(m.turning[0].x, m.turning[0].y, m.heading.z),
            -m.force[0].z,
            channels(-force.z, offset.x, offset.y, offset.z),
            (force.x, force.y),
        )


class StockLevelL1(_L1):
    """C(s) is of first order, or horizontally a tracker of σ̂ and its slope that looks `lead` ahead."""

    def __init__(self, tuning: StockTuning) -> None:
        super().__init__(ONE * tuning.pole)
        self._tuning = tuning

    def update(self, observation: Observation) -> Estimate:
        m, tuning, dt = self._memory, self._tuning, observation.dt
        sigma_hat = self._acceleration(observation)
        level, slope = tracked(*m.force, sigma_hat, tuning.filter, tuning.slope_filter, dt)
        vertical = approach(m.force[0], sigma_hat, tuning.climb_filter, dt).z
        m.force = filtered, slope = vec(level.x, level.y, vertical), vec(slope.x, slope.y, 0.0)
        raw = as_pushes(sigma_hat, observation.state.rotation.yaw())
        return Estimate(filtered.plus(slope, tuning.lead), sigma_hat=raw)
