# mypy: allow-subclassing-any
"""The plots, one above the other on one time axis. It needs no flight process: give `draw` any `Source`."""

import math
from collections.abc import Iterable
from enum import Enum, auto

import numpy as np
import pyqtgraph as pg
from PyQt6.QtCore import QEvent, QPointF, QRectF, Qt, pyqtSignal
from PyQt6.QtGui import QMouseEvent, QResizeEvent, QWheelEvent
from PyQt6.QtWidgets import QGraphicsScene, QGraphicsView

from controllers.geometry import clamp
from controllers.records import Channels
from gcs.levels import level_of
from gcs.levels.interface import CommandLevel
from gcs.looks import SMOOTHING
from gcs.safety.phases import FlownBy
from gcs.settings.model import Settings
from hardware.declared import Gauge
from ui.window import theme
from ui.window.plots.estimates import less_bias
from ui.window.plots.items import Curve, Ribbon, TimeAxis, Timeline
from ui.window.plots.plot import Caption, Plot
from ui.window.plots.shaping import round_ticks, spans
from ui.window.plots.signals import Strip, onboard_strip, strips
from ui.window.plots.track import Array, Source

DEFAULT_SPAN, LEAST_SPAN, MOST_SPAN = 30.0, 0.2, 3600.0  # s
MOST_MARKS = 40
BIN_WIDTH = 3  # px for each pair of points
ROOMY = 800  # px each way, from which the lettering is larger


class Cursor(Enum):
    NONE = auto()  # Figures from a scrolling plot could not be read.
    POINTED = auto()  # under the pointer
    ALWAYS = auto()  # under the pointer, or else at the newest sample


