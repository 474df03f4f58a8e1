"""What the instruments are given to draw, and how the live flight supplies it."""

import math
from typing import NamedTuple

import numpy as np
from PyQt6.QtCore import QObject

from controllers.learning.model import Model
from gcs.flight.records import Event, Tick
from gcs.flight.scores import Score
from gcs.flight.states import FlightState
from gcs.paths.spec import PathSpec
from gcs.runtime.client import Health
from gcs.settings.model import Settings
from ui.window.plots.track import Array, History, Source, Track
from ui.window.session import Session, Trail

AFTERMATH = 1.0  # s plotted after a flight; then the plots stay on it until the next
_CLOCK, _STATE = Tick._fields.index("clock"), Tick._fields.index("state")
_FLYING = [state for state in FlightState if state.in_flight]


class Frame(NamedTuple):
    settings: Settings
    plotted: Source
    end: float  # s of flight time at the plots' right edge
    trail: Source
    now: float  # s of flight time at which the trail ends
    tick: Tick | None
    scores: tuple[Score, Score]  # L1 off, and on
    path: PathSpec | None
    second: Source | None = None  # another flight, on this one's time
    hold_point: tuple[float, float, float] | None = None
    preview: PathSpec | None = None
    overlay: tuple[Trail, ...] = ()
    held: bool = True  # `plotted` is not following a live flight.
    model: Model | None = None  # if the controller learns
    laps: tuple[int, tuple[float, ...]] | None = None  # then also their count, and the RMSE of the latest, m


class LiveFeed(QObject):
    """A pause holds the plots alone: the views and figures always show the present."""

    def __init__(self, session: Session) -> None:
        super().__init__(session)
        self.history = History()
        self._session = session
        self._track = self.history.track()
        self._held: Track | None = None
        self._end = 0.0
        self._flew_at = -math.inf  # on the loop's clock
        session.ticks_arrived.connect(self._take)
        session.readings_arrived.connect(self.history.add_readings)
        session.event_arrived.connect(self._hear)
        session.reconnected.connect(self._forget)

    @property
    def paused(self) -> bool:
        return self._held is not None

    def pause(self, paused: bool) -> None:
        self._held, self._end = self._track.copy() if paused else None, self.history.now

    def pan(self, seconds: float) -> None:
        """Looking back pauses the plots."""
        if self._held is None and seconds < 0:
            self.pause(True)
        if self._held is not None and len(t := self._held["t"]):
            self._end = min(max(self._end + seconds, t[0]), t[-1])

    def frame(self) -> Frame:
        session, status, now = self._session, self._session.status, self.history.now
        plotted, end = (self._track, now) if self._held is None else (self._held, self._end)
        learns = status.settings.learns
        return Frame(
            status.settings,
            plotted,
            end,
            self._track,
            now,
            session.latest if session.health is Health.RUNNING else None,
            (status.score_off, status.score_on),
            status.path or session.path,
            hold_point=status.hold_point,
            preview=session.preview,
            overlay=session.overlay,
            held=self.paused,
            model=status.model if learns else None,
            laps=(status.lap_count, status.laps) if learns else None,
        )

    def _take(self, rows: Array) -> None:
        clock = rows[:, _CLOCK]
        flew_at = np.maximum.accumulate(np.where(np.isin(rows[:, _STATE], _FLYING), clock, self._flew_at))
        self._flew_at = float(flew_at[-1])
        if (wanted := clock <= flew_at + AFTERMATH).any():
            self.history.extend(rows[wanted])
            self._track = self.history.track()

    def _hear(self, event: Event) -> None:
        self.history.mark(event)
        if (event.kind, event.name) == ("action", "take_off"):
            self.pause(False)  # or the last flight would pass for this one

    def _forget(self) -> None:
        self.history.clear()
        self._track, self._held, self._flew_at = self.history.track(), None, -math.inf
