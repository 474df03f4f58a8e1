"""One self-contained page for one or several logs, with its figures and tables as files beside it."""

import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from gcs.errors import InputError
from gcs.experiments.compare import ratio_name
from gcs.experiments.results import Results
from gcs.experiments.study import Study
from gcs.flight.scores import SETTLING
from gcs.logs.output import check_output
from gcs.logs.reader import Log, open_log
from gcs.reports import figures, results
from gcs.reports.flight import ReportedFlight
from gcs.reports.grid_figures import bars_figure, drawn_steps
from gcs.reports.laps import Lap, beginnings_of
from gcs.reports.learning_figures import learning_figure
from gcs.reports.logged_studies import runs_of_studies, studies_of
from gcs.reports.pages import Attachments, drawing, is_report, render
from gcs.reports.pairing import Comparison, comparisons_of
from gcs.reports.study_files import STUDY_FILES
from gcs.reports.study_report import study_section
from gcs.settings.model import Settings, flattened

MAX_LOGS = 48  # the paper's twelve cases, four ways
MAX_HOURS = 2.0
MAX_DRAWN = 24  # comparisons; the tables hold them all
MAX_EVENTS = 1000  # of each flight
MAX_ALARMS = 20  # of each flight, listed under its outcome
_OUR_FILES = re.compile(
    r"(rmse|paths-\d+|flight-\d+-(estimate|error|timing|path|onboard|learning))\.(pdf|png)|(off-on|against|four-way|laps)\.(csv|tex)"
    f"|{STUDY_FILES}"
)


@dataclass(frozen=True)
class Report:
    page: Path
    folder: Path  # of the figures and tables
    comparisons: Sequence[Comparison]
    damage: dict[Path, str]  # of the logs that have any
    studies: Sequence[Study] = ()


def write_report(logs: Sequence[Path | str], out: Path | str, force: bool = False) -> Report:
    """It replaces an earlier report; any other file only with `force`; and a log never."""
    out = Path(out)
    rewriting = is_report(out)
    check_output(out, force or rewriting)
    if out.suffix.lower() not in (".html", ".htm"):
        raise InputError(f"{out}: the name must end in .html; figures and tables are written beside it")
    folder = out.with_name(f"{out.stem}-files")
    if folder.exists() and not folder.is_dir():
        raise InputError(f"{folder}: the figures go here, but it is not a folder")

    files = Attachments()
    with np.errstate(all="ignore"):  # A flight that diverged is reported too.
        flights = [ReportedFlight.of(log, number) for number, log in enumerate(_opened(logs), 1)]
        comparisons = comparisons_of(laps := [lap for flight in flights for lap in flight.laps])
        studies = studies_of(laps, comparisons)
        page = _page(flights, comparisons, studies, folder.name, files)

    earlier = [file for file in folder.glob("*") if _OUR_FILES.fullmatch(file.name)] if rewriting else []
    files.write(folder, earlier, out, page)
    damage = {flight.log.path: flight.log.damage for flight in flights if flight.log.damage}
    return Report(out, folder, comparisons, damage, studies)


def _opened(paths: Sequence[Path | str]) -> list[Log]:
    """In the order flown, and each flight once, so that no lap counts twice."""
    if not 1 <= len(paths) <= MAX_LOGS:
        raise InputError(f"a report takes from 1 to {MAX_LOGS} logs, not {len(paths)}")
    logs: dict[int, Log] = {}
    for log in map(open_log, paths):
        first = logs.setdefault(log.stamp(0), log)
        if not first.path.samefile(log.path):
            raise InputError(f"{log.path}: the same flight as {first.path}; give only one of them")
        if sum(each.duration for each in logs.values()) > MAX_HOURS * 3600:
            raise InputError(
                f"{log.path}: with this log the report would pass its limit of {MAX_HOURS:g} hours"
            )
    return [logs[start] for start in sorted(logs)]


