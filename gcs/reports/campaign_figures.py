"""The paper's figures, from a campaign."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from gcs.experiments.campaign import ASSUMPTIONS, Campaign, Case, Trial
from gcs.levels import level_of
from gcs.levels.interface import CommandLevel
from gcs.reports import style
from gcs.reports.figures import draw_estimate


def write_campaign_figures(campaign: Campaign, folder: Path) -> None:
    """Each as PDF and PNG."""
    with style.styled():
        figures = {
            f"hover-{case.channel}": _hover(case, level_of(campaign.settings)) for case in campaign.hover
        }
        for experiment in (1, 2):
            cases, paper = (
                [c for c in part if c.number[0] == experiment] for part in (campaign.tracking, campaign.paper)
            )
            figures[f"experiment-{experiment}"] = _bars(
                experiment, cases, paper, campaign.settings.controller
            )
        figures["paths"] = _paths([case for case in campaign.tracking if case.number in ((1, 2), (2, 3))])
        if campaign.slung:
            figures["slung-weights"] = _slung(campaign.slung)
        for name, figure in figures.items():
            figure.supxlabel(ASSUMPTIONS, fontsize=6, color=style.GREY)
            style.save_figure(figure, folder / name)


def _hover(case: Case, level: CommandLevel) -> Figure:
    figure = Figure((style.PAGE, 2.8))
    axes, trace, channel = figure.subplots(), case.on.trace, case.channel
    signal = level.signals[channel]
    draw_estimate(axes, trace, signal, band=False)  # A trace is no longer raw.
    title = f"{case.step.name}: slope {case.on.slope(channel):.2f}. σ̂ also holds the vehicle's own mismatch."
    axes.set(title=title, xlabel="Time, s", ylabel=f"{channel.capitalize()}, {signal.unit}", xlim=(15, None))
    axes.legend(loc="upper left", ncols=3)
    return figure


def _bars(experiment: int, cases: Sequence[Case], paper: Sequence[Case], controller: str) -> Figure:
    figure = Figure((style.PAGE, 3.0))
    axes = figure.subplots()
    prefix = f"{controller}, " if paper else ""
    series: list[tuple[str, str, Sequence[Trial | None]]] = [
        (f"{prefix}L1 off", style.L1_OFF, [c.off for c in cases]),
        (f"{prefix}L1 on", style.L1_ON, [c.on for c in cases]),
    ]
    if paper:
        series[:0] = [
            ("paper, L1 off", style.PALE_L1_OFF, [c.off for c in paper]),
            ("paper, L1 on", style.PALE_L1_ON, [c.on for c in paper]),
        ]
    width = 0.8 / len(series)
    for place, (label, colour, trials) in enumerate(series):
        errors = [100 * (t.result.score.rmse or 0) if t and t.result.completed else None for t in trials]
        centres = np.arange(len(cases)) + (place + 0.5) * width - 0.4
        bars = axes.bar(centres, [error or 0 for error in errors], width, color=colour, label=label)
        axes.bar_label(
            bars, ["fails" if error is None else f"{error:.1f}" for error in errors], padding=2, fontsize=7
        )
    axes.set_xticks(range(len(cases)), [case.step.name.replace(" ", "\n", 1) for case in cases])
    axes.set(title=f"Experiment {experiment}: {cases[0].step.path.name}", ylabel="Position RMSE, cm")
    axes.grid(axis="x", visible=False)
    axes.margins(y=0.22)
    axes.legend(loc="upper left", ncols=len(series))
    return figure


def _paths(cases: Sequence[Case]) -> Figure:
    figure = Figure((style.PAGE, 4.6))
    grid = figure.subplots(2, len(cases), sharex=True, sharey="row", squeeze=False)
    for (top, side), case in zip(grid.T, cases, strict=True):
        _draw_path(top, case, "y", 1)
        _draw_path(side, case, "z", -1)
        top.set(title=f"{case.step.path.name}, case {case.step.name}", ylabel="East, m")
        top.set_box_aspect(0.62)
        side.set_box_aspect(0.62)
        side.set(xlabel="North, m", ylabel="Altitude, m")
    grid[0, 0].invert_yaxis()  # Seen from above with north to the right, east is down the page.
    figure.legend(*grid[0, 0].get_legend_handles_labels(), loc="outside upper right", ncols=3)
    return figure


def _draw_path(axes: Axes, case: Case, upward: str, sign: int) -> None:
    for trial, colour, label in ((case.off, style.L1_OFF, "L1 off"), (case.on, style.L1_ON, "L1 on")):
        if trial is not None:
            scored = trial.trace["segment"] == 1
            axes.plot(trial.trace["x"][scored], sign * trial.trace[upward][scored], color=colour, label=label)
    trace = case.on.trace
    axes.plot(
        trace["x_ref"], sign * trace[f"{upward}_ref"], "--", color=style.REFERENCE, lw=0.7, label="reference"
    )


def _slung(cases: Sequence[Case]) -> Figure:
    figure = Figure((style.PAGE, 2.6))
    row = figure.subplots(1, len(cases), sharey=True, squeeze=False)[0]
    for axes, case in zip(row, cases, strict=True):
        for trial, colour, label in ((case.off, style.L1_OFF, "L1 off"), (case.on, style.L1_ON, "L1 on")):
            if trial is not None:
                axes.plot(trial.trace["t"], 100 * trial.trace["error"], color=colour, label=label)
        attached = case.step.inject[0].start
        axes.axvline(attached, color=style.GREY, lw=0.6, ls=":")
        axes.set(title=f"{case.step.name}, from {attached:g} s", xlabel="Time, s")
    row[0].set(ylabel="Position error, cm", ylim=(0, None))
    row[0].legend(loc="upper right")
    return figure
