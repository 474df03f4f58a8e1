"""Figures of a table of results: its bars, and a curve for each sweep. Call these inside `style.styled`."""

import math
from collections.abc import Sequence
from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import NullFormatter

from gcs.experiments.results import Results
from gcs.experiments.study import Study
from gcs.reports import style
from gcs.reports.grid import in_brief

MAX_BARS = 96
MAX_PANELS = 8  # of a sweep's figure; the tables hold every step
BAR = 0.155  # in
LARGEST = 1e6  # cm; a larger value would leave no scale for the rest
_FLIGHT: dict[str, Any] = {"marker": "o", "ls": "", "ms": 2.5, "mfc": "white", "mec": style.BLACK, "mew": 0.5}
MOST_DOTS = 10  # flights of a cell; more would hide its bar


def drawn_steps(results: Results) -> list[str]:
    """As many as one figure holds."""
    steps, bars = list[str](), 0
    for step in results.steps:
        if (bars := bars + len(results.cells(step)) + 1) > MAX_BARS and steps:
            break
        steps.append(step)
    return steps


def bars_figure(results: Results, width: float = style.PAGE) -> Figure:
    """Each bar bears its arm's name, so that it reads without a legend, and in grey."""
    steps, letters = drawn_steps(results), round(width * 14)
    families = {arm: sweep.arm for arm, sweep in results.sweeps.items()}  # A sweep's points share a colour.
    colours = style.arm_colours({families.get(arm, arm): on for arm, on in results.switches.items()})
    lines = [style.wrapped(step, letters, 2).count("\n") + 1.4 for step in steps]
    height = sum(lines) + sum(len(results.cells(step)) for step in steps)
    figure = Figure((width, 0.5 + BAR * height))
    axes, places, names, y = figure.subplots(), list[float](), list[str](), 0.0
    for step, heading in zip(steps, lines, strict=True):
        y += heading
        look: dict[str, Any] = {
            "xycoords": ("axes fraction", "data"),
            "weight": "bold",
            "va": "bottom",
            "fontsize": 7.5,
        }
        axes.annotate(style.wrapped(step, letters, 2), (0.01, y - 0.55), **look).set_in_layout(False)
        for cell in results.cells(step):
            mean = cell.mean() if cell.whole or cell.flown else None
            flights = [min(100 * (row.rmse or 0), LARGEST) for row in cell.completed.values()]
            length = 0.0 if mean is None else min(100 * mean.mean, LARGEST)
            axes.barh(y, length, 0.8, color=colours[families.get(cell.arm, cell.arm)])
            if (cell.rows[1:] and len(flights) <= MOST_DOTS) or cell.failures:
                axes.plot(flights, [y] * len(flights), **_FLIGHT)
            else:
                flights = []
            text = in_brief(cell) or "incomplete"
            axes.annotate(
                text, (max([length, *flights]), y), (4, 0), textcoords="offset points", va="center", size=7
            )
            places.append(y)
            names.append(style.wrapped(cell.arm, round(letters / 2.2), 1))
            y += 1
    axes.set_yticks(places, names, fontsize=7)
    axes.tick_params(axis="y", length=0)
    axes.set(xlabel="Position RMSE, cm", ylim=(y - 0.4, -0.4))
    axes.set_xlim(0, max(axes.get_xlim()[1], 1e-3) * (1 + 4 / width**2 + 0.05))
    axes.grid(visible=False)
    return figure


def sweeps_of(results: Results) -> dict[str, list[str]]:
    """By the arm of the card, the arms that are its points, in order along the axis."""
    found: dict[str, list[str]] = {}
    for arm, sweep in sorted(results.sweeps.items(), key=lambda each: each[1].value):
        found.setdefault(sweep.arm, []).append(arm)
    return found


def sweep_figure(study: Study, points: Sequence[str], width: float = style.PAGE) -> Figure:
    """A panel for each step, with the arms that are not swept as level lines, and one for the margin."""
    results, sweeps = study.results, study.results.sweeps
    steps, values = results.steps[:MAX_PANELS], [sweeps[arm].value for arm in points]
    count = len(steps) + any(study.margins.get(arm) is not None for arm in points)
    across = 1 if width < style.PAGE else min(count, 3 if count != 4 else 2)
    down = math.ceil(count / across)
    figure = Figure((width, 0.6 + 1.55 * down))
    panels = list(figure.subplots(down, across, squeeze=False).flat)
    fixed = {arm: on for arm, on in results.switches.items() if arm not in sweeps}
    colours = style.arm_colours(fixed)
    curve = {
        "marker": "o",
        "ms": 3,
        "color": style.BLACK,
        "label": style.wrapped(sweeps[points[0]].arm, 18, 1),
    }
    for axes, step in zip(panels, steps, strict=False):
        cells = [results.cell(step, arm) for arm in points]
        means = [cell.mean() for cell in cells]
        errors = [100 * mean.mean if mean else math.nan for mean in means]
        spreads = [100 * (mean.high - mean.mean) if mean and mean.high else 0.0 for mean in means]
        axes.errorbar(values, errors, spreads, capsize=2, **curve)
        if failed := [value for value, cell in zip(values, cells, strict=True) if cell.failures]:
            top = axes.get_xaxis_transform()
            axes.plot(
                failed,
                [1] * len(failed),
                "x",
                color=style.BLACK,
                transform=top,
                clip_on=False,
                label="failed",
            )
        for arm in fixed:
            if mean := results.cell(step, arm).mean():
                axes.axhline(100 * mean.mean, ls="--", color=colours[arm], label=style.wrapped(arm, 18, 1))
        axes.set(title=style.wrapped(step, 34, 1), ylabel="RMSE, cm", ylim=(0, None))
    if count > len(steps):
        margins = (study.margins.get(arm) for arm in points)
        panels[count - 1].plot(
            values, [math.nan if each is None else 1000 * each for each in margins], **curve
        )
        panels[count - 1].set(title="In hover", ylabel="Delay margin, ms", ylim=(0, None))
    for axes in panels[:count]:
        _swept_axis(axes, values, sweeps[points[0]].key)
    for axes in panels[count:]:
        axes.remove()
    keys = {
        label: key
        for axes in panels[:count]
        for key, label in zip(*axes.get_legend_handles_labels(), strict=True)
    }
    figure.legend(keys.values(), keys, loc="outside upper right", ncols=2 if across == 1 else 5)
    return figure


def _swept_axis(axes: Axes, values: Sequence[float], key: str) -> None:
    if min(values) > 0 and max(values) >= 8 * min(values):
        axes.set_xscale("log")
        axes.xaxis.set_minor_formatter(NullFormatter())  # The usual labels need mathtext.
        shown = values[:: math.ceil(len(values) / 7)]
        axes.set_xticks(shown, [f"{value:g}" for value in shown])
    axes.set_xlabel(style.wrapped(key, 40, 1))
