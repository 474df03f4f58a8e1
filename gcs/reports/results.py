"""The report's tables."""

import itertools
from collections.abc import Sequence

import numpy as np

from gcs.experiments.arms import L1_ARMS, switched
from gcs.experiments.results import CONFIDENCE, MISSING, Cell, Results
from gcs.flight.quality import REMARKS, in_words
from gcs.flight.requests import Place
from gcs.levels import level_of
from gcs.logs.schema import UNFINISHED
from gcs.reports.flight import ReportedFlight
from gcs.reports.laps import Lap
from gcs.reports.pairing import Comparison, in_sizes
from gcs.reports.table import Column, Entry, Table
from gcs.runtime.program import BY_OPERATOR, SKIPPED
from gcs.safety.hazards import COMPLETED

FAILED = "failed"
_NOT_FAILURES = {
    COMPLETED: "completed",
    SKIPPED: "skipped",
    BY_OPERATOR: "ended by the operator",
    UNFINISHED: "unfinished",
    MISSING: "missing data",
}


def summary_table(flights: Sequence[ReportedFlight]) -> Table:
    columns = [
        *map(Column, ("Flight", "Log", "Started", "Vehicle", "Controller", "Outcome")),
        Column("Length, s", 1),
    ]
    rows: list[list[Entry]] = [
        [
            str(flight.number),
            (log := flight.log).path.name,
            f"{log.started:%Y-%m-%d %H:%M:%S}",
            log.setup.settings.vehicle,
            ", ".join(flight.controllers),
            in_words(log.outcome),
            log.duration,
        ]
        for flight in flights
    ]
    return Table("flights", columns, rows)


def off_on_table(comparisons: Sequence[Comparison]) -> Table:
    cases = [(case, each) for case, each in enumerate(comparisons, 1) if not each.between_controllers]
    switch = "L1" if all(each.names[0] in L1_ARMS for _, each in cases) else "switch"
    scores = _score_columns(switched(switch, False), switched(switch, True), "off/on")
    rows: list[list[Entry]] = [
        [str(case), each.title, each.controller, *_scores(each, each.names[0])] for case, each in cases
    ]
    return Table("off-on", [*map(Column, ("Case", "Task", "Controller")), *scores], rows)


def against_table(comparisons: Sequence[Comparison]) -> Table:
    columns = [*map(Column, ("Case", "Task", "A", "B")), *_score_columns("A", "B", "A/B")]
    rows: list[list[Entry]] = [
        [str(case), each.title, *arms, *_scores(each, arms[0])]
        for case, each in enumerate(comparisons, 1)
        if each.between_controllers
        for arms in each.ratios
    ]
    return Table("against", columns, rows, keys=(0, 2))


def _score_columns(off: str, on: str, ratio: str) -> list[Column]:
    return [
        *(Column(f"{what}, {arm}, cm", 1) for what in ("RMSE", "Peak") for arm in (off, on)),
        Column(f"Ratio, {ratio}", 2),
        *(Column(f"Interval, {CONFIDENCE:.0%}, {end}", 2) for end in ("from", "to")),
        Column("Pairs", 0),
    ]


def _scores(comparison: Comparison, arm: str) -> list[Entry]:
    arms = arm, comparison.names[-1]
    ratio, cells = comparison.ratios[arms], list(map(comparison.cell, arms))
    claim = (
        (ratio.value, ratio.low, ratio.high, ratio.pairs if comparison.paired else None)
        if ratio
        else [None] * 4
    )
    peaks = (max((row.peak or 0 for row in cell.rows if cell.whole), default=0) for cell in cells)
    return [*map(rmse_entry, cells), *(100 * peak or None for peak in peaks), *claim]


def odd_sizes(flight: ReportedFlight) -> str:
    """Empty unless its injections were of another size than the same ones are today."""
    sizes = {name: size for lap in flight.laps for name, size in lap.conditions.odd_sizes.items()}
    return in_sizes(sizes) if sizes else ""


def four_way_table(comparisons: Sequence[Comparison]) -> Table:
    """It has rows only if both controllers flew. On stock firmware they are one and the same."""
    flown = [
        c
        for c in comparisons
        if not (c.null_test or c.between_controllers)
        and level_of(c.laps[0].conditions.settings).controllers_differ
    ]
    paper, extended = ([c for c in flown if c.controller == name] for name in ("paper", "extended"))
    names, rows = ("Paper, baseline", "Paper, L1", "Extended, L1 off", "Extended, L1 on"), []
    for task in dict.fromkeys(each.task for each in paper + extended) if paper and extended else ():
        sides = [[each for each in side if each.task == task] for side in (paper, extended)]
        for gains in itertools.product(
            *(dict.fromkeys([each.gains for each in side] or [""]) for side in sides)
        ):
            step = "; ".join(filter(None, (task, *gains)))
            rows += [
                (step, names[2 * number + row.l1], row)
                for number, side in enumerate(sides)
                for each in side
                if each.gains == gains[number]
                for row in each.results.rows
            ]
    results = Results(row._replace(place=Place(step, arm, n)) for n, (step, arm, row) in enumerate(rows))
    lines = [[step, *(rmse_entry(results.cell(step, arm)) for arm in names)] for step in results.steps]
    return Table("four-way", [Column("Task"), *(Column(f"{name}, cm", 1) for name in names)], lines)


