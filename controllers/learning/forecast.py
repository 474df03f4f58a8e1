"""The forecast F of σ̂ along the reference, renewed once a step. Its values are `Wrench`es."""

import numpy as np

from controllers.geometry import Vec3
from controllers.laws.augmentation import Observation
from controllers.learning.field import Array
from controllers.learning.learner import AXES, STEP, Learner
from controllers.learning.response import MOST_HURRY
from controllers.records import Reference

KEPT = 40  # steps: more than the longest lateness and wait together
LATEST = 1.0  # s of lateness that are allowed for
_AXIS, HORIZONTAL = np.arange(AXES), np.array([1.0, 1.0, 0.0, 0.0, 0.0, 0.0])


class Ramp:
    """A wrench over one step, on plain floats, which are quicker at every tick."""

    def __init__(self, start: Array, end: Array) -> None:
        self.end = end
        values, slopes = start.tolist(), ((end - start) / STEP).tolist()
        self._force, self._turning = Vec3(*values[:3]), Vec3(*values[3:])
        self._force_slope, self._turning_slope = Vec3(*slopes[:3]), Vec3(*slopes[3:])

    def at(self, time: float) -> tuple[Vec3, Vec3]:
        return self._force.plus(self._force_slope, time), self._turning.plus(self._turning_slope, time)


def lateness_of(now: Observation) -> Array:
    """On each axis, in steps."""
    horizontal, vertical, turning = (min(each, LATEST) for each in now.model.lateness[:3])
    return np.repeat([horizontal / STEP, vertical / STEP, turning / STEP], [2, 1, 3])


class Forecast:
    """Its attributes hold over the coming step."""

    def __init__(self) -> None:
        nothing = np.zeros(AXES)
        self.present = self.ahead = Ramp(nothing, nothing)  # now, and when a command given now will act
        self.cover = np.zeros((2, AXES))  # by the map, of those two places
        self.planned = np.zeros(2)  # the acceleration to expect of the commands, to the north and east
        # When the model learns of a change here, L1 has long since cancelled it. So that is left out of both ramps.
        self.revised = nothing
        # By step: the reference's acceleration, σ there, and the cover.
        self._plan = np.zeros((KEPT, 3, AXES))
        self._last: tuple[Array, Array, Array] | None = None  # the newest step's place, velocity and σ

    def forget_revisions(self) -> None:
        self._plan[:, 1] += self.revised
        self.revised, self._last = np.zeros(AXES), None

    def advance(self, now: Observation, learner: Learner, bound: Array, cancelled: Array) -> None:
        """`cancelled` is 1 on the axes where L1 acts."""
        lateness, response = lateness_of(now), learner.response
        horizon = lateness.max() + 1 + (MOST_HURRY / STEP) * (now.desired is None)
        if self._last is not None:
            place, velocity, sigma = self._last
            self.revised = (
                self.revised + (learner.predict(place, velocity)[0].clip(-bound, bound) - sigma) * cancelled
            )
        self._extend(now.reference_in(horizon * STEP), learner, bound)

        # The command that gives the reference's acceleration less σ, on the vehicle as it really answers.
        times = np.array([0 * lateness, 0 * lateness + 1, lateness, lateness + 1]) + (KEPT - 1 - horizon)
        asked = self._plan[:, 0] - self._plan[:, 1]
        sooner, later = (_between(asked, times - HORIZONTAL * (wait / STEP)) for wait in response.waits)
        command = (sooner + later) / (2 + 2 * (response.gain - 1) * HORIZONTAL)
        forecast = _between(self._plan[:, 0], times) - command
        self.present, self.ahead = Ramp(*forecast[:2]), Ramp(*forecast[2:])
        self.cover, self.planned = (
            _between(self._plan[:, 2], times[::3]),
            (command[0, :2] + command[1, :2]) / 2,
        )

    def _extend(self, reference: Reference, learner: Learner, bound: Array) -> None:
        """By one step."""
        plan, acceleration = self._plan, reference.acceleration
        place, velocity = np.array([*reference.position]), np.array([*reference.velocity])
        sigma, cover = learner.predict(place, velocity)
        self._last = place, velocity, (sigma := sigma.clip(-bound, bound))
        plan[:-1] = plan[1:]
        plan[-1, 0, :2], plan[-1, 1], plan[-1, 2] = (
            (acceleration.x, acceleration.y),
            sigma - self.revised,
            cover,
        )


def _between(rows: Array, times: Array) -> Array:
    """Each column of `rows`, interpolated at the row numbers in that column of `times`."""
    below = np.minimum(times.astype(int), len(rows) - 2)
    low = rows[below, _AXIS]
    return np.asarray(low + (rows[below + 1, _AXIS] - low) * (times - below))
