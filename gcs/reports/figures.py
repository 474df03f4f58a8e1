"""The report's figures. Call these inside `style.styled`."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Patch
from matplotlib.ticker import MaxNLocator
from numpy.typing import NDArray

from controllers.records import PERIOD
from gcs import looks
from gcs.experiments.arms import switched
from gcs.experiments.results import Results
from gcs.levels.interface import Signal
from gcs.logs.reader import Columns
from gcs.logs.text import plain
from gcs.registry import L1_LAWS
from gcs.reports import style
from gcs.reports.flight import ReportedFlight
from gcs.reports.laps import Lap
from gcs.reports.results import rmse_entry
from gcs.safety.phases import FlownBy
from gcs.settings.model import Settings

Values = NDArray[np.float64]

MAX_POINTS = 6000  # of a curve: three to a pixel
LARGEST = 1e6  # Values past this are not drawn, since they would leave no scale for the rest.
READING_GAP = 0.5  # s
KEYS_IN_A_ROW = 5  # of a legend; more would be wider than the page
LEAST_SPAN = 0.3  # m, of a view of the room
_L1_SHADE = "#E6F1F8"
# Hatched, so that it shows over the other shade, and in grey print.
_RECOVERY_SHADE: dict[str, Any] = {"facecolor": "none", "edgecolor": "#C4C4C4", "hatch": "////", "lw": 0}


def paths_figure(title: str, arms: Mapping[str, Sequence[Lap]], results: Results) -> Figure:
    """`results` has the one step that these laps flew."""
    colours, tracks = style.arm_colours(results.switches), []
    for name, laps in arms.items():
        entry = rmse_entry(results.cell(results.steps[0], name))
        figures = f"RMSE {entry:.1f} cm" if isinstance(entry, float) else entry
        tracks.append(
            ([lap.ticks for lap in laps], colours[name], f"{style.wrapped(name, 30, 1)}: {figures}")
        )
    longest = max((lap for laps in arms.values() for lap in laps), key=lambda lap: len(lap.ticks["t"]))
    return _room(tracks, longest.ticks, title, longest.conditions.settings)


def track_figure(flight: ReportedFlight) -> Figure:
    """The whole flight, for one in which nothing was scored."""
    return _room(
        [([flight.ticks], style.GREEN, "flown")],
        flight.ticks,
        flight.log.path.name,
        flight.log.setup.settings,
    )


def estimate_figure(flight: ReportedFlight) -> Figure:
    """The channels that had an injection, or if none did, all of them."""
    signals = [signal for signal in flight.signals if flight.injected(signal)] or list(flight.signals)
    figure, ticks = Figure((style.PAGE, 0.8 + 1.3 * len(signals))), flight.ticks
    panels = list(figure.subplots(len(signals), sharex=True, squeeze=False)[:, 0])
    for axes, signal in zip(panels, signals, strict=True):
        draw_estimate(axes, ticks, signal)
        axes.set_ylabel(f"{signal.name}, {signal.unit}")
        if fit := flight.fit(signal):
            axes.set_title(
                f"Raw σ̂ with the switch on: slope {fit[0]:.2f}, correlation {fit[1]:.2f}", fontsize=7.5
            )
        _time_axis(axes, flight)
    figure.align_ylabels()
    _finish_timeline(figure, panels, flight)
    return figure


def draw_estimate(axes: Axes, ticks: Mapping[str, Values], signal: Signal, band: bool = True) -> None:
    """As the window draws it, over a band that shows the noise of the raw σ̂."""
    t = ticks["t"]
    injected, raw, adaptive = (
        sign * signal.factor * _drawable(ticks[f"{name}_{signal.channel}"])
        for name, sign in (("injected", 1), ("sigma_hat", 1), ("u_ad", -1))
    )
    step = float(np.median(np.diff(t))) if len(t) > 1 else PERIOD
    known = np.nan_to_num(raw)
    mean, square, gaps = looks.smoothed(np.array([known, known**2, np.isnan(raw)]), step)
    mean = np.where(gaps > 0, np.nan, mean)
    axes.plot(*_envelope(t, injected), color=looks.INJECTED, lw=2.4, label="injected")
    axes.plot(*_envelope(t, mean), color=looks.ESTIMATE, lw=0.9, label=f"σ̂, {looks.SMOOTHING:g} s mean")
    axes.plot(*_envelope(t, adaptive), color=looks.ADAPTIVE, lw=0.9, label="−u_ad")
    if np.any(learnt := ticks.get(f"learnt_{signal.channel}", 0.0)):
        part = signal.factor * _drawable(np.asarray(learnt))
        axes.plot(*_envelope(t, part), color=looks.LEARNT, lw=0.9, label="its learnt part")
    if band:
        deviation = np.sqrt(np.maximum(square - mean**2, 0))
        starts = np.arange(0, len(t), max(4 * len(t) // MAX_POINTS, 4))
        low, high = np.fmin.reduceat(mean - deviation, starts), np.fmax.reduceat(mean + deviation, starts)
        axes.margins(y=0.45)
        axes.set_ylim(axes.get_ylim())  # Noise, or a jolt on the floor, does not get to set the scale.
        axes.fill_between(t[starts], low, high, color=style.GREY, alpha=0.2, lw=0, label="raw σ̂, ± 1 s.d.")


def error_figure(flight: ReportedFlight) -> Figure:
    figure, ticks = Figure((style.PAGE, 3.4)), flight.ticks
    norm, parts = panels = list(figure.subplots(2, sharex=True))
    t, error = ticks["t"], 100 * _drawable(ticks["error"])
    norm.plot(*_envelope(t, error), color=style.GREY, lw=0.7, label="not scored")
    arms: dict[str, NDArray[np.bool_]] = {}  # the scored ticks
    for lap in flight.laps:
        if len(times := lap.ticks["t"]):
            scored = arms.setdefault(lap.arm, np.zeros(len(t), dtype=bool))
            scored[np.searchsorted(t, times[0]) : np.searchsorted(t, times[-1], "right")] = True
    switches = {lap.arm: lap.conditions.l1 for lap in flight.laps}
    order = dict.fromkeys([*(arm for lap in flight.laps for arm in lap.mark.arms), *arms])
    for name, colour in style.arm_colours({arm: switches[arm] for arm in order if arm in arms}).items():
        look = {"color": colour, "lw": 1.3, "label": f"scored, {style.wrapped(name, 18, 1)}"}
        norm.plot(*_envelope(t, np.where(arms[name], error, np.nan)), **look)
    if alarms := [alarm.t for alarm in flight.alarms]:
        norm.vlines(
            alarms,
            0,
            1,
            colors=style.BLACK,
            linestyles=":",
            label="alarm",
            transform=norm.get_xaxis_transform(),
        )
    norm.set(ylabel="Position error, cm", ylim=(0, None))
    for axis, sign, name, colour in (
        ("x", 1, "north", looks.NORTH),
        ("y", 1, "east", looks.EAST),
        ("z", -1, "altitude", looks.ALTITUDE),
    ):
        values = 100 * sign * (_drawable(ticks[axis]) - _drawable(ticks[f"{axis}_ref"]))
        parts.plot(*_envelope(t, values), color=colour, lw=0.8, label=name)
    parts.set_ylabel("By axis, cm")
    parts.legend(loc="lower right", bbox_to_anchor=(1, 0.97), ncols=3, borderaxespad=0)
    for axes in panels:
        _time_axis(axes, flight)
    figure.align_ylabels()
    _finish_timeline(figure, panels[:1], flight)
    return figure


def onboard_figure(flight: ReportedFlight) -> Figure:
    settings, readings = flight.log.setup.settings, flight.onboard
    gauges = settings.vehicle_kind.kit.gauges(settings)
    figure = Figure((style.PAGE, 0.8 + 1.05 * len(gauges)))
    panels = list(figure.subplots(len(gauges), sharex=True, squeeze=False)[:, 0])
    for axes, gauge in zip(panels, gauges, strict=True):
        for name, label, colour in zip(gauge.fields, gauge.labels, looks.SERIES, strict=False):
            came = np.isfinite(readings[name])
            t, values = readings["t"][came], gauge.factor * readings[name][came]
            values[1:][np.diff(t) > READING_GAP] = np.nan  # No line is drawn across a silence.
            axes.plot(*_envelope(t, values), color=colour, lw=0.7, label=label)
        axes.set_title(plain(", ".join(filter(None, (gauge.title, gauge.unit)))), fontsize=7.5)
        if gauge.fields[1:]:
            axes.legend(loc="lower right", bbox_to_anchor=(1, 0.93), ncols=len(gauge.fields), borderaxespad=0)
        _time_axis(axes, flight)
    panels[-1].set_xlabel("Time, s")
    return figure


def timing_figure(flight: ReportedFlight) -> Figure:
    figure, ticks = Figure((style.PAGE, 2.2)), flight.ticks
    course, spread = figure.subplots(1, 2, sharey=True, width_ratios=(4, 1))
    timed = ticks["period"] > 0
    series = [1e3 * _drawable(ticks[name][timed]) for name in ("period", "work")]
    bins = np.linspace(0, max(2e3 * PERIOD, *(np.nanmax(each, initial=0) for each in series)), 60).tolist()
    for values, name, colour in zip(series, ("period", "work"), (style.BLACK, style.GREEN), strict=True):
        course.plot(*_envelope(ticks["t"][timed], values), color=colour, lw=0.6, label=name)
        spread.hist(
            values[np.isfinite(values)], bins, orientation="horizontal", log=True, color=colour, alpha=0.8
        )
    course.set(xlabel="Time, s", ylabel="Wall time of a tick, ms", ylim=(0, None))
    course.margins(x=0)
    spread.set(xlabel="Ticks")
    spread.xaxis.set(major_formatter="{x:g}", minor_formatter="")  # The usual labels need mathtext.
    figure.legend(loc="outside upper right", ncols=2)
    return figure


def _room(
    tracks: Sequence[tuple[Sequence[Columns], str, str]], reference: Columns, title: str, settings: Settings
) -> Figure:
    """From above and from the east, to one scale."""
    figure = Figure((style.PAGE, 3.15))
    top, side = figure.subplots(1, 2)
    for axes, upward, sign in ((top, "y", 1), (side, "z", -1)):
        for laps, colour, label in tracks:
            axes.plot(_joined(laps, "x"), sign * _joined(laps, upward), color=colour, lw=1.1, label=label)
        north, other = _joined([reference], "x_ref"), sign * _joined([reference], f"{upward}_ref")
        still = len(np.unique(np.hypot(north, other))) <= 2  # one point, and the break after it
        axes.plot(north, other, "+--" if still else "--", color=style.REFERENCE, lw=0.7, label="reference")
    shape = 0.68
    boxes = [axes.dataLim if np.isfinite(axes.dataLim.bounds).all() else axes.viewLim for axes in (top, side)]
    width = 1.1 * max(LEAST_SPAN, *(max(box.width, box.height / shape) for box in boxes))
    for axes, box in zip((top, side), boxes, strict=True):
        x, y = box.get_points().mean(axis=0)
        axes.set(xlim=(x - width / 2, x + width / 2), ylim=(y - shape * width / 2, y + shape * width / 2))
        axes.set(xlabel="North, m", aspect="equal")
        axes.xaxis.set_major_locator(MaxNLocator(6, steps=[1, 2, 5, 10]))
        axes.yaxis.set_major_locator(MaxNLocator(6, steps=[1, 2, 5, 10]))
    top.invert_yaxis()  # Seen from above with north to the right, east is down the page.
    top.set(title="From above", ylabel="East, m")
    side.set(title="From the side", ylabel="Altitude, m")
    heading = f"{'Simulated: ' * settings.vehicle_kind.simulated}{title}"
    figure.suptitle(style.wrapped(heading, 95, 2), x=0.01, ha="left", fontsize=8.5, weight="bold")
    figure.legend(*top.get_legend_handles_labels(), loc="outside lower center", ncols=3)
    return figure


def _time_axis(axes: Axes, flight: ReportedFlight) -> None:
    t = flight.ticks["t"]
    for _, flags, look in _shades(flight):
        edges = np.flatnonzero(np.diff(flags, prepend=False, append=False)).reshape(-1, 2)
        spans = [(t[start], t[stop - 1] - t[start]) for start, stop in edges]
        axes.broken_barh(spans, (0, 1), transform=axes.get_xaxis_transform(), zorder=0, **look)
    axes.set_xlim(0, max(t[-1], 1.0))


def _shades(flight: ReportedFlight) -> list[tuple[str, NDArray[np.bool_], dict[str, Any]]]:
    """The name, the ticks and the look of each that the flight has."""
    ours = set(flight.controllers) <= set(L1_LAWS)
    shades = [
        (switched("L1" if ours else "switch", True), flight.ticks["l1"] > 0, {"color": _L1_SHADE, "lw": 0}),
        ("recovery controller", flight.ticks["flown_by"] == FlownBy.RECOVERY, _RECOVERY_SHADE),
    ]
    return [shade for shade in shades if shade[1].any()]


def _finish_timeline(figure: Figure, panels: Sequence[Axes], flight: ReportedFlight) -> None:
    """The legend is that of whichever of `panels` has most curves."""
    figure.axes[-1].set_xlabel("Time, s")
    keys = max((axes.get_legend_handles_labels()[0] for axes in panels), key=len)
    keys += [Patch(label=name, **look) for name, _, look in _shades(flight)]
    rows = math.ceil(len(keys) / KEYS_IN_A_ROW)
    figure.legend(handles=keys, loc="outside upper right", ncols=math.ceil(len(keys) / rows))


def _envelope(t: Values, values: Values) -> tuple[Values, Values]:
    """A long curve as its least and greatest value over short spans, so that no peak is lost."""
    if len(t) <= MAX_POINTS:
        return t, values
    starts = np.arange(0, len(t), math.ceil(2 * len(t) / MAX_POINTS))
    low, high = np.fmin.reduceat(values, starts), np.fmax.reduceat(values, starts)
    falling = values[starts] > values[np.append(starts[1:], len(t)) - 1]
    in_order = np.where(falling, (high, low), (low, high))
    return np.linspace(
        t[starts], np.append(t[starts[1:]], t[-1]), 2, endpoint=False
    ).T.ravel(), in_order.T.ravel()


def _joined(laps: Sequence[Columns], name: str) -> Values:
    """One curve, broken between laps. Twenty-five points a second draw any path smoothly."""
    return np.concatenate([np.append(_drawable(lap[name][::8]), np.nan) for lap in laps])


def _drawable(values: Values) -> Values:
    return np.where(np.abs(values) < LARGEST, values, np.nan)
