"""Tunes any controller's gains by flying them in simulation. Every controller gets the same task, rules and budget."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from controllers.geometry import Quaternion, wrap_angle
from gcs.errors import InputError
from gcs.experiments.card import Step, TimedInjection
from gcs.experiments.flown_margins import RESOLUTION, Hover, Margin
from gcs.experiments.steps import Run
from gcs.experiments.trial import fly_trial
from gcs.flight.law import try_building
from gcs.flight.records import Tick
from gcs.levels import level_of, stand_in
from gcs.levels.margins import has_model, margins_of
from gcs.parallel import OnProgress, Workers, all_cores
from gcs.paths.spec import PathSpec
from gcs.settings.model import Settings, flattened
from gcs.settings.schema import fields_of, limits_of
from gcs.tuning import BUDGET, BUDGET_RANGE
from gcs.tuning.outcome import NoTuning, Prediction, Tuned, check_margin, in_usual_room
from gcs.tuning.strides import Powers, Strides

AS_GOOD = 0.95  # of L1's margins; they are measured no closer than 3 %
GAIN_MARGIN, AMPLE_GAIN_MARGIN = 1.25, 2.0  # both ways
ROUND = 4  # tries at a time
WORTHWHILE = 0.998  # of the error so far; a smaller gain could be the noise's doing
HEADING_WORTH = 0.15  # m per rad; without it, nothing would hold the gains on yaw
ROOM = 1.15  # the delay margin of a softened baseline, over that asked for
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
            yaw=_wandering(0.0002, 4),
            wind=(1.0, -1.0, 0.0),
            added_mass=0.004,
        ),
        TimedInjection(name="lull", wind=(-1.0, 1.0, 0.0), start=10.0),
    ),
)


class _Margins(NamedTuple):
    """What a hover must settle with."""

    delay: float  # s
    gains: tuple[float, float] = (GAIN_MARGIN, 1 / GAIN_MARGIN)


class _Cost(NamedTuple):
    """Less is better, and any tuning that keeps the margins is better than any that does not."""

    unrest: float  # as `Hover.unrest` gives it, at the margins
    error: float  # m

    def beats(self, other: "_Cost") -> bool:
        return self.unrest < 0.8 * other.unrest if other.unrest else self < (0.0, WORTHWHILE * other.error)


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
    """For the least error on `TASK` in `budget` tries. Without a delay `margin`, s, the margins are L1's.

    `simulator` is `settings` with another vehicle to fly them on.
    """
    if not BUDGET_RANGE[0] <= budget <= BUDGET_RANGE[1]:
        raise InputError(f"budget: {budget} is not between {BUDGET_RANGE[0]} and {BUDGET_RANGE[1]}")
    if margin is not None:
        check_margin(margin)
    simulator = in_usual_room(simulator or stand_in(settings.require_controller()))
    try_building(simulator, level_of(simulator).asked_limits(simulator))
    gains, warnings, gentler = _own_gains(simulator), [], {}
    wanted = _margins_of_l1(simulator) if margin is None else _Margins(margin)
    if (
        margin
        and has_model(simulator, False)
        and (bare := margins_of(simulator, False).delay_s) < margin * RESOLUTION
    ):
        gentler = _gentler_baseline(simulator, margin)
        warnings.append(
            f"The baseline alone withstands only {1000 * bare:.0f} ms, so its gains were lowered first. "
            f"Other controllers that read {simulator.baseline_section} will fly with them."
        )
    with all_cores() as workers:
        changes, cost = _search(
            workers, simulator.changed(gentler), gains, wanted, budget, progress or (lambda *_: None)
        )
        if cost.unrest or math.isinf(cost.error):
            raise NoTuning(
                f"in {budget} tries, no gains of {settings.controller} were found that fly the task with a delay "
                f"margin of {1000 * wanted.delay:.0f} ms on {simulator.vehicle}; ask for less, or give a larger budget"
            )
        changes |= gentler
        before, after = workers.map(_measure, [simulator, simulator.changed(changes)])
    return Tuned(
        settings, settings.changed(changes, "tuning"), wanted.delay, before, after, tuple(warnings), simulator
    )


def _margins_of_l1(settings: Settings) -> _Margins:
    hover = Hover.of(settings.changed({"controller": settings.baseline}), True)
    if not (delay := hover.delay_margin()):
        raise NoTuning("L1 has no delay margin with these settings, so there is none to match; give one")
    up = min((hover.margin(Margin.GAIN_UP) or math.inf) * AS_GOOD, AMPLE_GAIN_MARGIN)
    down = max((hover.margin(Margin.GAIN_DOWN) or 0.0) / AS_GOOD, 1 / AMPLE_GAIN_MARGIN)
    return _Margins(round(delay * AS_GOOD, 4), (up, down))


def _gentler_baseline(settings: Settings, margin: float) -> dict[str, Any]:
    """The nearest feedback gains that leave room for an augmentation. They are the same for every controller."""
    from scipy.optimize import differential_evolution

    bare = settings.changed({"controller": settings.baseline})
    gains = _gains_in(bare, bare.baseline_section, level_of(bare).linear.feedback)

    def cost(powers: Powers) -> float:
        found = margins_of(bare.changed(_scaled(gains, powers)), False)
        lacks = (1 - found.delay_s / (ROOM * margin), 1 - found.gain_up / 2, found.gain_down - 0.3)
        return float(powers @ powers) + 1e3 * sum(max(lack, 0.0) for lack in lacks)

    best = differential_evolution(
        cost, [(-3.0, 0.7)] * len(gains), seed=0, popsize=8, maxiter=25, polish=False
    )
    return _scaled(gains, best.x)


def _scaled(gains: list[_Gain], powers: Powers) -> dict[str, Any]:
    return {gain.key: gain.scaled(power) for gain, power in zip(gains, powers, strict=True)}


def _own_gains(settings: Settings) -> list[_Gain]:
    """L1's are its filters, so that it is tuned on the same baseline as any other augmentation."""
    l1 = settings.baseline_section, level_of(settings).linear.tuned
    if not (gains := _gains_in(settings, *(l1 if settings.has_l1 else (settings.gains_section, None)))):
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
    workers: Workers,
    settings: Settings,
    gains: list[_Gain],
    margin: _Margins,
    budget: int,
    progress: OnProgress,
) -> tuple[dict[str, Any], _Cost]:
    """A random search in the logarithms of the gains. The result does not depend on the number of cores."""
    steps, best, tried = Strides(len(gains)), np.zeros(len(gains)), 1
    (cost,) = workers.map(_try, [(settings, {}, margin, _Cost(math.inf, math.inf))])
    while tried < budget:
        progress(tried, budget)
        trying = [steps.next(bool(cost.unrest)) for _ in range(min(ROUND, budget - tried))]
        costs = workers.map(_try, [(settings, _scaled(gains, best + step), margin, cost) for step in trying])
        tried += len(trying)
        ranked = sorted(zip(costs, trying, strict=True), key=lambda each: each[0])
        good = [step for its, step in ranked if its.beats(cost)]
        if cost.unrest:
            steps.retreat_further(good)
        else:
            steps.learn(good, [step for its, step in ranked if its.unrest and its.error < 0.99 * cost.error])
        if good:
            cost, best = ranked[0][0], best + good[0]
    return _scaled(gains, best), cost


