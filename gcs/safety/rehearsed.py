"""How a controller will really fly a path, by a linear model of its position loop.

The path check puts this through the envelope, so that a path that it accepts is one that the guards let pass.
"""

import itertools
import math
from collections.abc import Iterator
from typing import NamedTuple

from controllers.geometry import ZERO, Vec3
from controllers.trajectories.motions import RAMP_TIME
from gcs.levels.interface import Following
from gcs.paths.survey import PathSurvey

STEP = 0.02  # s
LEAST_TIME = 15.0  # s of laps, in which a resonance builds up
MOST_STEPS = 20_000  # A longer path is taken in longer steps, and as followed exactly.


class Flown(NamedTuple):
    time: float  # s along the lap
    planned: Vec3
    position: Vec3
    velocity: Vec3
    acceleration: Vec3  # from the rotors, beyond a hover


def rehearsed(path: PathSurvey, following: Following) -> Iterator[Flown]:
    """Gains with which the model is unstable say nothing about the path, so it is then taken as followed exactly."""
    kp, kv, lag, unfed, drag = following
    duration = path.times[-1]
    total = max(LEAST_TIME, duration + RAMP_TIME) if path.periodic else duration
    step = max(STEP, total / MOST_STEPS)
    modelled = step == STEP and all(v + drag > p * lag for p, v in ((kp.x, kv.x), (kp.y, kv.y)))
    error = drift = excess = before = ZERO
    for count in itertools.count():
        if (time := count * step) > total:
            return
        along = time % duration if path.periodic else time
        planned, velocity, acceleration = path.at(along)
        if modelled:
            joined = min(1.0, time / RAMP_TIME) ** 2 if path.periodic else 1.0
            asked, resisted = acceleration * joined, (velocity * joined + drift) * drag
            excess = excess.plus(kp.times(error) + kv.times(drift) + excess, math.expm1(-step / lag))
            excess, before = excess.plus(asked - before, -unfed), asked
            drift = drift.plus(Vec3(excess.x - resisted.x, excess.y - resisted.y, 0.0), step)
            error, excess = error.plus(drift, step), Vec3(excess.x, excess.y, 0.0)
        yield Flown(along, planned, planned + error, velocity + drift, acceleration + excess)
