"""How the vehicle's answer to a tilt command differs from the controller's model of it.

That difference is in σ̂ too. On a repeated path it looks like a force of the place, and feeding it forward would
close a second loop, from lap to lap, which grows on a slow, strong vehicle. So it is fitted apart:

    σ̂ = the force + θ₀ a + θ₁ da/dt + θ₂ d²a/dt²,        a the acceleration that the model expected

The field learns the three terms in a as it learns σ̂. Regressing its innovations on each other then gives the
joint posterior, as in Friedland's two-stage Kalman filter.
"""

import numpy as np

from controllers.geometry import clamp
from controllers.learning.field import Array

SPREADS = np.array([0.12, 0.08, 0.004])  # of θ before any flight: 1, s and s²
MEMORY = 600.0  # s
MISFIT_TIME = 1.0  # s
LEAST_MISFIT = 0.3  # Noise moves the commands too, and must not count as evidence.
MOST_GAIN, MOST_LEAD = 0.4, 0.15  # that are allowed for: a share, and s


class ResponseError:
    def __init__(self, fitted: tuple[float, ...], doubt: tuple[float, ...]) -> None:
        self.fitted = np.array(fitted)  # θ
        self._prior = np.diag(SPREADS**-2)
        self._information = self._prior / np.maximum(doubt, 1e-4) - self._prior
        self._evidence = (self._information + self._prior) @ self.fitted
        self._misfit = 1.0

    @property
    def doubt(self) -> Array:
        return np.asarray(np.diagonal(self._prior) / np.diagonal(self._prior + self._information))

    @property
    def gain(self) -> float:
        """The vehicle's answer over the model's."""
        return 1 + clamp(float(self.fitted[0]), MOST_GAIN)

    @property
    def lead(self) -> float:
        """By how much the vehicle answers sooner than the model, s."""
        return clamp(float(self.fitted[1]) / self.gain, MOST_LEAD)

    def learn(self, sigma_hat: Array, terms: Array, dt: float) -> None:
        """From innovations: of σ̂ to the north and east, and of the three terms on those two axes."""
        misfit = sigma_hat - self.fitted @ terms
        self._misfit += (float(misfit @ misfit) / 2 - self._misfit) * dt / MISFIT_TIME
        weighted, kept = terms / (self._misfit + LEAST_MISFIT), 1 - dt / MEMORY
        self._information = self._information * kept + weighted @ terms.T
        self._evidence = self._evidence * kept + weighted @ sigma_hat
        self.fitted = np.linalg.solve(self._information + self._prior, self._evidence)
