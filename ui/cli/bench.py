"""`l1gcs bench`."""

from __future__ import annotations

import os
import platform
import tempfile
from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING, Annotated

import typer

from gcs.errors import InputError
from ui.cli import options as o

if TYPE_CHECKING:
    from gcs.bench.rows import Row


def bench(
    quick: Annotated[
        bool, typer.Option("--quick", help="Shorter runs: under a minute, and noisier.")
    ] = False,
    only: Annotated[
        list[str] | None,
        typer.Option(
            metavar="PART", help="loop, tick, campaign, plots, vicon, launch, endurance or log. Repeatable."
        ),
    ] = None,
    as_json: o.Json = False,
) -> None:
    """Measure the station's speed, each figure beside its baseline. Close other programs first."""
    from gcs.bench.rows import in_own_process
    from gcs.parallel import core_count
    from ui.window.bench.screen import private_screen

    parts = _parts(quick)
    if unknown := set(only or ()) - parts.keys():
        raise InputError(f"--only {min(unknown)}: the parts are {', '.join(parts)}")
    chosen = [part for name, part in parts.items() if not only or name in only]
    rows: list[Row] = []
    with (
        tempfile.TemporaryDirectory(prefix="l1gcs-bench-") as home,
        private_screen() as screen,
        o.progress_bar("Measuring") as on_progress,
    ):
        os.environ["L1GCS_HOME"] = home  # The user's settings, layout and logs stay out of it.
        # The baselines' libraries have their bytecode, and so does an installed l1gcs.
        os.environ.pop("PYTHONDONTWRITEBYTECODE", None)
        for done, part in enumerate(chosen):
            on_progress(done, len(chosen))
            rows += in_own_process(part)
    machine = f"{platform.system()}, {core_count()} cores, Python {platform.python_version()}, on {screen}"
    if as_json:
        o.print_json({"machine": machine, "quick": quick, "rows": [row._asdict() for row in rows]})
        return
    verdicts = {True: "holds", False: "MISS", None: "–"}
    o.print_table(
        machine,
        ["Measure", "Target", "Value", "Baseline", "Unit", ""],
        [[r.name, r.target, _figure(r.value), _figure(r.baseline), r.unit, verdicts[r.holds]] for r in rows],
        text_columns=2,
    )


def _figure(value: float | None) -> str:
    return "–" if value is None else f"{value:.0f}" if value >= 100 else f"{value:.3g}"


def _parts(quick: bool) -> dict[str, Callable[[], list[Row]]]:
    """Each is loaded only in its own process."""
    minutes = 0.5 if quick else 80
    parts: dict[str, tuple[str, *tuple[float, ...]]] = {
        "loop": ("ui.window.bench.live:live_rows", 2 if quick else 60, 20 if quick else 300),
        "tick": ("gcs.bench.compute:tick_rows", 5 if quick else 40),
        "campaign": ("gcs.bench.compute:campaign_rows",),
        "plots": ("ui.window.bench.drawing:drawing_rows", 1 if quick else 10, 3 if quick else 80),
        "vicon": ("gcs.bench.timing:vicon_rows", 1.5 if quick else 30),
        "launch": ("ui.window.bench.start_up:start_up_rows", 1 if quick else 7),
        "endurance": ("gcs.bench.compute:endurance_rows", minutes),
        "log": ("gcs.bench.long_log:long_log_rows", 0.5 if quick else 60),
    }
    return {name: partial(_measure, *part) for name, part in parts.items()}


def _measure(function: str, *sizes: object) -> list[Row]:
    from pkgutil import resolve_name

    rows: list[Row] = resolve_name(function)(*sizes)
    return rows
