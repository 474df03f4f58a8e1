# mypy: allow-subclassing-any
"""The plots, one above the other on one time axis. It needs no flight process: give `draw` any `Source`."""

import math
from dataclasses import dataclass

import numpy as np
import pyqtgraph as pg
from PyQt6.QtCore import QEvent, QPointF, Qt, pyqtSignal
from PyQt6.QtGui import QMouseEvent, QResizeEvent, QWheelEvent
from PyQt6.QtWidgets import QGraphicsScene, QGraphicsView

from controllers.geometry import clamp
from controllers.records import Level
from ui.window import theme
from ui.window.plots.items import CACHED, Curve, Heading, Pane, Ribbon, Timeline, font
from ui.window.plots.shaping import keep_peaks, round_ticks, smoothed, spans
from ui.window.plots.signals import SMOOTHING, Signal, Strip, strips
from ui.window.plots.track import Array, Source

DEFAULT_SPAN, LEAST_SPAN, MOST_SPAN = 30.0, 0.2, 3600.0  # s
BIN_WIDTH = 3  # px for each pair of points
ROOMY_HEIGHT = 800  # px, from which the lettering is larger
OVERLAY = "overlay"


@dataclass
class _Plot:
    strip: Strip
    pane: Pane
    axis: pg.AxisItem
    curves: list[Curve]
    zoomed: bool = False  # by hand, so that it no longer fits itself to the data

    def fit(self, low: float, high: float) -> None:
        """Rescale only when the data has left the axis or shrunk a lot, so that the axis is calm and cached."""
        low, high = min(low, -self.strip.least), max(high, self.strip.least)
        shown_low, shown_high = self.pane.viewRange()[1]
        inside = shown_low <= low and high <= shown_high and shown_high - shown_low < 1.9 * (high - low)
        if not self.zoomed and not (inside and self.pane.levels):
            self.scale(low - 0.15 * (high - low), high + 0.15 * (high - low))

    def scale(self, low: float, high: float) -> None:
        self.pane.setYRange(low, high, padding=0)
        self.axis.setRange(low, high)
        most = max(3, int(self.pane.height() / 24))
        while len(levels := round_ticks(low, high, most)) < 2:  # One number alone gives no scale.
            most += 1
        self.pane.levels = levels
        self.axis.setTicks([[(level, f"{level:zg}".replace("-", "−")) for level in self.pane.levels]])


