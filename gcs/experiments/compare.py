"""A paired comparison of L1 off and on, or of two controllers: counterbalanced laps, and their ratio."""

import math
import statistics
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace

from gcs.errors import InputError
from gcs.experiments.arms import Rivals, ratio_name
from gcs.experiments.card import Step, TimedInjection
from gcs.experiments.sequence import Sequencer
from gcs.experiments.steps import Run
from gcs.files.toml import validated
from gcs.flight.orders import Order
from gcs.flight.requests import Request
from gcs.injection.spec import Injection
from gcs.levels import level_of
from gcs.paths.spec import PathSpec
from gcs.plugins import loaded_controller
from gcs.registry import L1_LAWS
from gcs.runtime.program import StepResult
from gcs.settings.model import Settings

PAIRS = 4
MAX_PAIRS = 50
SETTLE = 3.0  # s
CONFIDENCE = 0.95


@dataclass(frozen=True)
class Ratio:
    """RMSE off over RMSE on: the geometric mean over the pairs, with Student's interval on their logarithms."""

    value: float
    low: float | None  # None with a single pair
    high: float | None
    pairs: int


def comparison(
    path: PathSpec,
    injections: Sequence[Injection] = (),
    *,
    pairs: int = PAIRS,
    duration: float | None = None,
    settle: float = SETTLE,
    null_test: bool = False,
    attended: bool = False,
    against: str | None = None,
) -> Sequencer:
    """Off-on, on-off, and so on, so that a fading battery favours neither. A `null_test` keeps L1 off in both arms.

    `against` names a controller that takes the place of the off arm, with its own switch on.
    Every lap starts the path and the injections from rest, so each sees the same signal at the same place.
    """
    if not 1 <= pairs <= MAX_PAIRS:
        raise InputError(f"pairs: must be from 1 to {MAX_PAIRS}, not {pairs}")
    title = f"{path.name} with {' + '.join(each.name for each in injections) or 'no injection'}"[:180]
    given = {
        "path": path,
        "settle": settle,
        "duration": duration,
        "inject": [TimedInjection.of(i) for i in injections],
    }
    step = validated(Step, given, "comparison")
    arms = [arm for pair in range(pairs) for arm in (("off", "on") if pair % 2 == 0 else ("on", "off"))]
    runs = [
        Run(
            step.model_copy(update={"name": f"Lap {lap}"}),
            arm == "on" and not null_test,
            title,
            arm,
            from_rest=True,
        )
        for lap, arm in enumerate(arms, 1)
    ]
    if against is None:
        return Sequencer("compare", title, runs, attended=attended)
    if null_test:
        raise InputError("a null test has L1 off in both arms, so it cannot be flown against a controller")
    try:
        return _Rivalry(title, runs, loaded_controller(against), attended)
    except ValueError as error:
        raise InputError(f"against = {against!r:.60}: {error}") from None


class _Rivalry(Sequencer):
    """Each lap names its controller, so that nothing the operator chooses in between can swap an arm."""

    def __init__(self, title: str, runs: Sequence[Run], rival: str, attended: bool) -> None:
        super().__init__("compare", title, runs, attended=attended)
        self._rival = rival

    def prepare(self, settings: Settings, order: Callable[[Request], Order]) -> None:
        if self._rival == settings.controller:
            raise InputError(
                f"{self._rival} would be flown against itself; choose another controller for one arm"
            )
        settings.changed({"controller": self._rival})  # It refuses one that has no law for this vehicle.
        rivals, level = (self._rival, settings.controller), level_of(settings)
        if set(rivals) <= set(L1_LAWS) and not level.controllers_differ:
            raise InputError(f"with {level.takes}, {' and '.join(rivals)} are one and the same controller")
        self.runs = tuple(
            replace(
                run,
                step=run.step.model_copy(update={"set": {"controller": rivals[run.arm == "on"]}}),
                l1=True,
                rivals=rivals,
            )
            for run in self.runs
        )
        self.progress = replace(self.progress, steps=tuple(run.label for run in self.runs))
        super().prepare(settings, order)


def paired_ratio(laps: Iterable[tuple[str, float | None]]) -> Ratio | None:
    """From each lap's arm and RMSE in the order flown. A lap that did not complete has None, and voids the ratio."""
    arms: dict[str, list[float]] = {"off": [], "on": []}
    for arm, rmse in laps:
        if not rmse:
            return None
        arms[arm].append(rmse)
    logs = [math.log(off / on) for off, on in zip(arms["off"], arms["on"], strict=False)]
    if not logs:
        return None
    mean = statistics.fmean(logs)
    if len(logs) == 1:
        return Ratio(math.exp(mean), None, None, 1)
    from scipy.special import stdtrit

    half = float(stdtrit(len(logs) - 1, (1 + CONFIDENCE) / 2)) * statistics.stdev(logs) / math.sqrt(len(logs))
    return Ratio(math.exp(mean), math.exp(mean - half), math.exp(mean + half), len(logs))


def ratio_of(results: Iterable[StepResult]) -> Ratio | None:
    return paired_ratio((result.arm, result.score.rmse if result.completed else None) for result in results)


def describe_ratio(ratio: Ratio | None, rivals: Rivals | None = None) -> str:
    if ratio is None:
        return "No ratio is claimed, because not every lap completed."
    if ratio.low is None or ratio.high is None:
        return f"RMSE {ratio_name(rivals)}: {ratio.value:.2f} (one pair, so no interval)"
    interval = f"{CONFIDENCE:.0%} interval {ratio.low:.2f} to {ratio.high:.2f}"
    return f"RMSE {ratio_name(rivals)}: {ratio.value:.2f} ({interval}, {ratio.pairs} pairs)"
