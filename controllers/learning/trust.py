"""How far the model has proved to predict, on each axis."""

import numpy as np

from controllers.learning.field import Array

SMOOTHING = 12.0  # rad/s, twice over: faster error is noise, and hardly moves the vehicle
MEMORY = 1.5  # s
UNPROVED, PROVED = 0.1, 0.4  # shares of the variance explained, from which it is used at all, and in full
FAINT = 0.1  # A prediction with this share of the usual energy counts in full,
IDLE = 0.1  # and none at all counts this much, so that trust outlasts a hover.


class Trust:
    """It regresses what L1 alone has missed on what the model said, beforehand, that L1 would miss."""

    def __init__(self, shares: tuple[float, ...], evidence: tuple[float, ...]) -> None:
        self.shares, energy = np.array(shares), np.square(evidence)
        self._means = np.array([self.shares * energy, energy, self.shares**2 * energy / (2 * PROVED)])
        self._halfway = self._smooth = np.zeros((2, len(shares)))

    @property
    def evidence(self) -> Array:
        return np.asarray(np.sqrt(self._means[1]))

    def judge(self, missed: Array, foreseen: Array, dt: float) -> None:
        step = -np.expm1(-SMOOTHING * dt)
        self._halfway = self._halfway + ((missed, foreseen) - self._halfway) * step
        missed, foreseen = self._smooth = self._smooth + (self._halfway - self._smooth) * step
        weight = np.minimum(IDLE + foreseen * foreseen / (FAINT * self._means[1] + 1e-12), 1.0)
        latest = missed * foreseen, foreseen * foreseen, missed * missed
        self._means += (latest - self._means) * (weight * (dt / MEMORY))
        both, said, seen = self._means
        slope = np.maximum(both, 0.0) / (said + 1e-12)
        proof = (slope * both / (seen + 1e-12) - UNPROVED) / (PROVED - UNPROVED)
        self.shares = np.minimum(slope, 1.0) * np.minimum(np.maximum(proof, 0.0), 1.0)
