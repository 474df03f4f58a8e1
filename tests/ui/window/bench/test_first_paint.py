"""A launch is timed up to a real paint, or the benchmark would flatter whichever window is ready first."""

import time

from PyQt6.QtWidgets import QWidget

from ui.window.bench.first_paint import report_when_painted


class Canvas(QWidget):
    painted_at = None

    def paintEvent(self, event):
        self.painted_at = time.time()


def test_a_window_that_is_ready_at_once_is_timed_after_its_paint(qtbot, capsys):
    qtbot.addWidget(window := Canvas())
    report_when_painted(window)
    qtbot.wait(20)
    assert capsys.readouterr().out == ""
    window.show()
    qtbot.waitUntil(window.isHidden)
    assert window.painted_at <= float(capsys.readouterr().out)


def test_a_painted_window_is_not_timed_until_it_is_ready_and_painted_again(qtbot, capsys):
    qtbot.addWidget(window := Canvas())
    ready_at = []
    window.show()
    report_when_painted(window, lambda: bool(ready_at))
    qtbot.waitUntil(lambda: window.painted_at is not None)
    qtbot.wait(20)
    assert capsys.readouterr().out == ""
    ready_at.append(time.time())
    qtbot.waitUntil(window.isHidden)
    assert ready_at[0] <= window.painted_at <= float(capsys.readouterr().out)
