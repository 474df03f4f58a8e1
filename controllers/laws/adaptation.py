"""L1's predictor, and the way from any estimate to u_ad. The command levels share them."""

import math

from controllers.geometry import ZERO, Vec3, vec
from controllers.laws.augmentation import Observation
from controllers.laws.filters import approach
from controllers.laws.interface import FROZEN, GROUNDED, HELD, Adaptation

FADE_TIME = 0.5  # s, for u_ad to come in or go out when L1 is switched
SLOW_MEAN_BANDWIDTH = 0.5  # rad/s, well below any oscillation of the loop
FREEZE_BANDWIDTH = 10.0  # rad/s, at which u_ad moves to its slow mean


class Predictor:
    """State predictor and piecewise-constant adaptation law for three components of z.

    It works on h = [B B⊥] σ̂, the uncertainty as a rate of change of z; the caller resolves h into σ̂.
    """

    def __init__(self) -> None:
        self.uncertainty = ZERO  # h
        self._predicted: Vec3 | None = None  # ẑ
        self._error = ZERO  # z̃ = ẑ − z
        self._modelled_rate = ZERO  # f(z) + B u
        self._poles, self._dt, self._gain = ZERO, 0.0, ZERO  # The gain is that of the other two.

    def estimate(self, measured: Vec3, poles: Vec3, dt: float, adaptation: Adaptation) -> Vec3:
        """Advance ẑ by `dt`, compare it with z and return h. `poles` is the diagonal of A_s, negative."""
        if adaptation is GROUNDED:
            self._error = self.uncertainty = ZERO
        if (predicted := self._predicted) is None or adaptation is HELD or adaptation is GROUNDED:
            self._predicted = measured + self._error
            return self.uncertainty
        if dt != self._dt or poles is not self._poles:
            self._poles, self._dt, self._gain = poles, dt, _adaptation_gain(poles, dt)
        gain, error, modelled_rate = self._gain, self._error, self._modelled_rate
        # h is taken again for the step that really passed, so that a missed tick cannot overshoot.
        self._predicted = predicted = vec(
            predicted.x + (modelled_rate.x + (gain.x + poles.x) * error.x) * dt,
            predicted.y + (modelled_rate.y + (gain.y + poles.y) * error.y) * dt,
            predicted.z + (modelled_rate.z + (gain.z + poles.z) * error.z) * dt,
        )
        self._error = predicted - measured
        self.uncertainty = gain.times(self._error)
        return self.uncertainty

    def expect(self, modelled_rate: Vec3) -> None:
        """Set f(z) + B u for the coming step."""
        self._modelled_rate = modelled_rate


def _adaptation_gain(poles: Vec3, dt: float) -> Vec3:
    """The diagonal of −Φ⁻¹ exp(A_s T_s), with Φ = A_s⁻¹(exp(A_s T_s) − I)."""
    return Vec3(*(-a * math.exp(a * dt) / math.expm1(a * dt) for a in poles))


class Compensation:
    """Turns filtered σ̂ into u_ad: negated, bounded, faded by the L1 switch, and frozen on demand."""

    def __init__(self) -> None:
        self._fade: float | None = None
        self._slow_mean = ZERO
        self._level = ZERO
        self._unfreezing = ZERO

    def update(self, filtered: Vec3, bound: Vec3, dt: float, l1: bool, adaptation: Adaptation) -> Vec3:
        if self._fade is None:
            self._fade = float(l1)
        if self._fade != (1.0 if l1 else 0.0):
            self._fade = (
                min(1.0, self._fade + dt / FADE_TIME) if l1 else max(0.0, self._fade - dt / FADE_TIME)
            )
        live = filtered.within(bound)
        if adaptation is FROZEN:
            self._level = approach(self._level, self._slow_mean, FREEZE_BANDWIDTH, dt)
            self._unfreezing = self._level - live
        else:
            self._slow_mean = approach(self._slow_mean, live, SLOW_MEAN_BANDWIDTH, dt)
            self._level = live
            if self._unfreezing is not ZERO:
                self._level = live + self._unfreezing
                rest = approach(self._unfreezing, ZERO, FREEZE_BANDWIDTH, dt)
                self._unfreezing = rest if rest.norm() > 1e-12 else ZERO
        return self._level * -self._fade if self._fade else ZERO


class SidewaysPush:
    """−C_um(s) σ̂_um and its rate, in the world frame, to be added to F_d.

    The L1 switch sits between the filter's two stages, so that it cannot step Ω_d.
    """

    def __init__(self) -> None:
        self.force = self.rate = ZERO
        self.compensation = Compensation()

    def update(self, sideways: Vec3, bandwidth: float, now: Observation) -> None:
        """`sideways` has passed the first stage, and `bandwidth` is the second's."""
        wanted = self.compensation.update(sideways, now.model.max_force, now.dt, now.l1, now.adaptation)
        self.force = approach(self.force, wanted, bandwidth, now.dt)
        self.rate = (wanted - self.force) * bandwidth


class Matched:
    """u_ad on thrust and on turning, which go straight into the command."""

    def __init__(self) -> None:
        self._thrust, self._turning = Compensation(), Compensation()

    def update(self, thrust: float, turning: Vec3, now: Observation) -> tuple[float, Vec3]:
        model, dt, l1, adaptation = now.model, now.dt, now.l1, now.adaptation
        return (
            -self._thrust.update(vec(0.0, 0.0, -thrust), model.max_force, dt, l1, adaptation).z,
            self._turning.update(turning, model.max_turning, dt, l1, adaptation),
        )
