# mypy: allow-subclassing-any
"""The plots, one above the other on one time axis. It needs no flight process: give `draw` any `Source`."""

import math

import numpy as np
import pyqtgraph as pg
from PyQt6.QtCore import QEvent, QPointF, QRectF, Qt, pyqtSignal
from PyQt6.QtGui import QMouseEvent, QResizeEvent, QWheelEvent
from PyQt6.QtWidgets import QGraphicsScene, QGraphicsView

from controllers.geometry import clamp
from gcs.levels import level_of
from gcs.levels.interface import CommandLevel
from gcs.looks import SMOOTHING, smoothed
from gcs.settings.model import Settings
from ui.window import theme
from ui.window.plots.items import Curve, Heading, Pane, Ribbon, TimeAxis, Timeline, ValueAxis
from ui.window.plots.shaping import keep_peaks, round_ticks, spans
from ui.window.plots.signals import OVERLAY, Strip, strips
from ui.window.plots.track import Array, Source

DEFAULT_SPAN, LEAST_SPAN, MOST_SPAN = 30.0, 0.2, 3600.0  # s
MOST_MARKS = 40
BIN_WIDTH = 3  # px for each pair of points
ROOMY = 800  # px each way, from which the lettering is larger


class _Plot:
    def __init__(self, strip: Strip, timeline: Timeline, size: int) -> None:
        self.strip, self.pane = strip, Pane(timeline)
        self.axis = ValueAxis(self.pane, size)
        self.curves = [Curve(signal) for signal in strip.signals]
        self.zoomed = False  # by hand, so that it no longer fits itself to the data
        for curve in self.curves:
            self.pane.addItem(curve, ignoreBounds=True)
        self.scale(0.0, 1e6)  # so that the first data rescales it

    def fit(self, low: float, high: float) -> None:
        """Rescale only when the data has left the axis or shrunk a lot, so that the axis is calm and cached."""
        low, high = min(low, -self.strip.least), max(high, self.strip.least)
        shown_low, shown_high = self.pane.viewRange()[1]
        inside = shown_low <= low and high <= shown_high and shown_high - shown_low < 1.9 * (high - low)
        if not self.zoomed and not inside:
            self.scale(low - 0.15 * (high - low), high + 0.15 * (high - low))

    def scale(self, low: float, high: float) -> None:
        self.pane.setYRange(low, high, padding=0)
        most = max(3, int(self.pane.height() / 24))
        while len(levels := round_ticks(low, high, most)) < 2:  # One number alone gives no scale.
            most += 1
        self.pane.levels = levels
        self.axis.update()


class PlotStack(pg.GraphicsView):
    """The wheel zooms time (with Ctrl, or over an axis, the values), a drag pans, a double click resets."""

    panned = pyqtSignal(float)  # s by which the user asks to move the right edge

    def __init__(self, level: CommandLevel | None = None) -> None:
        self._plots: list[_Plot] = []  # Qt sends events before the base class is done.
        super().__init__()
        self._rows: list[pg.GraphicsWidget] = []
        self.span = DEFAULT_SPAN
        self.timeline = Timeline()
        self.curves: dict[str, Curve] = {}
        self._level, self._overlaid = level or level_of(Settings()), False
        self._shown: tuple[Source, float, Source | None] | None = None
        self._grip: QPointF | None = None
        self.setViewportUpdateMode(QGraphicsView.ViewportUpdateMode.BoundingRectViewportUpdate)
        self.scene().setItemIndexMethod(QGraphicsScene.ItemIndexMethod.NoIndex)
        self.setAccessibleName("Plots")
        self.setMinimumSize(580, 340)
        self.setFocusPolicy(Qt.FocusPolicy.ClickFocus)

    def set_level(self, level: CommandLevel) -> None:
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
        if not self._plots or self._overlaid != (overlay is not None):
            self._overlaid = overlay is not None
            self._build()
            return
        timeline = self.timeline
        timeline.start = start = max(end - self.span, 0.0)
        timeline.end, timeline.drawn = start + self.span, end
        track = source.between(start - SMOOTHING, end)
        t = track["t"]
        timeline.l1, timeline.injecting = spans(t, track["l1"]), spans(t, track["injecting"])
        timeline.marks = [mark for mark in track.marks if mark.t >= start][-MOST_MARKS:]
        timeline.ticks = round_ticks(start, timeline.end, max(3, self.width() // 90))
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
                values[noisy] = smoothed(values[noisy], step)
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
        for item in self._rows:
            self.scene().removeItem(item)
        for plot in self._plots:
            self.scene().removeItem(plot.axis)
        self._look, self._size = look, size = theme.current(), self._lettering()
        self.setBackground(look.panel)
        shown = strips(self._level, look, self._overlaid)
        self._plots = [_Plot(strip, self.timeline, size) for strip in shown]
        self.curves = {curve.signal.name: curve for plot in self._plots for curve in plot.curves}
        middle = (item for plot in self._plots for item in (Heading(plot.strip, size), plot.pane))
        self._rows = [Ribbon(self.timeline, size), *middle, TimeAxis(self.timeline, size)]
        for item in (*self._rows, *(plot.axis for plot in self._plots)):
            self.scene().addItem(item)
        self._place()

    def _lettering(self) -> int:
        return 15 if self.width() >= ROOMY and self.height() >= ROOMY else 12

    def _place(self) -> None:
        """The rows from top to bottom, with the plots sharing the height that the others leave."""
        left, top = round(3.6 * self._size), 0
        width = max(self.width() - left - 2, 1)
        shares = {plot.pane: plot.strip.height for plot in self._plots}
        spare = self.height() - sum(row.minimumHeight() for row in self._rows if row not in shares)
        for row in self._rows:
            height = spare * shares[row] // sum(shares.values()) if row in shares else row.minimumHeight()
            row.setGeometry(QRectF(left, top, width, max(height, 1)))
            top += height
        for plot in self._plots:
            plot.axis.setGeometry(QRectF(0, plot.pane.y(), left, plot.pane.height()))
            plot.scale(*plot.pane.viewRange()[1])
        self._redraw()

    def changeEvent(self, event: QEvent) -> None:
        if self._plots and event.type() == QEvent.Type.PaletteChange and self._look is not theme.current():
            self._build()
        super().changeEvent(event)

    def resizeEvent(self, event: QResizeEvent | None) -> None:
        super().resizeEvent(event)
        # The plots are first built here, at their real size. pyqtgraph itself passes None.
        if event is not None:
            (self._place if self._plots and self._size == self._lettering() else self._build)()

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
