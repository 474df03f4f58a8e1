"""The status strip: what an operator reads from two metres away, and STOP."""

from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from PyQt6.QtCore import QRectF, QSize, Qt
from PyQt6.QtGui import QColor, QPainter, QPaintEvent, QPen
from PyQt6.QtWidgets import QFrame, QHBoxLayout, QSizePolicy, QWidget

from controllers.records import PERIOD, RATE_HZ
from gcs.flight.records import Tick
from gcs.flight.requests import Stop
from gcs.flight.states import FlightState
from gcs.runtime.client import Health
from gcs.safety.phases import FlownBy
from gcs.settings.model import Settings
from hardware.ports import LinkCondition, PoseCondition
from ui.window import keys, theme
from ui.window.plots.items import font
from ui.window.plots.track import Array
from ui.window.session import Session
from ui.window.widgets import GAP, Button, minutes_and_seconds, set_tip

if TYPE_CHECKING:
    from gcs.logs.reader import Log

HEIGHT = 46  # px
STALE_AFTER = 0.5  # s without a tick
# Fills, each with the colour of the text on it.
_FILLS = {
    "flying": (theme.GREEN, "black"),
    "caution": (theme.ORANGE, "black"),
    "danger": (theme.VERMILION, "white"),
    "real": (theme.YELLOW, "black"),
    "replay": (theme.PURPLE, "black"),
}
_STATE_LOOKS = {
    FlightState.LANDED: "outline",
    FlightState.BLIND_HOVER: "caution",
    FlightState.STOPPED: "danger",
}
_PILOTS = {FlownBy.EXPERIMENT: "EXPERIMENT", FlownBy.RECOVERY: "RECOVERY", FlownBy.VEHICLE: "FIRMWARE"}
_NOT_RUNNING = {
    Health.STARTING: ("STARTING", "outline"),
    Health.RESCUING: ("RESCUING", "danger"),
    Health.ENDED: ("DISCONNECTED", "caution"),
}
_PERIOD, _LATENESS = Tick._fields.index("period"), Tick._fields.index("lateness")


class Reading(NamedTuple):
    value: str = "–"
    look: str = "muted"  # a colour of the theme, a fill, or "outline"
    caption: str = ""  # in place of the usual one
    tip: str = ""


