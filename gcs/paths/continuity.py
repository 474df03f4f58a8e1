"""Whether a path holds together. Files round their numbers, so each test has a tolerance."""

import itertools
import math
from collections.abc import Callable

from controllers.records import Reference

POSITION_TOLERANCE = 0.002  # m
VELOCITY_TOLERANCE = 0.02  # m/s
YAW_TOLERANCE = 0.01  # rad

_STEP = 0.01  # s
_MOST_STEPS = 20_000


def jump_between(before: Reference, after: Reference) -> str | None:
    """What changes abruptly from one to the other, in words, if anything does."""
    return _first_excess(
        (after.position - before.position).norm(),
        (after.velocity - before.velocity).norm(),
        after.yaw - before.yaw,
    )


def jump_at_lap(start: Reference, end: Reference) -> str | None:
    """The same from the end back to the start, where whole turns of yaw make no difference."""
    turn = (end.yaw - start.yaw + math.pi) % math.tau - math.pi
    return _first_excess((end.position - start.position).norm(), (end.velocity - start.velocity).norm(), turn)


def first_break(curve: Callable[[float], Reference], duration: float) -> str | None:
    """Where a curve is undefined, or changes by more than its own derivatives explain."""
    count = min(math.ceil(duration / _STEP), _MOST_STEPS)
    step = duration / count
    samples = ((index * step, curve(index * step)) for index in range(count + 1))
    for (start, a), (end, b) in itertools.pairwise(samples):
        for t, point in ((start, a), (end, b)):
            if not ((point.position + point.snap).is_finite() and math.isfinite(point.yaw_acceleration)):
                return f"at t = {t:.2f} s the path or one of its derivatives has no finite value"
        moved = (b.position - a.position).plus(a.velocity + b.velocity, -step / 2)
        gained = (b.velocity - a.velocity).plus(a.acceleration + b.acceleration, -step / 2)
        turned = b.yaw - a.yaw - (a.yaw_rate + b.yaw_rate) * step / 2
        # The rate may itself jump anywhere within the step, which explains up to half a step's worth.
        if jump := _first_excess(
            max(moved.norm() - (b.velocity - a.velocity).norm() * step / 2, 0.0),
            max(gained.norm() - (b.acceleration - a.acceleration).norm() * step / 2, 0.0),
            max(abs(turned) - abs(b.yaw_rate - a.yaw_rate) * step / 2, 0.0),
        ):
            return f"near t = {end:.2f} s {jump}"
    return None


def _first_excess(position: float, velocity: float, yaw: float) -> str | None:
    for name, size, tolerance, unit in (
        ("position", position, POSITION_TOLERANCE, "m"),
        ("velocity", velocity, VELOCITY_TOLERANCE, "m/s"),
        ("yaw", abs(yaw), YAW_TOLERANCE, "rad"),
    ):
        if not size <= tolerance:
            return f"the {name} jumps by {size:.3g} {unit} (the tolerance is {tolerance} {unit})"
    return None
