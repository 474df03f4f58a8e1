"""Small parts shared by every panel. Text given to any of them stays text, and none of them is modal."""

import html
from collections.abc import Callable, Mapping
from pathlib import Path

from PyQt6 import sip
from PyQt6.QtCore import QEvent, QPoint, QPointF, Qt, QTimer
from PyQt6.QtGui import (
    QAction,
    QKeySequence,
    QMouseEvent,
    QPainter,
    QPaintEvent,
    QPen,
    QPolygonF,
    QResizeEvent,
    QWheelEvent,
)
from PyQt6.QtWidgets import (
    QComboBox,
    QFileDialog,
    QFrame,
    QHBoxLayout,
    QLabel,
    QMenu,
    QPushButton,
    QScrollArea,
    QScrollBar,
    QSizePolicy,
    QToolTip,
    QVBoxLayout,
    QWidget,
)

GAP = 6  # px between neighbours
LAYOUT_TIME = 50  # ms


def minutes_and_seconds(seconds: float) -> str:
    return "{:02}:{:02}".format(*divmod(int(seconds), 60))


def set_tone(widget: QWidget, tone: str) -> None:
    """Choose among the looks that `theme` defines; "" is the plain one."""
    if (widget.property("tone") or "") != tone:
        widget.setProperty("tone", tone)
        if (style := widget.style()) is not None:
            style.unpolish(widget)
            style.polish(widget)
        widget.update()


def set_tip(widget: QWidget, text: str) -> None:
    """Qt reads a tool tip as HTML if it looks like it."""
    tip = f"<p style='white-space:pre-wrap'>{html.escape(text)}</p>" if text else ""
    if tip != widget.toolTip():
        widget.setToolTip(tip)


class Label(QLabel):
    def __init__(self, text: str = "", tone: str = "", wrap: bool = False) -> None:
        super().__init__()
        self.setTextFormat(Qt.TextFormat.PlainText)
        self.setWordWrap(wrap)
        if wrap:  # One long word, such as a file's name, must not widen the column.
            self.setMinimumWidth(1)
        self.setText(text)
        self.setProperty("tone", tone)


class Message(Label):
    """An inline remark or error, which takes no room while it is empty."""

    def __init__(self) -> None:
        super().__init__(wrap=True)
        self.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
        self.hide()

    def say(self, text: str, tone: str = "muted") -> None:
        self.setText(text)
        set_tone(self, tone)
        self.setVisible(bool(text))


class OneLine(Label):
    """It never widens its column. What does not fit is cut, and the whole is its tip."""

    def __init__(self, text: str = "", tone: str = "") -> None:
        super().__init__(tone=tone)
        self.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Preferred)
        self.whole = ""
        self.say(text, tone)

    def say(self, text: str, tone: str = "", tip: str = "") -> None:
        set_tone(self, tone)
        set_tip(self, tip or text)
        if text != self.whole:
            self.whole = text
            self.resizeEvent(None)

    def resizeEvent(self, event: QResizeEvent | None) -> None:
        line = self.whole[:200].replace("\n", "; ")
        room = self.contentsRect().width() - self.fontMetrics().averageCharWidth()  # less Qt's indent
        self.setText(self.fontMetrics().elidedText(line, Qt.TextElideMode.ElideRight, room))


class Button(QPushButton):
    """While `refuse` has disabled it, it gives the reason on hover and on a click."""

    def __init__(
        self, text: str, action: Callable[[], object] | None = None, tip: str = "", tone: str = ""
    ) -> None:
        super().__init__(text.replace("&", "&&"))
        self.reason, self._tip = "", tip
        self.setProperty("tone", tone)
        self.setFocusPolicy(Qt.FocusPolicy.TabFocus)  # so that a stray space bar never repeats the last click
        set_tip(self, tip)
        if action is not None:
            self.clicked.connect(lambda: action())

    def refuse(self, reason: str | None) -> None:
        """Disable it for this reason, or enable it if there is none."""
        if (reason or "") != self.reason:
            self.reason = reason or ""
            self.setEnabled(not reason)
            set_tip(self, reason or self._tip)

    def explain(self, tip: str) -> None:
        self._tip = tip
        set_tip(self, self.reason or tip)

    def event(self, event: QEvent | None) -> bool:
        if isinstance(event, QMouseEvent) and event.type() == QEvent.Type.MouseButtonPress and self.reason:
            QToolTip.showText(event.globalPosition().toPoint(), self.toolTip(), self)
        return super().event(event)


