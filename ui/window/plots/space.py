"""The room in perspective. It is drawn with QPainter alone, and so needs no graphics card."""

import math
from itertools import combinations, product
from typing import NamedTuple

import numpy as np
from PyQt6.QtCore import QLineF, QPointF, QRectF, Qt
from PyQt6.QtGui import QColor, QMouseEvent, QPainter, QPen, QPolygonF

from controllers.geometry import Quaternion, Rotation, Vec3
from gcs.flight.records import Tick
from ui.window import theme
from ui.window.plots.estimates import Forces
from ui.window.plots.items import font, stroke
from ui.window.plots.scene import FARTHEST, LINGER, Scene, Scenery
from ui.window.plots.shaping import round_step
from ui.window.plots.track import Array
from ui.window.plots.view import View

HEADING, ELEVATION = math.radians(-55), math.radians(24)  # of the camera's look, at first
TURN = 0.008  # rad for each pixel dragged
MOST_GRID = 40  # lines to either side
# Shares of the view's shorter side. A true-sized vehicle would be too small to show its tilt.
ARM, LONGEST_ARROW = 0.055, 0.36
_FLOOR = np.array([[1.0], [1.0], [0.0]])
_CIRCLE = np.array([[math.cos(a), math.sin(a), 0.0] for a in np.linspace(0, 2 * math.pi, 20)]).T
_L1_ARMS: tuple[tuple[str, bool], ...] = (("L1 off", False), ("L1 on", True))


class _Camera(NamedTuple):
    centre: Array  # NED, as a column
    axes: Array  # rows: rightward, downward and away
    distance: float  # m
    scale: float  # px to a metre at the centre


