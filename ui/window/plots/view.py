"""What the top, side and 3-D views do and paint alike."""

import pyqtgraph as pg
from PyQt6.QtCore import QEvent, QLineF, QPointF, Qt
from PyQt6.QtGui import QColor, QPainter, QPainterPath, QPaintEvent, QPen, QPixmap, QWheelEvent
from PyQt6.QtWidgets import QWidget

from controllers.geometry import clamp
from ui.window import theme
from ui.window.plots.items import font, stroke
from ui.window.plots.scene import Scene, Scenery, rows_of
from ui.window.plots.track import Array

LEAST_ZOOM, MOST_ZOOM = 0.15, 8.0


class View(QWidget):
    """A picture of the room: a backdrop that is kept between frames, and over it what moves."""

    def __init__(self, name: str) -> None:
        super().__init__()
        self.scenery = Scenery()
        self.scene = Scene(self.scenery.room)
        self._backdrop: QPixmap | None = None
        self._zoom = 1.0
        self.setAttribute(Qt.WidgetAttribute.WA_OpaquePaintEvent)
        self.setAccessibleName(name)

    def draw(self, scenery: Scenery, scene: Scene) -> None:
        if scenery is not self.scenery or scene.box != self.scene.box:
            self._backdrop = None
        if scene.wide and not self.scene.wide:  # No zoom may hide the fence as it comes near.
            self._zoom = 1.0
        self.scenery, self.scene = scenery, scene
        self.update()

    def zoom(self, factor: float) -> None:
        self._zoom = min(max(self._zoom * factor, self._least_zoom()), MOST_ZOOM)
        self._renew()

    def reset_zoom(self) -> None:
        self._zoom = 1.0
        self._renew()

    def to_pixel(self, north: float, east: float, down: float) -> QPointF:
        return QPointF(*self._project(rows_of([(north, east, down)]))[:, 0].tolist())

    def _least_zoom(self) -> float:
        return LEAST_ZOOM

    def _project(self, points: Array) -> Array:
        """From rows of x, y and z to rows of pixels rightward and downward."""
        raise NotImplementedError

    def _paint_backdrop(self, painter: QPainter, look: theme.Theme) -> None:
        raise NotImplementedError

    def _paint_scene(self, painter: QPainter, look: theme.Theme) -> None:
        raise NotImplementedError

    def _line(self, points: Array) -> QPainterPath:
        path: QPainterPath = pg.arrayToQPath(*self._project(points))
        return path

    def _renew(self) -> None:
        self._backdrop = None
        self.update()

    def _paint_title(self, painter: QPainter, look: theme.Theme, remark: str) -> None:
        painter.setPen(QColor(look.text))
        painter.setFont(font(13, bold=True))
        painter.drawText(QPointF(0, 13), self.accessibleName())
        after = painter.fontMetrics().horizontalAdvance(self.accessibleName()) + 8
        painter.setFont(font(11))
        painter.setPen(QColor(look.muted))
        painter.drawText(QPointF(after, 13), remark)

    def _paint_paths(self, painter: QPainter, look: theme.Theme) -> None:
        lines = [(self.scenery.path, look.muted, 1), (self.scenery.preview, theme.GREEN, 2)]
        lines += [(trail.points, look.arm(trail.arm, trail.l1), 1) for trail in self.scenery.overlay]
        for points, colour, width in lines:
            if len(points) > 1:
                stroke(painter, self._line(rows_of(points)), colour, width)

    def _paint_map(self, painter: QPainter, look: theme.Theme) -> str:
        """The learnt force, faint where the model is unsure. Gives its scale in words, if there is one."""
        if (learnt := self.scenery.learnt) is None or not len(learnt.sureness):
            return ""
        half = learnt.forces * (learnt.spacing / learnt.full / 2)
        tails, tips = (self._project(learnt.places + way * half).T.tolist() for way in (-1, 1))
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        for tail, tip, sureness in zip(tails, tips, learnt.sureness.tolist(), strict=True):
            shaft = QLineF(*tail, *tip)
            painter.setPen(QPen(theme.blend(look.panel, look.learnt, sureness**2), 1.5))
            if shaft.length() < 3:
                painter.drawPoint(shaft.center())
                continue
            back = (shaft.p1() - shaft.p2()) * min(0.4, 6 / shaft.length())
            barbs = (shaft.p2() + back + QPointF(-back.y(), back.x()) * side for side in (0.6, -0.6))
            painter.drawLines([shaft, *(QLineF(shaft.p2(), barb) for barb in barbs)])
        return f"learnt, up to {learnt.scale}"

    def _paint_trails(self, painter: QPainter, look: theme.Theme) -> None:
        """With the hold point and the reference."""
        scene = self.scene
        for points in scene.second:
            stroke(painter, self._line(points), look.muted, 2)
        for points, l1, arm in scene.trails:
            stroke(painter, self._line(points), look.arm(arm, l1), 2)
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        painter.setBrush(Qt.BrushStyle.NoBrush)
        if scene.hold_point is not None:
            at = self.to_pixel(*scene.hold_point)
            painter.setPen(QPen(QColor(look.good), 1.5))
            painter.drawEllipse(at, 8, 8)
            for way in (QPointF(1, 0), QPointF(-1, 0), QPointF(0, 1), QPointF(0, -1)):
                painter.drawLine(QLineF(at + way * 5, at + way * 13))
        if (tick := scene.tick) is not None:
            painter.setPen(QPen(QColor(look.text), 1))
            painter.drawEllipse(self.to_pixel(tick.x_ref, tick.y_ref, tick.z_ref), 3, 3)

    def paintEvent(self, event: QPaintEvent | None) -> None:
        look = theme.current()
        if self._backdrop is None or self._backdrop.devicePixelRatio() != self.devicePixelRatioF():
            self._backdrop = QPixmap(self.size() * self.devicePixelRatioF())
            self._backdrop.setDevicePixelRatio(self.devicePixelRatioF())
            self._backdrop.fill(QColor(look.panel))
            with QPainter(self._backdrop) as painter:
                self._paint_backdrop(painter, look)
        with QPainter(self) as painter:
            painter.drawPixmap(0, 0, self._backdrop)
            self._paint_scene(painter, look)

    def event(self, event: QEvent | None) -> bool:
        if event is not None and event.type() in (QEvent.Type.Resize, QEvent.Type.PaletteChange):
            self._backdrop = None
        return super().event(event)

    def wheelEvent(self, event: QWheelEvent | None) -> None:
        if event is not None:
            self.zoom(1.0015 ** clamp(event.angleDelta().y(), 600))
