"""What the pages are made of: a scrolling column, labelled fields and a small table."""

import html
from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

from PyQt6 import sip
from PyQt6.QtCore import QEvent, Qt, QTimer, pyqtSignal
from PyQt6.QtGui import QColor
from PyQt6.QtWidgets import (
    QCheckBox,
    QFormLayout,
    QHeaderView,
    QLineEdit,
    QTableWidget,
    QTableWidgetItem,
    QWidget,
)

from gcs.flight.states import FlightState
from ui.window import theme
from ui.window.session import Session
from ui.window.widgets import GAP, Choice, Label, column, row, scrolling, set_tip

LABEL_WIDTH = 96  # px, so that the forms of a page line up
LAYOUT_TIME = 50  # ms
MAX_TEXT = 1000  # characters


class Page(QWidget):
    def __init__(self, *sections: QWidget) -> None:
        super().__init__()
        content = QWidget()
        column(content, *sections, margin=8, gap=14).addStretch(1)
        self._area = scrolling(content)
        column(self, self._area)

    def reveal(self, widget: QWidget) -> None:
        """Scroll to it, once the page has been laid out again."""

        def scroll() -> None:
            if not sip.isdeleted(self):
                self._area.ensureWidgetVisible(widget)

        QTimer.singleShot(LAYOUT_TIME, scroll)


def flying_verb(session: Session, verb: str) -> str:
    """A button that would start the motors says so."""
    return f"Take off and {verb}" if session.status.phase is FlightState.LANDED else verb.capitalize()


def running_refusal(session: Session) -> str | None:
    """Why the station is not free just now."""
    if (progress := session.status.progress) is not None and not progress.finished:
        return session.refusal() or f"{progress.title} is still running; end it first."
    return session.refusal()


def program_refusal(session: Session) -> str | None:
    """Why a program could not start just now."""
    return running_refusal(session) or airborne_refusal(session)


def airborne_refusal(session: Session) -> str | None:
    """Why the vehicle could not get to a hold from where it is."""
    if session.status.phase is FlightState.LANDED:
        return session.refusal("take_off") or " ".join(session.status.take_off_problems) or None
    return session.refusal("hold")


class Field(QWidget):
    """One value in a `Form`. Only the operator's own changes emit `edited`."""

    edited = pyqtSignal()

    def __init__(self, editor: QWidget) -> None:
        super().__init__()
        column(self, editor)
        self.setFocusProxy(editor)

    def value(self) -> Any:
        raise NotImplementedError

    def show_value(self, value: Any) -> None:
        raise NotImplementedError


class Text(Field):
    def __init__(self, hint: str = "") -> None:
        self.editor = QLineEdit()
        super().__init__(self.editor)
        self.editor.setMaxLength(MAX_TEXT)
        self.editor.setMinimumWidth(36)
        self.editor.setPlaceholderText(hint)
        self.editor.textEdited.connect(self.edited)

    def value(self) -> Any:
        return self.editor.text().strip()

    def show_value(self, value: Any) -> None:
        self.editor.setText(str(value))


class Number(Text):
    """None while it is empty. What is not a number stays text, for validation to refuse by name."""

    def value(self) -> Any:
        text = super().value()
        for kind in (int, float):
            try:
                return kind(text.replace(",", ".").replace("−", "-"))
            except ValueError:
                continue
        return text or None

    def show_value(self, value: Any) -> None:
        super().show_value("" if value is None else f"{value:z.10g}")


class Pick(Field):
    """One of some values, each shown by its title."""

    def __init__(self, titles: Mapping[str, str]) -> None:
        self.editor = Choice()
        super().__init__(self.editor)
        self._titles: Mapping[str, str] = {}
        self.offer(titles)
        self.editor.activated.connect(self.edited)

    def offer(self, titles: Mapping[str, str]) -> None:
        """The choice is kept if it is still on offer."""
        if titles != self._titles:
            chosen, self._titles = self.value(), titles
            self.editor.clear()
            for value, title in titles.items():
                self.editor.addItem(title, value)
            self.show_value(chosen)

    def value(self) -> Any:
        return self.editor.currentData()

    def show_value(self, value: Any) -> None:
        self.editor.setCurrentIndex(max(0, self.editor.findData(value)))


