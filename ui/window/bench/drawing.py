"""How fast the window can draw, and whether its memory stays flat."""

import time
from collections.abc import Callable
from operator import itemgetter

import numpy as np
import pyqtgraph as pg
from PyQt6.QtWidgets import QApplication, QWidget

from controllers.records import PERIOD, RATE_HZ
from gcs.bench.compute import get_under_way
from gcs.bench.rows import Row, growth_row, peak_memory
from gcs.flight.records import Setup, Tick
from gcs.levels import level_of
from gcs.runtime.connection import open_station
from gcs.runtime.recording import Recording
from gcs.settings.model import Settings
from ui.window import theme
from ui.window.bench.harness import HISTORY, application, open_window
from ui.window.bench.screen import HEIGHT, WIDTH
from ui.window.feed import Frame, LiveFeed
from ui.window.plots.signals import strips
from ui.window.plots.track import Array, History, Track

FRAME_RATE = 30  # frames/s
TICKS_A_FRAME = RATE_HZ // FRAME_RATE
TURN = 0.25  # s for which each draws before the other has its turn


def drawing_rows(seconds: float, minutes: float) -> list[Row]:
    with open_station(Setup(), Recording(None)) as station:
        step = get_under_way(station)
        two_laps = np.array([step() for _ in range(17 * RATE_HZ)], dtype=float)
    ticks = _Endless(two_laps)
    with application(), open_window(Settings()) as window:
        window.session.close()  # From here on the ticks are ours, and come as fast as they are drawn.
        window.session.ticks_arrived.disconnect()
        window.feed = feed = _HandFed(window.session)

        def ours(count: int = TICKS_A_FRAME) -> None:
            feed.give(ticks.take(count))
            window.refresh()

        ours(round(HISTORY * RATE_HZ))
        memory = []
        for until in (6 * minutes, 60 * minutes):
            while ticks.time < until:
                ours(10 * RATE_HZ)
                QApplication.processEvents()
            memory.append(peak_memory())
        plain_window, plain = _plain(_Endless(two_laps))
        turns = []
        for _ in range(max(round(seconds / TURN / 3), 1)):
            window.instruments.show_3d(True)
            in_3d = _frames(window, ours)
            window.instruments.show_3d(False)
            turns.append([in_3d, _frames(window, ours), _frames(plain_window, plain)])
    rate_in_3d, rate, plain_rate = (float(each) for each in np.median(turns, axis=0))
    holds = rate >= FRAME_RATE and rate > plain_rate
    return [
        Row(
            "Plot refresh, 30 s of history",
            rate,
            plain_rate,
            "frames/s",
            holds,
            "30, and ahead of plain setData",
        ),
        Row(
            "Refresh with the 3-D view, no GPU", rate_in_3d, rate, "frames/s", rate_in_3d >= FRAME_RATE, "30"
        ),
        growth_row(
            f"Window's memory after {minutes:g} min, against {minutes / 10:g}", memory[1], memory[0], "MB"
        ),
    ]


class _HandFed(LiveFeed):
    """With no flight process the views would leave out the vehicle and its arrows, so this supplies it too."""

    _latest: Tick | None = None

    def give(self, rows: Array) -> None:
        self._take(rows)
        self._latest = Tick._make(rows[-1].tolist())

    def frame(self) -> Frame:
        return super().frame()._replace(tick=self._latest)


class _Endless:
    """One stretch of a simulated flight, over and over."""

    def __init__(self, stretch: Array) -> None:
        self._stretch, self._taken = stretch, 0

    @property
    def time(self) -> float:
        return self._taken * PERIOD

    def take(self, count: int) -> Array:
        self._taken += count
        places = np.arange(self._taken - count, self._taken)
        rows = self._stretch[places % len(self._stretch)]
        rows[:, Tick._fields.index("t")] = rows[:, Tick._fields.index("clock")] = places * PERIOD
        return rows


def _plain(ticks: _Endless) -> tuple[QWidget, Callable[[], None]]:
    """The same curves and nothing else, in pyqtgraph's default style, which is its quickest."""
    widget = pg.GraphicsLayoutWidget()
    curves: list[tuple[pg.PlotDataItem, str, Callable[[Track], Array]]] = []
    for row, strip in enumerate(each for each in strips(level_of(Settings()), theme.DARK) if not each.rare):
        plot = widget.addPlot(row, 0)
        curves += [(plot.plot(pen=signal.colour), "t", signal.read) for signal in strip.signals]
    for row, axis in ((0, "x"), (3, "z")):
        curves.append((widget.addPlot(row, 1, rowspan=3).plot(), "y", itemgetter(axis)))
    widget.setGeometry(0, 0, WIDTH, HEIGHT)
    history = History()
    history.extend(ticks.take(round(HISTORY * RATE_HZ)))

    def draw() -> None:
        history.extend(ticks.take(TICKS_A_FRAME))
        track = history.track().between(history.now - HISTORY, history.now)
        for curve, across, read in curves:
            curve.setData(track[across], read(track))

    return widget, draw


def _frames(window: QWidget, draw: Callable[[], None]) -> float:
    """Frames a second, flat out, each painted and handed to the screen."""
    window.show()
    times: list[float] = []
    while len(times) < 5 or times[-1] - times[2] < TURN:
        draw()
        QApplication.processEvents()
        times.append(time.perf_counter())
    window.hide()
    return (len(times) - 3) / (times[-1] - times[2])
