"""Searches the stock level's gains for the least error on a set of vehicles, subject to margins on all of them."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from controllers.analysis.margins import Margins, least_margins, margins_of_each
from controllers.analysis.stock_loop import StockLoop
from controllers.laws.tuning import StockTuning

Values = NDArray[np.float64]

GAIN_MARGIN = 1.25  # as a factor, both ways
MOST_RESONANCE = (
    1.5  # the baseline's greatest response to a push over its steady one: a damping ratio of 0.36
)

# What errors are predicted for: an RMS size, and the corner (rad/s) and order of a Butterworth spectrum.
DRIFT = (0.6, 1.1, 8)  # m/s²: wind, trim and the paper's injections
GUSTS = (0.05, 8.0, 1)  # m/s²: turbulence, late commands and rounding. It is what makes ringing cost.
PATH = (0.4, 1.2, 4)  # m

_FREQUENCIES = np.concatenate(
    [
        np.geomspace(0.01, 1, 25, endpoint=False),
        np.geomspace(1, 30, 150, endpoint=False),
        np.geomspace(30, 300, 25),
    ]
)
_HORIZONTAL = {
    "position_gain": (0.5, 16.0),
    "velocity_gain": (0.5, 10.0),
    "filter": (0.3, 20.0),
    "slope_filter": (0.05, 12.0),
    "lead": (0.02, 0.8),
}
_VERTICAL = {"altitude_gain": (0.5, 5.0), "climb_filter": (0.3, 12.0)}
_CANDIDATES_PER_GAIN, _GENERATIONS_PER_GAIN = 8, 24


def _spectrum(size: float, corner: float, order: int) -> Values:
    """Each frequency's share of the mean square."""
    power = np.gradient(_FREQUENCIES) / (1 + (_FREQUENCIES / corner) ** (2 * order))
    return np.asarray(size**2 * power / power.sum())


_DRIFT, _GUSTS, _PATH = _spectrum(*DRIFT), _spectrum(*GUSTS), _spectrum(*PATH)


class Appraisal(NamedTuple):
    """The worst over the vehicles. Errors are RMS, in m, and infinite if the loop is unstable."""

    error_off: float
    error_on: float
    drift_off: float  # the part of `error_off` that `DRIFT` causes
    steady_off: float  # m of offset for each m/s² of steady push, with L1 off
    resonance: float  # with L1 off
    margins: Margins  # with L1 on or off


@dataclass(frozen=True)
class Search:
    """For the horizontal gains, or the vertical ones."""

    loops: tuple[StockLoop, ...]  # one for each vehicle; their tuning supplies whatever is not searched
    vertical: bool
    delay_margin: float  # s
    # So that the baseline is not weakened to flatter L1.
    most_drift_off: float = math.inf
    most_steady_off: float = math.inf

    def appraise(self, tuning: StockTuning) -> Appraisal:
        return self._appraise_each(tuning, {})[0]

    def shortfall(self, found: Appraisal) -> float:
        """By how much the conditions are missed, as a sum of shares; zero if all are met."""
        if not found.margins.stable:
            return 10.0
        misses = (
            1 - found.margins.delay / self.delay_margin,
            1 - min(found.margins.gain_up, 1 / max(found.margins.gain_down, 1e-9)) / GAIN_MARGIN,
            1 - self.most_drift_off / found.drift_off,
            1 - self.most_steady_off / found.steady_off,
            1 - MOST_RESONANCE / found.resonance,
        )
        return sum(max(miss, 0.0) for miss in misses)

    def evolve(self, seed: int) -> tuple[float, dict[str, float]] | None:
        """The least error found that meets the conditions, and its gains. The cost has several valleys."""
        from scipy.optimize import differential_evolution

        ranges = _VERTICAL if self.vertical else _HORIZONTAL
        feasible: list[tuple[float, dict[str, float]]] = []

        def costs(logarithms: Values) -> Values:
            # Rounded here, so that the values which were checked are the ones which get saved.
            columns = [[float(f"{value:.3g}") for value in row] for row in np.exp(logarithms)]
            gains = dict(zip(ranges, columns, strict=True))
            result = []
            for place, found in enumerate(self._appraise_each(self.loops[0].tuning, gains)):
                if not (shortfall := self.shortfall(found)):
                    feasible.append((found.error_on, {name: gains[name][place] for name in ranges}))
                result.append(math.log(min(found.error_on, 1e3)) + 10 * shortfall)
            return np.array(result)

        differential_evolution(
            costs,
            np.log(list(ranges.values())),
            strategy="randtobest1bin",
            popsize=_CANDIDATES_PER_GAIN,
            maxiter=_GENERATIONS_PER_GAIN * len(ranges),
            recombination=0.95,
            tol=0,
            atol=0.003,
            seed=seed,
            polish=False,
            updating="deferred",
            vectorized=True,
        )
        return min(feasible, key=lambda found: found[0], default=None)

    def _appraise_each(self, tuning: StockTuning, gains: Mapping[str, list[float]]) -> list[Appraisal]:
        """The linear loop's arithmetic takes a column of values for a gain, and then gives a row for each."""
        tunings = tuning.model_copy(
            update={name: np.array(values)[:, None] for name, values in gains.items()}
        )
        figures, margins = [], []
        for loop in self.loops:
            off, on = (
                replace(loop, tuning=tunings, l1=l1).responses(self.vertical, _FREQUENCIES)
                for l1 in (False, True)
            )
            errors = []
            for axis in (off, on):
                margins.append(margins_of_each(axis.loop))
                squares = _power(axis.to_disturbance) @ (_DRIFT + _GUSTS) + _power(axis.to_reference) @ _PATH
                errors.append(np.where([each.stable for each in margins[-1]], squares, math.inf))
            pushed = _power(off.to_disturbance)
            figures.append([*errors, pushed @ _DRIFT, pushed[:, 0], pushed.max(axis=1) / pushed[:, 0]])
        worst = np.sqrt(np.max(figures, axis=0)).T.tolist()
        return [
            Appraisal(off, on, drift, steady, resonance, least_margins(several))
            for (off, on, drift, steady, resonance), several in zip(
                worst, zip(*margins, strict=True), strict=True
            )
        ]


def _power(response: NDArray[np.complex128]) -> Values:
    return np.atleast_2d(response.real**2 + response.imag**2)
