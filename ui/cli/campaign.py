"""`l1gcs campaign`."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from ui.cli import options as o
from ui.cli.groups import with_groups
from ui.cli.results import result_json, rmse_cell

if TYPE_CHECKING:
    from gcs.experiments.campaign import Campaign, Case


@with_groups
def campaign(
    *,
    out: Annotated[
        Path | None, typer.Option("--out", help="A folder for the paper's figures and the table.")
    ] = None,
    choices: o.Choices,
    as_json: o.Json = False,
) -> None:
    """Fly all the paper's experiments in simulation. Each is flown with L1 off and on."""
    from gcs.experiments.campaign import run_campaign

    settings = choices.settings()
    if out is not None:
        out.mkdir(parents=True, exist_ok=True)  # Better refused now than after the flying.
    with o.progress_bar("Flying") as on_progress:
        flown = run_campaign(settings, on_progress)
    summary = _summary(flown)
    if out is not None:
        from gcs.reports.campaign_figures import write_campaign_figures

        write_campaign_figures(flown, out)
        (out / "campaign.json").write_text(o.json_text(summary), encoding="utf-8")
    if as_json:
        o.print_json(summary)
    else:
        _print(flown)
        if out is not None:
            o.console().print(f"Figures are in {out}")
    # The baseline is meant to fail some cases; L1 is not.
    if not all(case.on.result.completed for case in (*flown.tracking, *flown.hover, *flown.slung)):
        raise typer.Exit(o.FAILED)


def _pair(case: Case) -> dict[str, Any]:
    return {
        "off": case.off and result_json(case.off.result),
        "on": result_json(case.on.result),
        "ratio": case.ratio,
    }


def _summary(flown: Campaign) -> dict[str, Any]:
    from gcs.experiments.campaign import ASSUMPTIONS, mean_ratio, mean_rmse_on

    cases = [
        {"experiment": case.number[0], "case": case.number[1], "name": case.step.name} | _pair(case)
        for case in flown.tracking
    ]
    for entry, reference in zip(cases, flown.paper, strict=False):
        entry["paper"] = _pair(reference)
    return {
        "vehicle": flown.settings.vehicle,
        "controller": flown.settings.controller,
        "cases": cases,
        "mean_ratio": mean_ratio(flown.tracking),
        "mean_rmse_on_m": mean_rmse_on(flown.tracking),
        "hover": [
            {"channel": case.channel, "slope": case.on.slope(case.channel), "on": result_json(case.on.result)}
            for case in flown.hover
        ],
        "slung": [{"name": case.step.name} | _pair(case) for case in flown.slung],
        "not_applicable": flown.not_applicable,
        "scaled": flown.scaled,
        "note": ASSUMPTIONS,
    }


def _cells(case: Case) -> list[str]:
    ratio = "–" if case.ratio is None else f"{case.ratio:.1f}"
    return ["–" if case.off is None else rmse_cell(case.off.result), rmse_cell(case.on.result), ratio]


def _print(flown: Campaign) -> None:
    from gcs.experiments.campaign import ASSUMPTIONS, mean_ratio, mean_rmse_on

    settings, say = flown.settings, o.console().print
    header = ["Case", "L1 off", "L1 on", "Off/on"]
    rows = [[case.step.name, *_cells(case)] for case in flown.tracking]
    ratio = mean_ratio(flown.tracking)
    rows.append(
        ["Mean", "", o.centimetres(mean_rmse_on(flown.tracking)), "–" if ratio is None else f"{ratio:.1f}"]
    )
    if flown.paper:
        header[1:3] = [f"{law}\nL1 {l1}" for law in ("paper", settings.controller) for l1 in ("off", "on")]
        beside = [*(_cells(case)[:2] for case in flown.paper), ["", o.centimetres(mean_rmse_on(flown.paper))]]
        for row, cells in zip(rows, beside, strict=True):
            row[1:1] = cells
    o.print_table(
        f"Position RMSE in cm: {settings.controller} controller on {settings.vehicle}", header, rows
    )
    if flown.slung:
        rows = [[case.step.name, *_cells(case)] for case in flown.slung]
        o.print_table("Hover RMSE in cm", ["Weight", "L1 off", "L1 on", "Off/on"], rows)
    for case in flown.hover:
        failed = "" if case.on.result.completed else f"; it {rmse_cell(case.on.result)}"
        say(
            f"{case.step.name}: σ̂ against the injected signal has slope {case.on.slope(case.channel):.2f}{failed}."
        )
    for name, scale in flown.scaled.items():
        say(f"{name}: injected at {scale:.0%} of the paper's size, to stay within the tilt limit.")
    for name, reason in flown.not_applicable.items():
        say(f"{name} does not apply: {reason}.")
    say(ASSUMPTIONS)
