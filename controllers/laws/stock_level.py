"""The same method one level up, for firmware that takes only tilt and climb rate, late and in whole percent.

The model, for each world axis, with u the acceleration asked for:

    lag · da/dt = u(t − delay) − a        dv/dt = a − drag · v + σ

The climb loop fits it too, with no lag, drag = 1/τ and u = gain · climb rate / τ.
"""

import math
from dataclasses import dataclass, field

from controllers.geometry import E3, ZERO, Vec3, vec, wrap_angle
from controllers.laws.adaptation import Compensation
from controllers.laws.augmentation import ONE, Augmented, Lateness, Nominal, Observation, hand_over
from controllers.laws.filters import DelayLine, lagged
from controllers.laws.geometric import desired_force
from controllers.laws.interface import NOTHING_AHEAD, Adaptation, Control, Controller
from controllers.laws.l1 import StockLevelL1
from controllers.laws.tuning import StockModel, StockTuning
from controllers.records import GRAVITY, NO_CHANNELS, Channels, Reference, State
from controllers.sticks import CommandSlots, Rounding, StickLimits, as_pushes


def _mixed(horizontal: Vec3, vertical: Vec3) -> Vec3:
    return vec(horizontal.x, horizontal.y, vertical.z)


def _delayed(line: DelayLine, model: StockModel) -> Vec3:
    return _mixed(line.ago(model.delay), line.ago(model.climb_delay))


def _tilt_lagged(value: Vec3, target: Vec3, model: StockModel, dt: float) -> Vec3:
    return _mixed(lagged(value, target, model.lag, dt), target)


def _height_shifted(reference: Reference, time: float) -> Reference:
    """With its vertical part `time` later, since climb has a delay of its own."""
    r = reference
    terms = (r.position, r.velocity, r.acceleration, r.jerk, r.snap)
    position, velocity, acceleration = (
        _mixed(value, value.plus(rate.plus(change, time / 2), time))
        for value, rate, change in zip(terms, terms[1:], terms[2:], strict=False)
    )
    return Reference(position, velocity, acceleration, r.jerk)


def decay_integral(drag: float, time: float) -> float:
    """∫₀ᵗ exp(−drag · s) ds."""
    return -math.expm1(-drag * time) / drag if drag > 1e-9 else time


class _Lookahead:
    """Position and velocity one delay ahead, from the commands already on their way.

    A copy of the model runs without the delay. What it did during the last delay, the vehicle has still to do.
    """

    def __init__(self) -> None:
        self._acceleration = self._velocity = self._position = ZERO
        self._velocities, self._positions = DelayLine(), DelayLine()

    def advance(self, asked: Vec3, model: StockModel, drag: Vec3, dt: float) -> None:
        """Run the copy over the step just past, during which `asked` was held."""
        self._acceleration = _tilt_lagged(self._acceleration, asked, model, dt)
        before = self._velocity
        reach = vec(decay_integral(drag.x, dt), decay_integral(drag.y, dt), decay_integral(drag.z, dt))
        self._velocity = before + reach.times(self._acceleration - drag.times(before))
        self._position = self._position.plus_sum(before, self._velocity, 0.5 * dt)
        self._velocities.push(self._velocity, dt)
        self._positions.push(self._position, dt)

    def predict(self, state: State, model: StockModel, drag: Vec3) -> tuple[Vec3, Vec3]:
        horizontal = decay_integral(model.drag, model.delay)
        coasting = Vec3(horizontal, horizontal, decay_integral(drag.z, model.climb_delay))
        unexplained = state.velocity - _delayed(self._velocities, model)
        coasted = coasting.times(unexplained)
        return (
            state.position + coasted + self._position - _delayed(self._positions, model),
            self._velocity + unexplained - drag.times(coasted),
        )


@dataclass(slots=True)
class _Memory:
    """Everything that must survive a change of gains. Vectors are accelerations in the world frame."""

    slots: CommandSlots
    compensation: Compensation = field(default_factory=Compensation)
    lookahead: _Lookahead = field(default_factory=_Lookahead)
    sent_history: DelayLine = field(default_factory=DelayLine)
    expected: Vec3 = ZERO
    sent: Vec3 = ZERO
    sent_baseline: Vec3 = ZERO  # `sent` without u_ad, which is there to cancel σ and so moves nothing
    acting: Vec3 = ZERO
    command: Channels = NO_CHANNELS
    rounding: Rounding = field(default_factory=Rounding)
    saturated: bool = False


