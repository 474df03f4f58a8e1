"""Paths given as expressions of time, with exact derivatives."""

import math
from collections.abc import Callable

from controllers.geometry import Vec3
from controllers.records import Reference
from controllers.trajectories import taylor
from controllers.trajectories.taylor import Series
from gcs.expressions import OPERATIONS, Expression, noise_knot

_UNDEFINED: Series = (math.nan,) * 5


def _flat(name: str) -> Callable[..., Series]:
    """An operation that is constant between its jumps."""
    operation = OPERATIONS[name]
    return lambda *arguments: taylor.constant(operation(*[series[0] for series in arguments]))


def _noise(x: Series, seed: Series) -> Series:
    index = x[0] // 1.0
    low, high = noise_knot(index, seed[0]), noise_knot(index + 1, seed[0])
    u, blend = taylor.subtract(x, taylor.constant(index)), taylor.constant(0.0)
    for coefficient in (6, -15, 10, 0, 0):
        blend = taylor.multiply(u, taylor.add(blend, taylor.constant(coefficient * (high - low))))
    return taylor.add(blend, taylor.constant(low))


# Series compare term by term, so at a tie min and max pick the branch that holds just afterwards.
_ON_SERIES: dict[str, Callable[..., Series]] = {
    "+": taylor.add,
    "-": taylor.subtract,
    "*": taylor.multiply,
    "/": taylor.divide,
    "%": taylor.modulo,
    "^": taylor.power,
    "negate": taylor.negate,
    "sin": taylor.sin,
    "cos": taylor.cos,
    "tan": taylor.tan,
    "asin": taylor.asin,
    "acos": taylor.acos,
    "atan": taylor.atan,
    "atan2": taylor.atan2,
    "tanh": taylor.tanh,
    "exp": taylor.exp,
    "log": taylor.log,
    "sqrt": taylor.sqrt,
    "abs": lambda a: max(a, taylor.negate(a)),
    "noise": _noise,
    "min": min,
    "max": max,
    "clip": lambda a, low, high: min(max(a, low), high),
    **{name: _flat(name) for name in ("<", "<=", ">", ">=", "sign", "floor", "ceil", "step", "square")},
}


def _differentiated(text: str) -> Callable[[float], Series]:
    """An expression of `t` as a function that gives its value and four derivatives, or NaNs."""
    evaluate = Expression(text, ["t"]).over(_ON_SERIES, taylor.constant)

    def at(t: float) -> Series:
        try:
            return taylor.derivatives(evaluate((taylor.variable(t),)))
        except (ArithmeticError, ValueError):
            return _UNDEFINED

    return at


class FormulaCurve:
    """North, east and altitude in metres, and yaw in radians clockwise from north."""

    def __init__(self, x: str, y: str, altitude: str, yaw: str) -> None:
        self._x, self._y, self._altitude, self._yaw = map(_differentiated, (x, y, altitude, yaw))

    def at(self, t: float) -> Reference:
        down = taylor.negate(self._altitude(t))
        position, velocity, acceleration, jerk, snap = map(Vec3, self._x(t), self._y(t), down)
        yaw = self._yaw(t)
        return Reference(position, velocity, acceleration, jerk, snap, yaw[0], yaw[1], yaw[2])
