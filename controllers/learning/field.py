"""A Gaussian process of place, kept at a bounded set of points, as the state of a Kalman filter.

The state is: what depends on time alone, a constant, a slope for each component of velocity, and the map's value
at each point. All outputs share one covariance, so only the ratios of the spreads below matter. They are sized
for an acceleration in m/s², against a spread of 1 for the map.
"""

import math

import numpy as np
from numpy.typing import NDArray

from controllers.learning.model import MAX_POINTS

Array = NDArray[np.float64]

PASSING_SPREAD, PASSING_TIME = 0.07, 2.0  # of what depends on time alone, and how long that lasts, s
STEADY_SPREAD = 1.0
SPEED_SPREAD = 0.15  # per m/s
MEMORY = 1000.0  # s, in which doubt grows most of the way back. The mean stays until there is news.
TALLNESS = 2.0  # The map's detail is this much coarser in height.
NOVEL = 0.05  # A place gets a point when the others leave this share of its variance unexplained.
NUGGET = 1e-4  # keeps the covariance of close points invertible
MAP = 5  # where the points begin in the state


class Field:
    def __init__(self, length: float, outputs: int) -> None:
        self._scale = 1 / (length * np.array([1.0, 1.0, TALLNESS]))
        self.places: Array = np.zeros((0, 3))  # NED, m
        self.mean: Array = np.zeros((MAP, outputs))
        self._prior: Array = np.diag([PASSING_SPREAD, STEADY_SPREAD, *[SPEED_SPREAD] * 3]) ** 2
        self._covariance = self._prior.copy()
        self._inverse: Array = np.zeros((0, 0))  # of the points' prior

    def restore(self, places: Array, mean: Array, doubt: Array) -> None:
        """A new field takes these points. Their errors are taken to be correlated as their values are."""
        self.places, self.mean = places, mean
        prior = np.zeros((len(mean), len(mean)))
        prior[:MAP, :MAP] = self._prior
        prior[MAP:, MAP:] = self._kernel(places) + NUGGET * np.eye(len(places))
        spread = np.sqrt(np.concatenate((np.ones(MAP), doubt)))
        self._prior, self._covariance = prior, prior * np.outer(spread, spread)
        self._inverse = self._inverted()

    @property
    def doubt(self) -> Array:
        """At each point, about how much of its variance is left. The constant and the map are judged together."""
        c = self._covariance
        return np.asarray(np.clip(np.diagonal(c)[MAP:] + 2 * c[1, MAP:] + c[1, 1], 0.0, 1.0))

    def predict(self, place: Array, velocity: Array) -> tuple[Array, float]:
        """Without what depends on time alone, which L1 follows better. And the variance that no point explains."""
        weights, novelty = self._explained(place)
        return np.concatenate(((0.0, 1.0), velocity, weights)) @ self.mean, novelty

    def at_rest(self, places: Array) -> tuple[Array, Array]:
        """For each place: the mean, and the share of the map's variance that is left."""
        near = self._kernel(places)
        weights = near @ self._inverse
        known = self._prior[MAP:, MAP:] - self._covariance[MAP:, MAP:]
        return self.mean[1] + weights @ self.mean[MAP:], 1 - np.sum(weights @ known * weights, axis=1)

    def age(self, dt: float, haste: float = 0.0) -> None:
        """`haste` is a further rate of forgetting, 1/s."""
        kept, c = math.exp(-dt / PASSING_TIME), self._covariance
        self.mean[0] *= kept
        c[0] *= kept
        c[:, 0] *= kept
        c[0, 0] += (1 - kept * kept) * PASSING_SPREAD**2
        c += (self._prior - c) * -math.expm1(-dt * (1 / MEMORY + haste))

    def learn(self, place: Array, velocity: Array, values: Array, noise: float) -> Array:
        """`noise` is the variance of `values`. Gives the innovations, each over its expected spread."""
        weights, novelty = self._explained(place)
        if novelty > NOVEL and self._has_room(novelty):
            self._add(place)
            weights, novelty = self._explained(place)
        features = np.concatenate(((1.0, 1.0), velocity, weights))
        shared = self._covariance @ features
        spread = math.sqrt(features @ shared + noise + novelty)
        innovations, gain = (values - features @ self.mean) / spread, shared / spread
        self.mean += gain[:, None] * innovations
        self._covariance -= gain[:, None] * gain
        return np.asarray(innovations)

    def _kernel(self, places: Array) -> Array:
        apart = (self.places - places[..., None, :]) * self._scale
        return np.asarray(np.exp(-0.5 * np.einsum("...i,...i", apart, apart)))

    def _inverted(self) -> Array:
        return np.asarray(np.linalg.inv(self._prior[MAP:, MAP:]), np.float64)

    def _explained(self, place: Array) -> tuple[Array, float]:
        """The weights on the points that best give the map here, and the variance that they leave."""
        near = self._kernel(place)
        weights = self._inverse @ near
        return weights, max(0.0, 1 - float(weights @ near))

    def _has_room(self, novelty: float) -> bool:
        """A full map drops the point that tells least: one that its neighbours explain, or that is long stale."""
        if len(self.places) < MAX_POINTS:
            return True
        worth = (1 - self.doubt) / np.diagonal(self._inverse)
        least = int(np.argmin(worth))
        if 2 * worth[least] > novelty:  # Or two places would keep taking each other's point.
            return False
        kept = np.delete(np.arange(len(self.mean)), MAP + least)
        self.places, self.mean = np.delete(self.places, least, 0), self.mean[kept]
        self._prior, self._covariance = self._prior[kept][:, kept], self._covariance[kept][:, kept]
        self._inverse = self._inverted()
        return True

    def _add(self, place: Array) -> None:
        """It begins with what the other points say of it, so that the map does not change."""
        weights, novelty = self._explained(place)
        weights = np.concatenate((np.zeros(MAP), weights))

        def grown(matrix: Array) -> Array:
            shared, larger = matrix @ weights, np.empty((len(matrix) + 1,) * 2)
            larger[:-1, :-1], larger[-1, :-1], larger[:-1, -1] = matrix, shared, shared
            larger[-1, -1] = weights @ shared + novelty + NUGGET
            return larger

        self.places, self.mean = np.vstack((self.places, place)), np.vstack((self.mean, weights @ self.mean))
        self._prior, self._covariance = grown(self._prior), grown(self._covariance)
        self._inverse = self._inverted()
