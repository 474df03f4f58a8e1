"""An operator's hands, for the main window."""

from PyQt6.QtCore import Qt
from PyQt6.QtGui import QKeySequence
from PyQt6.QtWidgets import QApplication

from gcs.flight.states import FlightState
from tests.ui.window.conftest import PATIENCE


class Hands:
    def __init__(self, qtbot, window):
        self.qtbot, self.window, self.session = qtbot, window, window.session

    def until(self, condition):
        self.qtbot.waitUntil(lambda: bool(condition()), timeout=PATIENCE)

    def click(self, button):
        self.until(lambda: button.isVisible() and button.isEnabled())
        self.qtbot.mouseClick(button, Qt.MouseButton.LeftButton)

    def press(self, chord, widget=None):
        key = QKeySequence(chord)[0]
        target = widget or QApplication.focusWidget() or self.window
        self.qtbot.keyClick(target, key.key(), key.keyboardModifiers())

    def type(self, editor, text):
        editor.setFocus()
        editor.selectAll()
        self.qtbot.keyClicks(editor, text)

    def reach(self, phase):
        self.until(lambda: self.session.status.phase is phase)

    def take_off(self):
        self.click(self.window.controls.take_off)
        self.reach(FlightState.HOLDING)

    def told(self, text):
        self.until(lambda: text in self.window.banner.label.text())

    def shut(self):
        """Close the window, which closes the log."""
        self.window.close()
        self.until(self.window.isHidden)
