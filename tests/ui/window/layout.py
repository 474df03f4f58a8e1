"""Looks a window over for text that does not fit, and for flight controls that have moved."""

import os
from pathlib import Path

from PyQt6.QtCore import QPoint, QRect, Qt
from PyQt6.QtGui import QFontMetrics
from PyQt6.QtWidgets import (
    QCheckBox,
    QComboBox,
    QLabel,
    QPushButton,
    QScrollArea,
    QTabBar,
    QTableWidget,
    QWidget,
)

from ui.window.plots.items import font
from ui.window.strip import Readout
from ui.window.widgets import OneLine

PICTURES = "L1GCS_TEST_PICTURES"  # a folder, to which each state is then saved


def clipped(window):
    """Every text on show that lacks the room it needs."""
    return [
        f"{type(widget).__name__}: {text!r}"
        for widget in window.findChildren(QWidget)
        if widget.isVisible()
        for text in _cut_texts(widget)
    ]


def _cut_texts(widget):
    def width_of(text):
        return max(map(widget.fontMetrics().horizontalAdvance, text.split("\n")))

    room = widget.contentsRect()
    if isinstance(widget, QLabel) and (text := widget.text()):
        if widget.wordWrap():
            fits = widget.heightForWidth(widget.width()) <= widget.height()
        else:
            fits = width_of(text) <= room.width() and widget.fontMetrics().height() <= room.height()
        if not fits or (text != widget.whole if isinstance(widget, OneLine) else text.endswith(".…")):
            yield text
    elif isinstance(widget, QPushButton | QCheckBox):
        lines = widget.text().count("\n") + 1
        if (
            width_of(widget.text()) + 4 > widget.width()
            or lines * widget.fontMetrics().ascent() > widget.height()
        ):
            yield widget.text()
    elif isinstance(widget, QComboBox):
        if width_of(widget.currentText()) + 24 > widget.width():
            yield widget.currentText()
    elif isinstance(widget, QTabBar):
        if widget.sizeHint().width() > widget.width():
            yield widget.tabText(widget.count() - 1)
    elif isinstance(widget, QScrollArea):
        if widget.widget() is not None and widget.widget().width() > widget.viewport().width():
            yield "wider than its column"
    elif isinstance(widget, QTableWidget):
        for row in range(widget.rowCount()):
            text, width = widget.item(row, 0).text(), widget.columnWidth(0) - 6
            needed = widget.fontMetrics().boundingRect(0, 0, width, 0, Qt.TextFlag.TextWordWrap, text)
            if needed.width() > width or needed.height() > widget.rowHeight(row):
                yield text
    elif isinstance(widget, Readout):
        for text, lettering in (
            (widget.reading.value, font(11, bold=True)),
            (widget.reading.caption, font(11)),
        ):
            if QFontMetrics(lettering).horizontalAdvance(text) > widget.width() - 18:
                yield text


class Inspector:
    def __init__(self, qtbot, window, controls):
        """`controls` gives those that must keep their places, by name."""
        self._qtbot, self._window, self._controls = qtbot, window, controls
        self.places, self.faults = {}, []

    def look(self, state):
        window = self._window
        window._hasten_figures()
        self._qtbot.wait(150)
        self.faults += [f"{state}: clipped {each}" for each in clipped(window)]
        for name, control in self._controls().items():
            if control.isVisible():
                place = QRect(control.mapTo(window, QPoint()), control.size())
                first, was = self.places.setdefault(name, (state, place))
                if place != was:
                    self.faults.append(f"{state}: {name} is at {place}, and was at {was} in {first}")
        if folder := os.environ.get(PICTURES):
            window.grab().save(str(Path(folder) / f"{state}.png"))
