"""Writes the report of the flights that a program made."""

from functools import partial
from pathlib import Path

from PyQt6.QtCore import QUrl
from PyQt6.QtGui import QDesktopServices
from PyQt6.QtWidgets import QWidget

from ui.window.background import Job
from ui.window.pages.board import Board
from ui.window.session import Session
from ui.window.widgets import Button, Message, column, row


class ReportButton(QWidget):
    def __init__(self, session: Session, board: Board) -> None:
        super().__init__()
        self.file: Path | None = None
        self.write = Button(
            "Report", self._write, "One HTML page beside the log, with its figures and tables"
        )
        self.view, self.note = Button("Open in browser", self._view), Message()
        column(self, row(self.write, self.view), self.note)
        self._board = board
        self._job = Job(self)
        self._job.result.connect(lambda file: self._show(file, f"Written to {file}"))
        self._job.error.connect(lambda message: self._show(None, message, "bad"))
        session.status_changed.connect(self._refresh)
        board.changed.connect(self._forget)
        self._refresh()

    def _write(self) -> None:
        self._job.start(partial(_report, list(self._board.logs)), isolated=True)
        self._show(None, "Writing the report…")

    def _view(self) -> None:
        QDesktopServices.openUrl(QUrl.fromLocalFile(str(self.file)))

    def _forget(self) -> None:
        if self._board.running or self._board.progress is None:
            self._job.cancel()
            self._show(None, "")

    def _show(self, file: Path | None, text: str, tone: str = "muted") -> None:
        self.file = file
        self.note.say(text, tone)
        self._refresh()

    def _refresh(self) -> None:
        board = self._board
        self.setVisible(board.progress is not None and bool(board.logs) and not board.running)
        self.view.setVisible(self.file is not None)
        if board.recording:
            self.write.refuse("Land first: the log is still being written.")
        else:
            self.write.refuse("The report is being written." if self._job.running else None)


def _report(logs: list[Path]) -> Path:
    from gcs.reports import write_report  # brings in matplotlib

    file = logs[0].with_suffix(".html")
    write_report(logs, file)
    return file