def _try(job: tuple[Settings, Mapping[str, Any], _Margins, _Cost]) -> _Cost:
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
        yield hover.unrest(delay=margin.delay * math.sqrt(RESOLUTION))  # or a measurement could fall under it
        yield from (hover.unrest(gain=gain) for gain in margin.gains)
        yield float(math.isinf(error))

    return _Cost(next(filter(None, unrests()), 0.0), error)


def _error(settings: Settings, l1: bool) -> float:
    """Of position and heading together, m."""
    turns: list[float] = []

    def watch(tick: Tick) -> None:
        if tick.segment:
            heading = Quaternion(tick.qw, tick.qx, tick.qy, tick.qz).rotation().yaw()
            turns.append(wrap_angle(heading - tick.yaw_ref))

    if not (result := fly_trial(settings, Run(TASK, l1), watch)).completed:
        return math.inf
    return math.hypot(result.score.rmse or 0.0, HEADING_WORTH * math.sqrt(np.mean(np.square(turns))))


def _measure(settings: Settings) -> Prediction:
    hover = Hover.of(settings, True)
    delay = hover.delay_margin()
    gain = (hover.margin(Margin.GAIN_UP) or math.inf) if delay != 0 else 1.0
    errors = (_error(settings, l1) for l1 in (False, True))
    return Prediction(delay != 0, math.inf if delay is None else delay, gain, *errors)
