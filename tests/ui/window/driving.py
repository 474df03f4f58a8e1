"""An operator's hands, for the main window."""

from PyQt6.QtCore import QEvent, QPointF, Qt
from PyQt6.QtGui import QKeySequence, QMouseEvent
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

    def point_at(self, t):
        """On the plots. The real pointer stays put: other tests may share its screen."""
        plots, nothing = self.window.plots, Qt.MouseButton.NoButton
        area = next(plot.pane for plot in plots.plots.values() if plot.pane.isVisible()).geometry()
        place = QPointF(plots.timeline.x(t, area), area.center().y())
        move = QMouseEvent(
            QEvent.Type.MouseMove, place, place, nothing, nothing, Qt.KeyboardModifier.NoModifier
        )
        QApplication.sendEvent(plots.viewport(), move)

    def readings(self, name):
        """What the heading of this plot says of each curve."""
        caption = self.window.plots.plots[name].heading.caption
        return [float(text.replace("−", "-")) for text in caption.readings]

    def reach(self, phase):
        self.until(lambda: self.session.status.phase is phase)

    def launch(self):
        """Clicks again if a pause of the machine spoils a check just then."""
        answers = []
        self.session.event_arrived.connect(lambda e: e.kind in ("refused", "state") and answers.append(e))
        for _ in range(10):
            answers.clear()
            self.click(self.window.controls.take_off)
            self.until(lambda: answers)
            if answers[0].kind == "state":
                return
        raise AssertionError(answers[0].text)

    def take_off(self):
        self.launch()
        self.reach(FlightState.HOLDING)

    def told(self, text):
        def shown():
            assert text in (said := self.window.banner.label.text()), said

        self.qtbot.waitUntil(shown, timeout=PATIENCE)

    def shut(self):
        """Close the window, which closes the log."""
        self.window.close()
        self.until(self.window.isHidden)
