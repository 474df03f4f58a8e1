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
from controllers.learning.field import Array
from controllers.learning.learner import AXES, STEP, Learner, Sample
from controllers.learning.model import LearningSettings, Model
from controllers.learning.response import MOST_HURRY
from controllers.records import State

MOST_ACCELERATION = Vec3(3.0, 3.0, 3.0)  # m/s² that it may add to L1's estimate,
TURNING_SHARE = 0.3  # and the share of the bound on turning
EASING = 4.0  # rad/s, at which a change of trust takes effect
WARMING = 0.6  # s for which a new model only fills the plan
KEPT = 40  # steps of the forecast and of the past: more than the longest lateness that is allowed for
LATEST = 1.0  # s
WILD = 1e3  # No vehicle meets such a σ̂. The supervisor deals with whatever caused it.
_AXIS, _HORIZONTAL = np.arange(AXES), np.array([1.0, 1.0, 0.0, 0.0, 0.0, 0.0])


class _Ramp:
    """A wrench over one step, on plain floats, which are quicker at every tick."""

    def __init__(self, start: Array, end: Array) -> None:
        self.end = end
        values, slopes = start.tolist(), ((end - start) / STEP).tolist()
        self._force, self._turning = Vec3(*values[:3]), Vec3(*values[3:])
        self._force_slope, self._turning_slope = Vec3(*slopes[:3]), Vec3(*slopes[3:])

    def at(self, time: float) -> tuple[Vec3, Vec3]:
        return self._force.plus(self._force_slope, time), self._turning.plus(self._turning_slope, time)


