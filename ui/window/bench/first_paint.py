"""The finishing line of a launch, the same for the station's window and for the empty one."""

import time
from collections.abc import Callable

from PyQt6.QtCore import QTimer
from PyQt6.QtWidgets import QWidget

LOOK_PERIOD = 2  # ms


def report_when_painted(window: QWidget, ready: Callable[[], bool] = lambda: True) -> None:
    """Prints the time at which it has been painted while `ready`, and closes it."""

    def look() -> None:
        handle = window.windowHandle()
        if handle is not None and handle.isExposed() and ready():  # Until exposed, `repaint` does nothing.
            window.repaint()
            print(time.time())
            window.close()
        else:
            QTimer.singleShot(LOOK_PERIOD, look)

    QTimer.singleShot(0, look)
