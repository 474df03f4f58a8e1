"""The replay's controls, under the plots."""

from functools import partial

from PyQt6.QtCore import QRectF, Qt
from PyQt6.QtGui import QColor, QMouseEvent, QPainter, QPaintEvent
from PyQt6.QtWidgets import QSlider, QWidget

from controllers.records import RATE_HZ
from ui.window import keys, theme
from ui.window.plots.items import Timeline, mark_colour
from ui.window.plots.shaping import spans
from ui.window.replay.player import Player
from ui.window.replay.recording import RecordedFlight
from ui.window.widgets import Button, Choice, Label, column, row

SPEEDS = (0.1, 0.25, 0.5, 1.0, 2.0, 5.0, 20.0, 100.0)


class Scrubber(QSlider):
    """The whole flight, with its arms and events. Its value is in ticks."""

    def __init__(self) -> None:
        super().__init__(Qt.Orientation.Horizontal)
        self._timeline = Timeline()
        self.setFixedHeight(22)
        self.setPageStep(5 * RATE_HZ)
        self.setAccessibleName("Time in the log")

    def show_flight(self, flight: RecordedFlight) -> None:
        duration, overview = flight.log.duration, flight.overview
        l1 = spans(overview["t"], overview["l1"])
        self._timeline = timeline = Timeline(
            0.0, duration or 1.0, duration, l1=l1, arms=overview.arms, marks=flight.marks
        )
        timeline.flown = timeline.stretches()
        self.setRange(0, round(duration * RATE_HZ))
        self.update()

    def _groove(self) -> QRectF:
        return QRectF(self.rect()).adjusted(3, 6, -3, -6)

    def paintEvent(self, event: QPaintEvent | None) -> None:
        look, timeline, groove = theme.current(), self._timeline, self._groove()
        with QPainter(self) as painter:
            painter.fillRect(groove, QColor(look.border))
            for stretch in timeline.flown:
                if (colour := stretch.colour(look)) is not None:
                    fill = theme.BLUE if colour == look.l1_on else colour
                    painter.fillRect(timeline.band(stretch.span, groove), QColor(fill))
            for x, mark in {round(timeline.x(mark.t, groove)): mark for mark in timeline.marks}.items():
                painter.fillRect(QRectF(x - 1, 3, 2, self.height() - 6), mark_colour(mark, look))
            handle = QRectF(timeline.x(self.value() / RATE_HZ, groove) - 3, 0, 6, self.height())
            painter.fillRect(handle, QColor(look.l1_on if self.hasFocus() else look.text))

    def mousePressEvent(self, event: QMouseEvent | None) -> None:
        self.mouseMoveEvent(event)

    def mouseMoveEvent(self, event: QMouseEvent | None) -> None:
        if event is not None:
            groove = self._groove()
            self.setValue(round((event.position().x() - groove.left()) / groove.width() * self.maximum()))


class Transport(QWidget):
    def __init__(self, player: Player) -> None:
        super().__init__()
        self.scrubber, self.speed, self.time = Scrubber(), Choice(), Label()
        self.play = Button("Play", lambda: player.play(not player.playing), keys.PAUSE, "primary")
        self.earlier = Button("« Event", partial(player.jump, forward=False), "The event before (Alt+Left)")
        self.later = Button("Event »", partial(player.jump, forward=True), "The next event (Alt+Right)")
        self.back = Button("‹ Tick", partial(player.step, -1), "One tick back (Ctrl+,)")
        self.on = Button("Tick ›", partial(player.step, 1), "One tick on (Ctrl+.)")
        self.leave = Button("Back to live", player.close, "Close the log (Ctrl+W)")
        buttons = (self.earlier, self.back, self.play, self.on, self.later)
        column(
            self, self.scrubber, row(*buttons, self.speed, self.time, self.leave, stretch=self.time), gap=4
        )
        for button in (*buttons, self.leave):
            button.setObjectName("small")
        for button in (self.back, self.on):
            button.setAutoRepeat(True)
        self.play.setMinimumWidth(56)
        self.time.setMinimumWidth(1)
        for speed in SPEEDS:
            self.speed.addItem(f"{speed:g} ×", speed)
        self.speed.setCurrentIndex(SPEEDS.index(player.speed))
        self.speed.setFixedWidth(76)
        self.speed.setAccessibleName("Replay speed")
        self._player = player
        self.speed.currentIndexChanged.connect(self._set_speed)
        self.scrubber.valueChanged.connect(lambda ticks: player.seek(ticks / RATE_HZ))
        player.switched.connect(self._show_flight)
        self.hide()

    def follow(self) -> None:
        player = self._player
        if player.flight is not None:
            self.scrubber.blockSignals(True)
            self.scrubber.setValue(round(player.cursor * RATE_HZ))
            self.scrubber.blockSignals(False)
            self.time.setText(f"{player.cursor:.3f} of {player.flight.log.duration:.3f} s")
            self.play.setText("Pause" if player.playing else "Play")

    def _set_speed(self) -> None:
        self._player.speed = self.speed.currentData()

    def _show_flight(self) -> None:
        self.setVisible(self._player.flight is not None)
        if self._player.flight is not None:
            self.scrubber.blockSignals(True)
            self.scrubber.show_flight(self._player.flight)
            self.follow()
            self.scrubber.setFocus()