class StockL1(Augmented):
    def __init__(
        self,
        tuning: StockTuning | None = None,
        limits: StickLimits | None = None,
        command_rate_hz: float = 20.0,
    ) -> None:
        self._tuning = tuning = tuning or StockTuning()
        self._model = model = tuning.model
        self._limits = limits or StickLimits()
        self._hold = 1 / command_rate_hz
        self.preview = model.delay
        self._drag = Vec3(model.drag, model.drag, 1 / model.climb_lag)
        # The firmware's climb loop supplies the vertical damping.
        self._kp = Vec3(tuning.position_gain, tuning.position_gain, tuning.altitude_gain / model.climb_lag)
        self._kv = Vec3(tuning.velocity_gain, tuning.velocity_gain, 0.0)
        horizontal, vertical = tuning.max_adaptive_acceleration
        lateness = Lateness(model.delay + model.lag + self._hold / 2, model.climb_delay + self._hold / 2)
        self.nominal = Nominal(1.0, ONE, Vec3(horizontal, horizontal, vertical), ZERO, self.preview, lateness)
        self.augmentation = StockLevelL1(tuning)
        self._memory = _Memory(CommandSlots(command_rate_hz))

    def take_over(self, previous: Controller) -> None:
        if isinstance(previous, StockL1):
            self._memory = previous._memory
            hand_over(previous.augmentation, self.augmentation)

    def update(
        self, state: State, reference: Reference, dt: float, l1: bool, adaptation: Adaptation
    ) -> Control:
        m = self._memory
        m.lookahead.advance(m.sent_baseline, self._model, self._drag, dt)
        estimate = self.augmentation.update(
            Observation(state, reference, dt, l1, adaptation, self.nominal, m.expected, plan=self.plan)
        )
        force = estimate.whole_force(state.rotation)
        u_ad = m.compensation.update(force, self.nominal.max_force, dt, l1, adaptation)
        yaw = state.rotation.yaw()
        if m.slots.due(dt):
            self._issue(self._baseline(state, reference), u_ad, yaw, reference)
        m.sent_history.push(m.sent, dt)
        m.acting = _tilt_lagged(m.acting, _delayed(m.sent_history, self._model), self._model, dt)
        m.expected = m.acting - self._drag.times(state.velocity)
        sigma_hat = estimate.sigma_hat or as_pushes(force, yaw)
        ahead = (*as_pushes(estimate.ahead[0], yaw), 0.0, 0.0) if estimate.ahead else NOTHING_AHEAD
        return Control(m.command, sigma_hat, as_pushes(u_ad, yaw), saturated=m.saturated, ahead=ahead)

    def _baseline(self, state: State, ahead: Reference) -> Vec3:
        """The geometric law's F_d per unit mass, less the weight, on the state one delay ahead."""
        model = self._model
        position, velocity = self._memory.lookahead.predict(state, model, self._drag)
        # A command acts, on average, half a hold and one lag after its delay.
        late = Vec3(model.lag, model.lag, 0.0) + Vec3(0.5, 0.5, 0.5) * self._hold
        ahead = _height_shifted(ahead, model.climb_delay - model.delay)
        feedforward = (ahead.acceleration + late.times(ahead.jerk)) + self._drag.times(
            ahead.velocity + late.times(ahead.acceleration)
        )
        reference = Reference(ahead.position, ahead.velocity, feedforward)
        return desired_force(position, velocity, reference, self._kp, self._kv, 1.0).plus(E3, GRAVITY)

    def _issue(self, baseline: Vec3, u_ad: Vec3, yaw: float, ahead: Reference) -> None:
        """Turn an acceleration into the next command, and note what that command will really do."""
        m, model, limits = self._memory, self._model, self._limits
        yaw_ahead = yaw + ahead.yaw_rate * model.delay
        asked = (baseline + u_ad).turned(-yaw_ahead)
        # These are the angles of R_d's thrust axis; the firmware finds the thrust itself.
        pitch = math.atan2(-asked.x, GRAVITY)
        roll = math.atan2(asked.y * math.cos(pitch), GRAVITY)
        wanted = Channels(
            -asked.z * model.climb_lag / model.climb_gain,
            roll / model.gain,
            pitch / model.gain,
            ahead.yaw_rate + self._tuning.yaw_gain * wrap_angle(ahead.yaw - yaw_ahead),
        )
        if not math.isfinite(sum(wanted)):
            m.command = wanted  # Rounding would hide this from the supervisor.
            return
        m.saturated = (
            max(abs(wanted.roll), abs(wanted.pitch)) > limits.tilt or abs(wanted.thrust) > limits.climb
        )
        m.command = sent = m.rounding.apply(wanted, limits)
        pitch, roll = model.gain * sent.pitch, model.gain * sent.roll
        m.sent = Vec3(
            -GRAVITY * math.tan(pitch),
            GRAVITY * math.tan(roll) / math.cos(pitch),
            -sent.thrust * model.climb_gain / model.climb_lag,
        ).turned(yaw_ahead)
        m.sent_baseline = m.sent - u_ad
