"""A bandwidth sweep as a figure."""

import math
from collections.abc import Sequence
from pathlib import Path

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, NullFormatter

from gcs.errors import InputError
from gcs.experiments.arms import switched
from gcs.experiments.campaign import ASSUMPTIONS
from gcs.levels import level_of
from gcs.logs.output import check_output, drafted
from gcs.reports import style
from gcs.tuning.bandwidth import Sweep

FORMATS = (".png", ".pdf", ".svg")


def check_figure_file(out: Path) -> None:
    if out.suffix.lower() not in FORMATS:
        raise InputError(f"{out}: a figure's name must end in {', '.join(FORMATS[:-1])} or {FORMATS[-1]}")
    check_output(out, force=True)


def write_bandwidth_figure(sweep: Sweep, out: Path) -> None:
    check_figure_file(out)
    with style.styled(), drafted(out, force=True) as draft:
        _figure(sweep).savefig(draft, format=out.suffix[1:].lower(), dpi=style.PNG_DPI)


def _figure(sweep: Sweep) -> Figure:
    figure, settings = Figure((style.PAGE, 2.9)), sweep.settings
    error, margin, trade = figure.subplots(1, 3)
    bandwidths = [point.bandwidth for point in sweep.points]
    delays = [1000 * point.margins.delay_s for point in sweep.points]
    errors = [math.nan if point.rmse is None else 100 * point.rmse for point in sweep.points]
    for axes, x, y in ((error, bandwidths, errors), (margin, bandwidths, delays), (trade, delays, errors)):
        _draw(axes, sweep, x, y)
    for axes in (error, trade):
        if sweep.rmse_off is not None:
            axes.axhline(100 * sweep.rmse_off, ls="--", color=style.L1_OFF, label=switched("L1", False))
    for axes in (error, margin):
        axes.set(
            xscale="log", xlabel="Filter bandwidth, rad/s", xlim=(bandwidths[0] / 1.3, bandwidths[-1] * 1.3)
        )
        axes.xaxis.set(major_locator=LogLocator(subs=(1, 2, 5)), minor_formatter=NullFormatter())
        axes.xaxis.set_major_formatter("{x:g}")
    for point in sweep.points:
        if point.rmse is None:
            where = error.get_xaxis_transform()
            error.text(point.bandwidth, 0.03, "fails", transform=where, rotation=90, ha="center", fontsize=7)
    error.set(ylabel="Position RMSE, cm", ylim=(0, None))
    margin.set(ylabel="Delay margin, ms", ylim=(0, 1.1 * max(*delays, 1.0)))
    trade.set(
        xlabel="Delay margin, ms", xlim=margin.get_ylim(), ylabel="Position RMSE, cm", ylim=error.get_ylim()
    )
    law = (
        settings.controller if level_of(settings).controllers_differ else f"{settings.baseline_section}-level"
    )
    figure.suptitle(
        f"All L1 filters scaled together: {law} controller on {settings.vehicle}, case {sweep.case}"
    )
    figure.axes[1].legend(*error.get_legend_handles_labels(), loc="best")
    figure.supxlabel(ASSUMPTIONS, fontsize=6, color=style.GREY)
    return figure


def _draw(axes: Axes, sweep: Sweep, x: Sequence[float], y: Sequence[float]) -> None:
    axes.plot(x, y, ".-", color=style.L1_ON, label=switched("L1", True))
    given = [place for place, point in enumerate(sweep.points) if point.factor == 1]
    axes.plot(x, y, "o", markevery=given, ms=8, mfc="none", color=style.BLACK, label="this tuning")
    if unstable := [place for place, point in enumerate(sweep.points) if not point.margins.stable]:
        axes.plot(x, y, "x", markevery=unstable, color=style.BLACK, clip_on=False, label="unstable")
