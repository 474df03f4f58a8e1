"""The augmentation `learning`: L1, and beside it a forecast F of σ from what has been met before.

    cancelled = C(s) σ̂ + trust × (F(t + lateness) − C(s) F(t))

That is the forecast fed forward, and L1 on what it leaves. A twin of L1, which meets only F, gives the last term.
Written so, no change of the trust is cancelled twice, and without trust it is L1 to the bit. F is read along the
reference, so it closes no loop through the state.
"""

from collections import deque
from copy import deepcopy

import numpy as np

from controllers.geometry import ZERO, Vec3
from controllers.laws.augmentation import AroundL1, Augmentation, Estimate, Observation, hand_over
from controllers.laws.interface import Adaptation
from controllers.learning.forecast import HORIZONTAL, KEPT, Forecast, Ramp, lateness_of
from controllers.learning.learner import AXES, STEP, Learner, Sample
from controllers.learning.model import LearningSettings, Model
from controllers.records import State

MOST_ACCELERATION = Vec3(3.0, 3.0, 3.0)  # m/s² that it may add to L1's estimate,
TURNING_SHARE = 0.3  # and the share of the bound on turning
EASING = 4.0  # rad/s, at which a change of trust takes effect
WARMING = 0.6  # s for which a new model only fills the forecast
WILD = 1e3  # No vehicle meets such a σ̂. The supervisor deals with whatever caused it.


class _Memory:
    """What must survive a change of gains."""

    def __init__(self, learner: Learner) -> None:
        self.learner, self.forecast = learner, Forecast()
        self.age, self.wanted = 0.0, False  # s since it got that learner; and whether the forecast is to fly
        self.clock = 0.0  # s into this step
        self.ticks: list[tuple[float, ...]] = []  # of this step
        self.usable = True  # all of them
        self.past = deque([np.zeros((2, AXES))] * KEPT, KEPT)  # step by step: C(s) σ̂ and C(s) F
        self.use = np.zeros(AXES)  # the trust, eased
        self.share = Ramp(self.use, self.use)  # that, as far as the map covers the way ahead


