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


def is_stable(loop: Loop) -> bool:
    """By the argument principle: each unstable root takes half a turn from the characteristic's phase."""
    characteristic = loop.numerator + loop.denominator
    turned = np.angle(characteristic[1:] * characteristic[:-1].conj()).sum()
    return bool(abs(turned - loop.order * math.pi / 2) < math.pi / 2)


def margins_of(loop: Loop) -> Margins:
    if not is_stable(loop):
        return UNSTABLE
    response = loop.numerator / loop.denominator
    log_gain, phase = np.log(np.abs(response) + 1e-300), np.unwrap(np.angle(response))

    frequencies, phases = _at_zeros(log_gain, loop.frequencies, phase)
    delays = (phases + math.pi) % math.tau / frequencies
    delay, frequency = min(zip(delays, frequencies, strict=True), default=(math.inf, math.nan))

    # cos(phase / 2) is zero where the phase is an odd multiple of π.
    factors = np.exp(-_at_zeros(np.cos(phase / 2), log_gain)[0])
    return Margins(
        True,
        float(delay),
        float(factors[factors > 1].min(initial=math.inf)),
        float(factors[factors < 1].max(initial=0.0)),
        float(frequency),
    )


def least_margins(several: Iterable[Margins]) -> Margins:
    """What holds for all of several loops at once."""
    each = list(several)
    if not all(margins.stable for margins in each):
        return UNSTABLE
    return min(each, key=lambda margins: margins.delay)._replace(
        gain_up=min(margins.gain_up for margins in each), gain_down=max(margins.gain_down for margins in each)
    )


def _at_zeros(signal: NDArray[np.float64], *others: NDArray[np.float64]) -> list[NDArray[np.float64]]:
    """The others, interpolated where `signal` changes sign."""
    before = np.flatnonzero(np.signbit(signal[:-1]) != np.signbit(signal[1:]))
    share = signal[before] / (signal[before] - signal[before + 1])
    return [other[before] + share * (other[before + 1] - other[before]) for other in others]
