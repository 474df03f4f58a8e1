"""`l1gcs bench`."""

from __future__ import annotations

import os
import platform
import tempfile
from functools import partial
from typing import TYPE_CHECKING, Annotated

import typer

from gcs.errors import InputError
from ui.cli import options as o

if TYPE_CHECKING:
    from gcs.bench.rows import Row

# Each part's function, which is loaded only in its own process; its arguments; and those for `--quick`.
PARTS: dict[str, tuple[str, tuple[float, ...], tuple[float, ...]]] = {
    "loop": ("ui.window.bench.live:live_rows", (60, 300), (2, 20)),
    "busy": ("ui.window.bench.live:busy_rows", (60,), (1,)),
    "tick": ("gcs.bench.compute:tick_rows", (40,), (5,)),
    "learning": ("ui.window.bench.live:learning_rows", (60, 40), (1, 5)),
    "campaign": ("gcs.bench.compute:campaign_rows", (), ()),
    "study": ("gcs.bench.studies:study_rows", (5, 10), (1, 1)),
    "plots": ("ui.window.bench.drawing:drawing_rows", (10, 80), (1, 3)),
    "vicon": ("gcs.bench.timing:mocap_rows", (20,), (0.5,)),
    "crazyflie": ("ui.window.bench.crazyflie:crazyflie_rows", (30, 200), (1, 5)),
    "gamepad": ("ui.window.bench.live:gamepad_rows", (200,), (5,)),
    "launch": ("ui.window.bench.start_up:start_up_rows", (7,), (1,)),
    "endurance": ("gcs.bench.compute:endurance_rows", (80,), (0.5,)),
    "log": ("gcs.bench.long_log:long_log_rows", (60,), (0.5,)),
}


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
    """Measure the station's speed, each figure beside its baseline. Close other programs first."""
    from gcs.bench.rows import in_own_process
    from gcs.parallel import core_count
    from ui.window.bench.screen import private_screen

    if unknown := set(only or ()) - PARTS.keys():
        raise InputError(f"--only {min(unknown)}: the parts are {', '.join(PARTS)}")
    chosen = [part for name, part in PARTS.items() if not only or name in only]
    rows: list[Row] = []
    with (
        tempfile.TemporaryDirectory(prefix="l1gcs-bench-") as home,
        private_screen() as screen,
        o.progress_bar("Measuring") as on_progress,
    ):
        os.environ["L1GCS_HOME"] = home  # The user's settings, layout and logs stay out of it.
        os.environ["L1GCS_SPEECH"] = "off"
        # The baselines' libraries have their bytecode, and so does an installed l1gcs.
        os.environ.pop("PYTHONDONTWRITEBYTECODE", None)
        for done, (function, sizes, quick_sizes) in enumerate(chosen):
            on_progress(done, len(chosen))
            rows += in_own_process(partial(_measure, function, *(quick_sizes if quick else sizes)))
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


def _measure(function: str, *sizes: object) -> list[Row]:
    from pkgutil import resolve_name

    rows: list[Row] = resolve_name(function)(*sizes)
    return rows
