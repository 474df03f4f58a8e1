# mypy: allow-subclassing-any
"""The pieces of a plot, each made to be cheap to paint."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from itertools import groupby, pairwise
from typing import Any, NamedTuple

import pyqtgraph as pg
from PyQt6.QtCore import QLineF, QPointF, QRectF, Qt
from PyQt6.QtGui import QColor, QFont, QPainter, QPainterPath, QPen, QTransform
from PyQt6.QtWidgets import QGraphicsItem

from gcs.flight.records import Event
from ui.window import theme
from ui.window.plots.signals import Signal
from ui.window.plots.track import Arms, arm_at

_LEFT = Qt.AlignmentFlag.AlignLeft | Qt.AlignmentFlag.AlignVCenter
_RIGHT = Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignVCenter
L1_ON, RECOVERY = "L1 ON", "Recovery"
CACHED = QGraphicsItem.CacheMode.DeviceCoordinateCache


def font(size: int, bold: bool = False) -> QFont:
    made = QFont()
    made.setPixelSize(size)
    made.setBold(bold)
    return made


def number(value: float) -> str:
    return f"{value:zg}".replace("-", "−")


def stroke(painter: QPainter, path: QPainterPath, colour: str | QColor, width: int) -> None:
    """A wide line as several hairlines side by side, which Qt paints many times faster than one wide pen."""
    device, placed = painter.device(), painter.transform()
    ratio = 1.0 if device is None else device.devicePixelRatioF()
    passes = round(width * ratio)
    painter.setRenderHint(QPainter.RenderHint.Antialiasing)
    painter.setPen(QPen(QColor(colour), 0))
    painter.setBrush(Qt.BrushStyle.NoBrush)
    for index in range(passes):
        down = (index - (passes - 1) / 2) * 0.8 / ratio
        painter.setTransform(placed * QTransform.fromTranslate(abs(down) - 0.4 * (width > 2), down))
        painter.drawPath(path)
    painter.setTransform(placed)


class Curve(pg.PlotCurveItem):
    def __init__(self, signal: Signal) -> None:
        super().__init__(skipFiniteCheck=True)
        self.signal = signal

    def boundingRect(self) -> QRectF:
        """The whole view, which saves searching the data for its bounds on every frame."""
        return QRectF(self.getViewBox().viewRect()) if self.parentItem() else QRectF()

    def viewTransformChanged(self) -> None:
        self.prepareGeometryChange()

    def paint(self, painter: QPainter, *_: Any) -> None:
        if self.xData is not None and len(self.xData) > 1:
            stroke(painter, self.getPath(), self.signal.colour, self.signal.width)


class Stretch(NamedTuple):
    span: tuple[float, float]
    name: str
    l1: bool

    def colour(self, look: theme.Theme) -> str | None:
        """None for the baseline alone."""
        return theme.ORANGE if self.name == RECOVERY else look.arm(self.name, True) if self.l1 else None


@dataclass
class Timeline:
    """What all the plots share."""

    start: float = 0.0
    end: float = 1.0
    drawn: float = 0.0  # The data reaches this far.
    ticks: Sequence[float] = ()
    l1: Sequence[tuple[float, float]] = ()
    injecting: Sequence[tuple[float, float]] = ()
    recovery: Sequence[tuple[float, float]] = ()  # flown by the recovery controller
    arms: Arms = ()
    marks: Sequence[Event] = ()
    flown: Sequence[Stretch] = ()  # `stretches()`, worked out once for all the plots
    cursor: float | None = None  # where the curves are read out

    def stretches(self) -> list[Stretch]:
        """All that is drawn, by what flew it. While the recovery controller does, the switch does nothing."""

        def flown(part: tuple[float, float]) -> tuple[str, bool]:
            recovery, l1 = (any(a <= part[0] < b for a, b in spans) for spans in (self.recovery, self.l1))
            name = arm_at(self.arms, sum(part) / 2) or (L1_ON if l1 else "L1 off")
            return (RECOVERY, False) if recovery else (name, l1)

        renamed = (t for t, _ in self.arms if self.start < t < self.drawn)
        edges = {self.start, self.drawn, *renamed, *(t for span in (*self.recovery, *self.l1) for t in span)}
        runs = ((list(parts), who) for who, parts in groupby(pairwise(sorted(edges)), flown))
        return [Stretch((parts[0][0], parts[-1][1]), *who) for parts, who in runs]

    def x(self, t: float, area: QRectF) -> float:
        return area.left() + area.width() * (max(t, self.start) - self.start) / (self.end - self.start)

    def band(self, span: tuple[float, float], area: QRectF) -> QRectF:
        return QRectF(
            QPointF(self.x(span[0], area), area.top()), QPointF(self.x(span[1], area), area.bottom())
        )


def mark_colour(mark: Event, look: theme.Theme) -> QColor:
    return QColor(look.bad if mark.kind == "alarm" else theme.PURPLE if "inject" in mark.name else look.muted)


class Pane(pg.ViewBox):
    """One plot's area, over a backdrop of grid, L1-on and recovery spans, and events."""

    def __init__(self, timeline: Timeline) -> None:
        super().__init__(enableMenu=False, enableMouse=False, defaultPadding=0)
        self.disableAutoRange()
        self.setFlag(QGraphicsItem.GraphicsItemFlag.ItemHasNoContents, False)
        self.levels: Sequence[float] = ()
        self._timeline, self._look = timeline, theme.current()
        self._shade = cache(lambda colour: theme.blend(self._look.panel, colour, 0.13))

    def y_of(self, level: float) -> float:
        low, high = self.state["viewRange"][1]
        return float(self.height() * (high - level) / (high - low))

    def paint(self, painter: QPainter, *_: Any) -> None:
        area, timeline, look = self.rect(), self._timeline, self._look
        for stretch in timeline.flown:
            if (colour := stretch.colour(look)) is not None:
                painter.fillRect(timeline.band(stretch.span, area), self._shade(colour))
        for level in self.levels:
            y = self.y_of(level)
            painter.setPen(QPen(QColor(look.grid if level else look.border), 0))
            painter.drawLine(QLineF(area.left(), y, area.right(), y))
        uprights = [(t, QPen(QColor(look.grid), 0)) for t in timeline.ticks]
        uprights += [(m.t, QPen(mark_colour(m, look), 0, Qt.PenStyle.DashLine)) for m in timeline.marks]
        if timeline.cursor is not None:
            uprights.append((timeline.cursor, QPen(QColor(look.text), 0)))
        for t, pen in uprights:
            painter.setPen(pen)
            painter.drawLine(QLineF(x := timeline.x(t, area), area.top(), x, area.bottom()))


