"""The predicted delay margin of the gains in force. It is worked out only once it is wanted."""

from functools import partial

from PyQt6.QtCore import QObject, pyqtSignal

from gcs.settings.model import Settings
from ui.window.background import Job
from ui.window.session import Session


class DelayMargin(QObject):
    changed = pyqtSignal()

    def __init__(self, session: Session) -> None:
        super().__init__()
        self.words = ""
        self._session, self._job = session, Job(self)
        self._settings: Settings | None = None
        self._by_l1: dict[bool, float] = {}
        self._job.result.connect(lambda found: self._take(*found))
        self._job.error.connect(lambda message: self._take({}, f"No predicted margin: {message}"))
        session.status_changed.connect(self._follow)

    @property
    def seconds(self) -> float | None:
        """With L1 as it is now."""
        return self._by_l1.get(self._session.status.l1)

    def want(self) -> None:
        if (settings := self._session.status.settings) is not self._settings:
            self._settings = settings
            self._take({}, "Working out the margin…")
            self._job.start(partial(_predict, settings))

    def _follow(self) -> None:
        if self._settings is not None:
            self.want()

    def _take(self, by_l1: dict[bool, float], words: str) -> None:
        self._by_l1, self.words = by_l1, words
        self.changed.emit()


def _predict(settings: Settings) -> tuple[dict[bool, float], str]:
    from gcs.levels.margins import delay_margins  # It is slow to load.

    return delay_margins(settings)
