"""The window: its parts put together, the timer that draws them, and the way out."""

import time
from functools import partial

from PyQt6.QtCore import QByteArray, QEvent, QSettings, QSize, Qt, QTimer, pyqtSignal
from PyQt6.QtGui import QCloseEvent, QImage, QResizeEvent, QShowEvent
from PyQt6.QtWidgets import QMainWindow, QSplitter, QStackedWidget, QWidget

from gcs.folders import config_folder
from gcs.runtime.client import Health
from gcs.safety.hazards import Response
from hardware.ports import VOLTAGE
from ui.window import theme
from ui.window.banner import Banner
from ui.window.controls.flight import FlightControls
from ui.window.controls.inject import InjectionPanel
from ui.window.controls.program import ProgramBar
from ui.window.feed import Frame, LiveFeed
from ui.window.instruments import Instruments
from ui.window.keys import GlobalKeys
from ui.window.menus import Menus, Parts
from ui.window.plots.stack import DEFAULT_SPAN
from ui.window.plots.toolbar import PlotToolbar
from ui.window.plots.track import arm_at
from ui.window.preflight import PreflightList
from ui.window.replay.player import Player
from ui.window.replay.transport import Transport
from ui.window.running import Running
from ui.window.session import Session
from ui.window.speech.voice import Voice
from ui.window.strip import StatusStrip
from ui.window.tabs import Tabs
from ui.window.widgets import GAP, Panel, column

FRAME_PERIOD, IDLE_FRAME_PERIOD, LONGEST_FRAME_PERIOD = 28, 100, 250  # ms
BUSIEST = 0.7  # share of the UI thread that drawing may take
FIGURES_PERIOD = 0.2  # s; numbers that change faster cannot be read
LONGEST_FIRST_SPAN = 600.0  # s of a log shown when it opens
FIRST_SIZE = QSize(1920, 1080)
TITLE_BAR = 60  # px, at most
LEFT_WIDTH, RIGHT_WIDTH = 350, 270  # px
DOCK_HEIGHT = 124  # px
LONG_PAGES = ("Path", "Tune", "Logs")  # They get the room of preflight checks that have nothing to say.
ROOM_FOR_BOTH = 940  # px of window, from which the plots stay under a page's sheet


