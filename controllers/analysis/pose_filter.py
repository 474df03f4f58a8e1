"""The frequency response of the estimator on poses alone."""

import numpy as np

from controllers.analysis.margins import Response

POSE_AGE = 0.01  # s from capture to use, on average, over which the estimator extrapolates


def seen_translation(s: Response, bandwidth: float) -> tuple[Response, Response]:
    """Estimated position and velocity per true position."""
    b = bandwidth
    common = np.exp(-s * POSE_AGE) / ((s + b) * (s + b) * (s + b))
    position, velocity, acceleration = 3 * b * s * (s + b) + b**3, s * (3 * b * b * s + b**3), b**3 * s * s
    return (
        common * (position + POSE_AGE * velocity + POSE_AGE**2 / 2 * acceleration),
        common * (velocity + POSE_AGE * acceleration),
    )


def seen_attitude(s: Response, bandwidth: float) -> Response:
    """Estimated angle per true angle."""
    b = bandwidth
    late: Response = np.exp(-s * POSE_AGE)
    return late * (2 * b * s + b * b * (1 + POSE_AGE * s)) / ((s + b) * (s + b))
