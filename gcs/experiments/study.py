"""Flies a study: on a simulator each flight by itself, on every core; on a real vehicle as one card."""

import threading
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, field, replace
from itertools import chain
from pathlib import Path
from typing import Any, NamedTuple

from gcs.errors import InputError
from gcs.experiments.beginnings import in_sentences
from gcs.experiments.flown_margins import Hover
from gcs.experiments.journal import Journal, open_journal
from gcs.experiments.plan import Flight, Plan
from gcs.experiments.results import UNJUDGED, Results, Row
from gcs.experiments.sequence import Sequencer
from gcs.experiments.trial import fly_alone
from gcs.flight.quality import in_words
from gcs.parallel import OnProgress, Workers, all_cores
from gcs.runtime.headless import Flown
from gcs.runtime.program import Progress
from gcs.safety.hazards import COMPLETED
from gcs.settings.model import Settings

STUDY_FORMAT = 1
# Flies a program on the real vehicle. It calls the function now and then, off the loop.
Pilot = Callable[[Settings, Sequencer, Callable[[], None]], Flown]


@dataclass(frozen=True)
class Study:
    title: str
    vehicle: str
    results: Results
    arms: Mapping[str, str]  # what each is, in words
    margins: Mapping[str, float | None] = field(default_factory=dict)  # of delay, s; 0 if it is unstable
    warnings: tuple[str, ...] = ()
    on_equal_terms: bool = True  # Otherwise no arm is called the best.
    ranges: Mapping[str, Any] = field(default_factory=dict)  # from which the vehicles were drawn
    draws: Mapping[int, Mapping[str, Any]] = field(default_factory=dict)  # each repeat's seed and vehicle
    left: int = 0  # flights still to be flown
    resumed: int = 0  # flights that an earlier run had flown
    problem: str = ""  # why some are left
    beginnings: tuple[str, ...] = ()  # of the arms that learn, in sentences

    @staticmethod
    def of(progress: Progress, settings: Settings) -> "Study":
        """The table of a card or a comparison that was flown in a row."""
        rows, seen = list(map(Row.of, progress.results)), Counter[tuple[str, str]]()
        for number, row in enumerate(() if progress.arms else rows):  # A plain card may use a name twice.
            seen[key := row.place[:2]] += 1
            if seen[key] > 1:
                rows[number] = row._replace(place=row.place._replace(step=f"{row.place.step} ({seen[key]})"))
        results, left = Results(rows, progress.arms), len(progress.steps) - progress.current
        return Study(
            progress.title,
            settings.vehicle,
            results,
            {},
            {},
            progress.warnings,
            left=left,
            problem=progress.problem,
            beginnings=in_sentences((each.place.arm, each.began_with) for each in progress.results),
        )

    def best(self, step: str) -> str | None:
        return self.results.best(step) if self.on_equal_terms else None

    def as_json(self) -> dict[str, Any]:
        return {
            "format": STUDY_FORMAT,
            "title": self.title,
            "vehicle": self.vehicle,
            "outcome": "incomplete" if self.left else COMPLETED,
            "cells": self.results.as_json(self.on_equal_terms),
            "arms": [
                {"name": name, "is": words, "delay_margin_s": self.margins.get(name)}
                for name, words in self.arms.items()
            ],
            "vary": self.ranges,
            "left": self.left,
            "resumed": self.resumed,
            "warnings": self.warnings,
            "problem": self.problem,
            "beginnings": self.beginnings,
        }


class _Margin(NamedTuple):
    key: str
    arm: str
    settings: Settings
    l1: bool