def _all_cases(comparisons: Sequence[Comparison]) -> Results:
    several = len({each.controller for each in comparisons}) > 1
    return Results(
        row._replace(place=row.place._replace(step=f"{case}. {f'{each.controller}: ' * several}{each.title}"))
        for case, each in enumerate(comparisons, 1)
        for row in each.results.rows
    )


def _paths(comparisons: Sequence[Comparison], laps: Sequence[Lap]) -> Iterator[tuple[str, Any]]:
    """The caption of each case or step of a study, and the arguments of its figure."""
    for case, each in enumerate(comparisons, 1):
        who = (
            " against ".join(reversed(each.names))
            if each.between_controllers
            else f"{each.controller} controller"
        )
        yield f"Case {case}, {who}", (each.title, each.flown, each.results)
    for run in runs_of_studies(laps):
        placed = [(lap.mark.place, lap) for lap in run if lap.mark.place]
        for step in dict.fromkeys(place.step for place, _ in placed):
            table = Results((lap.row(place) for place, lap in placed if place.step == step), run[0].mark.arms)
            arms = {arm: [lap for place, lap in placed if place[:2] == (step, arm)] for arm in table.switches}
            yield step, (step, arms, table)


def _page(
    flights: Sequence[ReportedFlight],
    comparisons: Sequence[Comparison],
    studies: Sequence[Study],
    folder: str,
    files: Attachments,
) -> str:
    """It adds each figure and table to `files`."""
    picture, saved, laps = files.picture, files.table, [lap for flight in flights for lap in flight.laps]

    def section(flight: ReportedFlight) -> dict[str, Any]:
        model = flight.log.model_at() if flight.log.learnt else None
        drawings: dict[str, Callable[[ReportedFlight], Figure] | None] = {
            "learning": None if model is None else partial(learning_figure, model=model),
            "estimate": figures.estimate_figure,
            "error": figures.error_figure,
            "path": None if flight.laps else figures.track_figure,
            "onboard": figures.onboard_figure if len(flight.onboard["t"]) else None,
            "timing": figures.timing_figure if flight.timed else None,
        }
        settings = flight.log.setup.settings
        return {
            "number": flight.number,
            "log": flight.log,
            "cause": flight.cause,
            "model": model,
            "warnings": flight.warnings,
            "alarms": flight.alarms,
            "failed_laps": [lap for lap in flight.laps if lap.alarm],
            "odd_sizes": results.odd_sizes(flight),
            "pictures": {
                name: picture(f"flight-{flight.number}-{name}", draw(flight))
                for name, draw in drawings.items()
                if draw and len(flight.ticks["t"])
            },
            "timing": results.timing_table(flight) if flight.timed else None,
            "settings": flattened(settings.model_dump(mode="json")),
            "changed": settings.changes_from(Settings()),
        }

    cases = _all_cases(comparisons)
    with drawing():
        content = {
            "rmse": picture("rmse", bars_figure(cases)) if comparisons else None,
            "paths": [
                (caption, picture(f"paths-{number}", figures.paths_figure(*drawn)))
                for number, (caption, drawn) in zip(
                    range(1, MAX_DRAWN + 1), _paths(comparisons, laps), strict=False
                )
            ],
            "flights": [section(flight) for flight in flights],
        }
    return render(
        "flights.html",
        folder,
        **content,
        studies=[study_section(each, f"study-{number}", files) for number, each in enumerate(studies, 1)],
        unstable=[warning for flight in flights for warning in flight.unstable],
        beginnings=[text for each in comparisons if each.paired for text in beginnings_of(each.laps)],
        all_drawn=len(drawn_steps(cases)) == len(comparisons),
        max_drawn=MAX_DRAWN,
        ratio_name=ratio_name,
        comparisons=comparisons,
        verdict=results.verdict,
        summary=results.summary_table(flights),
        off_on=saved(results.off_on_table(comparisons)),
        against=saved(results.against_table(comparisons)),
        four_way=saved(results.four_way_table(comparisons)),
        laps=saved(results.laps_table(comparisons, laps)),
        settling=SETTLING,
        max_events=MAX_EVENTS,
        max_alarms=MAX_ALARMS,
    )
