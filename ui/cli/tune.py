"""`l1gcs tune`."""

from __future__ import annotations

import itertools
import math
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from gcs.errors import InputError
from gcs.tuning import BUDGET, DEFAULT_MARGIN
from ui.cli import options as o
from ui.cli.groups import with_groups
from ui.cli.identify import Fly, Force, StockChoices, identified_from, print_identified
from ui.cli.results import result_json, rmse_cell

if TYPE_CHECKING:
    from gcs.tuning import Identified, Prediction, Rehearsed, Tuned


@dataclass(frozen=True)
class _Choices(StockChoices):
    vehicle: Annotated[str | None, typer.Option("--vehicle", help="{vehicles}. Default: stock-sim.")] = None


@with_groups
def tune(
    *,
    files: Annotated[
        list[Path] | None,
        typer.Argument(
            metavar="FILE...", help="Logs or CSV files of one vehicle, or a .json result of identify."
        ),
    ] = None,
    fly: Fly = False,
    margin: Annotated[
        float | None,
        typer.Option(
            help=f"Delay that the tuned loop must withstand, s. Default: {DEFAULT_MARGIN} with FILE or --fly; "
            "otherwise what L1 withstands."
        ),
    ] = None,
    budget: Annotated[
        int, typer.Option(help="Sets of gains to try, where they are found by flying.")
    ] = BUDGET,
    out: Annotated[Path | None, typer.Option(help="The settings file to write. Default: tuned.toml.")] = None,
    force: Force = False,
    rehearse: Annotated[bool, typer.Option(help="Fly case 1.2 before and after, in simulation.")] = True,
    choices: _Choices,
    as_json: o.Json = False,
) -> None:
    """Find the best gains for any controller, in simulation. They are written to a settings file.

    With FILE or --fly, a stock vehicle is identified first.
    """
    from gcs import tuning
    from gcs.levels import level_of
    from gcs.logs.output import check_output, drafted
    from gcs.settings.store import save_settings
    from gcs.tuning.excitation import require_stock
    from gcs.tuning.flown_search import tune_by_flying
    from gcs.tuning.outcome import NoTuning, check_margin

    settings, files = choices.settings(), files or []
    settings.require_controller()
    if margin is not None:
        check_margin(margin)
    # A real Mambo's model is a guess until it has been identified.
    unknown = level_of(settings).identifiable and not settings.vehicle_kind.simulated
    if not (files or fly or unknown or choices.given):
        raise InputError(
            "give logs or CSV files, or else --fly; or a --vehicle or --controller to tune in simulation"
        )
    if fitting := bool(files or fly or unknown):
        require_stock(settings)
    out = out or _unused_name()
    check_output(out, force)
    identified, loss = None, ""
    if any(file.suffix.lower() == ".json" for file in files):
        if len(files) > 1 or fly:
            raise InputError("a result of identify comes alone; to combine flights, give their logs")
        identified = tuning.load_identified(files[0])
    elif fitting:
        identified, loss = identified_from(settings, files, fly, None, as_json)
        if not as_json:
            print_identified(identified)
    try:
        with o.progress_bar("Searching") as progress:
            if identified is None:
                tuned = tune_by_flying(settings, margin, budget, progress)
            else:
                tuned = tuning.tune(settings, identified, margin or DEFAULT_MARGIN, progress, budget)
    except NoTuning as error:
        o.console(stderr=True).print(f"l1gcs: {error}")
        if as_json:
            problem = f"{loss} {error}".strip()
            o.print_json(
                {
                    "outcome": "no_tuning",
                    "problem": problem,
                    "identified": identified and identified.as_json(),
                }
            )
        raise typer.Exit(o.FAILED) from None
    with drafted(out, force) as draft:
        save_settings(tuned.settings, draft)
    rehearsed = None
    if rehearse:
        with o.progress_bar("Rehearsing") as progress:
            rehearsed = tuning.rehearse_tuning(tuned, progress)
    passed = rehearsed is None or rehearsed.passed
    if as_json:
        outcome = "completed" if passed else "rehearsal_failed"
        head = {"outcome": outcome, "file": out} | ({"problem": loss} if loss else {})
        o.print_json(head | _summary(identified, tuned, rehearsed))
    else:
        _print(tuned, rehearsed)
        advice = f"Fly it with --config {out}" if passed else "Its rehearsal failed: do not fly it as it is."
        o.console().print(f"Wrote {out}, for {tuned.settings.vehicle}. {advice}")
    if loss or not passed:
        raise typer.Exit(o.FAILED)


def _unused_name() -> Path:
    names = (Path("tuned.toml" if number == 1 else f"tuned-{number}.toml") for number in itertools.count(1))
    return next(name for name in names if not name.exists())


def _summary(identified: Identified | None, tuned: Tuned, rehearsed: Rehearsed | None) -> dict[str, Any]:
    pairs = {} if rehearsed is None else {"before": rehearsed.before, "after": rehearsed.after}
    flown = {name: {"off": result_json(pair.off), "on": result_json(pair.on)} for name, pair in pairs.items()}
    return {
        "margin_s": tuned.margin,
        "changes": tuned.changes,
        "before": tuned.before._asdict(),
        "after": tuned.after._asdict(),
        "rehearsal": flown or None,
        "warnings": tuned.warnings,
        "identified": identified and identified.as_json(),
    }


def _print(tuned: Tuned, rehearsed: Rehearsed | None) -> None:
    from gcs.settings.model import shown

    was, switch = tuned.reversal, tuned.settings.switch_name
    rows = [[key, shown(was[key]), shown(value)] for key, value in tuned.changes.items()]
    o.print_table("Settings", ["", "Before", "After"], rows)
    names = ["Delay margin, ms", "Gain margin", f"Error with {switch} off, cm", f"Error with {switch} on, cm"]
    figures = list(zip(names, _cells(tuned.before), _cells(tuned.after), strict=True))
    title = "Predicted, at worst in the identified range"
    if tuned.simulator is not None:
        title = f"Flown on {tuned.simulator.vehicle}, for a margin of {1000 * tuned.margin:.3g} ms"
    o.print_table(title, ["", "Before", "After"], figures)
    if rehearsed is not None:
        arms = zip(
            (f"RMSE with {switch} {way}, cm" for way in ("off", "on")),
            rehearsed.before,
            rehearsed.after,
            strict=True,
        )
        rows = [[name, rmse_cell(before), rmse_cell(after)] for name, before, after in arms]
        o.print_table("Case 1.2, simulated", ["", "Before", "After"], rows)
    for warning in tuned.warnings:
        o.console().print(warning, style="yellow")


def _cells(predicted: Prediction) -> list[str]:
    margins = [f"{1000 * predicted.delay_margin_s:.0f}", f"× {predicted.gain_margin:.2f}"]
    errors = (predicted.error_off_m, predicted.error_on_m)
    return [
        *(margins if predicted.stable else ["unstable"] * 2),
        *(o.centimetres(error) if math.isfinite(error) else "unstable" for error in errors),
    ]
