"""The room from above and from the side: fence, path, trail, vehicle and hold point."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from itertools import pairwise

import numpy as np
import pyqtgraph as pg
from PyQt6.QtCore import QEvent, QLineF, QPointF, QRectF, QSize, Qt, pyqtSignal
from PyQt6.QtGui import (
    QColor,
    QMouseEvent,
    QPainter,
    QPainterPath,
    QPaintEvent,
    QPen,
    QPixmap,
    QPolygonF,
    QWheelEvent,
)
from PyQt6.QtWidgets import QWidget

from controllers.geometry import Quaternion, Vec3
from gcs.flight.records import Tick
from gcs.flight.states import FlightState
from gcs.values.limits import Fence
from hardware.ports import PoseCondition
from ui.window import theme
from ui.window.plots.items import font, number, stroke
from ui.window.plots.shaping import round_ticks
from ui.window.plots.track import Array, Track
from ui.window.session import Trail

TRAIL_TIME = 25.0  # s
TRAIL_POINTS = 500
MOST_ZOOM = 8.0
_BORDER = 0.15  # m shown beyond the fence
_LEFT, _TOP, _BOTTOM = 31, 20, 17  # px for the lettering
Points = Sequence[tuple[float, float, float]]  # NED, m


@dataclass(frozen=True)
class Scenery:
    """What seldom changes, and so is painted once."""

    fence: Fence = field(default_factory=Fence)
    path: Points = ()
    preview: Points = ()
    overlay: tuple[Trail, ...] = ()


class RoomView(QWidget):
    """East is to the right in both views. Up is north from above, and altitude from the side."""

    picked = pyqtSignal(float, float)  # m east, and m north or up

    def __init__(self, from_above: bool) -> None:
        super().__init__()
        self.from_above = from_above
        self.scenery = Scenery()
        self.hold_point: tuple[float, float, float] | None = None
        self._tick: Tick | None = None
        self._trails: list[tuple[Array, bool]] = []
        self._second: list[Array] = []
        self._backdrop: QPixmap | None = None
        self._zoom = 1.0
        self.setAttribute(Qt.WidgetAttribute.WA_OpaquePaintEvent)
        self.setMinimumSize(200, 110)
        self.setAccessibleName("Top view" if from_above else "Side view")

    def sizeHint(self) -> QSize:
        return QSize(280, 280 if self.from_above else 170)

    def set_scenery(self, scenery: Scenery) -> None:
        self.scenery, self._backdrop = scenery, None
        self.update()

    def draw(self, track: Track, tick: Tick | None, second: Track | None = None) -> None:
        self._tick, self._trails = tick, list(_runs(track))
        self._second = [] if second is None else [points for points, _ in _runs(second)]
        self.update()

    def to_pixel(self, north: float, east: float, down: float) -> QPointF:
        origin, scale = self._placement()
        return origin + QPointF(east, -north if self.from_above else down) * scale

    def _line(self, points: Array) -> QPainterPath:
        origin, scale = self._placement()
        down = -points[0] if self.from_above else points[2]
        path: QPainterPath = pg.arrayToQPath(origin.x() + points[1] * scale, origin.y() + down * scale)
        return path

    def _area(self) -> QRectF:
        return QRectF(self.rect()).adjusted(_LEFT, _TOP, -2, -_BOTTOM)

    def _fence(self) -> QRectF:
        """In m, rightward and downward."""
        fence = self.scenery.fence
        top, bottom = (-fence.north[1], -fence.north[0]) if self.from_above else (-fence.ceiling, 0.0)
        return QRectF(QPointF(fence.east[0], top), QPointF(fence.east[1], bottom))

    def _placement(self) -> tuple[QPointF, float]:
        """The origin's pixel, and pixels to a metre."""
        area, room = self._area(), self._fence().adjusted(-_BORDER, -_BORDER, _BORDER, _BORDER)
        scale = self._zoom * min(area.width() / room.width(), area.height() / room.height())
        centre = room.center()
        if self._zoom > 1 and len(self.scenery.path):
            north, east, down = (np.min(self.scenery.path, axis=0) + np.max(self.scenery.path, axis=0)) / 2
            centre += (QPointF(east, -north if self.from_above else down) - centre) * (1 - self._zoom**-3)
        return area.center() - centre * scale, scale

    def _paint_backdrop(self) -> QPixmap:
        look, area, (origin, scale) = theme.current(), self._area(), self._placement()
        pixmap = QPixmap(self.size() * self.devicePixelRatioF())
        pixmap.setDevicePixelRatio(self.devicePixelRatioF())
        pixmap.fill(QColor(look.panel))
        room = self._fence()
        fence = QRectF(origin + room.topLeft() * scale, origin + room.bottomRight() * scale)
        with QPainter(pixmap) as painter:
            self._paint_grid(painter, fence.intersected(area), origin, scale)
            painter.setClipRect(area)
            painter.setPen(QPen(QColor(theme.VERMILION), 1, Qt.PenStyle.DashLine))
            painter.drawRect(fence)
            if not self.from_above:
                painter.fillRect(
                    QRectF(fence.left(), fence.bottom() - 1, fence.width() + 1, 3), QColor(look.muted)
                )
            lines = [(self.scenery.path, look.muted, 1), (self.scenery.preview, theme.GREEN, 2)]
            lines += [
                (trail.points, look.l1_on if trail.l1 else look.l1_off, 1) for trail in self.scenery.overlay
            ]
            for points, colour, width in lines:
                if len(points) > 1:
                    stroke(painter, self._line(np.clip(np.array(points).T, -1e3, 1e3)), colour, width)
        return pixmap

    def _paint_grid(self, painter: QPainter, box: QRectF, origin: QPointF, scale: float) -> None:
        look, align = theme.current(), Qt.AlignmentFlag
        painter.setPen(QColor(look.text))
        painter.setFont(font(13, bold=True))
        painter.drawText(QPointF(0, 13), title := "Top view" if self.from_above else "Side view")
        after = painter.fontMetrics().horizontalAdvance(title) + 8
        painter.setFont(font(11))
        painter.setPen(QColor(look.muted))
        painter.drawText(QPointF(after, 13), f"m · {'north' if self.from_above else 'altitude'} ↑  east →")
        if box.isEmpty():
            return
        low, high = (box.topLeft() - origin) / scale, (box.bottomRight() - origin) / scale
        for east in round_ticks(low.x() - 1e-6, high.x() + 1e-6, max(int(box.width() / 32), 2)):
            x = origin.x() + east * scale
            painter.fillRect(QRectF(x, box.top(), 1, box.height()), QColor(look.grid))
            painter.drawText(QRectF(x - 20, box.bottom() + 3, 40, 14), align.AlignCenter, number(east))
        for down in round_ticks(low.y() - 1e-6, high.y() + 1e-6, max(int(box.height() / 32), 2)):
            y = origin.y() + down * scale
            painter.fillRect(QRectF(box.left(), y, box.width(), 1), QColor(look.grid))
            place = QRectF(box.left() - 44, y - 7, 40, 14)
            painter.drawText(place, align.AlignRight | align.AlignVCenter, number(-down))

    def paintEvent(self, event: QPaintEvent | None) -> None:
        if self._backdrop is None:
            self._backdrop = self._paint_backdrop()
        look = theme.current()
        with QPainter(self) as painter:
            painter.drawPixmap(0, 0, self._backdrop)
            painter.setClipRect(self._area())
            for points in self._second:
                stroke(painter, self._line(points), look.muted, 2)
            for points, l1 in self._trails:
                stroke(painter, self._line(points), look.l1_on if l1 else look.l1_off, 2)
            painter.setRenderHint(QPainter.RenderHint.Antialiasing)
            if self.hold_point is not None:
                at = self.to_pixel(*self.hold_point)
                painter.setPen(QPen(QColor(look.good), 1.5))
                painter.drawEllipse(at, 8, 8)
                for way in (QPointF(1, 0), QPointF(-1, 0), QPointF(0, 1), QPointF(0, -1)):
                    painter.drawLine(QLineF(at + way * 5, at + way * 13))
            if (tick := self._tick) is not None and _is_located(tick):
                self._paint_vehicle(painter, tick, look)

    def _paint_vehicle(self, painter: QPainter, tick: Tick, look: theme.Theme) -> None:
        painter.setPen(QPen(QColor(look.text), 1))
        painter.drawEllipse(self.to_pixel(tick.x_ref, tick.y_ref, tick.z_ref), 3, 3)
        painter.translate(self.to_pixel(tick.x, tick.y, tick.z))
        rotation = Quaternion(tick.qw, tick.qx, tick.qy, tick.qz).rotation()
        if self.from_above:
            nose = rotation.to_world(Vec3(1, 0, 0))
            painter.rotate(math.degrees(math.atan2(nose.y, nose.x)))
            outline = ((0, -10), (7, 7), (0, 3), (-7, 7))
        else:
            belly = rotation.to_world(Vec3(0, 0, 1))
            painter.rotate(math.degrees(math.atan2(-belly.y, belly.z)))
            outline = ((-11, -4), (11, -4), (4, 3), (-4, 3))
        painter.setPen(QPen(QColor(look.panel), 1))
        painter.setBrush(QColor(look.text))
        painter.drawPolygon(QPolygonF([QPointF(*corner) for corner in outline]))

    def event(self, event: QEvent | None) -> bool:
        if event is not None and event.type() in (QEvent.Type.Resize, QEvent.Type.PaletteChange):
            self._backdrop = None
        return super().event(event)

    def wheelEvent(self, event: QWheelEvent | None) -> None:
        if event is not None:
            self._zoom = min(max(self._zoom * 1.0015 ** event.angleDelta().y(), 1.0), MOST_ZOOM)
            self.set_scenery(self.scenery)

    def mousePressEvent(self, event: QMouseEvent | None) -> None:
        if event and event.button() == Qt.MouseButton.LeftButton and self._area().contains(event.position()):
            origin, scale = self._placement()
            place = (event.position() - origin) / scale
            self.picked.emit(place.x(), -place.y())


def _runs(track: Track) -> Iterator[tuple[Array, bool]]:
    """The trail, thinned and cut wherever L1 was switched: rows of x, y and z, and whether L1 was on."""
    every = slice(None, None, -max(len(track) // TRAIL_POINTS, 1))
    points, l1 = np.array([track[axis][every][::-1] for axis in "xyz"]), track["l1"][every][::-1]
    for first, last in pairwise([0, *(np.flatnonzero(np.diff(l1)) + 1), len(l1)]):
        if last > first:
            yield points[:, first : last + 1], bool(l1[first])


def _is_located(tick: Tick) -> bool:
    """On the floor and unseen, its estimate is only a guess."""
    seen = tick.pose_condition == PoseCondition.TRACKING or FlightState(int(tick.state)).in_flight
    return seen and math.isfinite(tick.error + tick.qw + tick.qx + tick.qy + tick.qz)
