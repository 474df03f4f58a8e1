"""How the vehicle's answer to a tilt command differs from the controller's model of it.

That difference is in σ̂ too. On a repeated path it looks like a force of the place, and feeding it forward would
close a second loop, from lap to lap, which grows on a slow, strong vehicle. So it is fitted apart:

    σ̂ = the force + θ₀ a + θ₁ da/dt + θ₂ d²a/dt²,        a the acceleration that the model expected

The field learns the three terms in a as it learns σ̂. Regressing its innovations on each other then gives the
joint posterior, as in Friedland's two-stage Kalman filter.
"""

import math

import numpy as np

from controllers.geometry import clamp
from controllers.learning.field import Array

SPREADS = np.array([0.1, 0.08, 0.004])  # of θ before any flight: 1, s and s²
MEMORY = 600.0  # s
MISFIT_TIME = 1.0  # s
LEAST_MISFIT = 0.3  # Noise moves the commands too, and must not count as evidence.
# Mean square innovation of a. Below this the path is only repeating itself, and what little the map cannot
# express would draw θ away, lap after lap.
DEAD_ZONE = 0.005
# L1 answers a slow disturbance with an equal and opposite a, which would read as θ₀ = −1. So the fit sees only
# what passes this many high-pass filters, of this many rad/s.
STAGES, SLOW = 2, 3.0
# What is left of that bias is always toward a weak vehicle, and a weak one is safe without being allowed for.
LEAST_GAIN = -0.1  # θ₀
MOST_GAIN = 0.4  # of θ₀ that is allowed for
LONGEST_WAIT, MOST_HURRY = 0.6, 0.2  # s by which a command may be held back, or sent early


class ResponseError:
    def __init__(self, fitted: tuple[float, ...], doubt: tuple[float, ...]) -> None:
        self.fitted = np.array(fitted)  # θ
        self._prior = np.diag(SPREADS**-2)
        self._information = self._prior / np.maximum(doubt, 1e-4) - self._prior
        self._evidence = (self._information + self._prior) @ self.fitted
        self._slow = np.zeros((STAGES, 1 + len(fitted), 2))
        self._misfit, self._excitation = 1.0, 0.0

    @property
    def doubt(self) -> Array:
        return np.asarray(np.diagonal(self._prior) / np.diagonal(self._prior + self._information))

    @property
    def gain(self) -> float:
        """The vehicle's answer over the model's."""
        return 1 + clamp(float(self.fitted[0]), MOST_GAIN)

    @property
    def waits(self) -> tuple[float, float]:
        """The mean of a command held back by each of these, s, undoes the rest of the fit to second order."""
        _, slope, curvature = (self.fitted / self.gain).tolist()
        lead = clamp(slope, LONGEST_WAIT / 2)
        apart = math.sqrt(min(max(0.0, lead * lead - 2 * curvature), LONGEST_WAIT**2 / 4))
        return max(lead - apart, -MOST_HURRY), max(lead + apart, -MOST_HURRY)

    def learn(self, sigma_hat: Array, terms: Array, dt: float) -> None:
        """From innovations: of σ̂ to the north and east, and of the three terms on those two axes."""
        both = np.vstack((sigma_hat, terms))
        for slow in self._slow:
            slow += (both - slow) * (SLOW * dt)
            both = both - slow
        sigma_hat, terms = both[0], both[1:]
        misfit = sigma_hat - self.fitted @ terms
        self._misfit += (float(misfit @ misfit) / 2 - self._misfit) * dt / MISFIT_TIME
        self._excitation += (float(terms[0] @ terms[0]) - self._excitation) * dt / MISFIT_TIME
        if self._excitation <= DEAD_ZONE:
            return
        share = 1 - DEAD_ZONE / self._excitation
        weighted, kept = terms * (share / (self._misfit + LEAST_MISFIT)), 1 - share * dt / MEMORY
        self._information = self._information * kept + weighted @ terms.T
        self._evidence = self._evidence * kept + weighted @ sigma_hat
        spread = np.linalg.inv(self._information + self._prior)
        best = spread @ self._evidence
        beyond = max(0.0, LEAST_GAIN - best[0])
        self.fitted = best + spread[0] / spread[0, 0] * beyond  # the best within the bound
