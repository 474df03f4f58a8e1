"""A paired comparison of L1 off and on, or of several controllers: counterbalanced laps, and their ratios."""

from collections.abc import Iterable, Sequence

from gcs.errors import InputError
from gcs.experiments.arms import L1_ARMS, MAX_ARMS, Arm, balanced, controller_arm, switched
from gcs.experiments.card import Step, TimedInjection
from gcs.experiments.results import CONFIDENCE, Ratio, Results
from gcs.experiments.sequence import MAX_RUNS, Sequencer
from gcs.experiments.steps import Run
from gcs.files.toml import validated
from gcs.flight.requests import Place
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
SECOND_ARM = ", second arm"  # ends the name of a null test's


def comparison(
    path: PathSpec,
    injections: Sequence[Injection] = (),
    *,
    pairs: int = PAIRS,
    duration: float | None = None,
    settle: float = SETTLE,
    null_test: bool = False,
    attended: bool = False,
    against: str | Sequence[str] | None = None,
) -> Sequencer:
    """Off-on, on-off, and so on, so that a fading battery favours neither. A `null_test` keeps L1 off in both arms.

    `against` names a controller, or several, that take the place of the off arm, each with its own switch on.
    Every lap starts the path and the injections from rest, so each sees the same signal at the same place.
    """
    if not 1 <= pairs <= MAX_PAIRS:
        raise InputError(f"pairs: must be from 1 to {MAX_PAIRS}, not {pairs}")
    title = f"{path.name} with {' + '.join(each.title for each in injections) or 'no injection'}"[:180]
    given = {
        "path": path,
        "settle": settle,
        "duration": duration,
        "inject": [TimedInjection.of(i) for i in injections],
    }
    step, others = validated(Step, given, "comparison"), list[str]()
    for name in [against] if isinstance(against, str) else against or ():
        try:
            others.append(loaded_controller(name))
        except ValueError as error:
            raise InputError(f"against = {name!r:.60}: {error}") from None
        if others[-1] in others[:-1]:
            raise InputError(f"against: {others[-1]} is given twice")
    if others and null_test:
        raise InputError("a null test has L1 off in both arms, so it cannot be flown against a controller")
    if len(others) >= MAX_ARMS or pairs * (len(others) + 1) > MAX_RUNS:
        raise InputError(f"a comparison has at most {MAX_ARMS} arms and {MAX_RUNS} laps")
    return _Comparison(title, step, pairs, others, null_test, attended)


class _Comparison(Sequencer):
    """The last arm is the controller in use, so its laps are laid out again once the settings are known."""

    def __init__(
        self, title: str, step: Step, pairs: int, others: list[str], null_test: bool, attended: bool
    ) -> None:
        self._step, self._pairs, self._others, self._null_test = step, pairs, others, null_test
        super().__init__("compare", title, self._laps(title, Settings()), attended=attended)

    def planned(self, settings: Settings) -> Sequence[Run]:
        if settings.controller in self._others:
            raise InputError(
                f"{settings.controller} would be flown against itself; choose another controller for one arm"
            )
        laws, level = (
            [name for name in (*self._others, settings.controller) if name in L1_LAWS],
            level_of(settings),
        )
        if laws[1:] and not level.controllers_differ:
            raise InputError(f"with {level.takes}, {' and '.join(laws)} are one and the same controller")
        return self._laps(self.progress.title, settings)

    def _laps(self, title: str, settings: Settings) -> list[Run]:
        if self._others:  # Each lap names its controller, so that the operator cannot swap an arm in between.
            names = (*self._others, settings.controller)
            arms = [Arm(controller_arm(name), True, {"controller": name}) for name in names]
        else:
            off, on = (Arm(switched(settings.switch_name, l1), l1) for l1 in (False, True))
            arms = [off, Arm(off.name + SECOND_ARM, False) if self._null_test else on]
        order = [(pair + 1, arm) for pair in range(self._pairs) for arm in balanced(arms, pair)]
        return [
            Run(
                self._step.model_copy(update={"name": f"Lap {lap}"}),
                arm.l1,
                title,
                "on" if arm is arms[-1] else "off",
                from_rest=True,
                place=Place(title, arm.name, pair),
                arms=tuple(each.name for each in arms),
                changes=arm.changes,
            )
            for lap, (pair, arm) in enumerate(order, 1)
        ]


def ratios_of(results: Iterable[StepResult]) -> dict[tuple[str, str], Ratio | None]:
    """Of each other arm over that of the controller in use, by their names."""
    table = Results.of(laps := list(results))
    ours = next((lap.place for lap in laps if lap.arm == "on"), None)
    others = dict.fromkeys(lap.place.arm for lap in laps if lap.arm == "off")
    return {(arm, ours.arm): table.ratio(ours.step, arm, ours.arm) for arm in others if ours}


def ratio_of(results: Iterable[StepResult]) -> Ratio | None:
    """Off over on. With several controllers to compare against, it is that of the last."""
    return next(reversed(ratios_of(results).values()), None)


def ratio_name(over: str, under: str) -> str:
    if under == over + SECOND_ARM:
        return "off / off"
    return "off / on" if (over, under) == L1_ARMS else f"{over} / {under}"


def describe_ratio(ratio: Ratio | None, arms: tuple[str, str] = L1_ARMS) -> str:
    if ratio is None:
        return "No ratio is claimed, because not every lap completed."
    if ratio.low is None or ratio.high is None:
        return f"RMSE {ratio_name(*arms)}: {ratio.value:.2f} (one pair, so no interval)"
    interval = f"{CONFIDENCE:.0%} interval {ratio.low:.2f} to {ratio.high:.2f}"
    return f"RMSE {ratio_name(*arms)}: {ratio.value:.2f} ({interval}, {ratio.pairs} pairs)"
