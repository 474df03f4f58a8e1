"""The paper's figures, from a campaign."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from gcs.experiments.campaign import ASSUMPTIONS, Campaign, case_number, injected_channel
from gcs.experiments.card import Step
from gcs.levels import level_of
from gcs.reports import style
from gcs.reports.figures import draw_estimate


def write_campaign_figures(campaign: Campaign, folder: Path) -> None:
    """Each as PDF and PNG."""
    with style.styled():
        figures = {f"hover-{injected_channel(step)}": _hover(campaign, step) for step in campaign.hover}
        for experiment in (1, 2):
            steps = [step for step in campaign.tracking if case_number(step)[0] == experiment]
            figures[f"experiment-{experiment}"] = _bars(campaign, steps, f"Experiment {experiment}")
        figures["paths"] = _paths(
            campaign, [s for s in campaign.tracking if case_number(s) in ((1, 2), (2, 3))]
        )
        if campaign.slung:
            figures["slung-weights"] = _slung(campaign)
        for name, figure in figures.items():
            figure.supxlabel(ASSUMPTIONS, fontsize=6, color=style.GREY)
            style.save_figure(figure, folder / name)


def _colours(campaign: Campaign) -> dict[str, str]:
    on = style.L1_ON if campaign.settings.switch_name == "L1" else style.GREEN
    colours = (style.PALE_L1_OFF, style.PALE_L1_ON) * bool(campaign.paper) + (style.L1_OFF, on)
    return dict(zip(campaign.results.arms, colours, strict=True))


def _hover(campaign: Campaign, step: Step) -> Figure:
    figure = Figure((style.PAGE, 2.8))
    axes, trial, channel = (
        figure.subplots(),
        campaign.trials[step.name, campaign.arms[1]],
        injected_channel(step),
    )
    signal = level_of(campaign.settings).signals[channel]
    draw_estimate(axes, trial.trace, signal, band=False)  # A trace is no longer raw.
    title = f"{step.name}: slope {trial.slope(channel):.2f}. σ̂ also holds the vehicle's own mismatch."
    axes.set(title=title, xlabel="Time, s", ylabel=f"{channel.capitalize()}, {signal.unit}", xlim=(15, None))
    axes.legend(loc="upper left", ncols=3)
    return figure


def _bars(campaign: Campaign, steps: Sequence[Step], title: str) -> Figure:
    figure = Figure((style.PAGE, 3.0))
    axes, series = figure.subplots(), _colours(campaign)
    width = 0.8 / len(series)
    for place, (label, colour) in enumerate(series.items()):
        means = (campaign.results.cell(step.name, label).mean() for step in steps)
        errors = [None if mean is None else 100 * mean.mean for mean in means]
        centres = np.arange(len(steps)) + (place + 0.5) * width - 0.4
        bars = axes.bar(centres, [error or 0 for error in errors], width, color=colour, label=label)
        axes.bar_label(
            bars, ["fails" if error is None else f"{error:.1f}" for error in errors], padding=2, fontsize=7
        )
    axes.set_xticks(range(len(steps)), [step.name.replace(" ", "\n", 1) for step in steps])
    axes.set(title=f"{title}: {steps[0].path.name}", ylabel="Position RMSE, cm")
    axes.grid(axis="x", visible=False)
    axes.margins(y=0.22)
    axes.legend(loc="upper left", ncols=len(series))
    return figure


def _paths(campaign: Campaign, steps: Sequence[Step]) -> Figure:
    figure = Figure((style.PAGE, 4.6))
    grid = figure.subplots(2, len(steps), sharex=True, sharey="row", squeeze=False)
    for (top, side), step in zip(grid.T, steps, strict=True):
        _draw_path(top, campaign, step, "y", 1)
        _draw_path(side, campaign, step, "z", -1)
        top.set(title=f"{step.path.name}, case {step.name}", ylabel="East, m")
        top.set_box_aspect(0.62)
        side.set_box_aspect(0.62)
        side.set(xlabel="North, m", ylabel="Altitude, m")
    grid[0, 0].invert_yaxis()  # Seen from above with north to the right, east is down the page.
    figure.legend(*grid[0, 0].get_legend_handles_labels(), loc="outside upper right", ncols=3)
    return figure


def _draw_path(axes: Axes, campaign: Campaign, step: Step, upward: str, sign: int) -> None:
    for arm in campaign.arms:
        trace, colour = campaign.trials[step.name, arm].trace, _colours(campaign)[arm]
        scored = trace["segment"] == 1
        axes.plot(trace["x"][scored], sign * trace[upward][scored], color=colour, label=arm)
    axes.plot(
        trace["x_ref"], sign * trace[f"{upward}_ref"], "--", color=style.REFERENCE, lw=0.7, label="reference"
    )


def _slung(campaign: Campaign) -> Figure:
    figure = Figure((style.PAGE, 2.6))
    row = figure.subplots(1, len(campaign.slung), sharey=True, squeeze=False)[0]
    for axes, step in zip(row, campaign.slung, strict=True):
        for arm in campaign.arms:
            trace = campaign.trials[step.name, arm].trace
            axes.plot(trace["t"], 100 * trace["error"], color=_colours(campaign)[arm], label=arm)
        attached = step.inject[0].start
        axes.axvline(attached, color=style.GREY, lw=0.6, ls=":")
        axes.set(title=f"{step.name}, from {attached:g} s", xlabel="Time, s")
    row[0].set(ylabel="Position error, cm", ylim=(0, None))
    row[0].legend(loc="upper right")
    return figure
