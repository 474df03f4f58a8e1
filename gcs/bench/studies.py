"""What a study gains from every core, and how it grows with its repeats."""

import time
from functools import partial

from gcs.bench.rows import Row, growth_row, in_own_process, peak_memory
from gcs.experiments.plan import plan_study
from gcs.experiments.study import fly_study
from gcs.parallel import Workers, core_count
from gcs.settings.model import Settings

SPEED_UP = 1.7
_SHORT = {"arm": [{"l1": "off"}, {"l1": "on"}], "step": [{"duration": 1}]}


def study_rows(repeats: int, few: int) -> list[Row]:
    """`repeats` are those of `baselines`, and `few` those of a short study that is then flown ten times over."""
    plan = plan_study("baselines", Settings(), repeats)
    times = {True: 0.0, False: 0.0}
    for spread in (True, False, False, True):  # so that a drift in the machine's speed favours neither
        began = time.perf_counter()
        fly_study(plan, workers=None if spread else Workers())
        times[spread] += (time.perf_counter() - began) / 2
    (short, small), (long, large) = (in_own_process(partial(_short_study, n)) for n in (few, 10 * few))
    return [
        Row(
            "Study `baselines` on every core",
            times[True],
            times[False],
            "s",
            SPEED_UP * times[True] <= times[False] if core_count() > 1 else None,
            f"{SPEED_UP} times faster than its flights one by one",
        ),
        Row(
            "Study with ten times the repeats",
            long,
            short,
            "s",
            long <= 11 * short,
            "at most 11 times as long",
        ),
        growth_row("Memory of that study", large, small, "MB"),
    ]


def _short_study(repeats: int) -> tuple[float, float | None]:
    """In one process, so that the memory of the flights counts with that of the table."""
    began = time.perf_counter()
    fly_study(plan_study(_SHORT, Settings(), repeats), margins=False, workers=Workers()).as_json()
    return time.perf_counter() - began, peak_memory()
