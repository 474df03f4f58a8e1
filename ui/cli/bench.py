"""`l1gcs bench`."""

from __future__ import annotations

import os
import platform
import tempfile
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from gcs.bench.parts import PARTS, Skip, measure
from gcs.errors import InputError
from ui.cli import options as o

if TYPE_CHECKING:
    from gcs.bench.rows import Row


def bench(
    quick: Annotated[
        bool, typer.Option("--quick", help="Shorter runs: about two minutes, and noisier.")
    ] = False,
    only: Annotated[
        list[str] | None,
        typer.Option(metavar="PART", help=f"One of {', '.join(PARTS)}. Repeatable."),
    ] = None,
    as_json: o.Json = False,
) -> None:
    """Measure the station's speed, each figure beside its baseline. Close other programs first.

    A part that lacks an extra or a display is skipped with its reason. So is one that fails, with exit status 1.
    """
    from gcs.parallel import core_count
    from ui.window.bench.screen import private_screen

    if unknown := set(only or ()) - PARTS.keys():
        raise InputError(f"--only {min(unknown)}: the parts are {', '.join(PARTS)}")
    chosen = [name for name in PARTS if not only or name in only]
    rows: list[Row] = []
    skips: list[Skip] = []
    with (
        tempfile.TemporaryDirectory(prefix="l1gcs-bench-") as home,
        private_screen() as screen,
        o.progress_bar("Measuring") as on_progress,
    ):
        os.environ["L1GCS_SPEECH"] = "off"
        # The baselines' libraries have their bytecode, and so does an installed l1gcs.
        os.environ.pop("PYTHONDONTWRITEBYTECODE", None)
        for done, name in enumerate(chosen):
            on_progress(done, len(chosen))
            # The user's settings, layout and logs stay out of it, and so do those that another part saves.
            os.environ["L1GCS_HOME"] = str(Path(home, name))
            measured, skipped = measure(name, quick)
            rows += measured
            skips += skipped
    machine = f"{platform.system()}, {core_count()} cores, Python {platform.python_version()}, on {screen}"
    if as_json:
        found = {"rows": [row._asdict() for row in rows], "skipped": [skip._asdict() for skip in skips]}
        o.print_json({"machine": machine, "quick": quick, **found})
    else:
        if rows:
            _print_rows(machine, rows)
        for skip in skips:
            print(f"Skipped in {skip.part}: {skip.reason}.")
    if any(skip.failed for skip in skips):
        raise typer.Exit(1)


def _print_rows(machine: str, rows: list[Row]) -> None:
    verdicts = {True: "holds", False: "MISS", None: "–"}
    o.print_table(
        machine,
        ["Measure", "Target", "Value", "Baseline", "Unit", ""],
        [[r.name, r.target, _figure(r.value), _figure(r.baseline), r.unit, verdicts[r.holds]] for r in rows],
        text_columns=2,
    )


def _figure(value: float | None) -> str:
    return "–" if value is None else f"{value:.0f}" if value >= 100 else f"{value:.3g}"
