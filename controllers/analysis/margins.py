"""Stability and margins of one linear feedback loop, delays included, from its frequency response."""

import math
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

Response = NDArray[np.complex128]

# From far below any loop's slowest mode to the 200 Hz loop's Nyquist frequency, rad/s.
FREQUENCIES = np.geomspace(0.01, 600.0, 1200)


class Loop(NamedTuple):
    """The open loop L = numerator / denominator under negative feedback, sampled at s = j · frequencies.

    Neither part may have a pole in the closed right half-plane, so integrators and any unstable poles of L are
    zeros of the denominator. Their sum must go as s**order at high frequency, with the numerator fading first.
    For two polynomials, `order` is the denominator's degree.
    """

    frequencies: NDArray[np.float64]  # rad/s, rising
    numerator: Response
    denominator: Response
    order: int


class Margins(NamedTuple):
    """An unstable loop has no margins: no delay, and gain factors of one."""

    stable: bool
    delay: float  # s that can be added; infinite if the loop's gain never reaches one
    gain_up: float  # the loop stays stable for gain factors between `gain_down` and `gain_up`
    gain_down: float
    frequency: float  # rad/s at which it would oscillate with `delay` added; NaN if there is none


UNSTABLE = Margins(False, 0.0, 1.0, 1.0, math.nan)


def margins_of(loop: Loop) -> Margins:
    return margins_of_each(loop)[0]


def margins_of_each(loops: Loop) -> list[Margins]:
    """For many loops at once: the numerator and the denominator may have a row for each."""
    response = np.atleast_2d(loops.numerator / loops.denominator)
    count = len(response)
    delay, frequency = np.full(count, math.inf), np.full(count, math.nan)
    rows, columns, here, step = _crossings(response, np.abs(response) >= 1)
    share = -here.real / step.real
    frequencies = loops.frequencies[columns] + share * np.diff(loops.frequencies)[columns]
    delays = ((here + share * step).imag + math.pi) % math.tau / frequencies
    np.minimum.at(delay, rows, delays)
    least = delays == delay[rows]
    frequency[rows[least]] = frequencies[least]

    up, down = np.full(count, math.inf), np.zeros(count)
    rows, _, here, step = _crossings(response, np.signbit(response.imag))
    share = (np.copysign(math.pi, here.imag) - here.imag) / step.imag
    negative = (share > -1e-6) & (share < 1 + 1e-6)  # the others cross the positive real axis
    rows, factors = rows[negative], np.exp(-(here + share * step).real[negative])
    np.minimum.at(up, rows[factors > 1], factors[factors > 1])
    np.maximum.at(down, rows[factors < 1], factors[factors < 1])

    each = np.column_stack([np.atleast_1d(_are_stable(loops)), delay, up, down, frequency]).tolist()
    return [Margins(True, *figures) if stable else UNSTABLE for stable, *figures in each]


def least_margins(several: Iterable[Margins]) -> Margins:
    """What holds for all of several loops at once."""
    each = list(several)
    if not all(margins.stable for margins in each):
        return UNSTABLE
    return min(each, key=lambda margins: margins.delay)._replace(
        gain_up=min(margins.gain_up for margins in each), gain_down=max(margins.gain_down for margins in each)
    )


def _are_stable(loops: Loop) -> NDArray[np.bool_]:
    """By the argument principle: each unstable root takes half a turn from the characteristic's phase."""
    characteristic = loops.numerator + loops.denominator
    turned = np.angle(characteristic[..., 1:] * characteristic[..., :-1].conj()).sum(axis=-1)
    return np.asarray(np.abs(turned - loops.order * math.pi / 2) < math.pi / 2)


def _crossings(
    response: Response, side: NDArray[np.bool_]
) -> tuple[NDArray[np.intp], NDArray[np.intp], Response, Response]:
    """The row and column just before each change of `side`, log L there, and its step to the next column."""
    nonzero = response != 0
    rows, columns = np.nonzero((side[:, :-1] != side[:, 1:]) & nonzero[:, :-1] & nonzero[:, 1:])
    here = response[rows, columns]
    return rows, columns, np.log(here), np.log(response[rows, columns + 1] / here)
