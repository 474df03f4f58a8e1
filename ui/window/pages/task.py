"""A button that starts a long calculation, with its progress, a way to cancel it, and what came of it."""

from collections.abc import Callable
from typing import Any

from PyQt6.QtCore import pyqtSignal
from PyQt6.QtWidgets import QProgressBar, QWidget

from ui.window.background import Job
from ui.window.widgets import Button, Message, column, row


class Task(QWidget):
    done = pyqtSignal(object)
    changed = pyqtSignal()  # It has started or stopped.

    def __init__(self, *buttons: Button) -> None:
        super().__init__()
        self.bar, self.cancel, self.note = QProgressBar(), Button("Cancel", self.forget), Message()
        self.bar.setTextVisible(False)
        self.bar.setFixedHeight(6)
        self._idle, self._busy = row(*buttons), row(self.bar, self.cancel, stretch=self.bar)
        column(self, self._idle, self._busy, self.note)
        self._job = Job(self)
        self._job.progress.connect(self._advance)
        self._job.result.connect(self._finish)
        self._job.error.connect(lambda message: self._show(message, "bad"))
        self._busy.hide()

    @property
    def running(self) -> bool:
        return self._job.running

    def start(self, function: Callable[..., object], doing: str) -> None:
        """In a process of its own. `function` takes `progress=`, and calls it with the work done and the total."""
        self._job.start(function, isolated=True, reports=True)
        self.bar.setRange(0, 0)
        self._show(doing)

    def forget(self) -> None:
        self._job.cancel()
        self._show("")

    def _advance(self, progress: tuple[int, int]) -> None:
        self.bar.setRange(0, progress[1])
        self.bar.setValue(progress[0])

    def _finish(self, result: Any) -> None:
        self._show("")
        self.done.emit(result)

    def _show(self, text: str, tone: str = "muted") -> None:
        self.note.say(text, tone)
        self._idle.setVisible(not self.running)
        self._busy.setVisible(self.running)
        self.changed.emit()
