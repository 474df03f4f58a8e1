"""The gamepad's bindings, each lit while its button is down, so that a pad can be tried on the floor."""

from PyQt6.QtCore import Qt
from PyQt6.QtWidgets import QGridLayout, QWidget

from gcs.runtime.bindings import MOVES, Binding, GamepadStatus
from ui.window import theme
from ui.window.session import Session
from ui.window.widgets import Label, Message, Section, set_tip, set_tone

COLUMNS = 6
_LAMPS = f"""
QLabel#lamp {{ font-size: 12px; background: palette(base); border-radius: 4px; padding: 3px 0; }}
QLabel#lamp[tone="primary"] {{ background: {theme.BLUE}; color: white; }}
QLabel#lamp[tone="bad"] {{ background: {theme.VERMILION}; color: white; }}
"""


class GamepadSection(Section):
    def __init__(self, session: Session) -> None:
        self.state, self.problem, self._table = Message(), Message(), QWidget()
        super().__init__("Gamepad", self.state, self.problem, self._table)
        self.lamps = {binding: _lamp(binding) for binding in Binding}
        self._table.setStyleSheet(_LAMPS)
        grid = QGridLayout(self._table)
        grid.setContentsMargins(0, 0, 0, 0)
        grid.setSpacing(4)
        buttons = [binding for binding in Binding if binding not in MOVES]
        for line, binding in enumerate(buttons):
            grid.addWidget(self.lamps[binding], line, 0, 1, COLUMNS // 2)
            grid.addWidget(Label(binding.place, "muted"), line, COLUMNS // 2, 1, COLUMNS // 2)
        moving = Label("Move the hold point: D-pad or left stick; right stick for height", "muted", wrap=True)
        grid.addWidget(moving, len(buttons), 0, 1, COLUMNS)
        for place, binding in enumerate(MOVES):
            grid.addWidget(self.lamps[binding], len(buttons) + 1, place)
            grid.setColumnStretch(place, 1)
        self._session = session
        self._shown: GamepadStatus | None = None
        session.status_changed.connect(self._refresh)
        self._refresh()

    def _refresh(self) -> None:
        pad = GamepadStatus() if self._session.refusal() else self._session.status.gamepad
        if pad == self._shown:
            return
        self._shown = pad
        if pad.names:
            self.state.say(f"{', '.join(pad.names)}: in use. Its buttons act as you try them.", "good")
        else:
            self.state.say(
                "" if pad.problem else "None is plugged in. One works whichever program has the keyboard."
            )
        self.problem.say(pad.problem, "warn")
        for binding, lamp in self.lamps.items():
            lit = "bad" if binding is Binding.STOP else "primary"
            set_tone(lamp, lit if binding.buttons & pad.lit else "")


def _lamp(binding: Binding) -> Label:
    lamp = Label(binding.title)
    lamp.setObjectName("lamp")
    lamp.setAlignment(Qt.AlignmentFlag.AlignCenter)
    set_tip(lamp, binding.place)
    return lamp
