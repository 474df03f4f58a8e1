"""Fields that hold one value each, and forms of them."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

from PyQt6.QtCore import Qt, pyqtSignal
from PyQt6.QtWidgets import (
    QCheckBox,
    QFormLayout,
    QLineEdit,
    QWidget,
)

from ui.window.widgets import GAP, Choice, Label, column, row, set_tip

LABEL_WIDTH = 96  # px, so that the forms of a page line up
NAME_WIDTH = 31  # px, likewise
MAX_TEXT = 1000  # characters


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
    """Side by side, each after its name if they have names."""

    def __init__(self, *parts: Field, names: Sequence[str] = ()) -> None:
        self.labels = [Label(name, "muted") for name in names]
        for label in self.labels:
            label.setObjectName("fine")
            label.setMinimumWidth(NAME_WIDTH)
            label.setAlignment(Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignVCenter)
        named = [row(label, part, stretch=part) for label, part in zip(self.labels, parts, strict=False)]
        super().__init__(row(*named, *parts[len(named) :]))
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