def laps_table(comparisons: Sequence[Comparison], laps: Sequence[Lap]) -> Table:
    columns = [
        *map(Column, ("Case", "Flight", "Lap", "L1", "Result")),
        *(Column(name, 1) for name in ("From, s", "Scored, s", "RMSE, cm", "Peak, cm")),
        *(Column(f"{name[0].upper()}{name[1:]}, %", 1) for name in REMARKS.values()),
    ]
    cases = {lap: str(case) for case, each in enumerate(comparisons, 1) for lap in each.laps}
    rows: list[list[Entry]] = []
    for lap in (*cases, *(lap for lap in laps if lap not in cases)):
        score = lap.score
        errors = (
            (100 * score.rmse, 100 * score.peak) if lap.completed and score.rmse is not None else (None, None)
        )
        rows.append(
            [
                cases.get(lap),
                str(lap.flight),
                lap.mark.label.removesuffix(f", {L1_ARMS[0]}").removesuffix(f", {L1_ARMS[1]}"),
                "on" if lap.conditions.l1 else "off",
                _result(lap),
                float(lap.ticks["t"][0]) if score.ticks else None,
                score.seconds,
                *errors,
                *(100 * share if score.ticks else None for share in lap.quality.shares.values()),
            ]
        )
    return Table("laps", columns, rows, keys=(0, 1, 2))


def timing_table(flight: ReportedFlight) -> Table:
    ticks = flight.ticks
    period = ticks["period"][ticks["period"] > 0]
    columns = [
        Column("Rate, Hz", 1),
        *(
            Column(f"{what}, {which}, ms", 2)
            for what in ("Period", "Work")
            for which in ("median", "99%", "longest")
        ),
        Column("Late ticks", 0),
        Column("Missed ticks", 0),
    ]
    spread = [
        1e3 * float(value) for each in (period, ticks["work"]) for value in np.percentile(each, (50, 99, 100))
    ]
    counts = [int(np.ptp(ticks[name])) for name in ("late_ticks", "missed_ticks")]
    return Table(f"flight-{flight.number}-timing", columns, [[1 / float(period.mean()), *spread, *counts]])


def rmse_entry(cell: Cell) -> Entry:
    """In cm."""
    if not cell.whole:
        return FAILED if cell.failures else "incomplete"
    return None if (mean := cell.mean()) is None else 100 * mean.mean


def verdict(comparison: Comparison, arm: str = "") -> str:
    """The one sentence that may be claimed of an arm against the last. By default it is the one before that."""
    arms = arm or comparison.names[-2], comparison.names[-1]
    laps = {lap for name in arms for lap in comparison.flown.get(name, ())}
    if unfinished := [lap for lap in comparison.laps if lap in laps and not lap.completed]:
        more = f", and {len(unfinished) - 1} more did not complete" if unfinished[1:] else ""
        first = unfinished[0]
        why = f" {first.alarm.text.removesuffix('.')}." if first.alarm else ""
        return f"No ratio is claimed. {first.mark.label}: {_result(first)}{more}.{why}"
    if comparison.unequal:
        return "No ratio is claimed: the injections were not of the same size in every lap."
    if comparison.unlike:
        return f"No ratio is claimed. It is not paired with {comparison.unlike}."
    if (ratio := comparison.ratios[arms]) is None:
        return f"Flown only with {' and '.join(comparison.flown)}, so there is no ratio."
    if not comparison.paired:
        return "Not flown as counterbalanced pairs, so there is no interval."
    if ratio.low is None or ratio.high is None:
        return "One pair of laps, so there is no interval."
    covers = " It includes 1, so no difference is shown." * (not ratio.clear)
    return f"{CONFIDENCE:.0%} interval {ratio.low:.2f} to {ratio.high:.2f}, from {ratio.pairs} pairs of laps.{covers}"


def _result(lap: Lap) -> str:
    return _NOT_FAILURES.get(lap.mark.outcome) or f"{FAILED} ({in_words(lap.mark.outcome)})"
