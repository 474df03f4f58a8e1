"""The keys. Four of them work from any focus, menu or dialog."""

from collections.abc import Callable, Mapping

from PyQt6.QtCore import QCoreApplication, QEvent, QObject
from PyQt6.QtGui import QKeyEvent, QKeySequence

# Not Space, Escape or Enter, which people press while typing or to be rid of a dialog. The chords are for
# keyboards whose function keys need Fn.
STOP = ("F12", "Ctrl+Shift+K")
LAND = ("F9", "Ctrl+Shift+D")
RECOVER = ("F10", "Ctrl+Shift+R")
CLEAR = ("F8", "Ctrl+Shift+J")

TAKE_OFF, FLY, HOLD, RESET = "Ctrl+T", "F6", "F7", "Ctrl+R"
L1, INJECT, SILENCE, GO_ON = "Ctrl+L", "Ctrl+I", "F2", "F5"
PAUSE, PICTURE, SPACE, ZERO = "Ctrl+P", "Ctrl+S", "F3", "Ctrl+B"
ENLARGE = "Alt+{}"  # with the plot's number
# North, east and up.
NUDGES = {
    "North": ("Ctrl+Up", (1, 0, 0)),
    "South": ("Ctrl+Down", (-1, 0, 0)),
    "East": ("Ctrl+Right", (0, 1, 0)),
    "West": ("Ctrl+Left", (0, -1, 0)),
    "Higher": ("Ctrl+PgUp", (0, 0, 1)),
    "Lower": ("Ctrl+PgDown", (0, 0, -1)),
}

_KEY_EVENTS = (QEvent.Type.ShortcutOverride, QEvent.Type.KeyPress)


class GlobalKeys(QObject):
    """A filter for the whole application, because a modal dialog or an open menu blocks Qt's own shortcuts.

    A function key counts whatever else is held down with it.
    """

    def __init__(self, parent: QObject, actions: Mapping[tuple[str, ...], Callable[[], object]]) -> None:
        super().__init__(parent)
        self._actions = {
            QKeySequence(key)[0].toCombined(): action for keys, action in actions.items() for key in keys
        }

    def listen(self, listening: bool) -> None:
        app: QCoreApplication | None = QCoreApplication.instance()
        if app is not None:
            (app.installEventFilter if listening else app.removeEventFilter)(self)

    def eventFilter(self, watched: QObject | None, event: QEvent | None) -> bool:
        if not isinstance(event, QKeyEvent) or event.type() not in _KEY_EVENTS:
            return False
        action = self._actions.get(event.key()) or self._actions.get(event.keyCombination().toCombined())
        if action is None:
            return False
        if event.type() == QEvent.Type.KeyPress and not event.isAutoRepeat():
            action()
        event.accept()
        return True
