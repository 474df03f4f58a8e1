"""Tunes any controller's gains by flying them in simulation. Every controller gets the same task, rules and budget."""

import math
import random
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

from gcs.errors import InputError
from gcs.experiments.card import Step, TimedInjection
from gcs.experiments.flown_margins import RESOLUTION, Hover, Margin
from gcs.experiments.steps import Run
from gcs.experiments.trial import fly_trial
from gcs.flight.law import try_building
from gcs.levels import level_of, stand_in
from gcs.levels.margins import has_model, margins_of
from gcs.parallel import OnProgress, Workers, all_cores
from gcs.paths.spec import PathSpec
from gcs.registry import L1_LAWS
from gcs.settings.model import Settings, flattened
from gcs.settings.schema import fields_of, limits_of
from gcs.tuning import BUDGET, BUDGET_RANGE
from gcs.tuning.outcome import NoTuning, Prediction, Tuned, check_margin, in_usual_room

GAIN_MARGIN = 1.25  # both ways
FIRST_STRIDE, LEAST_STRIDE = 0.5, 0.02  # in the logarithm of a gain
WORTHWHILE = 0.995  # of the error so far; a smaller gain could be the noise's doing
FROM_ZERO = 0.05  # of its range: where a gain that is off is first tried


def _wandering(size: float, seed: int) -> str:
    return f"{size}*(noise(0.4*t, {seed}) + 0.3*noise(1.5*t, {seed + 10}))"


# It is none of the presets, so that a study of those is not flown on what was tuned for.
TASK = Step(
    name="Tuning task",
    path=PathSpec(shape="circle"),
    settle=3.0,
    duration=14.0,
    inject=(
        TimedInjection(
            thrust=_wandering(0.08, 1),
            roll=_wandering(0.001, 2),
            pitch=_wandering(0.001, 3),
            wind=(0.7, -0.7, 0.0),
        ),
    ),
)


class _Cost(NamedTuple):
    """Less is better, and any tuning that keeps the margins is better than any that does not."""

    unrest: float  # as `Hover.unrest` gives it, at the margins
    error: float  # m

    def beats(self, other: "_Cost") -> bool:
        return self.unrest < other.unrest if other.unrest else self < (0.0, WORTHWHILE * other.error)


@dataclass(frozen=True)
class _Gain:
    """The numbers of a tuple are scaled together."""

    key: str
    start: Any
    limits: tuple[tuple[float, float], ...]

    def scaled(self, power: float) -> Any:
        if not power:
            return self.start
        several, values = isinstance(self.start, tuple), []
        for value, (low, high) in zip(self.start if several else [self.start], self.limits, strict=True):
            value = value or (FROM_ZERO * min(high, 20.0) if power > 0 else 0.0)
            values.append(min(max(float(f"{value * math.exp(power):.3g}"), low), high))
        return tuple(values) if several else values[0]


def tune_by_flying(
    settings: Settings,
    margin: float | None = None,
    budget: int = BUDGET,
    progress: OnProgress | None = None,
    simulator: Settings | None = None,
) -> Tuned:
    """For the least error on `TASK` in `budget` tries. Without a `margin`, s, it is that of L1 in these settings.

    `simulator` is `settings` with another vehicle to fly them on.
    """
    if not BUDGET_RANGE[0] <= budget <= BUDGET_RANGE[1]:
        raise InputError(f"budget: {budget} is not between {BUDGET_RANGE[0]} and {BUDGET_RANGE[1]}")
    if margin is not None:
        check_margin(margin)
    simulator = in_usual_room(simulator or stand_in(settings.require_controller()))
    try_building(simulator, level_of(simulator).asked_limits(simulator))
    gains, warnings = _own_gains(simulator), []
    if margin is None:
        margin = _margin_of_l1(simulator)
    elif has_model(simulator, False) and (bare := margins_of(simulator, False).delay_s) < margin * RESOLUTION:
        gains += _gains_in(simulator, simulator.baseline_section, level_of(simulator).linear.feedback)
        warnings.append(
            f"The baseline alone withstands only {1000 * bare:.0f} ms, so its gains were tuned too. "
            f"Other controllers that read {simulator.baseline_section} will fly with them."
        )
    with all_cores() as workers:
        changes, cost = _search(workers, simulator, gains, margin, budget, progress or (lambda *_: None))
        if cost.unrest or math.isinf(cost.error):
            raise NoTuning(
                f"in {budget} tries, no gains of {settings.controller} were found that fly the task with a delay "
                f"margin of {1000 * margin:.0f} ms on {simulator.vehicle}; ask for less, or give a larger budget"
            )
        before, after = workers.map(_measure, [simulator, simulator.changed(changes)])
    return Tuned(
        settings, settings.changed(changes, "tuning"), margin, before, after, tuple(warnings), simulator
    )


def _margin_of_l1(settings: Settings) -> float:
    if not (margin := Hover.of(settings.changed({"controller": settings.baseline}), True).delay_margin()):
        raise NoTuning("L1 has no delay margin with these settings, so there is none to match; give one")
    return round(margin / RESOLUTION, 4)  # what it is known to withstand