class PlotStack(pg.GraphicsView):
    """The wheel zooms time (with Ctrl, or over an axis, the values), a drag pans, a double click resets.

    A click on a title enlarges its plot, which folds the others to a line each.
    """

    panned = pyqtSignal(float)  # s by which the user asks to move the right edge
    rebuilt = pyqtSignal()  # `strips` may have changed.

    def __init__(self, level: CommandLevel | None = None) -> None:
        self._plots: list[Plot] = []  # Qt sends events before the base class is done.
        super().__init__()
        self.span = DEFAULT_SPAN
        self.timeline = Timeline()
        self.curves: dict[str, Curve] = {}
        self.enlarged: str | None = None
        self.unwanted: frozenset[str] = frozenset()
        self.gauges: tuple[Gauge, ...] = ()  # of the vehicle's own readings
        self.onboard: frozenset[str] = frozenset()  # the titles of those that have been asked for
        self.folding = True  # of quiet plots
        self._level, self._overlaid, self._learning = level or level_of(Settings()), False, False
        self._open: list[Plot] = []
        self._listed: list[Plot] = []  # open or folded
        self._items: list[pg.GraphicsWidget] = []
        self._shown: tuple[Source, float, Source | None] | None = None
        self._times: Array = np.empty(0)
        self._bias: Channels | None = None
        self._cursor = Cursor.NONE
        self._grip: QPointF | None = None
        self._pointer: QPointF | None = None
        self.setViewportUpdateMode(QGraphicsView.ViewportUpdateMode.BoundingRectViewportUpdate)
        self.scene().setItemIndexMethod(QGraphicsScene.ItemIndexMethod.NoIndex)
        self.setAccessibleName("Plots")
        self.setMinimumSize(580, 340)
        self.setFocusPolicy(Qt.FocusPolicy.ClickFocus)

    @property
    def strips(self) -> list[Strip]:
        """All that there are at this level, wanted or not."""
        return strips(self._level, theme.current(), self._overlaid, self._learning)

    @property
    def plots(self) -> dict[str, Plot]:
        return {plot.strip.name: plot for plot in self._plots}

    def set_level(self, level: CommandLevel, learning: bool = False) -> None:
        """With `learning`, what is cancelled is drawn in two parts."""
        if level is not self._level or learning != self._learning:
            self._level, self._learning = level, learning
            self._build()

    def set_gauges(self, gauges: tuple[Gauge, ...]) -> None:
        if gauges != self.gauges:
            self.gauges = gauges
            self.choose(self.unwanted, self.folding)

    def toggle_onboard(self, title: str) -> None:
        self.onboard ^= {title}
        self.choose(self.unwanted, self.folding)

    def set_span(self, seconds: float) -> None:
        self.span = min(max(seconds, LEAST_SPAN), MOST_SPAN)
        self._redraw()

    def zoom(self, factor: float) -> None:
        self.set_span(self.span / factor)

    def reset_zoom(self) -> None:
        for plot in self._plots:
            plot.zoomed = False
        self.set_span(DEFAULT_SPAN)

    def set_bias(self, bias: Channels | None) -> None:
        """It is taken off σ̂, and each heading says so."""
        self._bias = bias
        self._redraw()

    def set_cursor(self, cursor: Cursor) -> None:
        if cursor is not self._cursor:
            self._cursor = cursor
            self._write_headings()

    def choose(self, unwanted: Iterable[str], folding: bool) -> None:
        self.unwanted, self.folding = frozenset(unwanted), folding
        if self._plots:
            self._build()

    def enlarge(self, name: str) -> None:
        """Or put it back, if it is the enlarged one."""
        self.enlarged = None if name == self.enlarged else name
        if name in self.unwanted:
            self.choose(self.unwanted - {name}, self.folding)
        else:
            self._redraw()

    def forget_activity(self) -> None:
        """Other data is coming, which alone should decide what is open."""
        for plot in self._plots:
            plot.alive_at = -math.inf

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
        track = less_bias(source.between(start - SMOOTHING, end), self._bias)
        other = None if overlay is None else overlay.between(start, end)
        self._times = t = track["t"]
        timeline.l1, timeline.injecting = spans(t, track["l1"]), spans(t, track["injecting"])
        timeline.recovery = spans(t, track["flown_by"] == FlownBy.RECOVERY)
        timeline.arms = track.arms
        timeline.flown = timeline.stretches()
        timeline.marks = [mark for mark in track.marks if mark.t >= start][-MOST_MARKS:]
        timeline.ticks = round_ticks(start, timeline.end, max(3, self.width() // 90))
        for plot in self._plots:
            plot.trace(track, other, end, self.span * BIN_WIDTH / max(self.width(), 100))
        self._place()
        for plot in self._open:
            plot.pane.setXRange(start, timeline.end, padding=0)
            plot.fit()
        self._write_headings()

    def _redraw(self) -> None:
        if self._shown is None:
            self._place()
        else:
            self.draw(*self._shown)

    def _write_headings(self) -> None:
        if self._shown is None or not self._open:
            return
        self.timeline.cursor = cursor = self._cursor_time()
        biases = {} if self._bias is None else self._bias._asdict()
        for plot in self._plots:
            strip = plot.strip
            zeroed = strip.name in biases and self._level.signals[strip.name].adapted
            caption = Caption(
                plot in self._open,
                strip.name == self.enlarged,
                len(self._times) > 0 and plot.is_quiet(self.timeline.drawn),
                plot.figure(biases[strip.name] * strip.factor) if zeroed else "",
                () if cursor is None else plot.read(cursor),
            )
            plot.heading.say(caption)
        self.viewport().update()

    def _cursor_time(self) -> float | None:
        times, timeline, area = self._times, self.timeline, self._open[0].pane.geometry()
        if self._cursor is Cursor.NONE or not len(times):
            return None
        if self._pointer is None or self._pointer.x() < area.left():
            return float(times[-1]) if self._cursor is Cursor.ALWAYS else None
        pointed = timeline.start + self.span * (self._pointer.x() - area.left()) / area.width()
        return float(times[np.abs(times - pointed).argmin()])

    def _build(self) -> None:
        for item in self._items:
            self.scene().removeItem(item)
        self._look, self._size = look, size = theme.current(), self._lettering()
        self.setBackground(look.panel)
        wanted = [strip for strip in self.strips if strip.name not in self.unwanted] or self.strips[:1]
        wanted += [onboard_strip(gauge) for gauge in self.gauges if gauge.title in self.onboard]
        self._plots, self._open = [Plot(strip, self.timeline, size) for strip in wanted], []
        self.curves = {curve.signal.name: curve for plot in self._plots for curve in plot.curves}
        if self.enlarged not in self.plots:
            self.enlarged = None
        self._ribbon, self._time_axis = Ribbon(self.timeline, size), TimeAxis(self.timeline, size)
        parts = (item for plot in self._plots for item in (plot.heading, plot.pane, plot.axis))
        self._items = [self._ribbon, *parts, self._time_axis]
        for item in self._items:
            self.scene().addItem(item)
        self._redraw()
        self.rebuilt.emit()

    def _lettering(self) -> int:
        return 15 if self.width() >= ROOMY and self.height() >= ROOMY else 12

    def _to_show(self) -> tuple[list[Plot], list[Plot]]:
        """Those that get a heading, and those of them that are open."""
        quiet = [plot for plot in self._plots if plot.is_quiet(self.timeline.drawn)]
        absent = [plot for plot in quiet if plot.strip.rare and plot.strip.name != self.enlarged]
        listed = [plot for plot in self._plots if plot not in absent] or self._plots
        if self.enlarged is not None:
            return listed, [self.plots[self.enlarged]]
        return listed, [plot for plot in listed if not (self.folding and plot in quiet)] or listed

    def _place(self) -> None:
        """The rows from top to bottom, with the open plots sharing the height that the others leave."""
        if (shown := self._to_show()) == (self._listed, self._open):
            return
        self._listed, self._open = listed, opened = shown
        left, top = round(3.6 * self._size), 0
        width = max(self.width() - left - 2, 1)
        shares = {plot.pane: plot.strip.height for plot in opened}
        middle = (row for plot in listed for row in (plot.heading, plot.pane)[: 1 + (plot in opened)])
        rows = [self._ribbon, *middle, self._time_axis]
        spare = self.height() - sum(row.minimumHeight() for row in rows if row not in shares)
        for row in rows:
            height = spare * shares[row] // sum(shares.values()) if row in shares else row.minimumHeight()
            row.setGeometry(QRectF(left, top, width, max(height, 1)))
            top += height
        for plot in self._plots:
            plot.heading.setVisible(plot in listed)
            for item in (plot.pane, plot.axis):
                item.setVisible(plot in opened)
        for plot in opened:
            plot.axis.setGeometry(QRectF(0, plot.pane.y(), left, plot.pane.height()))
            plot.scale(*plot.pane.viewRange()[1])

    def _titled_at(self, place: QPointF) -> Plot | None:
        return next((plot for plot in self._listed if plot.heading.sceneBoundingRect().contains(place)), None)

    def changeEvent(self, event: QEvent) -> None:
        if self._plots and event.type() == QEvent.Type.PaletteChange and self._look is not theme.current():
            self._build()
        super().changeEvent(event)

    def resizeEvent(self, event: QResizeEvent | None) -> None:
        super().resizeEvent(event)
        # The plots are first built here, at their real size. pyqtgraph itself passes None.
        if event is not None:
            self._open = []
            (self._redraw if self._plots and self._size == self._lettering() else self._build)()

    def wheelEvent(self, event: QWheelEvent) -> None:
        factor, place = 0.998 ** clamp(event.angleDelta().y(), 600), event.position()
        plot = min(self._open, key=lambda p: abs(p.pane.sceneBoundingRect().center().y() - place.y()))
        area = plot.pane.sceneBoundingRect()
        if place.x() < area.left() or event.modifiers() & Qt.KeyboardModifier.ControlModifier:
            (low, high), about = plot.pane.viewRange()[1], plot.pane.mapSceneToView(place).y()
            if abs(math.log10((high - low) * factor)) < 6:
                plot.zoomed = True
                plot.scale(about + (low - about) * factor, about + (high - about) * factor)
        else:
            self.set_span(self.span * factor)

    def mousePressEvent(self, event: QMouseEvent) -> None:
        if event.button() != Qt.MouseButton.LeftButton:
            return
        if plot := self._titled_at(event.position()):
            self.enlarge(plot.strip.name)
        else:
            self._grip = event.position()

    def mouseMoveEvent(self, event: QMouseEvent) -> None:
        self._pointer = place = event.position()
        if self._grip is not None and abs(moved := place.x() - self._grip.x()) > 3:
            self._grip = place
            self.panned.emit(-moved * self.span / self._open[0].pane.width())
        shape = Qt.CursorShape.PointingHandCursor if self._titled_at(place) else Qt.CursorShape.ArrowCursor
        self.viewport().setCursor(shape)
        if self._cursor is not Cursor.NONE:
            self._write_headings()

    def mouseReleaseEvent(self, event: QMouseEvent) -> None:
        self._grip = None

    def mouseDoubleClickEvent(self, event: QMouseEvent) -> None:
        self.reset_zoom()

    def leaveEvent(self, event: QEvent) -> None:
        self._pointer = None
        self._write_headings()