class ValueAxis(pg.GraphicsWidget):
    """The numbers beside a pane, as many as fit."""

    def __init__(self, pane: Pane, size: int) -> None:
        super().__init__()
        self._pane, self._look, self._size = pane, theme.current(), size
        self.setCacheMode(CACHED)

    def boundingRect(self) -> QRectF:
        return QRectF(self.rect()).adjusted(0, -self._size, 0, self._size)

    def paint(self, painter: QPainter, *_: Any) -> None:
        painter.setFont(font(self._size - 1))
        painter.setPen(QColor(self._look.muted))
        taken: list[float] = []
        for level in sorted(self._pane.levels, key=abs, reverse=True):
            y = self._pane.y_of(level)
            if all(abs(y - other) >= self._size for other in taken):
                taken.append(y)
                place = QRectF(-100, y - 10, self.width() + 95, 20)
                painter.drawText(place, _RIGHT, number(level))


class TimeAxis(pg.GraphicsWidget):
    def __init__(self, timeline: Timeline, size: int) -> None:
        super().__init__()
        self._timeline, self._look, self._font = timeline, theme.current(), font(size - 1)
        self.setFixedHeight(size + 8)

    def paint(self, painter: QPainter, *_: Any) -> None:
        area = self.rect()
        painter.fillRect(QRectF(0, 0, area.width(), 1), QColor(self._look.border))
        painter.setFont(self._font)
        painter.setPen(QColor(self._look.muted))
        tag, cursor = QRectF(), self._timeline.cursor
        if cursor is not None:
            width = painter.fontMetrics().horizontalAdvance(f"{cursor:.3f} s") + 10
            left = min(self._timeline.x(cursor, area) - width / 2, area.right() - width)
            tag = QRectF(max(left, 0), 1, width, area.height() - 1)
        for t in self._timeline.ticks:
            half = painter.fontMetrics().horizontalAdvance(text := f"{t:g} s") / 2
            place = QRectF(self._timeline.x(t, area) - half, 0, 2 * half, area.height())
            if place.right() <= area.right() and not place.intersects(tag):
                painter.drawText(place.bottomLeft() - QPointF(0, 3), text)
        if cursor is not None:
            painter.fillRect(tag, QColor(self._look.text))
            painter.setPen(QColor(self._look.panel))
            painter.drawText(tag, Qt.AlignmentFlag.AlignCenter, f"{cursor:.3f} s")


class Ribbon(pg.GraphicsWidget):
    """Above the plots: which arm or the recovery controller flew, the injections, and the events by name."""

    def __init__(self, timeline: Timeline, size: int) -> None:
        super().__init__()
        self._timeline, self._look, self._size = timeline, theme.current(), size
        self.setFixedHeight(2 * (size + 6) + 4)

    def paint(self, painter: QPainter, *_: Any) -> None:
        timeline, look, height = self._timeline, self._look, self._size + 6
        upper, lower = (QRectF(0, top, self.width(), height) for top in (0, height + 2))
        painter.setFont(font(self._size, bold=True))
        for stretch in timeline.flown:
            colour = stretch.colour(look)
            usual = {None: (look.control, look.muted), look.l1_on: (theme.BLUE, "white")}
            fill, ink = usual.get(colour, (colour, "black"))
            painter.fillRect(band := timeline.band(stretch.span, upper), QColor(fill))
            if band.width() > min(painter.fontMetrics().horizontalAdvance(stretch.name) + 8, 48):
                name = painter.fontMetrics().elidedText(
                    stretch.name, Qt.TextElideMode.ElideMiddle, int(band.width()) - 7
                )
                painter.setPen(QColor(ink))
                painter.drawText(band.adjusted(6, 0, 0, 0), _LEFT, name)
        for span in timeline.injecting:
            painter.fillRect(timeline.band(span, lower), theme.blend(look.panel, theme.PURPLE, 0.35))
        painter.setFont(font(self._size - 1))
        right = lower.right()
        for mark in reversed(timeline.marks):
            x = timeline.x(mark.t, lower)
            painter.fillRect(QRectF(x - 1, lower.top(), 2, height), mark_colour(mark, look))
            if (room := right - x - 8) > 24:
                painter.setPen(QColor(look.text))
                name = painter.fontMetrics().elidedText(
                    mark.text[:800], Qt.TextElideMode.ElideRight, int(room)
                )
                painter.drawText(
                    QRectF(x + 5, lower.top(), room, height), _LEFT | Qt.TextFlag.TextSingleLine, name
                )
            right = x