class SpaceView(View):
    """A drag turns it, the wheel zooms, and a double click resets both."""

    def __init__(self) -> None:
        super().__init__("3-D view")
        self.forces = Forces()
        self.heading, self.elevation = HEADING, ELEVATION
        self._full, self._full_at = 0.0, 0.0  # N of the longest arrow, and when that was last needed
        self._camera: _Camera | None = None
        self._grip = QPointF()
        self._arms = _L1_ARMS  # in the legend
        self.setCursor(Qt.CursorShape.OpenHandCursor)
        self.setFocusPolicy(Qt.FocusPolicy.ClickFocus)

    def draw(self, scenery: Scenery, scene: Scene) -> None:
        named = tuple(dict.fromkeys((arm, l1) for _, l1, arm in scene.trails if arm))
        if (arms := named[-3:] or _L1_ARMS) != self._arms:
            self._arms, self._backdrop = arms, None
        super().draw(scenery, scene)

    def show_forces(self, forces: Forces, t: float) -> None:
        """Their scale grows at once, and shrinks only after a while."""
        self.forces = forces
        needed = round_step(max(forces.least, forces.injected.norm(), forces.estimated.norm()))
        if needed >= self._full or abs(t - self._full_at) > LINGER:
            self._full, self._full_at = needed, t

    def reset_zoom(self) -> None:
        self.heading, self.elevation = HEADING, ELEVATION
        super().reset_zoom()

    def _look(self) -> _Camera:
        if self._camera is None or self._backdrop is None:
            self._aim()
        assert self._camera is not None
        return self._camera

    def _aim(self) -> None:
        """At the framed box and the floor under it, from outside the room, so that nothing lies behind it."""
        low, high = self.scene.box.corners.T
        high[2] = max(high[2], 0.0)
        centre, radius, height = (low + high) / 2, math.hypot(*(high - low)[:2]) / 2, high[2] - low[2]
        cos, sin = math.cos(self.heading), math.sin(self.heading)
        level, steep = math.cos(self.elevation), math.sin(self.elevation)
        axes = np.array(
            [[-sin, cos, 0], [-cos * steep, -sin * steep, level], [cos * level, sin * level, steep]]
        )
        farthest = np.linalg.norm(np.abs(self.scenery.room.corners - centre[:, None]).max(axis=1))
        distance = max(2 * float(farthest), 4 * radius)
        tall = height * level + 2 * radius * steep
        fitting = min(self.width() / (2.1 * radius), self.height() / (1.1 * tall))
        self._camera = _Camera(centre[:, None], axes, distance, self._zoom * fitting)

    def _project(self, points: Array) -> Array:
        camera = self._look()
        across = camera.axes @ (points - camera.centre)
        nearness = camera.scale / np.maximum(1 + across[2] / camera.distance, 0.1)
        pixels: Array = across[:2] * nearness + ((self.width() / 2,), (self.height() / 2,))
        return pixels

    def _polygon(self, points: Array) -> QPolygonF:
        return QPolygonF([QPointF(x, y) for x, y in self._project(points).T.tolist()])

    def _metres(self, share: float) -> float:
        return share * min(self.width(), self.height()) / self._look().scale

    def _lettering(self) -> int:
        return 15 if min(self.width(), self.height()) >= 800 else 12

    def _paint_backdrop(self, painter: QPainter, look: theme.Theme) -> None:
        self._aim()
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        painter.save()
        painter.setClipRect(self._area())
        step = self._paint_floor(painter, look)
        painter.setPen(QPen(QColor(theme.VERMILION), 1, Qt.PenStyle.DashLine))
        for start, end in combinations(product(*self.scenery.room.corners.tolist()), 2):
            if sum(a != b for a, b in zip(start, end, strict=True)) == 1:
                painter.drawLine(self.to_pixel(*start), self.to_pixel(*end))
        if len(self.scenery.path) > 1:
            shadow = self._line(np.array(self.scenery.path).T * _FLOOR)
            stroke(painter, shadow, theme.blend(look.panel, look.muted, 0.45), 2)
        scale_of_map = self._paint_map(painter, look)
        self._paint_paths(painter, look)
        painter.restore()
        self._paint_title(painter, look, f"grid {step:g} m")
        self._paint_compass(painter, look)
        keys = [
            *((look.arm(name, l1), f"{name:.16}") for name, l1 in self._arms),
            *[(look.learnt, scale_of_map)] * bool(scale_of_map),
            (look.muted, "path"),
            (theme.VERMILION, "geofence"),
        ]
        painter.setFont(font(self._lettering() - 1, bold=True))
        x = float(self.width())
        for colour, text in reversed(keys):
            x -= painter.fontMetrics().horizontalAdvance(text) + 2
            painter.setPen(QColor(look.muted))
            painter.drawText(QPointF(x, 13), text)
            painter.fillRect(QRectF(x - 20, 8, 15, 2), QColor(colour))
            x -= 28

    def _area(self) -> QRectF:
        return QRectF(self.rect()).adjusted(0, 20, 0, -self._lettering() - 10)

    def _paint_floor(self, painter: QPainter, look: theme.Theme) -> float:
        """Returns the grid's step, m."""
        room, centre = self.scenery.room.corners[:2], self._look().centre[:2]
        step = round_step(self._metres(0.1))
        (south, north), (west, east) = room.clip(
            centre - MOST_GRID * step, centre + MOST_GRID * step
        ).tolist()
        painter.setPen(Qt.PenStyle.NoPen)
        painter.setBrush(theme.blend(look.panel, look.control, 0.6))
        painter.drawPolygon(
            self._polygon(np.array([[south, north, north, south], [west, west, east, east], [0] * 4]))
        )
        for axis, (least, most) in enumerate(((south, north), (west, east))):
            for index in range(math.ceil(least / step), math.floor(most / step) + 1):
                ends = np.array([[south, north], [west, east], [0.0, 0.0]])
                ends[axis] = index * step
                painter.setPen(QPen(theme.blend(look.panel, look.muted, 0.2 if index else 0.45), 0))
                painter.drawPolyline(self._polygon(ends))
        return step

    def _paint_compass(self, painter: QPainter, look: theme.Theme) -> None:
        size, axes = self._lettering(), self._look().axes
        origin = self._area().bottomLeft() + QPointF(4.2 * size, -3 * size)
        painter.setFont(font(size - 1, bold=True))
        for name, way in (("N", axes[:2, 0]), ("E", axes[:2, 1]), ("up", -axes[:2, 2])):
            tip = QPointF(*way.tolist()) * 2.4 * size
            painter.setPen(QPen(QColor(look.muted), 1.5))
            painter.drawLine(origin, origin + tip)
            if length := math.hypot(tip.x(), tip.y()):
                _label(painter, origin + tip * (1 + 0.8 * size / length), name, look.text)

    def _paint_scene(self, painter: QPainter, look: theme.Theme) -> None:
        painter.setClipRect(self._area())
        self._paint_trails(painter, look)
        if (tick := self.scene.tick) is None:
            return
        place = np.array([[tick.x], [tick.y], [tick.z]]).clip(-FARTHEST, FARTHEST)
        rotation = Quaternion(tick.qw, tick.qx, tick.qy, tick.qz).rotation()
        painter.setPen(Qt.PenStyle.NoPen)
        painter.setBrush(theme.blend(look.panel, look.muted, 0.5))
        painter.drawPolygon(self._polygon(place * _FLOOR + _CIRCLE * self._metres(ARM / 3)))
        painter.setPen(QPen(QColor(look.muted), 1, Qt.PenStyle.DotLine))
        painter.drawPolyline(self._polygon(np.hstack([place, place * _FLOOR])))
        self._paint_vehicle(painter, look, place, rotation)
        self._paint_arrow(painter, place, self.forces.injected, theme.PURPLE, 7)
        self._paint_arrow(painter, place, self.forces.estimated, look.l1_on, 3)
        painter.setClipping(False)
        self._paint_figures(painter, look, tick, rotation)

    def _paint_vehicle(self, painter: QPainter, look: theme.Theme, place: Array, rotation: Rotation) -> None:
        body = np.array([tuple(axis) for axis in rotation]).T * self._metres(ARM)
        hubs = [body @ [[0.7 * ahead], [0.7 * right], [0.0]] for ahead, right in product((1, -1), repeat=2)]
        painter.setPen(QPen(QColor(look.text), 3, cap=Qt.PenCapStyle.RoundCap))
        for hub in hubs:
            painter.drawPolyline(self._polygon(place + np.hstack([0 * hub, hub, hub - 0.12 * body[:, 2:]])))
        painter.setPen(QPen(QColor(look.text), 1))
        for index, hub in enumerate(hubs):  # The front two are the solid ones.
            painter.setBrush(QColor(*QColor(look.text).getRgb()[:3], 170 if index < 2 else 25))
            painter.drawPolygon(self._polygon(place + hub + body @ (0.45 * _CIRCLE - [[0], [0], [0.12]])))
        painter.setBrush(QColor(look.text))
        painter.drawPolygon(self._polygon(place + body @ [[0.6, -0.3, -0.3], [0, 0.2, -0.2], [0, 0, 0]]))

    def _paint_arrow(self, painter: QPainter, place: Array, force: Vec3, colour: str, width: int) -> None:
        reach = np.array([tuple(force)]).T * self._metres(LONGEST_ARROW) / max(self._full, 1e-9)
        shaft = QLineF(*self._project(np.hstack([place, place + reach])).T.ravel().tolist())
        if shaft.length() < 4:
            return
        head = (shaft.p2() - shaft.p1()) * min((9 + 1.5 * width) / shaft.length(), 1)
        neck, barb = shaft.p2() - head, QPointF(-head.y(), head.x()) * 0.5
        painter.setPen(QPen(QColor(colour), width, cap=Qt.PenCapStyle.FlatCap))
        painter.drawLine(shaft.p1(), neck + head * 0.1)
        painter.setPen(Qt.PenStyle.NoPen)
        painter.setBrush(QColor(colour))
        painter.drawPolygon(QPolygonF([shaft.p2(), neck + barb, neck - barb]))

    def _paint_figures(self, painter: QPainter, look: theme.Theme, tick: Tick, rotation: Rotation) -> None:
        size, forces, base = self._lettering(), self.forces, self.height() - 5.0
        roll, pitch, heading = map(math.degrees, rotation.euler())
        painter.setFont(font(size - 1))
        painter.setPen(QColor(look.muted))
        for place, text in (
            (0, f"altitude {-tick.z:z.2f} m"),
            (8.5, f"roll {roll:z.0f}°"),
            (13.5, f"pitch {pitch:z.0f}°"),
            (19.3, f"heading {heading:z.0f}°"),
        ):
            painter.drawText(QPointF(place * size, base), text.replace("-", "−"))
        painter.setFont(font(size - 1, bold=True))
        x, widths, (per_newton, unit) = float(self.width()), painter.fontMetrics(), forces.unit
        for name, force, colour, width, ink in (
            (
                "σ̂ zeroed" if forces.zeroed else "σ̂",
                forces.estimated,
                look.l1_on,
                3,
                look.warn * forces.zeroed,
            ),
            ("injected", forces.injected, theme.PURPLE, 7, ""),
        ):
            x -= widths.horizontalAdvance(f"{name} 0.000 {unit}") + 2
            painter.setPen(QColor(ink or look.text))
            painter.drawText(QPointF(x, base), f"{name} {per_newton * force.norm():.3f} {unit}")
            painter.fillRect(QRectF(x - 20, base - size / 3 - width / 2, 15, width), QColor(colour))
            x -= 30

    def mousePressEvent(self, event: QMouseEvent | None) -> None:
        if event is not None:
            self._grip = event.position()

    def mouseMoveEvent(self, event: QMouseEvent | None) -> None:
        if event is not None:
            moved, self._grip = event.position() - self._grip, event.position()
            self.heading += TURN * moved.x()
            self.elevation = min(max(self.elevation + TURN * moved.y(), 0.0), math.pi / 2)
            self._renew()

    def mouseDoubleClickEvent(self, event: QMouseEvent | None) -> None:
        self.reset_zoom()


def _label(painter: QPainter, at: QPointF, text: str, colour: str) -> None:
    painter.setPen(QColor(colour))
    painter.drawText(QRectF(at.x() - 50, at.y() - 12, 100, 24), Qt.AlignmentFlag.AlignCenter, text)
