"""The plots, the two views and the figures, drawn from a `Frame`. Only what has changed is drawn again."""

from functools import partial

import numpy as np
from PyQt6.QtCore import QObject, pyqtSignal
from PyQt6.QtWidgets import QStackedWidget, QWidget

from controllers.geometry import Vec3
from gcs.levels import level_of
from gcs.paths.spec import PathSpec, build_path
from ui.window.background import Job
from ui.window.events import EventList
from ui.window.feed import Frame
from ui.window.plots.room import TRAIL_TIME, Points, RoomView, Scenery
from ui.window.plots.stack import PlotStack
from ui.window.scores import ScorePanel
from ui.window.widgets import Label, Panel, column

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


class Instruments(QObject):
    def __init__(self, parent: QObject) -> None:
        super().__init__(parent)
        self.plots = PlotStack()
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
        self._frame: Frame | None = None
        for tracer in (self._path, self._preview):
            tracer.traced.connect(self._set_scenery)

    def draw(self, frame: Frame) -> None:
        before, self._frame = self._frame, frame
        others = before is None or before.second is not frame.second
        if before is None or others or before.plotted is not frame.plotted or before.end != frame.end:
            self.plots.set_level(level_of(frame.settings))
            self.plots.draw(frame.plotted, frame.end, frame.second)
        hover = frame.settings.guidance.hover_point
        self._path.follow(frame.path, hover)
        self._preview.follow(frame.preview, hover)
        if before is None or before.settings is not frame.settings or before.overlay is not frame.overlay:
            self._set_scenery()
        if before is None or others or before.tick is not frame.tick or before.trail is not frame.trail:
            start = frame.now - TRAIL_TIME
            trail = frame.trail.between(start, frame.now)
            second = None if frame.second is None else frame.second.between(start, frame.now)
            for view in (self.top, self.side):
                view.hold_point = frame.hold_point
                view.draw(trail, frame.tick, second)

    def _set_scenery(self) -> None:
        if (frame := self._frame) is not None:
            scenery = Scenery(
                frame.settings.safety.fence, self._path.points, self._preview.points, frame.overlay
            )
            for view in (self.top, self.side):
                view.set_scenery(scenery)
