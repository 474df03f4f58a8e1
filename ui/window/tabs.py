"""The left column's pages, in the order of an operator's day. Each is imported and built when it is first shown."""

from collections.abc import Callable
from importlib import import_module
from typing import Any

from PyQt6.QtCore import Qt, pyqtSignal
from PyQt6.QtWidgets import QApplication, QStackedWidget, QTabBar, QWidget

from ui.window.controls.inject import InjectionPanel
from ui.window.replay.player import Player
from ui.window.session import Session
from ui.window.widgets import Button, Page, Panel, column

STAGES = {
    "Set up": ("Connect", "Path", "Tune"),
    "Fly": ("Inject", "Signal", "Compare", "Cards", "Gains"),
    "Review": ("Logs",),
}


class Tabs(QWidget):
    opened = pyqtSignal()

    def __init__(self, session: Session, player: Player, injections: InjectionPanel) -> None:
        super().__init__()
        self._builders: dict[str, Callable[[], QWidget]] = {
            "Connect": lambda: _loaded("pages.connection").ConnectionPage(session),
            "Path": lambda: _loaded("pages.paths").PathPage(session),
            "Tune": lambda: _loaded("pages.tuning").TuningPage(session),
            "Inject": lambda: injections,
            "Signal": lambda: _loaded("controls.builder").SignalBuilder(session, injections.store),
            "Compare": lambda: _loaded("pages.compare").ComparePage(session),
            "Cards": lambda: _loaded("pages.cards").CardPage(session),
            "Gains": lambda: _loaded("controls.gains").GainEditor(session),
            "Logs": lambda: _loaded("replay.library").Library(session, player),
        }
        self.titles, self.current = list(self._builders), ""
        self.sheets = Panel(margin=0)  # for its owner to place in the main area
        self._pages: dict[str, Any] = {}
        self._stack, self.stages = QStackedWidget(), _bar(*STAGES)
        self.stages.setObjectName("stages")
        self.bars = {stage: _bar(*titles) for stage, titles in STAGES.items()}
        body = Panel(*self.bars.values(), self._stack, margin=0)
        body.body.setSpacing(0)
        column(self, self.stages, body, gap=0)
        for bar in self.bars.values():
            bar.setExpanding(False)
        for bar in (self.stages, *self.bars.values()):
            bar.currentChanged.connect(self._follow_bars)
        injections.editing.connect(lambda saved: self.open("Signal").load(saved))
        self.open("Inject")

    def open(self, title: str) -> Any:
        """Returns the page."""
        if title not in self._pages:
            self._pages[title] = page = self._builders[title]()
            self._stack.addWidget(page)
            if (sheet := _sheet(page)) is not None:
                self.sheets.body.addWidget(sheet)
        page, self.current = self._pages[title], title
        for number, (stage, titles) in enumerate(STAGES.items()):
            self.bars[stage].setVisible(title in titles and len(titles) > 1)
            if title in titles:
                _select(self.stages, number)
                _select(self.bars[stage], titles.index(title))
        self._stack.setCurrentWidget(page)
        for sheet in filter(None, map(_sheet, self._pages.values())):
            sheet.setVisible(sheet is _sheet(page))
        self.sheets.setHidden(_sheet(page) is None)
        if isinstance(focused := QApplication.focusWidget(), Button) and self.isAncestorOf(focused):
            self.setFocus()  # Qt hands the focus to the new page's first control, which may start a flight.
        self.opened.emit()
        return page

    def _follow_bars(self) -> None:
        stage = list(STAGES)[self.stages.currentIndex()]
        self.open(STAGES[stage][self.bars[stage].currentIndex()])


def _loaded(module: str) -> Any:
    return import_module(f"ui.window.{module}")


def _sheet(page: QWidget) -> QWidget | None:
    return page.sheet if isinstance(page, Page) else None


def _bar(*titles: str) -> QTabBar:
    bar = QTabBar()
    bar.setDrawBase(False)
    bar.setUsesScrollButtons(False)
    bar.setFocusPolicy(Qt.FocusPolicy.TabFocus)
    for title in titles:
        bar.addTab(title)
    return bar


def _select(bar: QTabBar, index: int) -> None:
    bar.blockSignals(True)
    bar.setCurrentIndex(index)
    bar.blockSignals(False)
