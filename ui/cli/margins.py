"""`l1gcs margins`."""

from __future__ import annotations

import math
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from gcs.errors import InputError
from ui.cli import options as o
from ui.cli.groups import with_groups

if TYPE_CHECKING:
    from gcs.experiments.flown_margins import FlownMargins, Hover
    from gcs.tuning.bandwidth import Sweep


class Switch(StrEnum):
    ON = "on"
    OFF = "off"


@with_groups
def margins(
    *,
    out: Annotated[
        Path | None,
        typer.Option(
            "--out", help="Plot tracking error against filter bandwidth and margin: .png, .pdf or .svg."
        ),
    ] = None,
    l1: Annotated[Switch, typer.Option("--l1", case_sensitive=False, help="With L1 on or off.")] = Switch.ON,
    simulate: Annotated[bool, typer.Option(help="Confirm the margins by simulation.")] = True,
    choices: o.Choices,
    as_json: o.Json = False,
) -> None:
    """Give the delay and gain margins of any controller. It never connects to a vehicle."""
    from gcs.experiments.flown_margins import Hover, fly_margins

    settings = choices.settings()
    hover = Hover.of(settings, l1 is Switch.ON)
    if hover.predicted is None and not simulate:
        raise InputError(
            f"{settings.controller} has no linear model, so only simulation can give its margins"
        )
    if out is not None and settings.switch_name != "L1":
        raise InputError(
            f"--out plots L1's filters; for a gain of {settings.controller}, sweep it in a study"
        )
    sweep = None if out is None else _plot(hover, out)
    flown = None
    if simulate:
        with o.progress_bar("Measuring by simulation") as on_progress:
            flown = fly_margins(hover, on_progress)
    if as_json:
        o.print_json(_summary(hover, flown, sweep))
    else:
        _print(hover, flown)
        if out is not None:
            o.console().print(f"The figure is in {out}")
    if not hover.guide.stable or (flown is not None and not flown.stable):
        raise typer.Exit(o.FAILED)


def _plot(hover: Hover, out: Path) -> Sweep:
    from gcs.tuning.bandwidth import sweep_bandwidth
    from gcs.tuning.bandwidth_figure import check_figure_file, write_bandwidth_figure

    check_figure_file(out)  # Better refused now than after the flying.
    with o.progress_bar("Sweeping the filters") as on_progress:
        sweep = sweep_bandwidth(hover.settings, on_progress)
    write_bandwidth_figure(sweep, out)
    return sweep


def _summary(hover: Hover, flown: FlownMargins | None, sweep: Sweep | None) -> dict[str, Any]:
    """Without a linear model, the simulated figures stand at the top too."""
    predicted = hover.predicted
    simulated = flown and {"stable": flown.stable} | {k.value: v for k, v in flown.found.items()}
    keys = ("stable", "delay_s", "gain_up", "gain_down", "axis")
    return {
        "vehicle": hover.settings.vehicle,
        "controller": hover.settings.controller,
        "l1": "on" if hover.l1 else "off",
        **{key: getattr(predicted, key) if predicted else (simulated or {}).get(key) for key in keys},
        "axes": {
            axis: {
                "stable": each.stable,
                "delay_s": each.delay,
                "gain_up": each.gain_up,
                "gain_down": each.gain_down,
                "frequency_rad_s": each.frequency,
            }
            for axis, each in (predicted.axes if predicted else {}).items()
        },
        "simulated": simulated,
        "sweep": sweep
        and [
            {
                "bandwidth_rad_s": point.bandwidth,
                "stable": point.margins.stable,
                "delay_s": point.margins.delay_s,
                "rmse_m": point.rmse,
            }
            for point in sweep.points
        ],
    }


def _cells(stable: bool, delay: float | None, gain_up: float | None, gain_down: float | None) -> list[str]:
    if not stable:
        return ["unstable", "–", "–"]
    return [_number(delay and 1000 * delay, 1), _number(gain_up, 2), _number(gain_down, 2)]


def _number(value: float | None, decimals: int) -> str:
    if value is None or math.isnan(value):
        return "–"
    return f"{value:.{decimals}f}" if 0 < value < math.inf else "no limit"


def _print(hover: Hover, flown: FlownMargins | None) -> None:
    settings, least, say = hover.settings, hover.predicted, o.console().print
    rows = [
        [axis, *_cells(each.stable, each.delay, each.gain_up, each.gain_down), _number(each.frequency, 1)]
        for axis, each in (least.axes if least else {}).items()
    ]
    if least is not None:
        rows.append(
            ["All, predicted", *_cells(least.stable, least.delay_s, least.gain_up, least.gain_down), ""]
        )
    if flown is not None:
        rows.append(["All, simulated", *_cells(flown.stable, *flown.found.values()), ""])
    o.print_table(
        f"Margins in hover: {settings.gains_section or settings.controller} gains on {settings.vehicle}, "
        f"{settings.switch_name} {'on' if hover.l1 else 'off'}",
        ["Axis", "Delay, ms", "Gain up, ×", "Gain down, ×", "Rings at, rad/s"],
        rows,
    )
    if least is None:
        unsettled = "Do not fly this tuning: the simulated hover did not settle. " * (
            not (flown and flown.stable)
        )
        say(f"{unsettled}{settings.controller} has no linear model, so nothing is predicted.")
    elif not least.stable:
        settled = flown is not None and flown.stable
        say(
            f"Do not fly this tuning: the {least.axis} loop is unstable."
            + (" It grows too slowly to show in a short simulation." if settled else "")
        )
    elif flown is not None and not flown.stable:
        say("Do not fly this tuning: the linear loops are stable, but the simulated hover did not settle.")
    else:
        say(f"The {least.axis} loop takes the least added delay.")
    if not settings.vehicle_kind.simulated:
        say("These hold as far as stock.model describes your vehicle; `l1gcs identify` measures it.")
