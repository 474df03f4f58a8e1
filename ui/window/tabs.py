"""The left column's tabs. Each page is imported and built when it is first shown, so that launch is quick."""

from collections.abc import Callable

from PyQt6.QtCore import Qt
from PyQt6.QtWidgets import QApplication, QTabWidget, QWidget

from ui.window.replay.player import Player
from ui.window.session import Session
from ui.window.widgets import Button, column


class Tabs(QTabWidget):
    def __init__(self, session: Session, player: Player, injections: QWidget) -> None:
        super().__init__()
        self._builders: dict[str, Callable[[], QWidget]] = {
            "Inject": lambda: injections,
            "Path": lambda: _paths(session),
            "Compare": lambda: _experiments(session),
            "Gains": lambda: _gains(session),
            "Tune": lambda: _tuning(session),
            "Logs": lambda: _library(session, player),
            "Connect": lambda: _connection(session),
        }
        self.titles = list(self._builders)
        self._pages: dict[str, QWidget] = {}
        for title in self.titles:
            self.addTab(QWidget(), title)
        self.setUsesScrollButtons(False)
        if (bar := self.tabBar()) is not None:
            bar.setFocusPolicy(Qt.FocusPolicy.TabFocus)
        self.currentChanged.connect(lambda index: self.open(self.titles[index]))
        self.open(self.titles[0])

    def open(self, title: str) -> QWidget:
        index = self.titles.index(title)
        if title not in self._pages and (holder := self.widget(index)) is not None:
            self._pages[title] = self._builders[title]()
            column(holder, self._pages[title])
            self._pages[title].show()
        self.setCurrentIndex(index)
        if isinstance(focused := QApplication.focusWidget(), Button) and self.isAncestorOf(focused):
            self.setFocus()  # Qt hands the focus to the new page's first control, which may start a flight.
        return self._pages[title]


def _paths(session: Session) -> QWidget:
    from ui.window.pages.paths import PathPage

    return PathPage(session)


def _experiments(session: Session) -> QWidget:
    from ui.window.pages.experiments import ExperimentsPage

    return ExperimentsPage(session)


def _gains(session: Session) -> QWidget:
    from ui.window.controls.gains import GainEditor

    return GainEditor(session)


def _tuning(session: Session) -> QWidget:
    from ui.window.pages.tuning import TuningPage

    return TuningPage(session)


def _library(session: Session, player: Player) -> QWidget:
    from ui.window.replay.library import Library

    return Library(session, player)


def _connection(session: Session) -> QWidget:
    from ui.window.pages.connection import ConnectionPage

    return ConnectionPage(session)
