"""Sets L1 off beside L1 on, or one controller beside others, and only like beside like."""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

from gcs.experiments.arms import balanced, controller_arm, switched
from gcs.experiments.compare import SECOND_ARM
from gcs.experiments.results import MISSING, Cell, Ratio, Results, Row
from gcs.experiments.sequence import MAX_RUNS
from gcs.flight.requests import Place
from gcs.flight.scores import Score
from gcs.injection.spec import Injection
from gcs.paths.spec import Placement
from gcs.registry import GAIN_SECTIONS
from gcs.reports.laps import Conditions, Lap
from gcs.runtime.program import BY_OPERATOR, SKIPPED
from gcs.safety.hazards import COMPLETED
from gcs.settings.model import Settings, flattened

# Flights that differ only in these met the same task.
_NOT_THE_TASK = {*GAIN_SECTIONS, "plugins", "controller", "seed", "log", "format", "gamepad"}


@dataclass(frozen=True)
class Comparison:
    """One step of a table of results."""

    task: str  # the path and injections, and any setting that tells it from the report's other tasks
    controller: str
    gains: str  # those that tell it from the report's other cases
    laps: tuple[Lap, ...]  # in the order flown
    paired: bool  # flown by Compare, rather than matched up afterwards
    unlike: str = ""  # why it was not matched with a case that looks the same

    @property
    def title(self) -> str:
        null_test = f"null test: {self.names[0]} in both arms" * self.null_test
        return "; ".join(filter(None, (self.task, self.gains, null_test)))

    @cached_property
    def names(self) -> tuple[str, ...]:
        """Of the arms. The last is the one that the others are measured against."""
        return _names(self.laps)

    @property
    def null_test(self) -> bool:
        return self.names[-1].endswith(SECOND_ARM)

    @property
    def between_controllers(self) -> bool:
        return self.paired and self.names[0] != switched(self.laps[0].conditions.settings.switch_name, False)

    @property
    def unequal(self) -> bool:
        """Its injections changed in size between two laps, which took a landing in the first release."""
        sizes = [lap.conditions.odd_sizes for lap in self.laps if lap.completed]
        return any(each != sizes[0] for each in sizes)

    @cached_property
    def flown(self) -> dict[str, list[Lap]]:
        """By arm, for those that have laps."""
        arms = [_turn(self.names, n)[1] if self.paired else lap.arm for n, lap in enumerate(self.laps)]
        laps = {
            name: [lap for lap, arm in zip(self.laps, arms, strict=True) if arm == name]
            for name in self.names
        }
        return {name: its for name, its in laps.items() if its}

    @cached_property
    def results(self) -> Results:
        rows: list[Row] = []
        for arm, laps in self.flown.items():
            if self.paired:
                rows += [lap.row(Place(self.task, arm, pair)) for pair, lap in enumerate(laps, 1)]
            else:
                rows += _pooled(Place(self.task, arm), laps)
        return Results(rows, self.names)

    def cell(self, arm: str) -> Cell:
        return self.results.cell(self.task, arm)

    @property
    def ratios(self) -> dict[tuple[str, str], Ratio | None]:
        *others, ours = self.names
        return {
            (arm, ours): None if self.unequal else self.results.ratio(self.task, arm, ours) for arm in others
        }

    @property
    def ratio(self) -> Ratio | None:
        return self.ratios[self.names[-2], self.names[-1]]


def comparisons_of(laps: Sequence[Lap]) -> list[Comparison]:
    """Each Compare, and then the laps that belong to no table, gathered by what they were flown with."""
    groups = [(group, True) for group in _compares(laps)]
    alike: list[tuple[Any, list[Lap]]] = []
    for lap in laps:
        if not (lap.mark.arm or lap.mark.place) and lap.mark.outcome not in (SKIPPED, BY_OPERATOR):
            settings = lap.conditions.settings
            key = (_task(lap.conditions), settings.controller, _gains(settings))
            fitting = (found for each, found in alike if each == key and not _unlike([lap], found))
            if (group := next(fitting, None)) is None:
                alike.append((key, group := []))
            group.append(lap)
    groups += [(group, False) for _, group in alike]

    # A lap that failed early may have ended before its injections began.
    typical = [max(group, key=lambda lap: lap.score.ticks).conditions for group, _ in groups]
    gains = differences([_gains(*(lap.conditions.settings for lap in group[:40])) for group, _ in groups])
    found = [
        Comparison(name, _ours(group).controller, its_gains, tuple(group), paired)
        for name, its_gains, (group, paired) in zip(_task_names(typical), gains, groups, strict=True)
    ]
    return [_told_apart(each, found) for each in found]


def _told_apart(comparison: Comparison, cases: Sequence[Comparison]) -> Comparison:
    """From the cases that differ from it only in their timing."""
    twins = [
        (number, other, why)
        for number, other in enumerate(cases, 1)
        if (other.title, other.controller) == (comparison.title, comparison.controller)
        and (why := _unlike(comparison.laps, other.laps))
    ]
    if not twins:
        return comparison
    timing = next(lap.timing for lap in comparison.laps if lap.timing)
    wanted = (f"case {n}: {why}" for n, other, why in twins if other.flown.keys() - comparison.flown.keys())
    return replace(comparison, task=f"{comparison.task}, {timing.describe()}", unlike=next(wanted, ""))


def _unlike(ours: Sequence[Lap], theirs: Sequence[Lap]) -> str:
    first, second = (next((lap.timing for lap in laps if lap.timing), None) for laps in (ours, theirs))
    return first.unlike(second) if first and second else ""


