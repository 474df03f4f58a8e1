"""`l1gcs margins`."""

from __future__ import annotations

import math
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from ui.cli import options as o
from ui.cli.groups import with_groups

if TYPE_CHECKING:
    from gcs.tuning.bandwidth import Sweep
    from gcs.tuning.flown_margins import FlownMargins, Hover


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
    """Give the delay and gain margins of a tuning. It never connects to a vehicle."""
    from gcs.tuning.flown_margins import Hover, fly_margins
    from gcs.tuning.margins import margins_of

    settings = choices.settings()
    hover = Hover(settings, l1 is Switch.ON, margins_of(settings, l1 is Switch.ON))
    sweep = None if out is None else _plot(hover, out)
    flown = None
    if simulate:
        with o.progress_bar("Confirming by simulation") as on_progress:
            flown = fly_margins(hover, on_progress)
    if as_json:
        o.print_json(_summary(hover, flown, sweep))
    else:
        _print(hover, flown)
        if out is not None:
            o.console().print(f"The figure is in {out}")
    if not hover.predicted.stable or (flown is not None and not flown.stable):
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
    predicted = hover.predicted
    return {
        "vehicle": hover.settings.vehicle,
        "controller": hover.settings.controller,
        "l1": "on" if hover.l1 else "off",
        "stable": predicted.stable,
        "delay_s": predicted.delay_s,
        "gain_up": predicted.gain_up,
        "gain_down": predicted.gain_down,
        "axis": predicted.axis,
        "axes": {
            axis: {
                "stable": each.stable,
                "delay_s": each.delay,
                "gain_up": each.gain_up,
                "gain_down": each.gain_down,
                "frequency_rad_s": each.frequency,
            }
            for axis, each in predicted.axes.items()
        },
        "simulated": flown and {"stable": flown.stable} | {k.value: v for k, v in flown.found.items()},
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
        for axis, each in least.axes.items()
    ]
    rows.append(["All, predicted", *_cells(least.stable, least.delay_s, least.gain_up, least.gain_down), ""])
    if flown is not None:
        rows.append(["All, simulated", *_cells(flown.stable, *flown.found.values()), ""])
    o.print_table(
        f"Margins in hover: {settings.gains_section} gains on {settings.vehicle}, L1 {'on' if hover.l1 else 'off'}",
        ["Axis", "Delay, ms", "Gain up, ×", "Gain down, ×", "Rings at, rad/s"],
        rows,
    )
    if not least.stable:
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
