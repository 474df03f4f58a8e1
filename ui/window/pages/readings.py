"""The live pose and the vehicle's reports, each with its age, so that old values are never taken for new."""

import math

from PyQt6.QtCore import QTimer
from PyQt6.QtGui import QHideEvent, QShowEvent

from controllers.geometry import Quaternion
from gcs.flight.records import Tick
from gcs.runtime.client import Health
from gcs.runtime.status import Status
from hardware.ports import LinkCondition, PoseCondition
from ui.window.session import Session
from ui.window.table import Line, Table
from ui.window.widgets import Message, Section

REFRESH_PERIOD = 200  # ms
OLD_AFTER = 0.5  # s


class Readings(Section):
    def __init__(self, session: Session) -> None:
        self.table, self.trouble = Table("", "Value", "Age"), Message()
        super().__init__("Live", self.trouble, self.table)
        self._session = session
        self._timer = QTimer(self)
        self._timer.timeout.connect(self._refresh)

    def showEvent(self, event: QShowEvent | None) -> None:
        self._timer.start(REFRESH_PERIOD)
        self._refresh()

    def hideEvent(self, event: QHideEvent | None) -> None:
        self._timer.stop()

    def _refresh(self) -> None:
        session, status, tick = self._session, self._session.status, self._session.latest
        if tick is None or session.health is not Health.RUNNING:
            self.table.show_lines([])
            self.trouble.say("")
            return
        self.table.show_lines([*_pose(tick, status, session.silence), *_vehicle(status, session.silence)])
        self.trouble.say("\n".join(filter(None, (status.tracking.message, status.vehicle.message))), "warn")


def _pose(tick: Tick, status: Status, silence: float) -> list[Line]:
    tracking, age = status.tracking, tick.pose_gap + silence
    seen = tracking.condition is PoseCondition.TRACKING
    state = f"{tracking.rate_hz:.0f} Hz" if seen else _words(tracking.condition.name)
    if not (seen or tick.x or tick.y or tick.z):  # The estimate stays at zero until the first pose.
        return [_line("Poses", state, None, fresh=False)]
    stream = _line("Poses", state, age, fresh=seen and age < OLD_AFTER)
    roll, pitch, yaw = map(math.degrees, Quaternion(tick.qw, tick.qx, tick.qy, tick.qz).rotation().euler())
    values = {
        "North, east": f"{tick.x:z.2f}, {tick.y:z.2f} m",
        "Altitude": f"{-tick.z:z.2f} m",
        "Roll, pitch, yaw": f"{roll:z.0f}°, {pitch:z.0f}°, {yaw:z.0f}°",
    }
    told = {
        "Server's up axis": tracking.up,
        "Server's latency": tracking.latency and f"{1000 * tracking.latency:.0f} ms",
        "Packets dropped": tracking.dropped,
    }
    values |= {name: str(value) for name, value in told.items() if value}
    return [stream, *(_line(name, value, age, age < OLD_AFTER) for name, value in values.items())]


def _vehicle(status: Status, silence: float) -> list[Line]:
    vehicle = status.vehicle
    up = vehicle.link is LinkCondition.UP and silence < OLD_AFTER
    if vehicle.battery is None:
        return [_line("Link", _words(vehicle.link.name), None, up)]
    volts = "" if vehicle.volts is None else f", {vehicle.volts:.2f} V"
    return [
        _line("Link", _words(vehicle.link.name), max(vehicle.heard_age, vehicle.ack_age) + silence, up),
        _line("Vehicle", _words(vehicle.flying.name), vehicle.heard_age + silence, up),
        _line(
            "Battery",
            f"{vehicle.battery} %{volts}",
            vehicle.battery_age + silence,
            up,
        ),
    ]


def _line(name: str, value: str, age: float | None, fresh: bool) -> Line:
    shown = "never" if age is None else f"{age:.2f} s" if age < 10 else f"{age:.0f} s"
    return Line((name, value, shown), "" if fresh else "warn")


def _words(name: str) -> str:
    return name.lower().replace("_", " ")
