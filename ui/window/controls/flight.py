"""Take off, fly, hold, recover and land; the path, the controller and L1. Each shows what the loop has confirmed."""

import time

from PyQt6.QtWidgets import QSizePolicy

from controllers.geometry import Vec3
from gcs.flight import requests as r
from gcs.flight.states import FlightState
from gcs.paths.spec import SHAPES, PathSpec
from gcs.registry import offered_controllers
from gcs.safety.hazards import Response
from gcs.safety.preflight import point_problems
from ui.window import keys
from ui.window.session import Session
from ui.window.widgets import Button, Choice, Panel, row, set_tip, set_tone, shared_row

_FAILING = "Some preflight checks fail. They are listed at the bottom left."
NUDGE = 0.1  # m
CONFIRMATION_TIME = 0.3  # s for which a nudge builds on the last one asked for


class FlightControls(Panel):
    def __init__(self, session: Session) -> None:
        send = session.send
        self.take_off = Button(
            "Take off", lambda: send(r.TakeOff(path=session.path)), keys.TAKE_OFF, "primary"
        )
        self.fly = Button(
            "Fly", lambda: send(r.FlyPath(path=session.path)), f"Fly the chosen path ({keys.FLY})"
        )
        self.hold = Button(
            "Hold", lambda: send(r.Hold()), f"Come to rest, or hand back to the experiment ({keys.HOLD})"
        )
        self.recover = Button(
            "Recover", lambda: send(r.Recover()), f"Let the recovery controller take over ({keys.RECOVER[0]})"
        )
        self.land = Button("Land", lambda: send(r.Land()), keys.LAND[0])
        self.l1 = Button("L1 OFF", lambda: send(r.SetL1(on=not session.status.l1)), f"Switch L1 ({keys.L1})")
        self.path, self.controller = Choice(), Choice()
        moves = {self.take_off: 80, self.fly: 54, self.hold: 103, self.land: 79}
        switches = {self.l1: 237, self.recover: 91}
        super().__init__(shared_row(moves), row(self.path, self.controller), shared_row(switches))
        self.setSizePolicy(QSizePolicy.Policy.Preferred, QSizePolicy.Policy.Fixed)
        for button in (*moves, self.recover):
            button.setObjectName("medium")
        self.l1.setObjectName("large")
        self.path.setAccessibleName("Path")
        set_tip(self.path, "The path that Fly flies. Load and place your own in the Path tab.")
        self.controller.setAccessibleName("Controller")
        for name in offered_controllers():
            self.controller.addItem(f"{name} controller", name)

        self._session = session
        self._paths = [PathSpec(shape=name) for name in SHAPES]
        self._standing_by: str | None = None
        self._asked, self._asked_at = Vec3(0, 0, 0), 0.0
        self.path.activated.connect(lambda index: session.set_path(self._paths[index]))
        self.controller.activated.connect(self._choose_controller)
        session.path_changed.connect(self._show_path)
        session.status_changed.connect(self._refresh)
        self._show_path(session.path)

    def stand_by(self, replaying: bool) -> None:
        """While the instruments show a log, nothing here may be taken to act on it."""
        self._standing_by = "A log is on show: go back to live first (Ctrl+W)." if replaying else None
        self._refresh()

    def nudge(self, north: float, east: float, up: float) -> None:
        if (point := self._hold_point()) is not None:
            start = self._asked if time.monotonic() - self._asked_at < CONFIRMATION_TIME else point
            self._go_to(start.plus(Vec3(north, east, -up), NUDGE))

    def pick_from_above(self, east: float, north: float) -> None:
        if (point := self._hold_point()) is not None:
            self._go_to(Vec3(north, east, point.z))

    def pick_from_the_side(self, east: float, altitude: float) -> None:
        if (point := self._hold_point()) is not None:
            self._go_to(Vec3(point.x, east, -altitude))

    def _hold_point(self) -> Vec3 | None:
        """Only an ordinary hold can be moved, so that a stray click never breaks into a lap."""
        session, status = self._session, self._session.status
        if status.phase is FlightState.HOLDING and status.hold_point is not None:
            return Vec3(*status.hold_point)
        if session.in_flight:
            session.notify(f"The hold point moves only while holding ({keys.HOLD}).", Response.WARN)
        return None

    def _go_to(self, point: Vec3) -> None:
        if not point_problems(point, self._session.status.settings):
            self._asked, self._asked_at = point, time.monotonic()
        self._session.send(r.GoTo(position=(point.x, point.y, point.z)))

    def _choose_controller(self) -> None:
        if (name := self.controller.currentData()) != self._session.status.settings.controller:
            self._session.send(r.Retune(changes={"controller": name}))
        self._refresh()

    def _show_path(self, path: PathSpec) -> None:
        if path not in self._paths:
            self._paths[len(SHAPES) :] = [path]
        self.path.clear()
        for index, each in enumerate(self._paths):
            self.path.addItem(
                each.name + (" (placed)" if index >= len(SHAPES) and each.name in SHAPES else "")
            )
        self.path.setCurrentIndex(self._paths.index(path))
        self._refresh()

    def _refresh(self) -> None:
        session, status = self._session, self._session.status
        unavailable = session.refusal() or self._standing_by
        flying = "It is flying already." if status.phase.in_flight else None
        failing = _FAILING if status.take_off_problems else None
        self.take_off.refuse(unavailable or flying or session.refusal("take_off") or failing)
        kinds = {self.fly: "fly_path", self.hold: "hold", self.recover: "recover", self.land: "land"}
        for button, kind in kinds.items():
            button.refuse(session.refusal(kind))
        recovered = status.phase is FlightState.SAFE_HOLD
        self.hold.setText("Hand back" if recovered else "Hold")
        set_tone(self.land, "primary" if recovered else "")

        self.l1.refuse(unavailable)
        self.l1.setText(f"{status.settings.switch_name:.12} {'ON' if status.l1 else 'OFF'}")
        set_tone(self.l1, "primary" if status.l1 else "")

        self.controller.setEnabled(not unavailable)
        set_tip(self.controller, unavailable or "It can be changed in flight.")
        if (view := self.controller.view()) is not None and not view.isVisible():
            self.controller.setCurrentIndex(self.controller.findData(status.settings.controller))
