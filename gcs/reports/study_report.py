"""A study's report: in a folder of its own, or as a section of the report of its logs."""

import json
from dataclasses import replace
from pathlib import Path
from typing import Any

from gcs.experiments.results import METRICS
from gcs.experiments.study import Study
from gcs.registry import VEHICLES
from gcs.reports import grid, style
from gcs.reports.grid_figures import bars_figure, drawn_steps, sweep_figure, sweeps_of
from gcs.reports.learning_figures import laps_figure, steps_with_laps
from gcs.reports.pages import Attachments, Picture, drawing, render
from gcs.reports.study_files import PAGE, SUMMARY, files_in
from gcs.settings.model import shown


def write_study(study: Study, folder: Path) -> Path:
    """Gives the page."""
    files = Attachments()
    section = study_section(study, "study", files)
    files[SUMMARY] = json.dumps(study.as_json(), indent=2).encode()
    files.write(folder, files_in(folder), folder / PAGE, render("study.html", ".", section=section))
    return folder / PAGE


def study_section(study: Study, stem: str, files: Attachments) -> dict[str, Any]:
    """For the template's macro `study`. The names of its files begin with `stem`."""
    results = study.results

    def both_widths(name: str, draw: Any, *what: Any) -> Picture:
        files.picture(f"{stem}-{name}-column", draw(*what, style.COLUMN))
        return files.picture(f"{stem}-{name}", draw(*what, style.PAGE))

    with drawing():
        bars = both_widths("rmse", bars_figure, results) if results.rows else None
        laps = both_widths("laps", laps_figure, results) if steps_with_laps(results) else None
        sweeps = {
            arm: both_widths(f"sweep-{number}", sweep_figure, study, points)
            for number, (arm, points) in enumerate(sweeps_of(results).items(), 1)
        }
    lists = {"cells": grid.cell_columns(study), "flights": grid.flight_columns(results, study.draws)}
    files.update(
        {f"{stem}-{name}.csv": grid.as_table(name, its).csv().encode() for name, its in lists.items()}
    )
    flown = [cell.flown for step in results.steps for cell in results.cells(step)] or [0]
    return {
        "study": study,
        "stem": stem,
        "kind": VEHICLES[study.vehicle],
        "repeats": str(min(flown)) + f" to {max(flown)}" * (min(flown) != max(flown)),
        "tables": {m: files.table(replace(grid.grid(study, m), name=f"{stem}-{m}")) for m in METRICS},
        "remarks": list(grid.remarks(study)),
        "how_to_read": grid.HOW_TO_READ,
        "ranges": {key: " to ".join(map(shown, ends)) for key, ends in study.ranges.items()},
        "bars": bars,
        "all_drawn": len(drawn_steps(results)) == len(results.steps),
        "laps": laps,
        "sweeps": sweeps,
    }
