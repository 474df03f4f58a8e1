"""Searches the stock level's gains for the least error on a set of vehicles, subject to margins on all of them."""

import math
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from controllers.analysis.margins import Margins, least_margins, margins_of
from controllers.analysis.stock_loop import StockLoop
from controllers.laws.tuning import StockTuning

GAIN_MARGIN = 1.3  # as a factor, both ways

# What errors are predicted for. Each is an RMS size, and the corner of its spectrum in rad/s.
DRIFT = (0.5, 0.6)  # m/s²: wind, trim and the paper's injections
GUSTS = (0.05, 8.0)  # m/s²: turbulence, late commands and rounding. It is what makes ringing cost.
PATH = (0.4, 1.0)  # m

_FREQUENCIES = np.concatenate([np.geomspace(0.01, 1, 40, endpoint=False), np.geomspace(1, 300, 320)])
_HORIZONTAL = {
    "position_gain": (0.5, 12.0),
    "velocity_gain": (0.5, 8.0),
    "filter": (0.3, 20.0),
    "slope_filter": (0.05, 6.0),
    "lead": (0.02, 1.0),
}
_VERTICAL = {"altitude_gain": (0.5, 5.0), "climb_filter": (0.3, 12.0)}
_STEPS_PER_GAIN = 80


def _spectrum(size: float, corner: float, order: int) -> NDArray[np.float64]:
    """Each frequency's share of the mean square, for a Butterworth shape."""
    power = np.gradient(_FREQUENCIES) / (1 + (_FREQUENCIES / corner) ** (2 * order))
    return np.asarray(size**2 * power / power.sum())


_DISTURBANCE, _PATH = _spectrum(*DRIFT, 3) + _spectrum(*GUSTS, 1), _spectrum(*PATH, 4)


class Appraisal(NamedTuple):
    """The worst over the vehicles."""

    error: float  # m RMS, with L1 on; infinite if unstable
    error_off: float
    margins: Margins  # with L1 on or off


@dataclass(frozen=True)
class Search:
    """For the horizontal gains, or the vertical ones."""

    loops: tuple[StockLoop, ...]  # one for each vehicle; their tuning supplies whatever is not searched
    vertical: bool
    delay_margin: float  # s
    most_error_off: float = math.inf  # m, so that the baseline is not weakened to flatter L1

    def appraise(self, tuning: StockTuning) -> Appraisal:
        errors, margins = {False: 0.0, True: 0.0}, []
        for loop in self.loops:
            for l1 in errors:
                axis = replace(loop, tuning=tuning, l1=l1).responses(self.vertical, _FREQUENCIES)
                margins.append(margins_of(axis.loop))
                squares = (
                    _DISTURBANCE @ np.abs(axis.to_disturbance) ** 2 + _PATH @ np.abs(axis.to_reference) ** 2
                )
                errors[l1] = max(errors[l1], math.sqrt(squares) if margins[-1].stable else math.inf)
        return Appraisal(errors[True], errors[False], least_margins(margins))

    def shortfall(self, found: Appraisal) -> float:
        """By how much the conditions are missed, as a sum of shares; zero if all are met."""
        if not found.margins.stable:
            return 10.0
        misses = (
            1 - found.margins.delay / self.delay_margin,
            1 - min(found.margins.gain_up, 1 / max(found.margins.gain_down, 1e-9)) / GAIN_MARGIN,
            1 - self.most_error_off / found.error_off,
        )
        return sum(max(miss, 0.0) for miss in misses)

    def descend(self, seed: int) -> tuple[float, dict[str, float]] | None:
        """From one random start: the least error found that meets the conditions, and its gains."""
        from scipy.optimize import minimize

        ranges = _VERTICAL if self.vertical else _HORIZONTAL
        low, high = np.log(list(ranges.values())).T
        feasible: list[tuple[float, dict[str, float]]] = []

        def cost(place: NDArray[np.float64]) -> float:
            # Rounded here, so that the values which were checked are the ones which get saved.
            values = np.exp(low + (high - low) * place.clip(0, 1))
            gains = {name: float(f"{value:.3g}") for name, value in zip(ranges, values, strict=True)}
            found = self.appraise(self.loops[0].tuning.model_copy(update=gains))
            if not (shortfall := self.shortfall(found)):
                feasible.append((found.error, gains))
            return (
                math.log(min(found.error, 1e3))
                + 5 * shortfall
                + float(np.abs(place - place.clip(0, 1)).sum())
            )

        size = len(ranges)
        place = min(np.random.default_rng(seed).uniform(0.1, 0.8, (4 * size, size)), key=cost)
        # A simplex collapses against the edge of the conditions, so it is set up afresh once.
        for reach in (0.2, 0.08):
            options = {
                "initial_simplex": np.vstack([place, place + reach * np.eye(size)]),
                "maxfev": _STEPS_PER_GAIN * size // 2,
                "xatol": 0.005,
                "fatol": 0.002,
            }
            place = minimize(cost, place, method="Nelder-Mead", options=options).x
        return min(feasible, key=lambda found: found[0], default=None)
