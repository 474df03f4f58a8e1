"""The scale of the positions, from gravity: a tilt accelerates any vehicle by g times its tangent."""

import cmath
import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from controllers.estimation.reckoning import DRAG
from controllers.records import GRAVITY, Pose

LEAST_POSES = 16
LEAST_MOTION = 0.0004  # m, RMS, that the tilts must account for


class Scale(NamedTuple):
    factor: float = 1.0  # motion seen over motion that the tilt must have caused
    error: float = math.inf  # its standard error
    crossed: bool = False  # The motion is clearly mirrored, or across the tilt.


def fit_scale(poses: Sequence[Pose]) -> Scale:
    """From a short stretch in which the vehicle rocked. A draught and a tilted marker body are taken out."""
    if len(poses) < LEAST_POSES:
        return Scale()
    times = np.array([pose.time - poses[0].time for pose in poses])
    speed = place = 0j
    expected, before = [], 0.0
    for time, pose in zip(times.tolist(), poses, strict=True):
        down, dt, before = pose.attitude.rotation().b3, time - before, time
        gained = (-GRAVITY * complex(down.x, down.y) / max(down.z, 0.5) - DRAG * speed) * dt
        speed, place = speed + gained, place + speed * dt
        expected.append(place)
    drift, _ = np.linalg.qr(np.vander(times, 3))
    series = np.array([[complex(pose.position.x, pose.position.y) for pose in poses], expected])
    seen, shape = series - series @ drift @ drift.T
    if not (size := float(np.vdot(shape, shape).real)) > LEAST_MOTION**2 * len(poses):
        return Scale()
    straight, mirrored = (complex(np.vdot(each, seen)) / size for each in (shape, shape.conj()))
    gain = max(straight, mirrored, key=abs)
    left = max(float(np.vdot(seen, seen).real) - abs(gain) ** 2 * size, 0.0)
    error = math.sqrt(left / (2 * len(poses) - 8) / size)
    crossed = abs(mirrored) > 1.5 * abs(straight) or abs(cmath.phase(gain)) > math.pi / 3
    return Scale(abs(gain), error, crossed and abs(gain) > 6 * error)