class Choice(QComboBox):
    """A drop-down list that fits a narrow column, and that scrolling past cannot change."""

    def __init__(self) -> None:
        super().__init__()
        self.setSizeAdjustPolicy(QComboBox.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon)
        self.setMinimumContentsLength(6)
        self.setSizePolicy(QSizePolicy.Policy.Expanding, QSizePolicy.Policy.Fixed)
        self.setFocusPolicy(Qt.FocusPolicy.StrongFocus)

    def paintEvent(self, event: QPaintEvent | None) -> None:
        """With its arrow, which a style sheet can take only from an image file."""
        super().paintEvent(event)
        tip = QPointF(self.width() - 11, self.height() / 2 + 2)
        with QPainter(self) as painter:
            painter.setRenderHint(QPainter.RenderHint.Antialiasing)
            painter.setPen(QPen(self.palette().placeholderText(), 1.5))
            painter.drawPolyline(QPolygonF([tip + QPointF(-4, -4), tip, tip + QPointF(4, -4)]))

    def wheelEvent(self, event: QWheelEvent | None) -> None:
        if event is not None:
            event.ignore()


def row(*widgets: QWidget, stretch: QWidget | None = None) -> QWidget:
    """Side by side. `stretch` is the one that takes the spare width."""
    holder = QWidget()
    layout = QHBoxLayout(holder)
    layout.setContentsMargins(0, 0, 0, 0)
    layout.setSpacing(GAP)
    for widget in widgets:
        layout.addWidget(widget, int(widget is stretch))
    return holder


def shared_row(shares: Mapping[Button, int]) -> QWidget:
    """Each takes its share of the width whatever it says, so that none moves when a text changes."""
    for button, share in shares.items():
        policy = QSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Minimum)
        policy.setHorizontalStretch(share)
        button.setSizePolicy(policy)
    return row(*shares)


def column(holder: QWidget, *widgets: QWidget, margin: int = 0, gap: int = GAP) -> QVBoxLayout:
    """Lay `widgets` out down `holder`."""
    layout = QVBoxLayout(holder)
    layout.setContentsMargins(margin, margin, margin, margin)
    layout.setSpacing(gap)
    for widget in widgets:
        layout.addWidget(widget)
    return layout


class Section(QWidget):
    """A heading over some widgets. More can go into `body`."""

    def __init__(self, title: str, *widgets: QWidget) -> None:
        super().__init__()
        self.heading = Label(title.upper(), "heading")
        self.body = column(self, self.heading, *widgets)


class Panel(QFrame):
    """A raised card on the window's background."""

    def __init__(self, *widgets: QWidget, margin: int = 8) -> None:
        super().__init__()
        self.setObjectName("panel")
        self.body = column(self, *widgets, margin=margin)


class ScrollArea(QScrollArea):
    """Its bar's place is always kept, so that nothing shifts sideways when the bar is needed."""

    def __init__(self) -> None:
        super().__init__()
        self.setWidgetResizable(True)
        self.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self.setVerticalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOn)
        self.setVerticalScrollBar(bar := QScrollBar())
        bar.setEnabled(False)
        bar.rangeChanged.connect(lambda least, most: bar.setEnabled(most > least))


class Page(QWidget):
    """Sections in a column that scrolls."""

    sheet: QWidget | None = None  # what needs the main area while this page is open

    def __init__(self, *sections: QWidget) -> None:
        super().__init__()
        content = QWidget()
        layout = column(content, *sections, gap=11)
        layout.setContentsMargins(8, 6, 1, 4)  # The scroll bar's place is the right margin.
        layout.addStretch(1)
        self._area = ScrollArea()
        self._area.setWidget(content)
        column(self, self._area)

    def reveal(self, widget: QWidget, y: int | None = None) -> None:
        """Scroll to it, or to this height in it, once the page has been laid out again."""

        def scroll() -> None:
            if sip.isdeleted(self):
                return
            if y is None:
                self._area.ensureWidgetVisible(widget)
            else:
                self._area.ensureVisible(0, widget.mapTo(self._area.widget(), QPoint(0, y)).y())

        QTimer.singleShot(LAYOUT_TIME, scroll)


def add_action(
    menu: QMenu, title: str, slot: Callable[[], object], *chords: str, repeats: bool = False
) -> QAction:
    action = QAction(title, menu)
    action.setShortcuts([QKeySequence(chord) for chord in chords])
    action.setAutoRepeat(repeats)
    action.triggered.connect(lambda: slot())
    menu.addAction(action)
    return action


def ask_for_files(
    parent: QWidget,
    title: str,
    filters: str,
    then: Callable[[list[Path]], object],
    start: Path | None = None,
    save: bool = False,
    several: bool = False,
) -> QFileDialog:
    """Qt's own dialog rather than the system's, so that the window stays alive and STOP's key works in it."""
    dialog = QFileDialog(parent, title, "" if start is None else str(start), filters)
    dialog.setOption(QFileDialog.Option.DontUseNativeDialog)
    dialog.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
    if save:
        dialog.setAcceptMode(QFileDialog.AcceptMode.AcceptSave)
        dialog.setDefaultSuffix("" if start is None else start.suffix.lstrip("."))
    else:
        dialog.setFileMode(
            QFileDialog.FileMode.ExistingFiles if several else QFileDialog.FileMode.ExistingFile
        )
    dialog.filesSelected.connect(lambda names: then([Path(name) for name in names]))
    dialog.show()
    return dialog