def _own_gains(settings: Settings) -> list[_Gain]:
    """L1's are its filters, so that it is tuned on the same baseline as any other augmentation."""
    only = level_of(settings).linear.tuned if settings.controller in L1_LAWS else None
    if not (gains := _gains_in(settings, settings.gains_section, only)):
        raise InputError(f"controller {settings.controller} declares no gain that can be tuned")
    return gains


def _gains_in(settings: Settings, section: str | None, only: tuple[str, ...] | None) -> list[_Gain]:
    values, found = flattened(settings.model_dump()), []
    model = settings.gains if section == settings.gains_section else getattr(settings, str(section))
    for key, entry in fields_of(type(model), str(section)) if model else ():
        parts = entry.get("prefixItems", [entry])
        wanted = entry.get("tune", True) and (only is None or key.removeprefix(f"{section}.") in only)
        if wanted and all(part["type"] == "number" for part in parts):
            found.append(_Gain(key, values[key], tuple(map(limits_of, parts))))
    return found


def _search(
    workers: Workers, settings: Settings, gains: list[_Gain], margin: float, budget: int, progress: OnProgress
) -> tuple[dict[str, Any], _Cost]:
    """A pattern search in the logarithms of the gains. The result does not depend on the number of cores."""

    def changes(point: list[float]) -> dict[str, Any]:
        return {gain.key: gain.scaled(power) for gain, power in zip(gains, point, strict=True)}

    def moved(point: list[float], *steps: list[float]) -> list[float]:
        return [sum(powers) for powers in zip(point, *steps, strict=True)]

    count, chance = len(gains), random.Random(0)
    axes = [[float(i == j) for j in range(count)] for i in range(count)] + [[-1 / math.sqrt(count)] * count]
    probes = [_Probe(axis, lambda: chance.gauss(0, 1)) for axis in axes]
    best, combined, tried = [0.0] * count, list[list[float]](), 1
    (cost,) = workers.map(_try, [(settings, {}, margin, _Cost(math.inf, math.inf))])
    while tried < budget:
        progress(tried, budget)
        points = [*(moved(best, probe.step) for probe in probes), *combined][: budget - tried]
        costs = workers.map(_try, [(settings, changes(point), margin, cost) for point in points])
        tried += len(points)
        good = [probe.step for probe, its in zip(probes, costs, strict=False) if its.beats(cost)]
        combined = [moved(best, *good)] if good[1:] else []
        for probe, its in zip(probes, costs, strict=False):
            probe.learn(its.beats(cost))
        if (found := min(zip(costs, points, strict=True)))[0].beats(cost):
            cost, best = found
    return changes(best), cost


class _Probe:
    """A direction. It lengthens while it helps; if neither way does, it shortens and takes in other gains."""

    def __init__(self, axis: list[float], scatter: Callable[[], float]) -> None:
        self._axis, self._scatter, self._stride, self._turned = axis, scatter, FIRST_STRIDE, False
        self.step = [FIRST_STRIDE * each for each in axis]

    def learn(self, helped: bool) -> None:
        if helped:
            self.step, self._turned = [1.2 * each for each in self.step], True
        elif not self._turned:
            self.step, self._turned = [-each for each in self.step], True
        else:
            self._stride = max(0.65 * self._stride, LEAST_STRIDE)
            mixed = self._stride < FIRST_STRIDE / 2
            self.step = [self._stride * (each + 0.5 * mixed * self._scatter()) for each in self._axis]
            self._turned = False


def _try(job: tuple[Settings, Mapping[str, Any], float, _Cost]) -> _Cost:
    """The margins take longest, so they are flown only for gains that might be the best so far."""
    settings, changes, margin, best = job
    try:
        settings = settings.changed(changes)
    except InputError:  # A validator of the plugin's own refuses them.
        return _Cost(math.inf, math.inf)
    error = _error(settings, True)
    if not best.unrest and not _Cost(0.0, error).beats(best):
        return _Cost(math.inf, error)
    hover = Hover.of(settings, True)

    def unrests() -> Iterator[float]:
        yield hover.unrest(delay=margin * math.sqrt(RESOLUTION))  # so that a measured margin is not under it
        yield from (hover.unrest(gain=gain) for gain in (GAIN_MARGIN, 1 / GAIN_MARGIN))
        yield float(math.isinf(error))

    return _Cost(next(filter(None, unrests()), 0.0), error)


def _error(settings: Settings, l1: bool) -> float:
    result = fly_trial(settings, Run(TASK, l1))
    return (result.completed and result.score.rmse) or math.inf


def _measure(settings: Settings) -> Prediction:
    hover = Hover.of(settings, True)
    delay = hover.delay_margin()
    gain = (hover.margin(Margin.GAIN_UP) or math.inf) if delay != 0 else 1.0
    errors = (_error(settings, l1) for l1 in (False, True))
    return Prediction(delay != 0, math.inf if delay is None else delay, gain, *errors)
