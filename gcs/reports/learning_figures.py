"""What was learnt, and the error lap by lap. Call these inside `style.styled`."""

from collections.abc import Mapping, Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import to_rgb
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from controllers.learning.model import Model
from gcs import looks
from gcs.experiments.results import Results
from gcs.learnt_map import force_map
from gcs.reports import style
from gcs.reports.flight import ReportedFlight

MAX_PANELS = 6


def learning_figure(flight: ReportedFlight, model: Model) -> Figure:
    figure = Figure((style.PAGE, 3.3))
    room, curve = figure.subplots(1, 2, width_ratios=(1.15, 1))
    _draw_map(room, flight, model)
    laps, switches = dict[str, list[float]](), dict[str, bool]()
    for arm, l1, rmse in flight.whole_laps():
        laps.setdefault(arm, []).append(rmse)
        switches[arm] = l1
    _draw_curves(curve, laps, switches)
    curve.set_title("Error, lap by lap" if laps else "No whole lap was flown")
    if laps:
        figure.legend(loc="outside lower right", ncols=3)
    return figure


def steps_with_laps(results: Results) -> list[str]:
    """Those of a study that have a curve to draw."""
    steps = [step for step in results.steps if any(cell.laps[1:] for cell in results.cells(step))]
    return steps[:MAX_PANELS]


def laps_figure(results: Results, width: float = style.PAGE) -> Figure:
    steps = steps_with_laps(results)
    columns = min(len(steps), 3 if width > style.COLUMN else 1)
    rows = -(-len(steps) // columns)
    figure = Figure((width, 0.4 + 2.1 * rows))
    panels = [figure.add_subplot(rows, columns, number + 1) for number in range(len(steps))]
    for axes, step in zip(panels, steps, strict=True):
        _draw_curves(axes, {cell.arm: cell.laps for cell in results.cells(step)}, results.switches)
        axes.set_title(style.wrapped(step, round(14 * width / columns), 1))
    figure.legend(
        *panels[0].get_legend_handles_labels(), loc="outside lower center", ncols=round(width / 1.8)
    )
    return figure


def _draw_curves(axes: Axes, laps: Mapping[str, Sequence[float]], switches: Mapping[str, bool]) -> None:
    colours = style.arm_colours(switches)
    for arm, errors in laps.items():
        look = {"color": colours[arm], "label": style.wrapped(arm, 24, 1), "ms": 3}
        axes.plot(np.arange(len(errors)) + 1, 100 * np.array(errors), "o-", **look)  # type: ignore[arg-type]
    axes.set(xlabel="Lap", ylabel="RMSE, cm", ylim=(0, None))
    axes.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))


def _draw_map(axes: Axes, flight: ReportedFlight, model: Model) -> None:
    places, forces, sureness, spacing, full, _ = force_map(model, flight.log.setup.settings)
    axes.plot(flight.ticks["x_ref"][::8], flight.ticks["y_ref"][::8], "--", color=style.GREY, lw=0.6)
    if len(sureness):
        colours = np.column_stack((np.tile(to_rgb(looks.LEARNT), (len(sureness), 1)), sureness**2))
        axes.quiver(
            *places[:2], *forces[:2], color=colours, angles="xy", scale_units="xy", scale=full / spacing,
            pivot="mid", width=0.006, minlength=1.5,
        )  # fmt: skip
    axes.set(xlabel="North, m", ylabel="East, m", aspect="equal")
    axes.set_title(f"Learnt force, from above. A full arrow is {1000 * full:.0f} mN")
    axes.invert_yaxis()  # Seen from above with north to the right, east is down the page.
