"""What is running, under the tabs, so that it is in view whichever of them is open."""

from functools import partial

from PyQt6.QtCore import Qt
from PyQt6.QtGui import QResizeEvent
from PyQt6.QtWidgets import QScrollArea, QSizePolicy, QWidget

from gcs.flight.requests import StopInjecting
from gcs.injection.spec import Injection
from gcs.runtime.client import Health
from gcs.runtime.program import Progress
from ui.window.controls.delay_margin import DelayMargin
from ui.window.controls.inject import describe
from ui.window.session import Session
from ui.window.widgets import Button, Label, Panel, column, row, set_tip, set_tone

LINE_HEIGHT, LINE_GAP = 22, 2  # px
MOST_LINES = 3.5  # The half shows that there are more to scroll to.


class _Line(Label):
    """One line, cut to fit, with the whole text as its tip."""

    def __init__(self, text: str = "", tone: str = "") -> None:
        super().__init__(tone=tone)
        self.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Preferred)
        self.say(text)

    def say(self, text: str) -> None:
        self.whole = text
        set_tip(self, text)
        self.resizeEvent(None)

    def resizeEvent(self, event: QResizeEvent | None) -> None:
        line = self.whole[:200].replace("\n", "; ")
        room = self.contentsRect().width() - self.fontMetrics().averageCharWidth()  # less Qt's indent
        self.setText(self.fontMetrics().elidedText(line, Qt.TextElideMode.ElideRight, room))


class Running(Panel):
    """It takes no room while nothing runs."""

    def __init__(self, session: Session) -> None:
        self.heading, self.program, self._area = Label("", "heading"), _Line(), QScrollArea()
        self.delay, self._margin = _Line(), DelayMargin(session)
        super().__init__(self.heading, self.program, self._area, self.delay)
        self.body.setSpacing(4)
        self.removers: dict[str, Button] = {}
        self._area.setWidgetResizable(True)
        self._area.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self._area.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self._session = session
        self._shown: tuple[Injection, ...] = ()
        session.status_changed.connect(self._refresh)
        session.ticks_arrived.connect(self._show_delay)
        self._refresh()

    def _refresh(self) -> None:
        status, live = self._session.status, self._session.health is Health.RUNNING
        injections, program = (status.injections, _in_words(status.progress)) if live else ((), "")
        if injections != self._shown:
            self._list(injections)
        heading = "RUNNING"
        if len(injections) > MOST_LINES:
            heading += f" · {len(injections)} INJECTIONS"
        if injections and status.injection_scale != 1:
            heading += f" · SCALE × {status.injection_scale:.2f}"
        self.heading.setText(heading)
        if program != self.program.whole:
            self.program.say(program)
        self.program.setVisible(bool(program))
        self._area.setVisible(bool(injections))
        self.delay.setVisible(any(each.delay for each in injections))
        if (idle := not (program or injections)) or self.parent() is not None:
            self.setHidden(idle)

    def _show_delay(self) -> None:
        if self.delay.isHidden() or (tick := self._session.latest) is None:
            return
        self._margin.want()
        delay, margin = tick.injected_delay, self._margin.seconds
        text = f"Delay {1000 * delay:.0f} ms"
        text += "" if margin is None else f" · predicted margin {1000 * margin:.0f} ms"
        if text != self.delay.whole:
            self.delay.say(text)
            set_tone(self.delay, "warn" if margin is not None and delay > margin else "")

    def _list(self, injections: tuple[Injection, ...]) -> None:
        self._shown, self.removers, lines = injections, {}, []
        for injection in injections:
            name = injection.name
            remove = Button("✕", partial(self._session.send, StopInjecting(name=name)), f"Stop {name}")
            remove.setObjectName("small")
            remove.setAccessibleName(f"Stop {name}")
            self.removers[name] = remove
            label = _Line(
                describe(injection) if injection.title != name else f"{name}: {describe(injection)}", "inject"
            )
            lines.append(line := row(label, remove, stretch=label))
            line.setFixedHeight(LINE_HEIGHT)
        column(content := QWidget(), *lines, gap=LINE_GAP)
        if (old := self._area.takeWidget()) is not None:
            old.deleteLater()  # One of its buttons may be in the middle of its click.
        self._area.setWidget(content)
        self._area.setFixedHeight(max(round(min(len(lines), MOST_LINES) * (LINE_HEIGHT + LINE_GAP)), 0))


def _in_words(progress: Progress | None) -> str:
    """The demo has the banner to itself."""
    if progress is None or progress.finished or progress.kind == "demo":
        return ""
    count = len(progress.steps)
    return f"{min(progress.current + 1, count)}/{count}  " * (count > 1) + progress.title