class MainWindow(QMainWindow):
    closed = pyqtSignal()  # The vehicle is down and the log is closed.

    def __init__(self, session: Session) -> None:
        self._painting = 0.0  # s since the last frame began
        super().__init__()
        self._memory = QSettings(str(config_folder() / "window.ini"), QSettings.Format.IniFormat)
        theme.apply(theme.THEMES.get(str(self._memory.value("theme")), theme.DARK))
        self.session, self.feed, self.player = session, LiveFeed(session), Player(session)
        self.strip, self.banner, self.controls = (
            StatusStrip(session),
            Banner(session),
            FlightControls(session),
        )
        self.instruments, self.injections = Instruments(self), InjectionPanel(session)
        self.plots = self.instruments.plots
        self.toolbar = PlotToolbar(session, self.feed, self.instruments, self._picture)
        self.transport, self.tabs = Transport(self.player), Tabs(session, self.player, self.injections)
        self.program, self.running, self.preflight = (
            ProgramBar(session),
            Running(session),
            PreflightList(session),
        )
        self.voice = Voice(session, self, str(self._memory.value("call_outs")) != "no")
        self._lay_out()
        parts = Parts(
            session,
            self.player,
            self.banner,
            self.controls,
            self.injections,
            self.program,
            self.tabs,
            self.instruments,
            self.toolbar,
            self.play_demo,
            self.voice,
        )
        self.menus = Menus(self, parts)
        self.setMenuBar(self.menus)
        self._keys = GlobalKeys(self, self.menus.urgent)
        self._keys.listen(True)

        self._demo_wanted = ""
        self._figures_at = self._frame_cost = 0.0
        self._frames = QTimer(self)
        self._frames.setTimerType(Qt.TimerType.PreciseTimer)
        self._frames.timeout.connect(self.refresh)
        self._frames.start(FRAME_PERIOD)
        self._connect()
        self._recall()
        self._follow_status()
        self.setFocus()

    def play_demo(self, story: str = "l1") -> None:
        """As soon as the flight process is ready."""
        self._demo_wanted = story
        self._follow_status()

    def report_fault(self, text: str) -> None:
        """Later, since the slot that failed may be one that `notify` calls."""
        QTimer.singleShot(0, partial(self.session.notify, f"A fault in the window: {text}", Response.WARN))

    def refresh(self) -> None:
        """Draw one frame, from the newest data. When frames are costly there are fewer, never older ones."""
        began = time.perf_counter()
        self.session.poll()
        recorded = self.player.frame()
        frame = recorded or self.feed.frame()
        self.instruments.draw(frame)
        self.transport.follow()
        if began - self._figures_at > FIGURES_PERIOD:
            self._figures_at = began
            self._show_figures(frame)
        cost, self._painting = self._painting + time.perf_counter() - began, 0.0
        self._frame_cost += 0.2 * (cost - self._frame_cost)
        least = FRAME_PERIOD if recorded or self.session.in_flight or self.feed.paused else IDLE_FRAME_PERIOD
        period = min(max(least, round(1000 * self._frame_cost / BUSIEST)), LONGEST_FRAME_PERIOD)
        if period != self._frames.interval():
            self._frames.setInterval(period)

    def event(self, event: QEvent | None) -> bool:
        if event is None or event.type() != QEvent.Type.UpdateRequest:
            return super().event(event)
        began = time.perf_counter()
        handled = super().event(event)  # Every widget is painted in here.
        self._painting += time.perf_counter() - began
        return handled

    def focusNextPrevChild(self, next: bool) -> bool:
        """Qt passes the focus on when its holder is hidden or disabled, and a stray Space might then take off."""
        if (holder := self.focusWidget()) is not None and not (holder.isVisible() and holder.isEnabled()):
            self.setFocus()
            return True
        return super().focusNextPrevChild(next)

    def showEvent(self, event: QShowEvent | None) -> None:
        if event is not None and not event.spontaneous():  # Only now is its width known.
            self._recall_columns()

    def resizeEvent(self, event: QResizeEvent | None) -> None:
        self._arrange()

    def closeEvent(self, event: QCloseEvent | None) -> None:
        """It stays open, with STOP alive, until the flight process has landed the vehicle and ended."""
        if not self.session.closing:
            self._remember()
            self.session.quit()
        ended = self.session.health is Health.ENDED
        if event is not None:
            event.setAccepted(ended)
        if ended and self._frames.isActive():
            self._frames.stop()
            self._keys.listen(False)
            self.voice.close()
            self.closed.emit()

    def _lay_out(self) -> None:
        """Whatever is pressed in flight hangs from the top or stands on the bottom. The tabs take up the slack."""
        left, middle, self._dock = QWidget(), QWidget(), QStackedWidget()
        for face in (self.preflight, self.running):
            self._dock.addWidget(face)
        self._dock.setFixedHeight(DOCK_HEIGHT)
        column(left, self.controls, self.tabs, self.program, self._dock).setStretchFactor(self.tabs, 1)
        self._plot_panel = Panel(self.instruments.main, self.transport, self.toolbar)
        self._plot_panel.body.setStretchFactor(self.instruments.main, 1)
        layout = column(middle, self.banner)
        layout.addWidget(self.tabs.sheets, 2)
        layout.addWidget(self._plot_panel, 3)
        self._columns = QSplitter()
        self._columns.setHandleWidth(GAP)
        self._columns.setChildrenCollapsible(False)
        for part in (left, middle, self.instruments.right):
            self._columns.addWidget(part)
        self._columns.setStretchFactor(1, 1)
        left.setMinimumWidth(LEFT_WIDTH)
        self.instruments.right.setMinimumWidth(RIGHT_WIDTH)
        self.setCentralWidget(whole := QWidget())
        column(whole, self.strip, self._columns, margin=GAP).setStretchFactor(self._columns, 1)

    def _arrange(self) -> None:
        flying = self.session.in_flight
        self._dock.setCurrentWidget(self.running if flying else self.preflight)
        quiet = not (flying or self.session.preflight) and self.program.isHidden()
        self._dock.setHidden(quiet and self.tabs.current in LONG_PAGES)
        self._plot_panel.setVisible(self.tabs.sheets.isHidden() or self.height() >= ROOM_FOR_BOTH)

    def _connect(self) -> None:
        session, instruments = self.session, self.instruments
        session.status_changed.connect(self._follow_status)
        session.event_arrived.connect(instruments.events.add)
        session.event_arrived.connect(self._hasten_figures)
        self.player.switched.connect(self._switch)
        self.player.changed.connect(self.plots.forget_activity)
        session.reconnected.connect(self._start_afresh)
        instruments.changed.connect(self._hasten_figures)
        self.tabs.opened.connect(self._arrange)
        self.banner.tune.clicked.connect(lambda: self.tabs.open("Tune"))
        self.plots.panned.connect(self._pan)
        instruments.top.picked.connect(self.controls.pick_from_above)
        instruments.side.picked.connect(self.controls.pick_from_the_side)
        instruments.recorded_events.picked.connect(self.player.seek)

    def _show_figures(self, frame: Frame) -> None:
        flight = self.player.flight
        if flight is None:
            self.strip.show_live(frame.now)
        elif frame.tick is not None:
            recent = flight.between(frame.now - 1, frame.now)
            volts = float(recent.reading(VOLTAGE)[-1]) if len(recent) and VOLTAGE in recent.onboard else None
            self.strip.show_recorded(frame.tick, flight.log, recent["period"], recent["lateness"], volts)
        self.banner.refresh(self.player.remark())
        arm = arm_at(frame.trail.between(frame.now, frame.now).arms, frame.now)
        self.instruments.scores.show_scores(*frame.scores, arm)
        self.instruments.scores.show_laps(frame.laps)
        self.toolbar.refresh(live=flight is None)

    def _hasten_figures(self) -> None:
        self._figures_at = 0.0

    def _follow_status(self) -> None:
        session, settings = self.session, self.session.status.settings
        self.setWindowTitle(f"l1gcs – {settings.vehicle_kind.title}")
        self._arrange()
        if self._demo_wanted and session.health is not Health.STARTING:
            story, self._demo_wanted = self._demo_wanted, ""
            if reason := session.refusal():
                session.notify(reason, Response.WARN)
            else:
                from gcs.experiments.demo import Demo

                session.start(Demo(story))
        if session.closing and session.health is Health.ENDED:
            QTimer.singleShot(0, self.close)

    def _switch(self) -> None:
        flight, instruments = self.player.flight, self.instruments
        instruments.recorded_events.fill(() if flight is None else flight.log.events)
        instruments.event_lists.setCurrentIndex(int(flight is not None))
        instruments.reset_zoom()
        if flight is not None:
            self.plots.set_span(min(max(flight.log.duration, DEFAULT_SPAN / 3), LONGEST_FIRST_SPAN))
            self.tabs.open("Logs")
        self.controls.stand_by(flight is not None)
        self.feed.pause(False)
        self._start_afresh()

    def _start_afresh(self) -> None:
        """One vehicle's bias must not be taken off another's σ̂."""
        self.instruments.zero(False)
        self.plots.forget_activity()

    def _pan(self, seconds: float) -> None:
        if self.player.flight is None:
            self.feed.pan(seconds)
        else:
            self.player.seek(self.player.cursor + seconds)

    def _picture(self) -> QImage:
        """The plots, the views and the figures."""
        area = self._columns.rect().adjusted(self._columns.sizes()[0] + GAP, 0, 0, 0)
        return self._columns.grab(area).toImage()

    def _recall(self) -> None:
        self.plots.choose(self._words("unwanted_plots"), str(self._memory.value("fold_plots")) != "no")
        self.banner.advised.update(self._words("advised_to_tune"))
        geometry = self._memory.value("geometry")
        restored = isinstance(geometry, QByteArray) and self.restoreGeometry(geometry)
        if not restored and (screen := self.screen()) is not None:
            room = screen.availableSize()
            self.resize(room.boundedTo(FIRST_SIZE))
            # Only the desktop knows what its frame takes.
            if room.height() < FIRST_SIZE.height() + TITLE_BAR:
                self.setWindowState(Qt.WindowState.WindowMaximized)

    def _words(self, key: str) -> list[str]:
        return str(self._memory.value(key, "")).split()

    def _recall_columns(self) -> None:
        columns = self._memory.value("columns")
        if not (isinstance(columns, QByteArray) and self._columns.restoreState(columns)):
            right = max(RIGHT_WIDTH, self.width() // 5)
            self._columns.setSizes([LEFT_WIDTH, self.width() - LEFT_WIDTH - right - 4 * GAP, right])

    def _remember(self) -> None:
        """Not whether the sound is off: every run starts with its alarms audible."""
        self._memory.setValue("theme", theme.current().name)
        self._memory.setValue("call_outs", "yes" if self.voice.wanted else "no")
        self._memory.setValue("geometry", self.saveGeometry())
        self._memory.setValue("columns", self._columns.saveState())
        self._memory.setValue("unwanted_plots", " ".join(sorted(self.plots.unwanted)))
        self._memory.setValue("fold_plots", "yes" if self.plots.folding else "no")
        self._memory.setValue("advised_to_tune", " ".join(sorted(self.banner.advised)))
        self._memory.sync()
