"""Fits one axis of stock firmware's response to commands and measured motion.

    lag · d(out)/dt = gain · command(t − delay) − out
    tilt:   acceleration = g · tan(out) − drag · velocity + bias
    climb:  velocity = out + bias

Both sides go through one smoothing kernel, so differentiating noisy positions does no harm and shifts nothing in
time. Measured attitude is not used: it is poor on small marker bodies, and acceleration is what gets controlled.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Annotated, NamedTuple

import numpy as np
from numpy.typing import NDArray
from pydantic import Field, StrictStr

from controllers.parameters import Number, Parameters
from controllers.records import GRAVITY

Series = NDArray[np.float64]
Range = tuple[Number, Number]

STEP = 0.01  # s, of the grid on which the model runs
RUN_IN = 0.6  # s at the start of a stretch, in which the vehicle still answers unknown commands
KERNEL_REACH = 3.5  # standard deviations
BIAS_TIME = 15.0  # s for which the bias is taken to be constant
FOLDS = 8
FOLD_TIME = 2.0  # s of consecutive samples that are left out together, since neighbours are not independent
_T_95 = 2.365  # Student's t for FOLDS − 1 degrees of freedom

# An axis is trusted if its 95 % ranges are no wider than ± these, and it predicts what it was not fitted to.
GAIN_DOUBT = 0.15  # share of the gain
TIME_DOUBT = 0.05  # s of delay plus lag
LEAST_R2 = 0.5

# Gain; delay plus lag, which data pins down far better than either; the lag's share of that; drag.
_LOW, _HIGH = np.array([0.2, 0.01, 0.0, 0.0]), np.array([3.0, 0.8, 1.0, 5.0])
_SCALE = np.array([0.1, 0.02, 0.2, 0.1])


@dataclass(frozen=True)
class Stretch:
    """Unbroken flight on one axis, positive the way a positive command moves the vehicle."""

    times: Series  # s, `STEP` apart
    velocity: Series  # m/s, unsmoothed
    acceleration: Series  # m/s², unsmoothed
    command_times: Series  # s; each command holds until the next
    commands: Series  # rad of tilt, or m/s of climb
    smoothing: float  # s, the kernel's standard deviation


class Ranges(Parameters):
    """At 95 % confidence."""

    gain: Range
    delay_s: Range
    lag_s: Range
    delay_plus_lag_s: Range
    drag: Range
    bias: Range


class AxisFit(Parameters):
    gain: Annotated[Number, Field(ge=0.2, le=3)]
    delay_s: Annotated[Number, Field(ge=0, le=0.8)]
    lag_s: Annotated[Number, Field(ge=0, le=0.8)]
    drag: Annotated[Number, Field(ge=0, le=5)]  # 1/s; zero for climb
    bias: Number  # m/s², or for climb m/s
    r2: Number
    r2_held_out: Number  # each sample predicted by a fit that left it out
    ranges: Ranges
    doubt: StrictStr = ""  # why it is not to be trusted, if it is not

    @property
    def trusted(self) -> bool:
        return not self.doubt


class Trace(NamedTuple):
    """Smoothed acceleration (m/s²), or climb rate (m/s). Stretches follow one another without their gaps."""

    times: Series
    measured: Series
    predicted: Series  # by the fits that left each sample out


def shortest_stretch(smoothing: float) -> float:
    """In s."""
    return RUN_IN + 2 * KERNEL_REACH * smoothing + FOLD_TIME


def fit_axis(stretches: Sequence[Stretch], climb: bool) -> tuple[AxisFit, Trace] | None:
    """None if the command never changed."""
    if not any(np.ptp(stretch.commands) > 0 for stretch in stretches):
        return None
    problem = _Problem(stretches, climb)
    everything = np.ones(len(problem.measured), dtype=bool)
    starts = (np.array([1.0, time, 0.3, 0.4]) for time in (0.12, 0.35))
    best, jacobian = min(
        (problem.solve(start, everything) for start in starts),
        key=lambda found: problem.errors(found[0]).var(),
    )
    errors, unseen, refits = problem.errors(best), np.zeros(len(everything)), []
    for fold in range(FOLDS):
        left_out = problem.folds == fold
        refit, _ = problem.solve(best, ~left_out)
        unseen[left_out] = problem.errors(refit, ~left_out)[left_out]
        refits.append(problem.figures(refit))

    # The jackknife sees what the model lacks, but not a direction in which the data says nothing at all.
    jackknife = np.std(refits, axis=0) * math.sqrt(FOLDS - 1)
    figures = problem.figures(best)
    reach = _T_95 * np.maximum(jackknife, problem.standard_errors(best, jacobian))
    gain, delay, lag, _, drag, bias = figures.tolist()
    low = np.maximum(figures - reach, [_LOW[0], 0, 0, 0, 0, -GRAVITY]).tolist()
    high = np.minimum(figures + reach, [_HIGH[0], *[_HIGH[1]] * 3, _HIGH[3], GRAVITY]).tolist()
    variance = max(float(problem.centred(problem.measured).var()), 1e-12)
    held_out = 1 - float(np.mean(unseen**2)) / variance
    fit = AxisFit(
        gain=gain,
        delay_s=delay,
        lag_s=lag,
        drag=drag,
        bias=bias,
        r2=1 - float(np.mean(errors**2)) / variance,
        r2_held_out=held_out,
        ranges=Ranges(**dict(zip(Ranges.model_fields, zip(low, high, strict=True), strict=True))),
        doubt=_doubt(best, reach[0] / gain, reach[3], held_out),
    )
    return fit, Trace(np.cumsum(problem.spacing), problem.measured, problem.measured - unseen)


def _doubt(best: Series, gain_reach: float, time_reach: float, held_out: float) -> str:
    if gain_reach > GAIN_DOUBT:
        return f"too little excited: its gain is known only to ±{min(gain_reach, 1):.0%}"
    if time_reach > TIME_DOUBT:
        return f"too little excited: its delay plus lag is known only to ±{1000 * min(time_reach, 1):.0f} ms"
    if held_out < LEAST_R2:
        return f"too little excited: the commands explain only {max(held_out, 0):.0%} of its motion"
    if (np.minimum(best - _LOW, _HIGH - best)[:2] < 1e-3).any():
        return (
            "its gain or delay is at the end of the model's range; check the units, the signs and the limits"
        )
    return ""


class _Problem:
    """Least squares in gain, timing and drag. The biases are linear, and drop out as means."""

    def __init__(self, stretches: Sequence[Stretch], climb: bool) -> None:
        self._stretches, self._climb = stretches, climb
        self._free = 3 if climb else 4
        self._kernels = [_kernel(stretch.smoothing) for stretch in stretches]
        # Commands integrated over time, so that a delay of any length is one interpolation.
        self._integrals = [
            np.concatenate([[0.0], np.cumsum(stretch.commands[:-1] * np.diff(stretch.command_times))])
            for stretch in stretches
        ]
        velocities = [self._smoothed(place, each.velocity) for place, each in enumerate(stretches)]
        accelerations = [self._smoothed(place, each.acceleration) for place, each in enumerate(stretches)]
        self._velocity = np.concatenate(velocities)
        self.measured: Series = self._velocity if climb else np.concatenate(accelerations)

        spacings, groups, first = [], [], 0
        for stretch, samples in zip(stretches, map(len, velocities), strict=True):
            spacing = _stride(stretch.smoothing) * STEP
            count = math.ceil(samples * spacing / BIAS_TIME)
            spacings.append(np.full(samples, spacing))
            groups.append(first + np.arange(samples) * count // samples)
            first += count
        self.spacing, self._groups = np.concatenate(spacings), np.concatenate(groups)
        elapsed = np.cumsum(self.spacing) - self.spacing
        self.folds = (elapsed / min(FOLD_TIME, self.spacing.sum() / FOLDS)).astype(int) % FOLDS

    def solve(self, start: Series, used: NDArray[np.bool_]) -> tuple[Series, Series]:
        """The best parameters for the samples used, and the Jacobian there."""
        from scipy.optimize import least_squares

        free = self._free
        found = least_squares(
            lambda x: self.errors(x, used)[used],
            start[:free],
            bounds=(_LOW[:free], _HIGH[:free]),
            x_scale=_SCALE[:free],
            ftol=1e-5,
            xtol=1e-5,
            gtol=1e-12,
            max_nfev=30,
        )
        return np.append(found.x, np.zeros(4 - free)), found.jac

    def errors(self, parameters: Series, used: NDArray[np.bool_] | None = None) -> Series:
        return self.centred(self._unexplained(parameters), used)

    def centred(self, values: Series, used: NDArray[np.bool_] | None = None) -> Series:
        """Less the mean of the samples used, in each span of constant bias."""
        weights = np.ones(len(values)) if used is None else used + 1e-9
        means = np.bincount(self._groups, values * weights) / np.bincount(self._groups, weights)
        return values - means[self._groups]

    def figures(self, parameters: Series) -> Series:
        """In the order of `Ranges`."""
        gain, time, share, drag = parameters
        return np.array(
            [gain, time * (1 - share), time * share, time, drag, self._unexplained(parameters).mean()]
        )

    def standard_errors(self, best: Series, jacobian: Series) -> Series:
        """Of `figures`. Samples are a standard deviation of the kernel apart, so 2√π of them count as one."""
        free = self._free
        variance = 2 * math.sqrt(math.pi) * max(float(self.errors(best).var()), 1e-10)
        covariance = np.linalg.inv(jacobian.T @ jacobian / variance + np.diag((_HIGH - _LOW)[:free] ** -2.0))
        slopes = np.array([self.figures(best + 1e-6 * nudge) for nudge in np.eye(4)[:free]]) - self.figures(
            best
        )
        squares = np.diag(slopes.T @ covariance @ slopes) * 1e12
        return np.sqrt(np.abs(squares) + np.eye(6)[5] * variance / len(self.measured))  # type: ignore[no-any-return]

    def _unexplained(self, parameters: Series) -> Series:
        gain, time, share = parameters[:3]
        driven = []
        for place, stretch in enumerate(self._stretches):
            edges = np.append(stretch.times, stretch.times[-1] + STEP) - STEP / 2 - time * (1 - share)
            held = np.diff(np.interp(edges, stretch.command_times, self._integrals[place])) / STEP
            out = gain * _lagged(held, time * share)
            driven.append(
                self._smoothed(place, out if self._climb else GRAVITY * np.tan(out.clip(-1.2, 1.2)))
            )
        drag = 0.0 if self._climb else parameters[3]
        return self.measured + drag * self._velocity - np.concatenate(driven)

    def _smoothed(self, place: int, values: Series) -> Series:
        kept = np.convolve(values[round(RUN_IN / STEP) :], self._kernels[place], "valid")
        return kept[:: _stride(self._stretches[place].smoothing)].astype(np.float64)


def _stride(smoothing: float) -> int:
    return round(smoothing / STEP)


def _kernel(smoothing: float) -> Series:
    """A bell that reaches zero smoothly at its ends, so that it lets no differentiated noise through."""
    bell = np.hanning(2 * round(KERNEL_REACH * smoothing / STEP) + 1) ** 2
    return np.asarray(bell / bell.sum(), dtype=np.float64)


def _lagged(held: Series, lag: float) -> Series:
    """Means over each step of a first-order lag's output. The mean lateness is exact however short the lag."""
    from scipy.signal import lfilter

    if lag < 1e-9:
        return held
    keep = math.exp(-STEP / lag)
    at_start = lfilter([0.0, 1 - keep], [1.0, -keep], held)
    return np.asarray(held + (at_start - held) * (lag / STEP * (1 - keep)))
