"""`l1gcs campaign`."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from ui.cli import options as o
from ui.cli.groups import with_groups
from ui.cli.results import result_json, rmse_cell

if TYPE_CHECKING:
    from gcs.experiments.campaign import Arms, Campaign
    from gcs.experiments.card import Step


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
    if any(flown.results.cell(step, flown.arms[1]).failures for step in flown.results.steps):
        raise typer.Exit(o.FAILED)


def _pair(flown: Campaign, step: Step, arms: Arms) -> dict[str, Any]:
    off, on = (
        trial and result_json(trial.result) for trial in (flown.trials.get((step.name, a)) for a in arms)
    )
    return {"off": off, "on": on, "ratio": flown.ratio(step, arms)}


def _summary(flown: Campaign) -> dict[str, Any]:
    from gcs.experiments.campaign import ASSUMPTIONS, case_number, injected_channel

    cases = [
        dict(zip(("experiment", "case"), case_number(step), strict=True))
        | {"name": step.name, **_pair(flown, step, flown.arms)}
        | ({"paper": _pair(flown, step, flown.paper)} if flown.paper else {})
        for step in flown.tracking
    ]
    hover = {injected_channel(step): flown.trials[step.name, flown.arms[1]] for step in flown.hover}
    return {
        "vehicle": flown.settings.vehicle,
        "controller": flown.settings.controller,
        "cases": cases,
        "mean_ratio": flown.mean_ratio,
        "mean_rmse_on_m": flown.mean_rmse(flown.arms[1]),
        "hover": [
            {"channel": channel, "slope": trial.slope(channel), "on": result_json(trial.result)}
            for channel, trial in hover.items()
        ],
        "slung": [{"name": step.name} | _pair(flown, step, flown.arms) for step in flown.slung],
        "not_applicable": flown.not_applicable,
        "scaled": flown.scaled,
        "note": ASSUMPTIONS,
    }


def _print(flown: Campaign) -> None:
    from gcs.experiments.campaign import ASSUMPTIONS, injected_channel

    def times(ratio: float | None) -> str:
        return "–" if ratio is None else f"{ratio:.1f}"

    def line(step: Step, arms: Sequence[str]) -> list[str]:
        cells = (rmse_cell(flown.trials[step.name, arm].result) for arm in arms)
        return [step.name, *cells, times(flown.ratio(step, flown.arms))]

    settings, say, arms = flown.settings, o.console().print, flown.results.arms
    means = [o.centimetres(flown.mean_rmse(arm)) if on else "" for arm, on in flown.results.switches.items()]
    o.print_table(
        f"Position RMSE in cm: {settings.controller} controller on {settings.vehicle}",
        ["Case", *(arm.replace(" L1", "\nL1") for arm in arms), "Off/on"],
        [*(line(step, arms) for step in flown.tracking), ["Mean", *means, times(flown.mean_ratio)]],
    )
    if flown.slung:
        rows = [line(step, flown.arms) for step in flown.slung]
        o.print_table("Hover RMSE in cm", ["Weight", *flown.arms, "Off/on"], rows)
    for step in flown.hover:
        trial = flown.trials[step.name, flown.arms[1]]
        failed = "" if trial.result.completed else f"; it {rmse_cell(trial.result)}"
        slope = trial.slope(injected_channel(step))
        say(f"{step.name}: σ̂ against the injected signal has slope {slope:.2f}{failed}.")
    for name, scale in flown.scaled.items():
        say(f"{name}: injected at {scale:.0%} of the paper's size, to stay within the tilt limit.")
    for name, reason in flown.not_applicable.items():
        say(f"{name} does not apply: {reason}.")
    say(ASSUMPTIONS)
