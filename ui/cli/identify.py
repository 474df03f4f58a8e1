"""`l1gcs identify`."""

from __future__ import annotations

from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, NoReturn

import typer

from gcs.errors import InputError
from ui.cli import options as o
from ui.cli.groups import with_groups
from ui.cli.results import in_words

if TYPE_CHECKING:
    from gcs.runtime.headless import Flown
    from gcs.settings.model import Settings
    from gcs.tuning import Identified

Fly = Annotated[bool, typer.Option("--fly", help="Fly the identification flight first, and use its log.")]
Force = Annotated[bool, typer.Option("--force", help="Replace the output file if it exists.")]
Vehicle = Annotated[str | None, typer.Option("--vehicle", help="{identifiable}. Default: stock-sim.")]
_FORMATS = (".json", ".png", ".pdf", ".svg")


@dataclass(frozen=True)
class StockChoices(o.Choices):
    vehicle: Vehicle = None

    def settings(self) -> Settings:
        """Where no vehicle is named on the command line, `stock-sim` takes the place of `sim`."""
        settings = super().settings()
        if settings.vehicle == "sim" and "vehicle" not in self.changes():
            return settings.changed({"vehicle": "stock-sim"})
        return settings


@with_groups
def identify(
    *,
    files: Annotated[
        list[Path] | None, typer.Argument(metavar="FILE...", help="Logs or CSV files of one vehicle.")
    ] = None,
    fly: Fly = False,
    log: Annotated[Path | None, typer.Option(help="With --fly: where to record.")] = None,
    out: Annotated[
        Path | None,
        typer.Option(
            help="A .json file for the result, a .png, .pdf or .svg for the plot, or a folder for both."
        ),
    ] = None,
    force: Force = False,
    choices: StockChoices,
    as_json: o.Json = False,
) -> None:
    """Fit stock firmware's gain, delay, lag, drag and bias to flights."""
    from gcs.logs.output import check_output
    from gcs.tuning.excitation import require_stock

    require_stock(settings := choices.settings())
    if log is not None and not fly:
        raise InputError(f"--log says where --fly records; to fit a log, write l1gcs identify {log}")
    outputs = _outputs(out)
    force = force or len(outputs) > 1
    for file in outputs:
        check_output(file, force)  # Better refused now than after the flying.
    identified, loss = identified_from(settings, files or [], fly, log, as_json)
    for file in outputs:
        _write(identified, file, force)
    if as_json:
        o.print_json(identified.as_json() | ({"problem": loss} if loss else {}))
    else:
        print_identified(identified)
        for file in outputs:
            o.console().print(f"Wrote {file}")
    if loss:
        raise typer.Exit(o.FAILED)


def identified_from(
    settings: Settings, files: list[Path], fly: bool, log: Path | None, as_json: bool
) -> tuple[Identified, str]:
    """With what the log of `--fly` has lost, if anything. The fit is then of what is left."""
    from gcs import tuning

    if fly == bool(files):
        raise InputError("give logs or CSV files, or else --fly to make the identification flight")
    flown = _flown(settings, log, as_json) if fly else None
    if flown is not None and flown.log is not None:
        files = [flown.log]
    try:
        with o.progress_bar("Fitting") as progress:
            return tuning.identify(files, settings.mambo.limits, progress), flown.log_trouble if flown else ""
    except InputError as error:
        if flown is None or not flown.log_trouble:
            raise
        _give_up(flown, f"What is left of it cannot be fitted: {error}", as_json)


def print_identified(identified: Identified) -> None:
    from controllers.analysis.response_fit import AxisFit

    def cell(fit: AxisFit, name: str, scale: float, digits: int) -> str:
        best = fit.delay_s + fit.lag_s if name == "delay_plus_lag_s" else getattr(fit, name)
        value, low, high = (f"{scale * each:z.{digits}f}" for each in (best, *getattr(fit.ranges, name)))
        return f"{value} ({low}, {high})"

    figures = {
        "Gain": ("gain", 1, 2),
        "Delay, ms": ("delay_s", 1000, 0),
        "Lag, ms": ("lag_s", 1000, 0),
        "Both, ms": ("delay_plus_lag_s", 1000, 0),
        "Drag, 1/s": ("drag", 1, 2),
        "Bias": ("bias", 1, 2),
    }
    columns = [[*figures, "R²", "R² held out", "Trusted"]]
    for axis, fit in identified.axes.items():
        cells = ["–"] * (len(figures) + 2)
        if fit is not None:
            cells = [
                "–" if (axis, figure[0]) == ("climb", "drag") else cell(fit, *figure)
                for figure in figures.values()
            ]
            cells += [f"{fit.r2:.3f}", f"{fit.r2_held_out:.3f}"]
        columns.append([*cells, "yes" if axis in identified.trusted else "NO"])
    header = ["", *(axis.capitalize() for axis in identified.axes)]
    o.print_table("Stock firmware's response, with 95 % ranges", header, list(zip(*columns, strict=True)))
    say = o.console().print
    say(f"From {identified.seconds:.0f} s of flight. Bias is in m/s² right and forward, and in m/s up.")
    for account in identified.accounts:
        say(account)
    for warning in identified.warnings:
        say(warning, style="yellow")


def _flown(settings: Settings, log: Path | None, as_json: bool) -> Flown:
    from gcs.safety.hazards import COMPLETED
    from gcs.tuning import identification_flight
    from ui.cli.fly import run_aloud

    flown = run_aloud(settings, identification_flight(settings), False, log)
    outcome, say = flown.outcome, o.console(stderr=True).print
    if flown.log is not None:
        say(f"Log: {flown.log}")
    if flown.log is None or outcome != COMPLETED:
        ending = f"The identification flight ended early: {in_words(outcome)}. {flown.progress.problem}"
        _give_up(flown, ending.strip(), as_json)
    if flown.log_trouble:
        say(flown.log_trouble, style="red")
    return flown


def _give_up(flown: Flown, message: str, as_json: bool) -> NoReturn:
    o.console(stderr=True).print(message)
    if as_json:
        o.print_json({"outcome": flown.outcome, "problem": flown.progress.problem, "log": flown.log})
    raise typer.Exit(o.FAILED)


def _outputs(out: Path | None) -> list[Path]:
    if out is None:
        return []
    if out.suffix.lower() in _FORMATS:
        return [out]
    if not out.is_dir() and (out.suffix or out.exists()):
        raise InputError(f"--out {out}: give a folder, or a file that ends in {', '.join(_FORMATS)}")
    return [out / "identified.json", out / "fit.png", out / "fit.pdf"]


def _write(identified: Identified, file: Path, force: bool) -> None:
    from gcs.logs.output import drafted

    kind = file.suffix.lower()[1:]
    with drafted(file, force) as draft:
        if kind == "json":
            draft.write_text(o.json_text(identified.as_json()), encoding="utf-8")
            return
        from gcs.reports.style import PNG_DPI, styled
        from gcs.tuning import fit_figure

        with styled():
            fit_figure(identified).savefig(draft, format=kind, dpi=PNG_DPI)
