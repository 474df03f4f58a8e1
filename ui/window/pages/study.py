"""A study in the window: flown in simulation on every core, and its table, however it was flown."""

import re
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

from PyQt6.QtCore import QUrl
from PyQt6.QtGui import QDesktopServices
from PyQt6.QtWidgets import QWidget

from gcs.experiments.card import Card
from gcs.folders import data_folder
from gcs.levels import stand_in
from gcs.parallel import OnProgress
from gcs.runtime.program import Progress
from gcs.settings.model import Settings
from ui.window.background import Job
from ui.window.pages.task import Task
from ui.window.session import Session
from ui.window.table import Line, Table
from ui.window.widgets import Button, Message, column

if TYPE_CHECKING:
    from gcs.experiments.study import Study

_Summary = tuple[list[Line], str, Path | None]  # the table, what must be said with it, and the report


class StudySection(QWidget):
    """Its owner places `task`."""

    def __init__(self, session: Session) -> None:
        super().__init__()
        self.simulate = Button(
            "Simulate the study",
            self._simulate,
            "On every core. If it is cancelled, it goes on from there next time.",
        )
        self.task, self.table = Task(self.simulate), Table("Mean of the repeats", "RMSE, cm", "Margin, ms")
        self.remarks, self.view = Message(), Button("Open the report", self._view)
        column(self, self.table, self.remarks, self.view)
        self.report: Path | None = None
        self._session, self._summing = session, Job(self)
        self._card: Card | None = None
        self._counted = 0  # results in the table of a live flight
        self.task.done.connect(self._show)
        self._summing.result.connect(self._show)
        session.status_changed.connect(self._refresh)

    def offer(self, card: Card | None) -> None:
        self._card, self._counted = card if card is not None and card.arm else None, 0
        self._summing.cancel()
        self.task.forget()
        self._show(([], "", None))
        self.setVisible(self._card is not None)
        self._refresh()

    def follow(self, progress: Progress) -> None:
        """A study that is being flown as a card."""
        if progress.arms and len(progress.results) != self._counted:
            self._counted = len(progress.results)
            self._summing.start(partial(_summed_up, progress, self._session.status.settings))

    def _simulate(self) -> None:
        if self._card is not None:
            settings = stand_in(self._session.status.settings)
            self._show(([], "", None))
            self.task.start(partial(_study, self._card, settings), f"Flying on {settings.vehicle}…")

    def _show(self, summary: _Summary) -> None:
        lines, remarks, self.report = summary
        self.table.show_lines(lines)
        self.remarks.say(remarks)
        self.view.setVisible(self.report is not None)

    def _view(self) -> None:
        QDesktopServices.openUrl(QUrl.fromLocalFile(str(self.report)))

    def _refresh(self) -> None:
        session = self._session
        if session.in_flight and self.task.running:  # It takes every core, which a flight needs.
            self.task.forget()
        self.task.setVisible(self._card is not None)
        self.simulate.refuse("Land first." if session.in_flight else None)


# These import what is slow to load, off the window's thread.
def _study(card: Card, settings: Settings, progress: OnProgress) -> _Summary:
    from gcs.experiments.plan import Plan
    from gcs.experiments.study import fly_study
    from gcs.reports.study_files import check_folder
    from gcs.reports.study_report import write_study

    name = re.sub(r"\W+", "-", card.title.lower()).strip("-")[:50]
    check_folder(folder := data_folder() / "studies" / f"{name}-{settings.vehicle}")
    study = fly_study(Plan(card, settings), folder, progress)
    return *_lines(study), write_study(study, folder)


def _summed_up(progress: Progress, settings: Settings) -> _Summary:
    from gcs.experiments.study import Study

    return *_lines(replace(Study.of(progress, settings), left=0)), None


def _lines(study: "Study") -> tuple[list[Line], str]:
    from gcs.reports.grid import in_brief, margin_in_ms, remarks

    lines, best = list[Line](), {step: study.best(step) for step in study.results.steps}
    for step in study.results.steps:
        lines.append(Line((step, "", ""), "muted"))
        for cell in study.results.cells(step):
            name, tone = f"  {cell.arm}{' ★' * (cell.arm == best[step])}", "good" * (cell.arm == best[step])
            figures = in_brief(cell) or "–", margin_in_ms(study.margins.get(cell.arm)) or "–"
            lines.append(Line((name, *figures), "bad" if cell.failures else tone))
    return lines, "\n".join(
        ["★ clearly the best of its step"] * any(best.values()) + list(remarks(study))[:8]
    )
