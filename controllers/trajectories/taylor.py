"""Arithmetic on Taylor series cut after the fourth power: exact derivatives of a formula, up to snap.

A series holds f, f′, f″/2, f‴/6 and f⁗/24 at one instant. Domain errors raise, as in `math`.
"""

import math
from typing import TypeAlias

Series: TypeAlias = tuple[float, float, float, float, float]


def constant(value: float) -> Series:
    return value, 0.0, 0.0, 0.0, 0.0


def variable(value: float) -> Series:
    return value, 1.0, 0.0, 0.0, 0.0


def derivatives(a: Series) -> tuple[float, float, float, float, float]:
    return a[0], a[1], 2 * a[2], 6 * a[3], 24 * a[4]


def add(a: Series, b: Series) -> Series:
    return a[0] + b[0], a[1] + b[1], a[2] + b[2], a[3] + b[3], a[4] + b[4]


def subtract(a: Series, b: Series) -> Series:
    return a[0] - b[0], a[1] - b[1], a[2] - b[2], a[3] - b[3], a[4] - b[4]


def negate(a: Series) -> Series:
    return -a[0], -a[1], -a[2], -a[3], -a[4]


def multiply(a: Series, b: Series) -> Series:
    a0, a1, a2, a3, a4 = a
    b0, b1, b2, b3, b4 = b
    return (
        a0 * b0,
        a0 * b1 + a1 * b0,
        a0 * b2 + a1 * b1 + a2 * b0,
        a0 * b3 + a1 * b2 + a2 * b1 + a3 * b0,
        a0 * b4 + a1 * b3 + a2 * b2 + a3 * b1 + a4 * b0,
    )


def divide(a: Series, b: Series) -> Series:
    b0, b1, b2, b3, b4 = b
    q0 = a[0] / b0
    q1 = (a[1] - q0 * b1) / b0
    q2 = (a[2] - q0 * b2 - q1 * b1) / b0
    q3 = (a[3] - q0 * b3 - q1 * b2 - q2 * b1) / b0
    return q0, q1, q2, q3, (a[4] - q0 * b4 - q1 * b3 - q2 * b2 - q3 * b1) / b0


def modulo(a: Series, b: Series) -> Series:
    return subtract(a, multiply(constant(a[0] // b[0]), b))


def _chain(a: Series, f0: float, f1: float, f2: float, f3: float, f4: float) -> Series:
    """f(a), given f and its four derivatives at a's value (Faà di Bruno's formula)."""
    _, a1, a2, a3, a4 = a
    squared = a1 * a1
    return (
        f0,
        f1 * a1,
        f1 * a2 + f2 * squared / 2,
        f1 * a3 + f2 * a1 * a2 + f3 * squared * a1 / 6,
        f1 * a4 + f2 * (a1 * a3 + a2 * a2 / 2) + f3 * squared * a2 / 2 + f4 * squared * squared / 24,
    )


def sin(a: Series) -> Series:
    s, c = math.sin(a[0]), math.cos(a[0])
    return _chain(a, s, c, -s, -c, s)


def cos(a: Series) -> Series:
    s, c = math.sin(a[0]), math.cos(a[0])
    return _chain(a, c, -s, -c, s, c)


def tan(a: Series) -> Series:
    return divide(sin(a), cos(a))


def tanh(a: Series) -> Series:
    h = math.tanh(a[0])
    slope = 1 - h * h
    return _chain(a, h, slope, -2 * h * slope, slope * (6 * h * h - 2), slope * h * (16 - 24 * h * h))


def exp(a: Series) -> Series:
    value = math.exp(a[0])
    return _chain(a, value, value, value, value, value)


def log(a: Series) -> Series:
    r = 1 / a[0]
    return _chain(a, math.log(a[0]), r, -r * r, 2 * r**3, -6 * r**4)


def power(a: Series, b: Series) -> Series:
    if any(b[1:]):
        return exp(multiply(b, log(a)))
    if not any(a[1:]):
        return constant(math.pow(a[0], b[0]))
    terms, factor = [], 1.0
    for order in range(5):
        # A whole power's derivatives end, and must not become 0 × ∞ where the base is zero.
        terms.append(factor * math.pow(a[0], b[0] - order) if factor else 0.0)
        factor *= b[0] - order
    return _chain(a, *terms)


def sqrt(a: Series) -> Series:
    return power(a, constant(0.5))


def _slope(a: Series) -> Series:
    """Right to the third power, which is all that integrating it again needs."""
    return a[1], 2 * a[2], 3 * a[3], 4 * a[4], 0.0


def atan2(y: Series, x: Series) -> Series:
    swept = subtract(multiply(x, _slope(y)), multiply(y, _slope(x)))
    rate = divide(swept, add(multiply(x, x), multiply(y, y)))
    return math.atan2(y[0], x[0]), rate[0], rate[1] / 2, rate[2] / 3, rate[3] / 4


def atan(a: Series) -> Series:
    return atan2(a, constant(1.0))


def _other_side(a: Series) -> Series:
    return sqrt(subtract(constant(1.0), multiply(a, a)))


def asin(a: Series) -> Series:
    return atan2(a, _other_side(a))


def acos(a: Series) -> Series:
    return atan2(_other_side(a), a)
