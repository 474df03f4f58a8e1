"""The plots, the views and the figures, drawn from a `Frame`. Only what has changed is drawn again."""

import math
from functools import partial
from typing import TYPE_CHECKING

import numpy as np
from PyQt6.QtCore import QObject, pyqtSignal
from PyQt6.QtWidgets import QStackedWidget, QWidget

from controllers.geometry import Vec3
from controllers.learning.model import Model
from controllers.records import Channels
from gcs.flight.states import FlightState
from gcs.levels import level_of
from gcs.paths.spec import PathSpec, build_path
from gcs.settings.model import Settings
from ui.window.background import Job
from ui.window.events import EventList
from ui.window.feed import Frame
from ui.window.plots.estimates import LEAST_TIME, forces_on, own_bias
from ui.window.plots.room import RoomView
from ui.window.plots.scene import TRAIL_TIME, Framing, Points, Scenery
from ui.window.plots.space import SpaceView
from ui.window.plots.stack import Cursor, PlotStack
from ui.window.scores import ScorePanel
from ui.window.widgets import Label, Panel, column

if TYPE_CHECKING:
    from gcs.learnt_map import ForceMap

PATH_RATE = 30  # points a second
PATH_POINTS = (200, 3000)  # least and most


class _Tracer(QObject):
    """The points of a path, worked out off the UI thread."""

    traced = pyqtSignal()

    def __init__(self, parent: QObject) -> None:
        super().__init__(parent)
        self.points: Points = ()
        self._asked: tuple[PathSpec | None, Vec3] | None = None
        self._job = Job(self)
        self._job.result.connect(self._keep)

    def follow(self, spec: PathSpec | None, hover: Vec3) -> None:
        if (spec, hover) != self._asked:
            self._job.cancel()
            self._keep(())
            if spec is not None:
                self._job.start(partial(_trace, spec, hover))
        self._asked = (spec, hover)  # The same object compares at once, however long the path.

    def _keep(self, points: Points) -> None:
        self.points = points
        self.traced.emit()


def _trace(spec: PathSpec, hover: Vec3) -> Points:
    path = build_path(spec, hover)
    count = int(np.clip(path.duration * PATH_RATE, *PATH_POINTS))
    places = (path.at(t).position for t in np.linspace(0, path.duration, count).tolist())
    return [(place.x, place.y, place.z) for place in places]


def _map(model: Model, settings: Settings) -> "ForceMap":
    from gcs.learnt_map import force_map

    return force_map(model, settings)


class Instruments(QObject):
    changed = pyqtSignal()  # what is in the main area, or whether σ̂ is zeroed

    def __init__(self, parent: QObject) -> None:
        super().__init__(parent)
        self.plots, self.space, self.main = PlotStack(), SpaceView(), QStackedWidget()
        for part in (self.plots, self.space):
            self.main.addWidget(part)
        self.bias: Channels | None = None  # taken off σ̂ wherever it is shown
        self.top, self.side = RoomView(from_above=True), RoomView(from_above=False)
        self.scores = ScorePanel()
        self.events, self.recorded_events = EventList(), EventList()
        self.event_lists = QStackedWidget()
        for events in (self.events, self.recorded_events):
            self.event_lists.addWidget(events)
        views = Panel()
        views.body.addWidget(self.top, 5)
        views.body.addWidget(self.side, 3)
        self.right = QWidget()
        layout = column(self.right)
        layout.addWidget(views, 3)
        layout.addWidget(self.scores)
        layout.addWidget(Panel(Label("EVENTS", "heading"), self.event_lists), 1)

        self._path, self._preview = _Tracer(self), _Tracer(self)
        self.map_wanted = True
        self._mapped: Model | None = None
        self._map: ForceMap | None = None
        self._mapping = Job(self)
        self._mapping.result.connect(self._keep_map)
        self._frame: Frame | None = None
        self._scenery, self._framing = Scenery(), Framing()
        for tracer in (self._path, self._preview):
            tracer.traced.connect(self._set_scenery)

    @property
    def in_3d(self) -> bool:
        return self.main.currentWidget() is self.space

    def show_3d(self, wanted: bool) -> None:
        self.main.setCurrentWidget(self.space if wanted else self.plots)
        self._draw_afresh()

    def show_map(self, wanted: bool) -> None:
        self.map_wanted = wanted
        self._draw_afresh()

    def zoom(self, factor: float) -> None:
        (self.space if self.in_3d else self.plots).zoom(factor)

    def reset_zoom(self) -> None:
        for part in (self.plots, self.space, self.top, self.side):
            part.reset_zoom()

    def zero(self, wanted: bool) -> str | None:
        """Take the vehicle's own bias off σ̂, or put it back. Returns the reason if it is refused."""
        frame = self._frame
        self.bias = own_bias(frame.trail.between(0.0, math.inf)) if wanted and frame is not None else None
        self.plots.set_bias(self.bias)
        self._draw_afresh()
        return (
            f"It needs {LEAST_TIME:g} s of flight to take the bias from."
            if wanted and not self.bias
            else None
        )

    def draw(self, frame: Frame) -> None:
        before, self._frame = self._frame, frame
        others = before is None or before.second is not frame.second
        moved = before is None or others or before.plotted is not frame.plotted or before.end != frame.end
        self.plots.set_level(level_of(frame.settings), frame.laps is not None)
        self._follow_model(frame.model if self.map_wanted else None, frame.settings)
        if before is None or before.settings is not frame.settings:
            self.plots.set_gauges(frame.settings.vehicle_kind.kit.gauges(frame.settings))
        if moved and not self.in_3d:
            self.plots.draw(frame.plotted, frame.end, frame.second)
        flying = frame.tick is not None and FlightState(int(frame.tick.state)).in_flight
        self.plots.set_cursor(Cursor.ALWAYS if frame.held else Cursor.NONE if flying else Cursor.POINTED)
        hover = frame.settings.guidance.hover_point
        self._path.follow(frame.path, hover)
        self._preview.follow(frame.preview, hover)
        if before is None or before.settings is not frame.settings or before.overlay is not frame.overlay:
            self._set_scenery()
        elif others or before.tick is not frame.tick or before.trail is not frame.trail:
            self._draw_views(frame)

    def _draw_afresh(self) -> None:
        frame, self._frame = self._frame, None
        if frame is not None:
            self.draw(frame)
        self.changed.emit()

    def _follow_model(self, model: Model | None, settings: Settings) -> None:
        if model is not self._mapped and (model is None or not self._mapping.running):
            self._mapped = model
            if model is None:
                self._mapping.cancel()
                self._keep_map(None)
            else:
                self._mapping.start(partial(_map, model, settings))

    def _keep_map(self, learnt: "ForceMap | None") -> None:
        self._map = learnt
        self._set_scenery()

    def _set_scenery(self) -> None:
        if (frame := self._frame) is not None:
            fence = frame.settings.safety.fence
            self._scenery = Scenery(fence, self._path.points, self._preview.points, frame.overlay, self._map)
            self._draw_views(frame)

    def _draw_views(self, frame: Frame) -> None:
        start, scenery = frame.now - TRAIL_TIME, self._scenery
        trail = frame.trail.between(start, frame.now)
        second = None if frame.second is None else frame.second.between(start, frame.now)
        scene = self._framing.scene(scenery, frame.settings, frame.tick, trail, second, frame.hold_point)
        for view in (self.top, self.side, self.space):
            view.draw(scenery, scene)
        if self.in_3d and scene.tick is not None:
            self.space.show_forces(forces_on(scene.tick, trail, frame.settings, self.bias), scene.tick.t)
