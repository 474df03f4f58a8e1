"""The event list. Repeats and bursts take one line."""

from collections.abc import Iterable

from PyQt6.QtCore import QEvent, Qt, pyqtSignal
from PyQt6.QtGui import QColor
from PyQt6.QtWidgets import QListWidget, QListWidgetItem

from gcs.flight.records import Event
from gcs.safety.hazards import Response
from ui.window import theme
from ui.window.widgets import minutes_and_seconds

MOST_LINES = 1000
MOST_TEXT = 400  # characters
_BURSTS = ("go_to", "scale_injections")


class _Line(QListWidgetItem):
    def __init__(self, event: Event, count: int) -> None:
        text = event.text.capitalize() if event.kind == "state" else event.text.partition("\n")[0]
        text = text if len(text) <= MOST_TEXT else f"{text[:MOST_TEXT]}…"
        sign = "⚠ " if event.kind in ("alarm", "warning") else ""
        super().__init__(
            f"{minutes_and_seconds(event.t)}  {sign}{text}" + (f" (×{count})" if count > 1 else "")
        )
        self.event, self.count = event, count
        self.colour()

    def colour(self) -> None:
        look, event = theme.current(), self.event
        quiet = look.muted if event.kind == "state" else look.text
        self.setForeground(
            QColor(look.bad if event.severity > Response.WARN else look.warn if event.severity else quiet)
        )


class EventList(QListWidget):
    """Newest first, so that a short list shows what matters."""

    picked = pyqtSignal(float)  # the event's flight time, s

    def __init__(self) -> None:
        super().__init__()
        self.setObjectName("events")
        self.setAccessibleName("Events")
        self.setWordWrap(True)
        self.setLayoutMode(QListWidget.LayoutMode.Batched)
        self.setVerticalScrollMode(QListWidget.ScrollMode.ScrollPerPixel)
        self.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.setMinimumHeight(40)
        for signal in (self.itemClicked, self.itemActivated):
            signal.connect(lambda line: self.picked.emit(line.event.t))

    def add(self, event: Event) -> None:
        if event.kind == "arm":  # The plots show it, and the actions tell of it.
            return
        count = 1
        if isinstance(last := self.item(0), _Line) and last.event.kind == event.kind:
            repeated = last.event.text == event.text
            if repeated or (last.event.name == event.name and event.name in _BURSTS):
                count += last.count * repeated
                self.takeItem(0)
        self.insertItem(0, _Line(event, count))
        self.takeItem(MOST_LINES)

    def fill(self, events: Iterable[Event]) -> None:
        self.clear()
        for event in events:
            self.add(event)

    def changeEvent(self, event: QEvent | None) -> None:
        if event is not None and event.type() == QEvent.Type.PaletteChange:
            for line in map(self.item, range(self.count())):
                if isinstance(line, _Line):
                    line.colour()
        super().changeEvent(event)
