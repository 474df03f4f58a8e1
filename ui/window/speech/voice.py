"""Says the script's phrases as the flight goes, through the engine's process."""

from __future__ import annotations

import os
import sys
import time
from typing import TYPE_CHECKING

from PyQt6.QtCore import QObject, QProcess, QTimer, pyqtSignal

from gcs.flight.records import Event, Tick
from gcs.flight.scores import Score
from gcs.runtime.client import Health
from gcs.safety.hazards import Hazard, Response
from ui.window.session import Session
from ui.window.speech.engine import FAILED, READY, SWITCH
from ui.window.speech.script import Script, centimetres

if TYPE_CHECKING:
    from ui.window.plots.track import Array

START_DELAY = 1500  # ms, so that the engine does not load while the window does
LOOK_PERIOD = 50  # ms
# In looks, so that a pause of the window or of the whole computer is not taken for a hang.
STARTING_LOOKS, PHRASE_LOOKS = 600, 200
_COLUMNS = [Tick._fields.index(name) for name in ("t", "on_path", "error")]


class Voice(QObject):
    switched = pyqtSignal(bool)  # whether it is on
    said = pyqtSignal(str)  # as a phrase begins

    def __init__(self, session: Session, parent: QObject, wanted: bool) -> None:
        super().__init__(parent)
        self.wanted = wanted  # by the operator, whether or not there is an engine
        self.working = False
        self.engine = QProcess(self)
        self._session, self._script = session, Script(session.status)
        self._patience: int | None = None  # looks left for the engine; None while it is silent and ready
        self._asked = False  # It was switched on by hand, so the operator is waiting for an answer.
        self._lap, self._lap_began = Score(), 0.0
        self._looking, self._starting = QTimer(self), QTimer(self)
        self._looking.timeout.connect(self._look)
        self._starting.setSingleShot(True)
        self._starting.timeout.connect(self._start)
        self.engine.setStandardErrorFile(QProcess.nullDevice())
        self.engine.readyReadStandardOutput.connect(self._listen)
        session.status_changed.connect(self._follow)
        session.event_arrived.connect(self._hear)
        session.ticks_arrived.connect(self._count_laps)
        if wanted:
            self._starting.start(START_DELAY)

    def switch(self, on: bool) -> None:
        self.wanted = self._asked = on
        self.close()
        if on:
            self._start()

    def close(self) -> None:
        self.working = False
        self._looking.stop()
        self._starting.stop()
        self.engine.kill()
        self.engine.waitForFinished(LOOK_PERIOD)

    def _start(self) -> None:
        if os.environ.get(SWITCH, "").lower() == "off":
            self._give_up(f"They are switched off by {SWITCH}.")
            return
        path = f"import sys; sys.path[:] = {list(map(str, sys.path))!a}"
        self._patience = STARTING_LOOKS
        self.engine.start(sys.executable, ["-c", f"{path}; from ui.window.speech.engine import main; main()"])
        self._looking.start(LOOK_PERIOD)

    def _give_up(self, reason: str) -> None:
        if self.working or self._asked:
            self._session.notify(f"No call-outs. {reason}", Response.WARN)
        self.close()
        self.switched.emit(False)

    def _listen(self) -> None:
        while self.engine.canReadLine():
            line = self.engine.readLine().data().decode(errors="replace").strip()
            if not self._looking.isActive():
                continue
            if line.startswith(FAILED):
                self._give_up(line.removeprefix(FAILED))
            elif line == READY:
                self._ready()

    def _ready(self) -> None:
        self._patience = None
        if not self.working:
            self.working, self._script = True, Script(self._session.status)
            self.switched.emit(True)
            if self._asked:  # so that the volume can be set on the floor
                self._script.news("greeting", "Call-outs on", time.monotonic())

    def _look(self) -> None:
        self._session.poll()  # After a pause of the window, what it knows is old.
        if self._patience is None:
            if phrase := self._script.next_phrase(time.monotonic()):
                self._patience = PHRASE_LOOKS
                self.engine.write(f"{phrase}\n".encode())
                self.said.emit(phrase)
        elif self._patience:
            self._patience -= 1
            if self._script.must_break_off(time.monotonic()):
                self.engine.write(b"\n")
        if self._patience == 0 or self.engine.state() is QProcess.ProcessState.NotRunning:
            self._give_up("The speech engine stopped answering.")

    def _follow(self) -> None:
        if self._session.health is Health.RUNNING:
            self._script.follow(self._session.status, time.monotonic())
        else:
            self._script.drop_states()

    def _hear(self, event: Event) -> None:
        if event.kind == "alarm" and (hazard := Hazard.__members__.get(event.name.upper())):
            age = 0.0 if (tick := self._session.latest) is None else max(tick.clock - event.clock, 0.0)
            self._script.alarm(hazard, time.monotonic() - age)

    def _count_laps(self, rows: Array) -> None:
        """Those flown by hand. A program scores its own."""
        status = self._session.status
        if status.lap_time is None or (status.progress and not status.progress.finished):
            self._lap = Score()
            return
        for t, on_path, error in rows[:, _COLUMNS].tolist():
            if not self._lap.ticks:
                self._lap_began = t
            self._lap = self._lap.plus(error) if on_path else Score()
            if self._lap.rmse is not None and t - self._lap_began >= status.lap_time:
                age = rows[-1, _COLUMNS[0]] - t
                self._script.news("lap", f"Lap: {centimetres(self._lap.rmse)}", time.monotonic() - age)
                self._lap = Score()
