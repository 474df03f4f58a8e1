"""One self-contained page for one or several logs, with its figures and tables as files beside it."""

import base64
import re
import tempfile
import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from importlib import resources
from pathlib import Path
from typing import Any, NamedTuple

import jinja2
import numpy as np
from matplotlib.figure import Figure

from gcs import __version__
from gcs.errors import InputError
from gcs.flight.quality import in_words
from gcs.flight.scores import SETTLING
from gcs.logs.output import check_output, drafted
from gcs.logs.reader import Log, open_log
from gcs.logs.text import plain
from gcs.reports import figures, results, style
from gcs.reports.flight import ReportedFlight
from gcs.reports.pairing import Comparison, comparisons_of
from gcs.reports.table import Table
from gcs.settings.model import Settings, flattened

MAX_LOGS = 48  # the paper's twelve cases, four ways
MAX_HOURS = 2.0
MAX_DRAWN = 24  # comparisons; the tables hold them all
MAX_EVENTS = 1000  # of each flight
MAX_ALARMS = 20  # of each flight, listed under its outcome
_SIGNATURE = b'<meta name="generator" content="l1gcs'
_OUR_FILES = re.compile(
    r"(rmse|paths-\d+|flight-\d+-(estimate|error|timing|path|onboard))\.(pdf|png)|(off-on|against|four-way|laps)\.(csv|tex)"
)


@dataclass(frozen=True)
class Report:
    page: Path
    folder: Path  # of the figures and tables
    comparisons: Sequence[Comparison]
    damage: dict[Path, str]  # of the logs that have any


class _Picture(NamedTuple):
    name: str
    png: str  # base 64


def write_report(logs: Sequence[Path | str], out: Path | str, force: bool = False) -> Report:
    """It replaces an earlier report; any other file only with `force`; and a log never."""
    out = Path(out)
    rewriting = _is_report(out)
    check_output(out, force or rewriting)
    if out.suffix.lower() not in (".html", ".htm"):
        raise InputError(f"{out}: the name must end in .html; figures and tables are written beside it")
    folder = out.with_name(f"{out.stem}-files")
    if folder.exists() and not folder.is_dir():
        raise InputError(f"{folder}: the figures go here, but it is not a folder")

    files: dict[str, bytes] = {}
    with np.errstate(all="ignore"):  # A flight that diverged is reported too.
        flights = [ReportedFlight.of(log, number) for number, log in enumerate(_opened(logs), 1)]
        comparisons = comparisons_of([lap for flight in flights for lap in flight.laps])
        page = _page(flights, comparisons, folder.name, files)

    earlier = [file for file in folder.glob("*") if _OUR_FILES.fullmatch(file.name)] if rewriting else []
    for file in (*earlier, *(folder / name for name in files)):
        check_output(file, force=True)
    for file, content in (*((folder / name, data) for name, data in files.items()), (out, page.encode())):
        with drafted(file, force=True) as draft:
            draft.write_bytes(content)
    for file in earlier:
        if file.name not in files:
            file.unlink()  # It would pass for part of this report.
    damage = {flight.log.path: flight.log.damage for flight in flights if flight.log.damage}
    return Report(out, folder, comparisons, damage)


def _is_report(path: Path) -> bool:
    try:
        if not path.is_file():
            return False
        with path.open("rb") as file:
            return _SIGNATURE in file.read(500)
    except OSError:
        return False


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


def _page(
    flights: Sequence[ReportedFlight], comparisons: Sequence[Comparison], folder: str, files: dict[str, bytes]
) -> str:
    """It adds each figure and table to `files`."""

    def picture(name: str, figure: Figure) -> _Picture:
        with tempfile.TemporaryDirectory(prefix="l1gcs-report-") as scratch:
            files.update(
                {file.name: file.read_bytes() for file in style.save_figure(figure, Path(scratch) / name)}
            )
        return _Picture(name, base64.b64encode(files[f"{name}.png"]).decode())

    def saved(table: Table) -> Table:
        if table.rows:
            files.update(
                {f"{table.name}.csv": table.csv().encode(), f"{table.name}.tex": table.latex().encode()}
            )
        return table

    def section(flight: ReportedFlight) -> dict[str, Any]:
        drawings = {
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

    drawn = comparisons[:MAX_DRAWN]
    with style.styled(), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")  # The tables show such a name in full.
        content = {
            "rmse": picture("rmse", figures.rmse_figure(drawn)) if drawn else None,
            "paths": [
                picture(f"paths-{case}", figures.paths_figure(each)) for case, each in enumerate(drawn, 1)
            ],
            "flights": [section(flight) for flight in flights],
        }
    environment = jinja2.Environment(
        autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True, lstrip_blocks=True
    )
    environment.filters.update(plain=plain, in_words=in_words)
    template = environment.from_string(resources.files(__package__).joinpath("page.html").read_text("utf-8"))
    return template.render(
        content,
        version=__version__,
        folder=plain(folder),
        comparisons=comparisons,
        verdict=results.verdict,
        summary=results.summary_table(flights),
        off_on=saved(results.off_on_table(comparisons)),
        against=saved(results.against_table(comparisons)),
        four_way=saved(results.four_way_table(comparisons)),
        laps=saved(results.laps_table(comparisons, [lap for flight in flights for lap in flight.laps])),
        settling=SETTLING,
        max_events=MAX_EVENTS,
        max_alarms=MAX_ALARMS,
    )