def fly_study(
    plan: Plan,
    folder: Path | None = None,
    on_progress: OnProgress | None = None,
    *,
    margins: bool = True,
    afresh: bool = False,
    pilot: Pilot | None = None,
    workers: Workers | None = None,
) -> Study:
    """Whatever `folder` already holds of it is not flown again, unless `afresh`. A real vehicle needs a `pilot`."""
    simulated = plan.settings.vehicle_kind.simulated
    if not simulated and pilot is None:
        raise InputError(
            f"{plan.settings.vehicle} is a real vehicle; fly its study with l1gcs study, or the window"
        )
    wanted = [
        _Margin(plan.digest(its, arm.l1, "delay margin"), arm.name, its, arm.l1)
        for arm, its in zip(plan.arms if margins else (), plan.arm_settings.values(), strict=False)
    ]
    with open_journal(folder, afresh) as journal:
        tally, problem = _Tally(journal, plan.size + len(wanted), on_progress), ""
        if pilot is not None and not simulated:
            problem = _fly_for_real(plan, tally, pilot)
        # The margins take longest, so they go first and no core idles at the end.
        jobs = tally.unknown(chain[Flight | _Margin](wanted, plan.flights() if simulated else ()))
        with all_cores(plan.size + len(wanted)) as pool:
            for job, value in (workers or pool).each(_do, jobs):
                tally.add(job, value)
    steps = {step.name: place for place, step in enumerate(plan.card.step)}
    columns = {arm.name: place for place, arm in enumerate(plan.arms)}
    rows = sorted(
        tally.rows, key=lambda row: (steps[row.place.step], columns[row.place.arm], row.place.repeat)
    )
    return Study(
        plan.card.title,
        plan.settings.vehicle,
        Results(rows, tuple(columns)),
        {arm.name: plan.described(arm) for arm in plan.arms},
        tally.margins,
        tuple(dict.fromkeys(plan.warnings)),
        plan.on_equal_terms,
        plan.ranges,
        {repeat: plan.draw(repeat) for repeat in range(1, plan.card.repeats + 1)},
        plan.size - len(rows),
        tally.resumed,
        problem,
        plan.beginnings,
    )


def delay_margins(arms: Mapping[str, tuple[Settings, bool]]) -> dict[str, float | None]:
    """Of arms given as their settings and switch."""
    with all_cores(len(arms)) as workers:
        return dict(
            zip(arms, workers.map(_do, [_Margin("", a, *its) for a, its in arms.items()]), strict=True)
        )


class _Tally:
    def __init__(self, journal: Journal, total: int, on_progress: OnProgress | None) -> None:
        self.rows, self.margins, self.resumed = list[Row](), dict[str, float | None](), 0
        self._journal, self._total, self._on_progress = journal, total, on_progress

    def unknown(self, jobs: Iterable[Any]) -> Iterator[Any]:
        """It takes what it can from the journal."""
        for job in jobs:
            if (
                job.key
                and job.key in self._journal.known
                and self._take(job, self._journal.known.pop(job.key))
            ):
                self.resumed += isinstance(job, Flight)
            else:
                yield job

    def add(self, job: Flight | _Margin, value: Any) -> None:
        if isinstance(job, _Margin):
            self._journal.add(job.key, value, arm=job.arm, of="delay margin")
        elif (place := job.run.place) is not None:
            self._journal.add(job.key, value, step=place.step, arm=place.arm, repeat=place.repeat)
        self._take(job, value)

    def _take(self, job: Flight | _Margin, value: Any) -> bool:
        """False if a journal has been edited into something else."""
        match job, value:
            case _Margin(), float() | None:
                self.margins[job.arm] = value
            case Flight(), [
                str(),
                float() | None,
                float() | None,
                float() | None,
                bool() | None,
                [*laps],
            ] if job.run.place and all(isinstance(lap, float) for lap in laps):
                self.rows.append(Row(job.run.place, job.run.l1, *value)._replace(laps=tuple(laps)))
            case _:
                return False
        if self._on_progress is not None:
            self._on_progress(len(self.rows) + len(self.margins), self._total)
        return True


def _do(job: Flight | _Margin) -> Any:
    if isinstance(job, Flight):
        alone = replace(job.run, changes={}, from_rest=False)
        return Row.of(fly_alone(job.settings.changed(job.draw), alone))[2:]
    with suppress(InputError):  # A vehicle that cannot hover has none.
        return Hover.of(job.settings, job.l1).delay_margin()
    return None


def _fly_for_real(plan: Plan, tally: _Tally, pilot: Pilot) -> str:
    """What one battery allows. Gives the reason if it stopped short."""
    if not (flights := list(tally.unknown(plan.flights()))):
        return ""
    program = Sequencer("card", plan.card.title, [flight.run for flight in flights])
    waiting, lock = {flight.run.place: flight for flight in flights}, threading.Lock()

    def save() -> None:
        with lock:
            for result in program.progress.results:
                if result.outcome not in UNJUDGED and (flight := waiting.pop(result.place, None)):
                    tally.add(flight, Row.of(result)[2:])

    try:
        flown = pilot(plan.settings, program, save)
    finally:
        save()
    ended = f"The flight ended: {in_words(flown.outcome)}. " * bool(waiting)
    return f"{ended}{flown.progress.problem}".strip()
