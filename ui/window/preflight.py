"""The preflight checks: always the same lines, each with its advice a click away."""

from functools import partial

from PyQt6.QtCore import Qt
from PyQt6.QtGui import QHideEvent
from PyQt6.QtWidgets import QFrame, QSizePolicy

from gcs.flight.states import FlightState
from gcs.safety.preflight import CARRIED, Subject
from ui.window.session import Session
from ui.window.widgets import Button, Label, Panel, column, set_tone

ADVICE_WIDTH = 420  # px
MOST_TEXT = 1500  # characters of advice
_WANTED = {
    Subject.MOCAP: "Motion capture must be tracking the vehicle, often enough for the controller.",
    Subject.VEHICLE: "The link must be up, and the vehicle must say that it is landed.",
    Subject.BATTERY: "The battery must be at safety.battery_take_off or more.",
    Subject.PLACEMENT: "The vehicle must stand level and still on the floor, inside the geofence.",
    Subject.PATH: "Take off checks the chosen path against the geofence and the vehicle's limits.",
    Subject.STATION: "The loop must be on time, the controller sound, and the log writable.",
}


class PreflightList(Panel):
    def __init__(self, session: Session) -> None:
        self.lines = {subject: Button("", partial(self._advise, subject)) for subject in Subject}
        super().__init__(Label("PREFLIGHT CHECKS", "heading"), *self.lines.values())
        self.body.setSpacing(0)
        self.body.setContentsMargins(8, 6, 8, 6)
        for line in self.lines.values():
            line.setObjectName("check")
            line.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Ignored)
            line.setCursor(Qt.CursorShape.PointingHandCursor)
            self.body.setStretchFactor(line, 1)
        self.advice, self._popup = Label(wrap=True), QFrame(self, Qt.WindowType.Popup)
        self.advice.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
        self._popup.setObjectName("advice")
        column(self._popup, self.advice, margin=10)
        self._session = session
        self._advice: dict[Subject, str] = {}
        session.status_changed.connect(self._refresh)
        session.path_changed.connect(self._refresh)
        self._refresh()

    def text(self) -> str:
        """All of its advice."""
        return "\n".join(self._advice.values())

    def hideEvent(self, event: QHideEvent | None) -> None:
        self._popup.hide()  # It holds the keyboard, which a flight needs.

    def _refresh(self) -> None:
        objections, unknown = self._session.preflight, self._unknown()
        for subject, line in self.lines.items():
            found = [each for each in objections if each.subject is subject]
            if found:
                sign, tone = ("✕", "bad") if found[0].blocks else ("⚠", "warn")
                words = f": {found[0].brief}" + f" (+{len(found) - 1})" * (len(found) > 1) + "  ›"
            else:
                sign, tone = "–" if subject in unknown else "✓", ""
                words = ": checked at take-off" * (subject is Subject.PATH)
            self._advice[subject] = "\n\n".join(each.text for each in found)[:MOST_TEXT] or _WANTED[subject]
            line.setText(f"{sign}  {subject.value}{words}")
            line.explain(self._advice[subject])
            set_tone(line, tone)

    def _unknown(self) -> set[Subject]:
        """What cannot be judged just now must not be ticked."""
        session, status = self._session, self._session.status
        if session.refusal() or status.phase is not FlightState.LANDED:
            return set(Subject)
        failing = {each.subject for each in status.preflight if each.blocks}
        if CARRIED in status.preflight:
            return set(Subject)
        unknown = {
            Subject.BATTERY: status.vehicle.battery is None,
            Subject.PLACEMENT: Subject.MOCAP in failing,
        }
        return {Subject.PATH, *(subject for subject, doubted in unknown.items() if doubted)}

    def _advise(self, subject: Subject) -> None:
        self.advice.setText(self._advice[subject])
        self._popup.setFixedSize(ADVICE_WIDTH, self._popup.heightForWidth(ADVICE_WIDTH))
        corner = self.mapToGlobal(self.rect().bottomRight())
        self._popup.move(corner.x() + 4, corner.y() - self._popup.height())
        self._popup.show()