class Name(Field):
    """Typed, or picked from those that have been seen."""

    def __init__(self) -> None:
        self.editor = Choice()
        super().__init__(self.editor)
        self.editor.setEditable(True)
        self.editor.setCompleter(None)  # It would change the case of what is typed.
        self.editor.setInsertPolicy(Choice.InsertPolicy.NoInsert)
        self.editor.editTextChanged.connect(self.edited)
        self.names: tuple[str, ...] = ()

    def offer(self, names: Sequence[str]) -> None:
        if tuple(names) != self.names:
            typed, self.names = self.editor.currentText(), tuple(names)
            self.blockSignals(True)
            self.editor.clear()
            self.editor.addItems(names)
            self.show_value(typed)

    def value(self) -> Any:
        return self.editor.currentText()

    def show_value(self, value: Any) -> None:
        self.blockSignals(True)
        self.editor.setCurrentIndex(self.editor.findText(value))
        self.editor.setEditText(value)
        self.blockSignals(False)


class Switch(Field):
    def __init__(self, text: str) -> None:
        self.editor = QCheckBox(text)
        super().__init__(self.editor)
        self.editor.clicked.connect(self.edited)

    def value(self) -> Any:
        return self.editor.isChecked()

    def show_value(self, value: Any) -> None:
        self.editor.setChecked(value)


class Several(Field):
    def __init__(self, *parts: Field) -> None:
        super().__init__(row(*parts))
        self.parts = parts
        for part in parts:
            part.edited.connect(self.edited)

    def value(self) -> Any:
        return tuple(part.value() for part in self.parts)

    def show_value(self, value: Any) -> None:
        for part, each in zip(self.parts, value, strict=True):
            part.show_value(each)


class Row(NamedTuple):
    key: str
    label: str  # Without one, the field takes the whole width.
    field: Field
    tip: str = ""


class Form(QWidget):
    edited = pyqtSignal()

    def __init__(self, *rows: Row) -> None:
        super().__init__()
        self.fields = {each.key: each.field for each in rows}
        self._layout = QFormLayout(self)
        self._layout.setContentsMargins(0, 0, 0, 0)
        self._layout.setSpacing(GAP)
        self._layout.setFieldGrowthPolicy(QFormLayout.FieldGrowthPolicy.AllNonFixedFieldsGrow)
        for _, text, field, tip in rows:
            label = Label(text, "muted")
            label.setMinimumWidth(LABEL_WIDTH)
            for widget in (label, field):
                set_tip(widget, tip)
            (field.focusProxy() or field).setAccessibleName(text or tip)
            field.edited.connect(self.edited)
            if text:
                self._layout.addRow(label, field)
            else:
                self._layout.addRow(field)

    def values(self) -> dict[str, Any]:
        """Of the rows on show."""
        return {key: field.value() for key, field in self.fields.items() if self._layout.isRowVisible(field)}

    def show_values(self, values: Mapping[str, Any]) -> None:
        for key in self.fields.keys() & values.keys():
            self.fields[key].show_value(values[key])

    def show_rows(self, wanted: Callable[[str], bool]) -> None:
        for key, field in self.fields.items():
            self._layout.setRowVisible(field, wanted(key))


class Line(NamedTuple):
    cells: tuple[str, ...]
    tone: str = ""  # a colour of the theme, by name


class Table(QTableWidget):
    """As tall as its lines, since the page scrolls. The first column takes the spare width."""

    LINE_HEIGHT = 22  # px

    def __init__(self, *headings: str) -> None:
        super().__init__(0, len(headings))
        self.lines: tuple[Line, ...] = ()
        self.setHorizontalHeaderLabels(headings)
        self.setEditTriggers(QTableWidget.EditTrigger.NoEditTriggers)
        self.setSelectionMode(QTableWidget.SelectionMode.NoSelection)
        self.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self.setShowGrid(False)
        self.setWordWrap(False)
        self.setTextElideMode(Qt.TextElideMode.ElideMiddle)  # Steps differ at both ends: "1.2 …, L1 on".
        self.setVerticalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        if (top := self.horizontalHeader()) is not None and (side := self.verticalHeader()) is not None:
            side.hide()
            side.setMinimumSectionSize(self.LINE_HEIGHT)
            side.setDefaultSectionSize(self.LINE_HEIGHT)
            top.setFixedHeight(self.LINE_HEIGHT)
            top.setSectionResizeMode(QHeaderView.ResizeMode.ResizeToContents)
            top.setSectionResizeMode(0, QHeaderView.ResizeMode.Stretch)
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
        self.setFixedHeight((len(lines) + 1) * self.LINE_HEIGHT + 2)
        self.setVisible(bool(lines))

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