class Readout(QWidget):
    """A value under a caption. It paints itself, since a label's new text lays the whole window out again."""

    def __init__(self, caption: str, width: int, size: int = 16) -> None:
        super().__init__()
        self.reading = Reading()
        self._caption, self._width, self._size = caption, width, size
        self.setFixedHeight(HEIGHT)
        self.setMinimumWidth(width * 3 // 4)
        self.setSizePolicy(QSizePolicy.Policy.Preferred, QSizePolicy.Policy.Fixed)
        self.setAccessibleName(caption or "State")

    def sizeHint(self) -> QSize:
        return QSize(self._width, HEIGHT)

    def read(self, reading: Reading) -> None:
        if reading != self.reading:
            self.reading = reading
            set_tip(self, reading.tip)
            self.setAccessibleDescription(reading.value)
            self.update()

    def paintEvent(self, event: QPaintEvent | None) -> None:
        reading, look, area = (
            self.reading,
            theme.current(),
            QRectF(self.rect()).adjusted(0.5, 0.5, -0.5, -0.5),
        )
        fill, ink = _FILLS.get(reading.look, ("", getattr(look, reading.look, look.text)))
        with QPainter(self) as painter:
            painter.setRenderHint(QPainter.RenderHint.Antialiasing)
            if fill or reading.look == "outline":
                painter.setPen(QPen(QColor(fill or look.border), 1))
                painter.setBrush(QColor(fill or look.control))
                painter.drawRoundedRect(area, 6, 6)
            area.adjust(9, 4, -9, -4)
            align = Qt.AlignmentFlag.AlignCenter
            if caption := reading.caption or self._caption:
                align = Qt.AlignmentFlag.AlignLeft | Qt.AlignmentFlag.AlignBottom
                painter.setFont(font(11))
                painter.setPen(QColor(ink if fill else look.muted))
                painter.drawText(area, Qt.AlignmentFlag.AlignTop, _fitted(painter, caption, area))
            painter.setPen(QColor(ink))
            for size in range(self._size, 10, -1):
                painter.setFont(font(size, bold=True))
                if painter.fontMetrics().horizontalAdvance(reading.value) <= area.width():
                    break
            painter.drawText(area, align, _fitted(painter, reading.value, area))


def _fitted(painter: QPainter, text: str, area: QRectF) -> str:
    return painter.fontMetrics().elidedText(text, Qt.TextElideMode.ElideRight, int(area.width()) + 1)


class StatusStrip(QFrame):
    def __init__(self, session: Session) -> None:
        super().__init__()
        self.setObjectName("panel")
        self.state, self.vehicle = Readout("", 280, 22), Readout("Vehicle", 160)
        self.time, self.vicon = Readout("Flight time", 80), Readout("Mocap", 110)
        self.link, self.battery = Readout("Link", 100), Readout("Battery", 92)
        self.loop, self.log = Readout("Loop", 206), Readout("Log", 118)
        self.stop = Button(
            f"STOP  {keys.STOP[0]}", tip="Motors off at once, latched. The vehicle falls.", tone="bad"
        )
        self.stop.pressed.connect(lambda: session.send(Stop()))  # without waiting for the release
        self.stop.setObjectName("large")
        self.stop.setFixedHeight(HEIGHT)
        self.stop.setFocusPolicy(Qt.FocusPolicy.NoFocus)  # It has keys of its own, and Space is not one.
        self._sensors = (self.vicon, self.link, self.battery, self.loop)
        layout = QHBoxLayout(self)
        layout.setContentsMargins(GAP, GAP, GAP, GAP)
        layout.setSpacing(GAP)
        for readout in (self.state, self.vehicle, self.time, *self._sensors, self.log):
            layout.addWidget(readout, readout.sizeHint().width())
        layout.addWidget(self.stop, 180)
        self._session = session
        self._timing = np.empty((0, 2))  # period and lateness over the last second
        session.ticks_arrived.connect(self._time_ticks)

    def show_live(self, flight_time: float) -> None:
        session, status, tick = self._session, self._session.status, self._session.latest
        kind = status.settings.vehicle_kind
        self.vehicle.read(
            Reading("SIMULATION", "outline", status.settings.vehicle, kind.title)
            if kind.simulated
            else Reading("REAL HARDWARE", "real", status.settings.vehicle, kind.title)
        )
        self.time.read(Reading(minutes_and_seconds(flight_time), "text"))
        if session.health is not Health.RUNNING or tick is None:
            health = Health.STARTING if session.reconnecting else session.health
            self.state.read(Reading(*_NOT_RUNNING.get(health, _NOT_RUNNING[Health.STARTING])))
            for readout in (*self._sensors, self.log):
                readout.read(Reading())
            return
        self.state.read(_state(status.phase, status.flown_by))
        tracking, vehicle = status.tracking, status.vehicle
        poses = _poses(tracking.condition, f"{tracking.rate_hz:.0f} Hz", status.settings)
        self.vicon.read(poses._replace(tip=tracking.message))
        self.link.read(_link(vehicle.link)._replace(tip=vehicle.message))
        self.battery.read(_battery(vehicle.battery, vehicle.volts, status.settings))
        if session.silence > STALE_AFTER:
            self.loop.read(Reading(f"No data for {session.silence:.0f} s", "danger"))
        else:
            self.loop.read(_loop(self._timing[:, 0], self._timing[:, 1], tick))
        if status.log_trouble:
            self.log.read(Reading("FAILING", "danger", tip=status.log_trouble))
        elif status.recording:
            self.log.read(Reading("● Recording", "good", tip=str(status.log)))
        else:
            self.log.read(Reading("Saved", "text", tip=str(status.log)) if status.log else Reading("Ready"))

    def show_recorded(
        self, tick: Tick, log: "Log", period: Array, lateness: Array, volts: float | None
    ) -> None:
        settings = log.setup.settings
        flown_by = FlownBy.NOBODY if "flown_by" in log.missing_fields else FlownBy(int(tick.flown_by))
        self.state.read(_state(FlightState(int(tick.state)), flown_by)._replace(look="outline"))
        self.vehicle.read(Reading("REPLAY", "replay", settings.vehicle, settings.vehicle_kind.title))
        self.time.read(Reading(minutes_and_seconds(tick.t), "text"))
        self.vicon.read(_poses(PoseCondition(int(tick.pose_condition)), "Tracking", settings))
        self.link.read(_link(LinkCondition(int(tick.link))))
        self.battery.read(_battery(None if tick.battery < 0 else int(tick.battery), volts, settings))
        self.loop.read(_loop(period, lateness, tick) if tick.period else Reading("Not in real time"))
        simulated = self._session.status.settings.vehicle_kind.simulated
        self.log.read(
            Reading("Replaying", "text", tip=str(log.path))
            if simulated
            else Reading("REAL", "real", "Connected to")
        )

    def _time_ticks(self, rows: Array) -> None:
        self._timing = np.concatenate((self._timing, rows[:, (_PERIOD, _LATENESS)]))[-RATE_HZ:]


def _state(phase: FlightState, flown_by: FlownBy) -> Reading:
    """Who is flying, if anybody is known to be, and what it is doing."""
    words = f"{_PILOTS[flown_by]} · {phase.label}" if flown_by in _PILOTS else phase.label
    return Reading(words, "caution" if flown_by is FlownBy.RECOVERY else _STATE_LOOKS.get(phase, "flying"))


def _poses(condition: PoseCondition, while_tracking: str, settings: Settings) -> Reading:
    system = "" if settings.vehicle_kind.simulated else settings.vicon.kind.system
    if condition is PoseCondition.TRACKING:
        return Reading(while_tracking, "text", system)
    name = "NO SUBJECT" if condition is PoseCondition.UNKNOWN_SUBJECT else condition.name.replace("_", " ")
    return Reading(name, "caution" if condition is PoseCondition.CONNECTING else "danger", system)


def _link(link: LinkCondition) -> Reading:
    if link is LinkCondition.UP:
        return Reading("Up", "text")
    return Reading(link.name, "caution" if link is LinkCondition.CONNECTING else "danger")


def _battery(percent: int | None, volts: float | None, settings: Settings) -> Reading:
    if percent is None:
        return Reading()
    low, critical = percent <= settings.safety.battery_low, percent <= settings.safety.battery_critical
    look = "danger" if critical else "caution" if low else "text"
    if volts is None:
        return Reading(f"{percent} %", look)
    return Reading(
        f"{volts:.2f} V", look, f"Batt. {percent} %", "The percentage is estimated from the voltage."
    )


def _loop(period: Array, lateness: Array, tick: Tick) -> Reading:
    if not period.any():
        return Reading()
    mean = float(period[period > 0].mean())
    return Reading(
        f"{1 / mean:.0f} Hz · {tick.late_ticks:.0f} late",
        "text" if mean < 1.05 * PERIOD else "warn",
        f"Loop {1000 * mean:.2f} ms, up to {1000 * lateness.max():.1f} ms late",
        "Mean period and worst lateness over the last second.\n"
        f"Since connecting, {tick.late_ticks:.0f} ticks finished late and {tick.missed_ticks:.0f} were skipped.",
    )