class PlotStack(pg.GraphicsLayoutWidget):
    """The wheel zooms time (with Ctrl, or over an axis, the values), a drag pans, a double click resets."""

    panned = pyqtSignal(float)  # s by which the user asks to move the right edge

    def __init__(self, level: Level = Level.MOMENT) -> None:
        self._plots: list[_Plot] = []  # Qt sends events before the base class is done.
        super().__init__()
        self.span = DEFAULT_SPAN
        self.timeline = Timeline()
        self.curves: dict[str, Curve] = {}
        self._level, self._overlaid = level, False
        self._shown: tuple[Source, float, Source | None] | None = None
        self._grip: QPointF | None = None
        self.setViewportUpdateMode(QGraphicsView.ViewportUpdateMode.BoundingRectViewportUpdate)
        self.scene().setItemIndexMethod(QGraphicsScene.ItemIndexMethod.NoIndex)
        self.setFocusPolicy(Qt.FocusPolicy.ClickFocus)
        self._build()

    def set_level(self, level: Level) -> None:
        if level is not self._level:
            self._level = level
            self._build()

    def set_span(self, seconds: float) -> None:
        self.span = min(max(seconds, LEAST_SPAN), MOST_SPAN)
        self._redraw()

    def reset_zoom(self) -> None:
        for plot in self._plots:
            plot.zoomed = False
        self.set_span(DEFAULT_SPAN)

    def draw(self, source: Source, end: float, overlay: Source | None = None) -> None:
        """Show the `span` seconds up to `end`, and the tracking error of `overlay` beside them."""
        self._shown = (source, end, overlay)
        if self._overlaid != (overlay is not None):
            self._overlaid = overlay is not None
            self._build()
            return
        timeline = self.timeline
        timeline.start = start = max(end - self.span, 0.0)
        timeline.end = start + self.span
        track = source.between(start - SMOOTHING, end)
        t = track["t"]
        timeline.l1, timeline.injecting = spans(t, track["l1"]), spans(t, track["injecting"])
        timeline.marks = [mark for mark in track.marks if mark.t >= start]
        timeline.ticks = round_ticks(start, timeline.end, max(3, self.width() // 90))
        self._time_axis.setRange(start, timeline.end)
        self._time_axis.setTicks([[(tick, f"{tick:g} s") for tick in timeline.ticks]])
        for plot in self._plots:
            plot.pane.setXRange(start, timeline.end, padding=0)
            own = [curve for curve in plot.curves if curve.signal.name != OVERLAY]
            values = np.array([curve.signal.read(track) for curve in own]) * plot.strip.factor
            bounds = self._trace(own, t, values)
            if overlay is not None and len(own) < len(plot.curves):
                other = overlay.between(start, end)
                bounds += self._trace(plot.curves[-1:], other["t"], other["error"][None] * plot.strip.factor)
            plot.fit(min(bounds), max(bounds))
        self.viewport().update()

    def _trace(self, curves: list[Curve], t: Array, values: Array) -> tuple[float, ...]:
        """Returns the least and the greatest value."""
        if len(t) > 2:
            step = max(float(np.median(np.diff(t[:20]))), 1e-3)
            if noisy := [index for index, curve in enumerate(curves) if curve.signal.noisy]:
                values[noisy] = smoothed(values[noisy], round(SMOOTHING / step / 2))
            size = max(round(self.span / step * BIN_WIDTH / max(self.width(), 100)), 1)
            # Bins keep their place in time, or the curves would shimmer as they scroll.
            times, values = keep_peaks(t, values, size, skip=-round(t[0] / step) % size)
        else:
            times = np.broadcast_to(t, values.shape)
        for curve, x, y in zip(curves, times, values, strict=True):
            curve.setData(x, y)
        return float(values.min(initial=0.0)), float(values.max(initial=0.0))

    def _redraw(self) -> None:
        if self._shown is not None:
            self.draw(*self._shown)

    def _build(self) -> None:
        look, self._plots, self.curves = theme.current(), [], {}
        self._roomy = self.height() >= ROOMY_HEIGHT
        self._look, size = look, 15 if self._roomy else 12
        self.setBackground(look.panel)
        self.ci.clear()
        grid = self.ci.layout
        grid.setContentsMargins(0, 0, 6, 0)
        grid.setSpacing(0)
        self.ci.addItem(Ribbon(self.timeline, size), 0, 1)
        for index in range(grid.rowCount()):
            grid.setRowStretchFactor(index, 0)
        shown = strips(self._level, look)
        if self._overlaid:
            second = Signal(OVERLAY, "second flight", lambda track: track["error"], theme.ORANGE)
            shown[-1] = shown[-1]._replace(signals=(*shown[-1].signals, second))
        for index, strip in enumerate(shown):
            plot = _Plot(
                strip, Pane(self.timeline), self._axis("left", size), [Curve(s) for s in strip.signals]
            )
            plot.axis.setWidth(3.6 * size)
            plot.axis.setCacheMode(CACHED)
            for item in (plot.pane, plot.axis):
                item.setPreferredHeight(18 * strip.height + 14)
            for curve in plot.curves:
                plot.pane.addItem(curve, ignoreBounds=True)
                self.curves[curve.signal.name] = curve
            self.ci.addItem(Heading(strip, size), 2 * index + 1, 1)
            self.ci.addItem(plot.axis, 2 * index + 2, 0)
            self.ci.addItem(plot.pane, 2 * index + 2, 1)
            grid.setRowStretchFactor(2 * index + 2, strip.height)
            self._plots.append(plot)
        self._time_axis = self._axis("bottom", size)
        self._time_axis.setHeight(size + 10)
        self.ci.addItem(self._time_axis, 2 * len(shown) + 1, 1)
        grid.activate()
        self._redraw()

    def _axis(self, side: str, size: int) -> pg.AxisItem:
        look = self._look
        axis = pg.AxisItem(side, pen=look.border, textPen=look.muted, maxTickLength=0)
        axis.setStyle(
            tickFont=font(size - 1), tickTextOffset=4, hideOverlappingLabels=side == "bottom" and 24
        )
        return axis

    def changeEvent(self, event: QEvent) -> None:
        if self._plots and event.type() == QEvent.Type.PaletteChange and self._look is not theme.current():
            self._build()
        super().changeEvent(event)

    def resizeEvent(self, event: QResizeEvent | None) -> None:
        super().resizeEvent(event)
        if self._plots and self._roomy != (self.height() >= ROOMY_HEIGHT):
            self._build()
        elif self._plots:
            self.ci.layout.activate()
            for plot in self._plots:
                plot.scale(*plot.pane.viewRange()[1])
            self._redraw()

    def wheelEvent(self, event: QWheelEvent) -> None:
        factor, place = 0.998 ** clamp(event.angleDelta().y(), 600), event.position()
        plot = min(self._plots, key=lambda p: abs(p.pane.sceneBoundingRect().center().y() - place.y()))
        area = plot.pane.sceneBoundingRect()
        if place.x() < area.left() or event.modifiers() & Qt.KeyboardModifier.ControlModifier:
            (low, high), about = plot.pane.viewRange()[1], plot.pane.mapSceneToView(place).y()
            if abs(math.log10((high - low) * factor)) < 6:
                plot.zoomed = True
                plot.scale(about + (low - about) * factor, about + (high - about) * factor)
        else:
            self.set_span(self.span * factor)

    def mousePressEvent(self, event: QMouseEvent) -> None:
        self._grip = event.position()

    def mouseMoveEvent(self, event: QMouseEvent) -> None:
        if self._grip is not None and abs(moved := event.position().x() - self._grip.x()) > 3:
            self._grip = event.position()
            self.panned.emit(-moved * self.span / self._plots[0].pane.width())

    def mouseReleaseEvent(self, event: QMouseEvent) -> None:
        self._grip = None

    def mouseDoubleClickEvent(self, event: QMouseEvent) -> None:
        self.reset_zoom()
