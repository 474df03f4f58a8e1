"""The first step of tuning: a model of the vehicle, from a short flight or from files."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

from PyQt6.QtCore import Qt, pyqtSignal
from PyQt6.QtGui import QPixmap
from PyQt6.QtWidgets import QLabel

from controllers.sticks import StickLimits
from gcs import tuning
from gcs.parallel import OnProgress
from gcs.tuning.excitation import DURATION, identification_flight
from ui.window.pages.board import Board
from ui.window.pages.task import Task
from ui.window.refusals import flying_verb, program_refusal
from ui.window.session import Session
from ui.window.table import Line, Table
from ui.window.widgets import Button, Message, Section, ask_for_files, set_tone

if TYPE_CHECKING:
    from gcs.tuning import Identified

_KIND = "identification"
_FLIGHT = (
    f"The flight is {DURATION:.0f} s of a half-size figure 8 with small waves on the commands. Then it lands."
)
_PLOT_SHARE = 0.8  # of the screen's height


class IdentifySection(Section):
    changed = pyqtSignal()

    def __init__(self, session: Session) -> None:
        self.fly = Button("Identify", self._fly)
        self.browse = Button(
            "From files…", self._ask_for_files, "Logs, or CSV files of commands and positions"
        )
        self.task, self.board = Task(self.fly, self.browse), Board(session, _KIND)
        self.model, self.remarks = Table("Axis", "Gain", "Delay + lag, ms", "R²"), Message()
        self.show_plot = Button(
            "Show the fit", self._show_plot, "The model against data that it was not fitted to"
        )
        super().__init__("1  Identify", self.task, self.board, self.model, self.remarks, self.show_plot)
        self.plot = QLabel(self, Qt.WindowType.Tool)
        self.plot.setWindowTitle("Fit against data")
        self.identified: Identified | None = None
        self._session = session
        self._awaiting_log = False
        self.task.done.connect(self._show)
        self.task.changed.connect(self.changed)
        self.board.changed.connect(self._follow_flight)
        session.status_changed.connect(self._follow_flight)
        self.forget()

    def open_files(self, files: Sequence[Path]) -> None:
        self.forget()
        self.remarks.say("")
        self.task.start(
            partial(_fit, files, StickLimits(*self._session.status.vehicle.limits)), "Fitting the model…"
        )

    def forget(self) -> None:
        self.identified, self._awaiting_log = None, False
        self.model.show_lines([])
        self.remarks.say(_FLIGHT)
        self.show_plot.hide()
        self.plot.hide()
        self.board.clear()
        self.task.forget()

    def refuse(self, reason: str | None) -> None:
        """Also brings the buttons up to date."""
        self.fly.setText(flying_verb(self._session, "identify"))
        self.fly.refuse(reason or program_refusal(self._session))
        self.browse.refuse(
            reason or ("The identification flight is under way." if self.board.running else None)
        )
        set_tone(self.fly, "primary" if self.identified is None else "")

    def _fly(self) -> None:
        program = identification_flight(self._session.status.settings)
        program.progress = replace(program.progress, kind=_KIND)  # so that it is not shown as a test card
        self.forget()
        self.board.start(program)

    def _ask_for_files(self) -> None:
        filters, folder = "Flights (*.mcap *.csv);;All files (*)", self._session.status.settings.log.path
        ask_for_files(self, "Flights of one vehicle", filters, self.open_files, folder, several=True)

    def _follow_flight(self) -> None:
        board = self.board
        if board.running:
            self._awaiting_log = True
        elif self._awaiting_log and not board.recording:
            self._awaiting_log = False
            results = () if board.progress is None else board.progress.results
            if results and results[0].completed and board.logs:
                self.open_files(list(board.logs))
            elif board.logs:
                self.remarks.say("The flight was cut short. Fly it again, or try its log.", "warn")

    def _show(self, fitted: tuple[Identified, bytes]) -> None:
        self.identified, png = fitted
        picture = QPixmap()
        picture.loadFromData(png)
        if (screen := self.screen()) is not None:
            room = _PLOT_SHARE * screen.availableSize().height()
            ratio = max(screen.devicePixelRatio(), picture.height() / room)
            height = round(picture.height() / ratio * screen.devicePixelRatio())
            picture = picture.scaledToHeight(height, Qt.TransformationMode.SmoothTransformation)
            picture.setDevicePixelRatio(screen.devicePixelRatio())
        self.plot.setPixmap(picture)
        self.show_plot.show()
        self.model.show_lines(_lines(self.identified))
        warnings = self.identified.warnings
        used = f"From {self.identified.seconds:.0f} s of flight. R² is on data left out of the fit."
        self.remarks.say(
            "\n".join([*(warnings or [used]), *self.identified.accounts]), "warn" if warnings else "muted"
        )
        self.changed.emit()

    def _show_plot(self) -> None:
        self.plot.show()
        self.plot.raise_()


def _lines(identified: Identified) -> list[Line]:
    lines = []
    for axis, fit in identified.axes.items():
        if fit is None:
            lines.append(Line((axis.capitalize(), "–", "–", "–"), "warn"))
            continue
        gains, times = fit.ranges.gain, fit.ranges.delay_plus_lag_s
        figures = f"{fit.gain:.2f}", f"{1000 * (fit.delay_s + fit.lag_s):.0f}", f"{fit.r2_held_out:.2f}"
        ranges = f"{gains[0]:.2f}–{gains[1]:.2f}", f"{1000 * times[0]:.0f}–{1000 * times[1]:.0f}"
        lines += [
            Line((axis.capitalize(), *figures), "" if fit.trusted else "warn"),
            Line(("95 %", *ranges, ""), "muted"),
        ]
    return lines


def _fit(files: Sequence[Path], limits: StickLimits, progress: OnProgress) -> tuple[Identified, bytes]:
    identified = tuning.identify(files, limits, progress)
    return identified, tuning.fit_png(identified)
