"""All that is learnt in flight: the field, the vehicle's response, and the trust in both."""

from collections import deque
from typing import NamedTuple

import numpy as np

from controllers.learning.field import MAP, NOVEL, Array, Field
from controllers.learning.model import LARGEST, Model
from controllers.learning.response import ResponseError
from controllers.learning.trust import Trust

STEP = 0.05  # s over which σ̂ is averaged into one sample
# Samples wait this many steps. So the model never follows σ̂ as L1 does, and adds no fast loop beside L1's.
WAIT = 30
TAP = 3  # steps either way, over which the expected acceleration is differenced
LEAST_NOISE = 0.1  # m/s², of one sample
ROUGHNESS_TIME = 0.5  # s
ROUGHNESS_SHARE = 0.1  # of σ̂'s squared second difference that counts as noise; most averages out at once
# The room has changed when the squared innovations of a moment are this many times their usual size, on any axis.
SURPRISING, MOMENT, USUAL = 4.0, 0.4, 20.0  # the factor, and the times over which each is averaged, s
HASTE = 0.3  # 1/s of forgetting, for each further time
OFF_MAP = 0.5  # unexplained variance, from which the map says more of its prior than of the room
L1_TIME = 0.5  # s in which L1 follows a change on stock firmware, roughly
AXES, TERMS = 6, 3


class Sample(NamedTuple):
    """Means over one step. Vectors are NED and per unit mass."""

    place: Array
    velocity: Array
    sigma_hat: Array  # a `Wrench`
    expected: Array  # north and east acceleration, where that comes from a model of the tilt; or else zeros
    planned: Array  # what that would have been, had the vehicle flown on the forecast
    missed: Array  # a `Wrench`: the part of σ̂ that L1 alone had not cancelled in time
    foreseen: Array  # the same of the forecast
    usable: bool  # adaptation ran, with the switch on


class Learner:
    def __init__(self, model: Model) -> None:
        self._first, self._seconds = model, model.seconds
        self._unchanged: Model | None = model
        self.field = Field(model.length, AXES + 2 * TERMS)
        # The saved map is free of the response error as it was then fitted, so the terms' maps begin at zero.
        mean = np.zeros((MAP + len(model.points), AXES + 2 * TERMS))
        mean[1:, :AXES] = [model.steady, *model.per_speed, *(point.value for point in model.points)]
        places = np.reshape([point.place for point in model.points], (-1, 3))
        self.field.restore(places, mean, np.array([point.doubt for point in model.points]))
        self.response = ResponseError(model.response, model.response_doubt)
        self.trust = Trust(model.trust, model.evidence)
        self._waiting: deque[Sample] = deque(maxlen=WAIT)
        self._followed = np.zeros(2)
        self._roughness, self._misfit = 0.0, np.square([model.misfit] * 2)  # of a moment, and as usual

    @property
    def model(self) -> Model:
        """The same object until something changes. The samples that are still waiting are not in it."""
        self._unchanged = self._unchanged or self._as_model()
        return self._unchanged

    def at_rest(self, places: Array) -> tuple[Array, Array]:
        """For each place: a `Wrench`, and the share of the map's variance that is left."""
        mean, doubt = self.field.at_rest(places)
        return self._without_response(mean), doubt

    def predict(self, place: Array, velocity: Array) -> tuple[Array, float]:
        """A `Wrench`, and how well the place is covered: 1 where it has flown, and 0 off the map."""
        mean, novelty = self.field.predict(place, velocity)
        return self._without_response(mean), min(max((OFF_MAP - novelty) / (OFF_MAP - NOVEL), 0.0), 1.0)

    def hear(self, sample: Sample, frozen: bool) -> None:
        """One comes at every step, usable or not. A frozen model is still judged."""
        self._waiting.append(sample)
        if len(self._waiting) > 2 * TAP:
            self._judge(*(self._waiting[-1 - back * TAP] for back in (2, 1, 0)))
        if len(self._waiting) == WAIT and not frozen:
            self._learn()

    def drop_waiting(self) -> None:
        """The next sample will not follow on from the last."""
        self._waiting.clear()

    def _judge(self, before: Sample, middle: Sample, after: Sample) -> None:
        # Off its plan, a vehicle that is unlike the model adds to σ̂. A right forecast must not be blamed for that.
        astray = self.response.fitted @ _terms(
            *(each.expected - each.planned for each in (before, middle, after))
        )
        self._followed += (astray - self._followed) * (STEP / L1_TIME)
        if middle.usable:
            missed = middle.missed.copy()
            missed[:2] -= astray - self._followed
            self.trust.judge(missed, middle.foreseen, STEP)
            self._unchanged = None

    def _learn(self) -> None:
        waiting = self._waiting
        before, middle, after = waiting[0], waiting[TAP], waiting[2 * TAP]
        bend = (after.sigma_hat + waiting[2 * TAP - 2].sigma_hat - 2 * waiting[2 * TAP - 1].sigma_hat)[:2]
        self._roughness += (float(bend @ bend) / 2 - self._roughness) * STEP / ROUGHNESS_TIME
        if not middle.usable:
            return
        terms = _terms(before.expected, middle.expected, after.expected)
        surprise = float((self._misfit[0] / (self._misfit[1] + 1e-6)).max())
        self.field.age(STEP, HASTE * max(0.0, surprise - SURPRISING))
        innovations = self.field.learn(
            middle.place,
            middle.velocity,
            np.concatenate((middle.sigma_hat, terms.ravel())),
            LEAST_NOISE**2 + ROUGHNESS_SHARE * self._roughness,
        )
        misfit = self._without_response(innovations) ** 2
        so_far = self._seconds + STEP
        self._misfit += (misfit - self._misfit) * [[STEP / min(time, so_far)] for time in (MOMENT, USUAL)]
        if middle.expected.any():
            self.response.learn(innovations[:2], innovations[AXES:].reshape(TERMS, 2), STEP)
        self._seconds, self._unchanged = self._seconds + STEP, None

    def _as_model(self) -> Model:
        steady, *rows = np.clip(self._without_response(self.field.mean[1:]), -LARGEST, LARGEST).tolist()
        points = zip(self.field.places.tolist(), rows[3:], self.field.doubt.tolist(), strict=True)
        return Model.model_validate(
            {
                "length": self._first.length,
                "file": self._first.file,
                "seconds": round(self._seconds, 2),
                "points": [{"place": p, "value": v, "doubt": d} for p, v, d in points],
                "steady": steady,
                "per_speed": rows[:3],
                "response": self.response.fitted.tolist(),
                "response_doubt": self.response.doubt.tolist(),
                "trust": self.trust.shares.tolist(),
                "evidence": np.minimum(self.trust.evidence, LARGEST).tolist(),
                "misfit": np.minimum(np.sqrt(self._misfit[1]), LARGEST).tolist(),
            }
        )

    def _without_response(self, outputs: Array) -> Array:
        wrench = outputs[..., :AXES].copy()
        wrench[..., :2] -= self.response.fitted @ outputs[..., AXES:].reshape(*outputs.shape[:-1], TERMS, 2)
        return wrench


def _terms(before: Array, middle: Array, after: Array) -> Array:
    """Rows of a signal's value, slope and curvature, from samples `TAP` steps apart."""
    span = TAP * STEP
    return np.array([middle, (after - before) / (2 * span), (after + before - 2 * middle) / span**2])
