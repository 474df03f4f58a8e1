"""The room from above and from the side: fence, path, trail, vehicle and hold point."""

import math

import numpy as np
from PyQt6.QtCore import QPointF, QRectF, QSize, Qt, pyqtSignal
from PyQt6.QtGui import QColor, QMouseEvent, QPainter, QPen, QPolygonF

from controllers.geometry import Quaternion, Vec3, clamp
from ui.window import theme
from ui.window.plots.items import number
from ui.window.plots.scene import BORDER, Box
from ui.window.plots.shaping import round_ticks
from ui.window.plots.track import Array
from ui.window.plots.view import View

_LEFT, _TOP, _BOTTOM = 31, 20, 17  # px for the lettering


class RoomView(View):
    """East is to the right in both views. Up is north from above, and altitude from the side."""

    picked = pyqtSignal(float, float)  # m east, and m north or up

    def __init__(self, from_above: bool) -> None:
        super().__init__("Top view" if from_above else "Side view")
        self.from_above = from_above
        self._placed = QPointF(), 1.0
        self.setMinimumSize(200, 110)

    def sizeHint(self) -> QSize:
        return QSize(280, 280 if self.from_above else 170)

    def _project(self, points: Array) -> Array:
        origin, scale = self._placement()
        down = -points[0] if self.from_above else points[2]
        return np.array([origin.x() + points[1] * scale, origin.y() + down * scale])

    def _area(self) -> QRectF:
        return QRectF(self.rect()).adjusted(_LEFT, _TOP, -2, -_BOTTOM)

    def _flat(self, box: Box) -> QRectF:
        """In m, rightward and downward."""
        top, bottom = (-box.high.x, -box.low.x) if self.from_above else (box.low.z, box.high.z)
        return QRectF(QPointF(box.low.y, top), QPointF(box.high.y, bottom))

    def _everything(self) -> QRectF:
        room = self._flat(self.scenery.room).adjusted(-BORDER, -BORDER, BORDER, BORDER)
        return room.united(self._flat(self.scene.box))

    def _fitting(self, part: QRectF) -> float:
        return min(self._area().width() / part.width(), self._area().height() / part.height())

    def _least_zoom(self) -> float:
        return self._fitting(self._everything()) / self._fitting(self._flat(self.scene.box))

    def _placement(self) -> tuple[QPointF, float]:
        """The origin's pixel, and pixels to a metre."""
        if self._backdrop is None:
            self._place()
        return self._placed

    def _place(self) -> None:
        area, framed, everything = self._area(), self._flat(self.scene.box), self._everything()
        scale, centre = max(self._zoom, self._least_zoom()) * self._fitting(framed), framed.center()
        if self._zoom > 1 and self.scenery.extremes.size:
            path = self._flat(Box.around(self.scenery.extremes))
            centre += (path.center() - centre) * (1 - self._zoom**-3)
        # No space is spent outside the room while part of it is out of sight.
        spare, away = (everything.size() - area.size() / scale) / 2, centre - everything.center()
        away = QPointF(clamp(away.x(), max(spare.width(), 0)), clamp(away.y(), max(spare.height(), 0)))
        self._placed = area.center() - (everything.center() + away) * scale, scale

    def _paint_backdrop(self, painter: QPainter, look: theme.Theme) -> None:
        self._place()
        (origin, scale), room = self._placed, self._flat(self.scenery.room)
        fence = QRectF(origin + room.topLeft() * scale, origin + room.bottomRight() * scale)
        self._paint_title(painter, look, f"m · {'north' if self.from_above else 'altitude'} ↑  east →")
        self._paint_grid(painter, look, fence.intersected(self._area()))
        painter.setClipRect(self._area())
        painter.setPen(QPen(QColor(theme.VERMILION), 1, Qt.PenStyle.DashLine))
        painter.drawRect(fence)
        if not self.from_above:
            painter.fillRect(
                QRectF(fence.left(), fence.bottom() - 1, fence.width() + 1, 3), QColor(look.muted)
            )
        scale_of_map = self._paint_map(painter, look) if self.from_above else ""
        self._paint_paths(painter, look)
        painter.setPen(QColor(look.learnt))
        corner = Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignBottom
        painter.drawText(self._area().adjusted(0, 0, -3, -1), corner, scale_of_map)

    def _paint_grid(self, painter: QPainter, look: theme.Theme, box: QRectF) -> None:
        (origin, scale), align = self._placed, Qt.AlignmentFlag
        if box.isEmpty():
            return
        low, high = (box.topLeft() - origin) / scale, (box.bottomRight() - origin) / scale
        for east in round_ticks(low.x() - 1e-6, high.x() + 1e-6, max(int(box.width() / 36), 2)):
            x = origin.x() + east * scale
            painter.fillRect(QRectF(x, box.top(), 1, box.height()), QColor(look.grid))
            if x + painter.fontMetrics().horizontalAdvance(text := number(east)) / 2 <= self.width():
                painter.drawText(QRectF(x - 20, box.bottom() + 3, 40, 14), align.AlignCenter, text)
        for down in round_ticks(low.y() - 1e-6, high.y() + 1e-6, max(int(box.height() / 24), 2)):
            y = origin.y() + down * scale
            painter.fillRect(QRectF(box.left(), y, box.width(), 1), QColor(look.grid))
            place = QRectF(box.left() - 44, y - 7, 40, 14)
            painter.drawText(place, align.AlignRight | align.AlignVCenter, number(-down))

    def _paint_scene(self, painter: QPainter, look: theme.Theme) -> None:
        painter.setClipRect(self._area())
        self._paint_trails(painter, look)
        if (tick := self.scene.tick) is None:
            return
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

    def mousePressEvent(self, event: QMouseEvent | None) -> None:
        if event and event.button() == Qt.MouseButton.LeftButton and self._area().contains(event.position()):
            origin, scale = self._placement()
            place = (event.position() - origin) / scale
            self.picked.emit(place.x(), -place.y())
