"""Sets L1 off beside L1 on, or one controller beside another, and only like beside like."""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

from gcs.experiments.arms import Rivals, arm_names, ratio_name
from gcs.experiments.compare import MAX_PAIRS, Ratio, paired_ratio
from gcs.experiments.steps import SKIPPED
from gcs.flight.scores import Score
from gcs.injection.spec import Injection
from gcs.paths.spec import Placement
from gcs.registry import CONTROLLERS, GAIN_SECTIONS, L1_LAWS, gains_key
from gcs.reports.laps import MISSING, Conditions, Lap
from gcs.runtime.program import BY_OPERATOR
from gcs.settings.model import Settings, flattened

# Flights that differ only in these met the same task.
_NOT_THE_TASK = {*GAIN_SECTIONS, "plugins", "controller", "seed", "log", "format", "gamepad"}


@dataclass(frozen=True)
class Arm:
    laps: tuple[Lap, ...]

    @property
    def failures(self) -> list[Lap]:
        return [lap for lap in self.laps if not lap.completed]

    @property
    def score(self) -> Score:
        """Over every tick of every lap. Empty if one failed, since that must not be averaged in or dropped."""
        scores = [] if self.failures else [lap.score for lap in self.laps]
        peak = max((score.peak for score in scores), default=0.0)
        return Score(sum(score.ticks for score in scores), sum(score.squares for score in scores), peak)


@dataclass(frozen=True)
class Comparison:
    task: str  # the path and injections, and any setting that tells it from the report's other tasks
    controller: str
    gains: str  # those that tell it from the report's other cases
    laps: tuple[Lap, ...]  # in the order flown
    paired: bool  # flown by Compare, rather than matched up afterwards

    @property
    def title(self) -> str:
        return "; ".join(
            filter(None, (self.task, self.gains, "null test: L1 off in both arms" * self.null_test))
        )

    @property
    def rivals(self) -> Rivals | None:
        return self.laps[0].mark.rivals

    @property
    def names(self) -> tuple[str, str]:
        """Of the off and on arms."""
        return ("L1 off", "L1 off, second arm") if self.null_test else arm_names(self.rivals)

    @property
    def ratio_name(self) -> str:
        return "off / off" if self.null_test else ratio_name(self.rivals)

    @property
    def unequal(self) -> bool:
        """Its injections changed in size between two laps, which took a landing in the first release."""
        sizes = [lap.conditions.odd_sizes for lap in self.laps if lap.completed]
        return any(each != sizes[0] for each in sizes)

    @property
    def off(self) -> Arm:
        return Arm(tuple(lap for lap in self.laps if not self._is_on(lap)))

    @property
    def on(self) -> Arm:
        return Arm(tuple(lap for lap in self.laps if self._is_on(lap)))

    @property
    def null_test(self) -> bool:
        return any(lap.completed and not lap.conditions.l1 for lap in self.on.laps)

    @property
    def ratio(self) -> Ratio | None:
        if self.unequal:
            return None
        if self.paired:
            return paired_ratio(
                (lap.mark.arm, lap.score.rmse if lap.completed else None) for lap in self.laps
            )
        return paired_ratio([("off", self.off.score.rmse), ("on", self.on.score.rmse)])

    def _is_on(self, lap: Lap) -> bool:
        return lap.mark.arm == "on" if self.paired else lap.conditions.l1


def comparisons_of(laps: Sequence[Lap]) -> list[Comparison]:
    """Each Compare, and then the other laps, gathered by what they were flown with."""
    groups = [(group, True) for group in _compares(laps)]
    alike: list[tuple[Any, list[Lap]]] = []
    for lap in laps:
        if not lap.mark.arm and lap.mark.outcome not in (SKIPPED, BY_OPERATOR):
            settings = lap.conditions.settings
            key = (_task(lap.conditions), settings.controller, _gains(settings, settings.controller))
            if (group := next((found for each, found in alike if each == key), None)) is None:
                alike.append((key, group := []))
            group.append(lap)
    groups += [(group, False) for _, group in alike]

    # A lap that failed early may have ended before its injections began.
    typical = [max(group, key=lambda lap: lap.score.ticks).conditions for group, _ in groups]
    names = _task_names(typical)
    controllers = [
        group[0].mark.rivals or (each.settings.controller,)
        for each, (group, _) in zip(typical, groups, strict=True)
    ]
    gains = _differences(
        [_gains(each.settings, *flown) for each, flown in zip(typical, controllers, strict=True)]
    )
    return [
        Comparison(name, flown[-1], its_gains, tuple(group), paired)
        for name, its_gains, flown, (group, paired) in zip(names, gains, controllers, groups, strict=True)
    ]


def _compares(laps: Sequence[Lap]) -> Iterator[list[Lap]]:
    """One can span logs, across a battery change. A lap that is in none of them still voids its ratio."""
    group: list[Lap] = []
    for lap in (lap for lap in laps if lap.mark.arm):
        numbered = re.match(r"Lap (\d{1,3})\b", lap.mark.label)
        number = min(int(numbered[1]), 2 * MAX_PAIRS) if numbered else len(group) + 1
        first = (group or [lap])[0].mark
        if group and (
            number <= len(group) or (lap.mark.group, lap.mark.rivals) != (first.group, first.rivals)
        ):
            yield group
            group = []
        group += [_absent(missing, lap) for missing in range(len(group) + 1, number)]
        group.append(lap)
    if group:
        yield group


def _absent(number: int, like: Lap) -> Lap:
    on = number % 4 in (2, 3)  # off, on, on, off
    mark = like.mark.model_copy(
        update={"label": f"Lap {number}", "arm": "on" if on else "off", "outcome": MISSING}
    )
    nothing = {name: column[:0] for name, column in like.ticks.items()}
    return Lap(like.flight, mark, replace(like.conditions, l1=on or bool(mark.rivals)), nothing)


def _task(conditions: Conditions) -> tuple[Any, ...]:
    injections = sorted(conditions.injections, key=lambda each: each.name)
    scale = conditions.scale if injections else 1.0
    return conditions.path, injections, scale, conditions.odd_sizes, _room(conditions.settings)


def _room(settings: Settings) -> dict[str, Any]:
    return flattened(settings.model_dump(exclude=_NOT_THE_TASK))


def _gains(settings: Settings, *controllers: str) -> dict[str, Any]:
    """A plugin may be built on any of the station's laws, so their gains count as its own."""
    sections = {CONTROLLERS[name].section_at(settings.level) for name in controllers if name in L1_LAWS}
    for name in set(controllers) - set(L1_LAWS):
        sections |= {*GAIN_SECTIONS, f"plugins.{gains_key(name)}"}
    starts = tuple(f"{section}." for section in sections)
    return {key: value for key, value in flattened(settings.model_dump()).items() if key.startswith(starts)}


def _differences(cases: Sequence[Mapping[str, Any]]) -> list[str]:
    """Of each case, the settings that another case has another value for."""
    last = {key: value for case in cases for key, value in case.items()}
    varied = {key for case in cases for key, value in case.items() if value != last[key]}
    return [_listed({key: value for key, value in case.items() if key in varied}) for case in cases]


def _task_names(conditions: Sequence[Conditions]) -> list[str]:
    """The same name for the same task, and never for another."""
    rooms = _differences([_room(each.settings) for each in conditions])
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
    unnamed = injection.name == Injection.model_fields["name"].default
    name = (unnamed and _listed(injection.signals)) or injection.name
    return name if injection.scale == 1 else f"{name} × {injection.scale:g}"


def _listed(values: Mapping[str, Any]) -> str:
    return ", ".join(f"{key} = {value}" for key, value in values.items())