def _ours(laps: Sequence[Lap]) -> Settings:
    flown = (lap for lap in laps if lap.mark.arm == "on" and lap.mark.outcome != MISSING)
    return next(flown, laps[0]).conditions.settings


def _names(laps: Sequence[Lap]) -> tuple[str, ...]:
    mark = laps[0].mark
    if mark.arms[1:] or mark.rivals:
        return mark.arms if mark.arms[1:] else tuple(map(controller_arm, mark.rivals or ()))
    off, on = (switched(laps[0].conditions.settings.switch_name, l1) for l1 in (False, True))
    null_test = any(lap.mark.arm == "on" and lap.completed and not lap.conditions.l1 for lap in laps)
    return off, off + SECOND_ARM if null_test else on


def _turn(names: Sequence[str], lap: int) -> tuple[int, str]:
    """The pair, from 1, and the arm of a comparison's lap, from 0."""
    pair, place = divmod(lap, len(names))
    return pair + 1, balanced(names, pair)[place]


def _pooled(place: Place, laps: Sequence[Lap]) -> list[Row]:
    """Laps of any length, as one row over all their ticks. One that failed must not be averaged in or dropped."""
    if not all(lap.completed for lap in laps):
        return [lap.row(place._replace(repeat=number)) for number, lap in enumerate(laps, 1)]
    whole = Score.pooled(lap.score for lap in laps)
    return [Row(place, laps[0].conditions.l1, COMPLETED, whole.rmse, whole.peak)]


def _compares(laps: Sequence[Lap]) -> Iterator[list[Lap]]:
    """One can span logs, across a battery change. A lap that is in none of them still voids its ratio."""
    group: list[Lap] = []
    for lap in (lap for lap in laps if lap.mark.arm):
        numbered = re.match(r"Lap (\d{1,4})\b", lap.mark.label)
        number = min(int(numbered[1]), MAX_RUNS) if numbered else len(group) + 1
        first, mark = (group or [lap])[0].mark, lap.mark
        if group and (
            number <= len(group)
            or (mark.group, mark.arms, mark.rivals) != (first.group, first.arms, first.rivals)
        ):
            yield group
            group = []
        group += [_absent(missing, lap) for missing in range(len(group) + 1, number)]
        group.append(lap)
    if group:
        yield group


def _absent(number: int, like: Lap) -> Lap:
    pair, arm = _turn(names := _names([like]), number - 1)
    side, place = "on" if arm == names[-1] else "off", Place(like.mark.group, arm, pair)
    mark = like.mark.model_copy(
        update={"label": f"Lap {number}", "arm": side, "place": place, "outcome": MISSING}
    )
    nothing = {name: column[:0] for name, column in like.ticks.items()}
    return Lap(like.flight, mark, replace(like.conditions, l1=not arm.endswith(" off")), nothing)


def _task(conditions: Conditions) -> tuple[Any, ...]:
    injections = sorted(conditions.injections, key=lambda each: each.name)
    scale = conditions.scale if injections else 1.0
    return conditions.path, injections, scale, conditions.odd_sizes, _room(conditions.settings)


def _room(settings: Settings) -> dict[str, Any]:
    return flattened(settings.model_dump(exclude=_NOT_THE_TASK))


def _gains(*flown: Settings) -> dict[str, Any]:
    """Those that any of these fly with."""
    return {
        key: value
        for settings in dict.fromkeys(flown)
        for key, value in flattened(settings.model_dump(include={*GAIN_SECTIONS, "plugins"})).items()
        if settings.reads(key.lower())
    }


def differences(cases: Sequence[Mapping[str, Any]]) -> list[str]:
    """Of each case, the settings that another case has another value for."""
    last = {key: value for case in cases for key, value in case.items()}
    varied = {key for case in cases for key, value in case.items() if value != last[key]}
    return [_listed({key: value for key, value in case.items() if key in varied}) for case in cases]


def _task_names(conditions: Sequence[Conditions]) -> list[str]:
    """The same name for the same task, and never for another."""
    rooms = differences([_room(each.settings) for each in conditions])
    namesakes: dict[str, list[Any]] = {}
    names = []
    for each, room in zip(conditions, rooms, strict=True):
        name = "; ".join(filter(None, (_described(each), room)))
        tasks = namesakes.setdefault(name, [])
        if (task := _task(each)) not in tasks:
            tasks.append(task)
        names.append(f"{name} ({place + 1})" if (place := tasks.index(task)) else name)
    return names


def _described(conditions: Conditions) -> str:
    path = "hold"
    if conditions.path is not None:
        placed = _listed(
            conditions.path.model_dump(include=set(Placement.model_fields), exclude_defaults=True)
        )
        path = conditions.path.name + (f" ({placed})" if placed else "")
    if not conditions.injections:
        return f"{path} with no injection"
    scaled = "" if conditions.scale == 1 else f", all × {conditions.scale:g}"
    sizes = f" ({in_sizes(conditions.odd_sizes)})" if conditions.odd_sizes else ""
    return f"{path} with {' + '.join(map(_injection, conditions.injections))}{scaled}{sizes}"


def in_sizes(sizes: Mapping[str, float]) -> str:
    return ", ".join(f"{channel} at {size:g} ×" for channel, size in sizes.items()) + " the usual size"


def _injection(injection: Injection) -> str:
    return injection.title if injection.scale == 1 else f"{injection.title} × {injection.scale:g}"


def _listed(values: Mapping[str, Any]) -> str:
    return ", ".join(f"{key} = {value}" for key, value in values.items())