class _Memory:
    """What must survive a change of gains."""

    def __init__(self, learner: Learner) -> None:
        self.learner = learner
        self.age, self.wanted = 0.0, False  # s since it got that learner; and whether it is to fly
        self.clock = 0.0  # s into this step
        self.ticks: list[tuple[float, ...]] = []  # of this step
        self.usable = True  # all of them
        self.plan = np.zeros((KEPT, 3, AXES))  # by step: the reference's acceleration, σ there, and the cover
        self.past = deque([np.zeros((2, AXES))] * KEPT, KEPT)  # step by step: C(s) σ̂ and C(s) F
        self.planned = np.zeros(2)  # over this step: the acceleration to expect, to the north and east
        self.cover = np.zeros((2, AXES))  # of the map: here, and where a command given now will act
        self.use = np.zeros(AXES)
        self.present = self.ahead = self.share = _Ramp(self.use, self.use)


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
        m, now, model = self._memory, observation, observation.model
        state, rotation = now.state, now.state.rotation
        alone, wanted = self.l1.update(now), self.in_charge and now.l1 and m.age >= WARMING
        if wanted and not m.wanted:  # It goes on from what L1 holds, so nothing need be eased in.
            m.use = m.learner.trust.shares
            m.share = _Ramp(*[m.use * m.cover[1]] * 2)
        m.wanted, m.age = wanted, m.age + now.dt
        raw_force, raw_turning = alone.raw(rotation)
        if wanted:
            force, turning = m.present.at(m.clock)
        else:  # The twin keeps up with L1, so that the forecast takes over from whatever L1 then holds.
            force, turning = raw_force / model.mass, raw_turning.over(model.inertia)
        at_rest = State(ZERO, ZERO, state.attitude, ZERO, rotation)
        twin = self._twin.update(
            Observation(at_rest, now.reference, now.dt, now.l1, now.adaptation, model, -force, ZERO, -turning)
        )
        estimate = self._with_forecast(alone, twin, now)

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
        force, turning = m.ahead.at(m.clock)
        # Drag makes up for this lag in part, so it must not be cancelled alone.
        if unfed := model.lateness.unfed:
            force = force.plus(Vec3(now.reference.jerk.x, now.reference.jerk.y, 0.0), -unfed)
        turning = turning.times(model.inertia)
        more_force = force.plus(twin.whole_force(rotation), -1 / model.mass).times(force_share)
        more_turning = (turning - twin.turning).times(turning_share)
        return alone.plus(
            more_force.within(MOST_ACCELERATION) * model.mass,
            more_turning.within(model.max_turning * TURNING_SHARE),
            rotation,
        )._replace(ahead=(force.times(force_share) * model.mass, turning.times(turning_share)))

    def _step(self, alone: Estimate, twin: Estimate, now: Observation) -> None:
        m, model, rotation = self._memory, now.model, now.state.rotation
        horizontal, vertical, turning = (min(each, LATEST) for each in model.lateness[:3])
        lateness = np.array([horizontal, horizontal, vertical, turning, turning, turning]) / STEP
        units = np.array([model.mass, model.mass, model.mass, *model.inertia])
        m.past.append([(*each.whole_force(rotation), *each.turning) for each in (alone, twin)] / units)
        means = np.add.reduce(m.ticks) / len(m.ticks)
        place = (now.state.position - now.position_error).plus(now.reference.velocity, -STEP / 2)
        sigma_hat = means[3:9] / units
        sane = place.norm() + np.abs(means[:12]).max() + np.abs(sigma_hat).max() < WILD  # NaN is not.
        if sane:
            steps = (lateness + 1).astype(int).tolist()
            acting = np.array([m.past[-1 - back][:, axis] for axis, back in enumerate(steps)])
            # With the attitude measured, what is expected holds no model of the tilt that could be wrong.
            expected, planned = np.array([means[9:11], m.planned]) * (now.desired is None)
            missed, foreseen = sigma_hat - acting[:, 0], (means[12:] - acting[:, 1]) * m.cover[0]
            sample = Sample(
                np.array([*place]), means[:3], sigma_hat, expected, planned, missed, foreseen, m.usable
            )
            m.learner.hear(sample, self._frozen)
            self._forecast(now, lateness, np.array([*model.max_force, *model.max_turning]) / units)
        # The forecast needs no poses, so it flies on through a dropout.
        flies = sane and m.wanted and now.adaptation is not Adaptation.GROUNDED
        use = m.use + (m.learner.trust.shares * flies - m.use) * (EASING * STEP)
        use[use < 1e-3] = 0.0
        m.share, m.use = _Ramp(m.share.end, use * m.cover[1]), use
        m.clock, m.ticks, m.usable = max(0.0, (m.clock + 1e-9) % STEP - 2e-9), [], True

    def _forecast(self, now: Observation, lateness: Array, bound: Array) -> None:
        """Add one step to the plan, and read from it the coming step's F. `lateness` is in steps."""
        m, r, response = self._memory, now.reference, self._memory.learner.response
        horizon = lateness.max() + 1 + (MOST_HURRY / STEP) * (now.desired is None)
        t = horizon * STEP - now.model.preview
        acceleration = r.acceleration.plus(r.jerk.plus(r.snap, t / 2), t)
        velocity = r.velocity.plus(r.acceleration.plus(r.jerk, t / 2), t)
        place = r.position.plus(r.velocity.plus(r.acceleration.plus(r.jerk, t / 3), t / 2), t)
        m.plan[:-1] = m.plan[1:]
        m.plan[-1, 0, :2] = acceleration.x, acceleration.y
        sigma, m.plan[-1, 2] = m.learner.predict(np.array([*place]), np.array([*velocity]))
        m.plan[-1, 1] = sigma.clip(-bound, bound)

        # The command that gives the reference's acceleration less σ, on the vehicle as it really answers.
        times = np.array([0 * lateness, 0 * lateness + 1, lateness, lateness + 1]) + (KEPT - 1 - horizon)
        wanted = _between(m.plan[:, 0], times)
        asked = m.plan[:, 0] - m.plan[:, 1]
        sooner, later = (_between(asked, times - _HORIZONTAL * (wait / STEP)) for wait in response.waits)
        command = (sooner + later) / (2 + 2 * (response.gain - 1) * _HORIZONTAL)
        forecast, m.planned = wanted - command, (command[0, :2] + command[1, :2]) / 2
        m.cover = _between(m.plan[:, 2], times[::3])
        m.present, m.ahead = _Ramp(*forecast[:2]), _Ramp(*forecast[2:])


def _between(rows: Array, times: Array) -> Array:
    """Each column of `rows`, interpolated at the row numbers in that column of `times`."""
    below = np.minimum(times.astype(int), len(rows) - 2)
    low = rows[below, _AXIS]
    return np.asarray(low + (rows[below + 1, _AXIS] - low) * (times - below))