class Learning(AroundL1):
    def __init__(self, settings: LearningSettings) -> None:
        self._frozen = settings.frozen
        self.in_charge = True  # The flight sets it before each tick. While it is not, L1 flies alone.
        self._memory = _Memory(Learner(Model(length=settings.length)))

    def adopt(self, learnt: Learner | Model | None) -> Learner:
        """Go on from this, or with None from what it has. Gives what it now learns into."""
        m = self._memory
        if learnt is not None and learnt is not m.learner:
            m.learner, m.age = learnt if isinstance(learnt, Learner) else Learner(learnt), 0.0
            m.learner.drop_waiting()
        return m.learner

    def build_on(self, l1: Augmentation) -> None:
        self.l1, self._twin = l1, deepcopy(l1)

    def take_over(self, previous: "Learning") -> None:
        self._memory = previous._memory
        hand_over(previous.l1, self.l1)
        hand_over(previous._twin, self._twin)

    def update(self, observation: Observation) -> Estimate:
        m, now, model, state = self._memory, observation, observation.model, observation.state
        wanted = self.in_charge and now.l1 and m.age >= WARMING and now.adaptation is not Adaptation.GROUNDED
        if wanted and not m.wanted:  # It goes on from what L1 holds, so nothing need be eased in.
            m.use = m.learner.trust.shares
            m.share = Ramp(*[m.use * m.forecast.cover[1]] * 2)
        m.wanted, m.age = wanted, m.age + now.dt

        alone = self.l1.update(now)
        raw_force, raw_turning = alone.raw(state.rotation)
        if wanted:
            force, turning = m.forecast.present.at(m.clock)
        else:  # The twin keeps up with L1, so that the forecast takes over from whatever L1 then holds.
            force, turning = raw_force / model.mass, raw_turning.over(model.inertia)
        at_rest = State(ZERO, ZERO, state.attitude, ZERO, state.rotation)
        twin = self._twin.update(
            Observation(at_rest, now.reference, now.dt, now.l1, now.adaptation, model, -force, ZERO, -turning)
        )
        # The forecast needs no poses, so it flies on through a dropout.
        estimate = self._with_forecast(alone, twin, now) if wanted else alone

        m.ticks.append(
            (*state.velocity, *raw_force, *raw_turning, *now.expected_acceleration, *force, *turning)
        )
        m.usable = m.usable and wanted and now.adaptation is Adaptation.RUNNING
        m.clock += now.dt
        if m.clock > STEP - 1e-9:
            self._step(alone, twin, now)
        return estimate

    def _with_forecast(self, alone: Estimate, twin: Estimate, now: Observation) -> Estimate:
        m, model, rotation = self._memory, now.model, now.state.rotation
        force_share, turning_share = m.share.at(m.clock)
        if force_share == turning_share == ZERO:
            return alone
        force, turning = m.forecast.ahead.at(m.clock)
        # Drag makes up for this lag in part, so it must not be cancelled alone.
        if unfed := model.lateness.unfed:
            force = force.plus(Vec3(now.reference.jerk.x, now.reference.jerk.y, 0.0), -unfed)
        more_force = force.plus(twin.whole_force(rotation), -1 / model.mass).times(force_share)
        more_turning = (turning.times(model.inertia) - twin.turning).times(turning_share)
        revised = m.forecast.revised.tolist()
        shown = (
            (force + Vec3(*revised[:3])).times(force_share) * model.mass,
            (turning + Vec3(*revised[3:])).times(turning_share).times(model.inertia),
        )
        return alone.plus(
            more_force.within(MOST_ACCELERATION) * model.mass,
            more_turning.within(model.max_turning * TURNING_SHARE),
            rotation,
        )._replace(ahead=shown)

    def _step(self, alone: Estimate, twin: Estimate, now: Observation) -> None:
        m, model, rotation, forecast = self._memory, now.model, now.state.rotation, self._memory.forecast
        units = np.array([model.mass, model.mass, model.mass, *model.inertia])
        m.past.append([(*each.whole_force(rotation), *each.turning) for each in (alone, twin)] / units)
        means = np.add.reduce(m.ticks) / len(m.ticks)
        velocity, sigma_hat, expected, forecast_mean = means[:3], means[3:9] / units, means[9:11], means[12:]
        place = (now.state.position - now.position_error).plus(now.reference.velocity, -STEP / 2)
        sane = place.norm() + np.abs(means[:12]).max() + np.abs(sigma_hat).max() < WILD  # NaN is not.
        if sane:
            steps = (lateness_of(now) + 1).astype(int).tolist()
            acting = np.array([m.past[-1 - back][:, axis] for axis, back in enumerate(steps)])
            missed, foreseen = sigma_hat - acting[:, 0], (forecast_mean - acting[:, 1]) * forecast.cover[0]
            # With the attitude measured, what is expected holds no model of the tilt that could be wrong.
            expected, planned = np.array([expected, forecast.planned]) * (now.desired is None)
            sample = Sample(
                np.array([*place]), velocity, sigma_hat, expected, planned, missed, foreseen, m.usable
            )
            m.learner.hear(sample, self._frozen)
            if not m.wanted:
                forecast.forget_revisions()
            bound = np.array([*model.max_force, *model.max_turning]) / units
            # The paper's L1 leaves sideways force alone.
            forecast.advance(now, m.learner, bound, 1 - HORIZONTAL * (alone.force == ZERO))
        use = m.use + (m.learner.trust.shares * sane - m.use) * (EASING * STEP)
        use[use < 1e-3] = 0.0
        m.share, m.use = Ramp(m.share.end, use * forecast.cover[1]), use
        m.clock, m.ticks, m.usable = max(0.0, (m.clock + 1e-9) % STEP - 2e-9), [], True
