"""Recent flights: open one, lay another over it, keep notes, make a report."""

from collections.abc import Callable
from functools import partial
from pathlib import Path

from PyQt6.QtCore import Qt, QTimer, QUrl
from PyQt6.QtGui import QDesktopServices, QHideEvent, QShowEvent
from PyQt6.QtWidgets import QLineEdit, QListWidget, QPlainTextEdit, QWidget

from gcs.errors import InputError
from gcs.files.atomic import write_atomically
from gcs.flight.quality import in_words
from gcs.flight.requests import Note
from gcs.logs.listing import ListedLog
from gcs.logs.notes import MAX_NOTES_BYTES, notes_file
from gcs.reports.catalogue import Contents, Found, find_logs
from ui.window.background import Job
from ui.window.fields import MAX_TEXT
from ui.window.replay.player import Player
from ui.window.session import Session
from ui.window.widgets import Button, Message, column, minutes_and_seconds, row

CLOSING_TIME = 1000  # ms that a log takes to reach the disk
TYPING_PAUSE = 200  # ms
_NO_FLIGHTS, _NO_MATCH = "No flight has been logged yet.", "No flight has all those words."


class Library(QWidget):
    def __init__(self, session: Session, player: Player) -> None:
        super().__init__()
        self.logs: list[ListedLog] = []
        self.list, self.notes, self.live_note, self.note = (
            QListWidget(),
            QPlainTextEdit(),
            QLineEdit(),
            Message(),
        )
        self.search = QLineEdit()
        self.open = Button("Replay", self._open, "Show it on the plots", "primary")
        self.overlay = Button("Overlay", self._overlay, "Lay it over the log on show, or take it off again")
        self.report = Button(
            "Report", self._report, "One HTML page for the selected flights, beside the first"
        )
        self.view, self.save = Button("Open the report", self._view), Button("Save notes", self._save_notes)
        buttons = row(self.open, self.overlay, self.report)
        layout = column(
            self,
            self.live_note,
            self.search,
            self.list,
            buttons,
            self.notes,
            self.save,
            self.note,
            self.view,
            margin=8,
        )
        layout.setStretchFactor(self.list, 1)
        self.list.setObjectName("logs")
        self.list.setAccessibleName("Recent flights")
        self.list.setSelectionMode(QListWidget.SelectionMode.ExtendedSelection)
        self.list.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.notes.setPlaceholderText("Notes on the selected flight")
        self.notes.setFixedHeight(64)
        self.notes.setTabChangesFocus(True)
        self.live_note.setPlaceholderText("Note for the flight in progress, then Enter")
        self.live_note.setMaxLength(MAX_TEXT)
        self.search.setPlaceholderText("Search cards, paths, injections and notes")
        self.search.setAccessibleName("Search the flights")
        self.search.setMaxLength(MAX_TEXT)
        self.search.setClearButtonEnabled(True)
        self.list.setWordWrap(True)
        self.view.hide()

        self._session, self._player = session, player
        self._noted: Path | None = None  # the log whose notes are in the editor
        self._notes_as_read = ""
        self._page: Path | None = None
        self._recording = session.status.recording
        self._listing, self._reading, self._reporting = Job(self), Job(self), Job(self)
        self._pause = QTimer(self)
        self._pause.setSingleShot(True)
        self._pause.timeout.connect(self.reload)
        self.search.textChanged.connect(lambda: self._pause.start(TYPING_PAUSE))
        self._reading.result.connect(self._show_logs)
        self._listing.result.connect(self._show_logs)
        self._reporting.result.connect(self._reported)
        for job in (self._listing, self._reading, self._reporting):
            job.error.connect(self._fail)
        self.list.itemSelectionChanged.connect(self._select)
        self.list.itemActivated.connect(self._open)
        self.notes.textChanged.connect(self._refresh)
        self.live_note.returnPressed.connect(self._note_flight)
        session.status_changed.connect(self._follow)
        player.switched.connect(self._select_shown)
        player.changed.connect(self._refresh)
        self._refresh()

    @property
    def selected(self) -> list[ListedLog]:
        return [self.logs[index.row()] for index in self.list.selectedIndexes()]

    def reload(self) -> None:
        self._reading.cancel()
        self._listing.start(self._finder(read=False))

    def _finder(self, read: bool) -> Callable[[], object]:
        return partial(find_logs, self._session.status.settings.log.path, self.search.text(), read=read)

    def showEvent(self, event: QShowEvent | None) -> None:
        self.reload()

    def hideEvent(self, event: QHideEvent | None) -> None:
        self._save_notes()

    def _on_show(self) -> list[Path]:
        return [each.log.path for each in (self._player.flight, self._player.second) if each is not None]

    def _select_shown(self) -> None:
        """Notes and reports must not go to another flight than the one that was just opened."""
        if (shown := self._on_show()) and shown[0] not in [log.path for log in self.selected]:
            self.list.clearSelection()
            self.reload()
        self._refresh()

    def _follow(self) -> None:
        if self._recording != self._session.status.recording:
            self._recording = not self._recording
            QTimer.singleShot(CLOSING_TIME, self.reload)
        self._refresh()

    def _show_logs(self, answer: tuple[list[Found], int]) -> None:
        found, unread = answer
        if unread:  # Reading takes seconds, so it gets a process. What it has read outlasts a restart.
            self._reading.start(self._finder(read=True), isolated=True)
        logs = [each.log for each in found]
        chosen = [log.path for log in self.selected] or self._on_show()[:1]
        self.list.blockSignals(True)
        self.list.clear()
        self.logs = logs
        self.list.addItems(map(_summary, found))
        for place in [index for index, log in enumerate(logs) if log.path in chosen] if chosen else [0]:
            if (item := self.list.item(place)) is not None:
                item.setSelected(True)
        self.list.blockSignals(False)
        if not logs or self.note.text() in (_NO_FLIGHTS, _NO_MATCH):
            self.note.say("" if logs or unread else _NO_MATCH if self.search.text() else _NO_FLIGHTS)
        self._select()

    def _select(self) -> None:
        log = self.selected[0] if len(self.selected) == 1 else None
        path, edited = None if log is None else log.path, self.notes.toPlainText() != self._notes_as_read
        text = "" if log is None else "\n".join(note.text for note in log.notes if note.t is None)
        if path != self._noted or (text != self._notes_as_read and not edited):
            self._save_notes()
            self._noted, self._notes_as_read = path, text
            self.notes.setPlainText(text)
            # A notes file that cannot be read comes as the reason why, and must not be written over.
            self.notes.setReadOnly(path is not None and text.startswith(str(notes_file(path))))
        self._refresh()

    def _save_notes(self) -> None:
        """Leaving a flight saves its notes too, so that none is lost."""
        if self._noted is not None and (text := self.notes.toPlainText()) != self._notes_as_read:
            try:
                if len(text.encode()) >= MAX_NOTES_BYTES:
                    raise InputError(f"they are longer than {MAX_NOTES_BYTES / 1e6:.0f} MB")
                write_atomically(notes_file(self._noted), text.strip() and f"{text.strip()}\n")
            except (InputError, OSError) as error:
                self._fail(f"The notes were not saved: {error}")
            else:
                self._notes_as_read = text
                self.reload()
        self._refresh()

    def _note_flight(self) -> None:
        if text := self.live_note.text().strip():
            self._session.send(Note(text=text))
            self.live_note.clear()

    def _open(self) -> None:
        if paths := [log.path for log in self.selected[:2]]:
            self._player.open(*paths)

    def _overlay(self) -> None:
        self._player.overlay(None if self._player.second is not None else self.selected[0].path)

    def _report(self) -> None:
        self._save_notes()
        self._write_report([log.path for log in self.selected] or self._on_show())

    def report_replay(self) -> None:
        self._write_report(self._on_show())

    def _write_report(self, logs: list[Path]) -> None:
        self._reporting.start(partial(_write_beside, logs), isolated=True)
        self.note.say("Writing the report…")
        self.view.hide()
        self._refresh()

    def _reported(self, page: Path) -> None:
        self._page = page
        self.note.say(f"Written to {page}")
        self.view.show()
        self._refresh()

    def _view(self) -> None:
        QDesktopServices.openUrl(QUrl.fromLocalFile(str(self._page)))

    def _fail(self, message: str) -> None:
        self.note.say(message, "bad")
        self._refresh()

    def _refresh(self) -> None:
        status, player, selected = self._session.status, self._player, self.selected
        unchosen = None if selected else "Select a flight."
        unfinished = status.recording and any(log.path == status.log for log in selected)
        self.open.refuse(player.refusal() or unchosen)
        self.overlay.setText("Overlay" if player.second is None else "No overlay")
        if player.flight is None:
            self.overlay.refuse("Replay a flight first, then select the one to lay over it.")
        else:
            self.overlay.refuse(unchosen if player.second is None else None)
        busy = "A report is being written." if self._reporting.running else None
        self.report.refuse(
            (None if player.flight else unchosen)
            or busy
            or ("Land first: that log is still being written." * unfinished)
        )
        self.notes.setEnabled(self._noted is not None)
        self.save.setVisible(self.notes.toPlainText() != self._notes_as_read)
        self.live_note.setVisible(status.recording)


def _summary(found: Found) -> str:
    log, contents = found.log, found.contents or Contents()
    length = "" if log.duration is None else minutes_and_seconds(log.duration)
    facts = " · ".join(filter(None, (in_words(log.outcome), log.vehicle, log.controller)))
    notes = "; ".join(note.text for note in log.notes)[:120]
    return "\n".join(
        filter(
            None,
            (
                f"{log.started:%Y-%m-%d  %H:%M:%S}    {length}",
                facts,
                contents.task[:160],
                contents.scores[:160],
                notes,
            ),
        )
    )


def _write_beside(logs: list[Path]) -> Path:
    from gcs.reports import write_report

    return write_report(logs, logs[0].with_suffix(".html")).page
