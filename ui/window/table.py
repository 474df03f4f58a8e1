"""A small table of figures, for the pages."""

import html
from collections.abc import Sequence
from typing import NamedTuple

from PyQt6.QtCore import QEvent, Qt
from PyQt6.QtGui import QColor, QResizeEvent
from PyQt6.QtWidgets import (
    QHeaderView,
    QTableWidget,
    QTableWidgetItem,
)

from ui.window import theme

PADDING = 8  # px that Qt keeps round a cell's text
MOST_TEXT = 300  # characters of a name that are given room


class Line(NamedTuple):
    cells: tuple[str, ...]
    tone: str = ""  # a colour of the theme, by name


class Table(QTableWidget):
    """As tall as its lines, since the page scrolls. The first column takes the spare width, and wraps."""

    LINE_HEIGHT = 22  # px

    def __init__(self, *headings: str) -> None:
        super().__init__(0, len(headings))
        self.lines: tuple[Line, ...] = ()
        self._fitted: tuple[list[str], int] = ([], 0)
        self.setHorizontalHeaderLabels(headings)
        self.setEditTriggers(QTableWidget.EditTrigger.NoEditTriggers)
        self.setSelectionMode(QTableWidget.SelectionMode.NoSelection)
        self.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self.setShowGrid(False)
        self.setAlternatingRowColors(True)
        self.setVerticalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        if (top := self.horizontalHeader()) is not None and (side := self.verticalHeader()) is not None:
            side.hide()
            side.setMinimumSectionSize(self.LINE_HEIGHT)
            side.setDefaultSectionSize(self.LINE_HEIGHT)
            top.setFixedHeight(self.LINE_HEIGHT)
            top.setSectionResizeMode(QHeaderView.ResizeMode.ResizeToContents)
            top.setSectionResizeMode(0, QHeaderView.ResizeMode.Stretch)
            top.sectionResized.connect(self._fit)
        for place in range(len(headings)):
            if (heading := self.horizontalHeaderItem(place)) is not None:
                heading.setTextAlignment(_alignment(place))
        self.hide()

    def show_lines(self, lines: Sequence[Line]) -> None:
        before, self.lines = self.lines, tuple(lines)
        self.setRowCount(len(lines))
        for number, line in enumerate(lines):
            if number >= len(before) or line != before[number]:
                self._draw(number, line)
        self._fit()
        self.setVisible(bool(lines))

    def resizeEvent(self, event: QResizeEvent | None) -> None:
        super().resizeEvent(event)
        self._fit()

    def _fit(self) -> None:
        """Names differ at both ends, as in "1.2 time-dependent, L1 on", so none is cut."""
        lettering, room = self.fontMetrics(), self.columnWidth(0) - PADDING
        if (names := ([line.cells[0] for line in self.lines], room)) == self._fitted:
            return
        self._fitted, whole = names, self.LINE_HEIGHT + 2
        for number, name in enumerate(names[0]):
            text = lettering.boundingRect(0, 0, room, 0, Qt.TextFlag.TextWordWrap, name[:MOST_TEXT])
            self.setRowHeight(number, height := max(self.LINE_HEIGHT, text.height() + 4))
            whole += height
        self.setFixedHeight(whole)

    def changeEvent(self, event: QEvent | None) -> None:
        if event is not None and event.type() == QEvent.Type.PaletteChange:
            for number, line in enumerate(self.lines):
                self._draw(number, line)
        super().changeEvent(event)

    def _draw(self, number: int, line: Line) -> None:
        for place, text in enumerate(line.cells):
            item = QTableWidgetItem(f" {text}" if place else text)  # The space keeps columns apart.
            if not place and text:
                item.setToolTip(f"<p>{html.escape(text)}</p>")
            item.setTextAlignment(_alignment(place))
            item.setForeground(QColor(getattr(theme.current(), line.tone or "text")))
            self.setItem(number, place, item)


def _alignment(place: int) -> Qt.AlignmentFlag:
    return Qt.AlignmentFlag.AlignVCenter | (
        Qt.AlignmentFlag.AlignRight if place else Qt.AlignmentFlag.AlignLeft
    )
