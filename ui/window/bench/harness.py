"""The real window on a real flight process, driven by a script."""

import time
import traceback
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from PyQt6.QtCore import QEventLoop, QTimer
from PyQt6.QtWidgets import QApplication

from gcs.flight.requests import Stop
from gcs.priority import give_way
from gcs.runtime.client import FlightClient, Health
from gcs.settings.model import Settings
from gcs.settings.store import default_settings_file
from ui.window.bench.screen import HEIGHT, WIDTH
from ui.window.main_window import MainWindow
from ui.window.session import Session

TIMEOUT = 60.0  # s
HISTORY = 30.0  # s on the plots


def run_for(seconds: float) -> None:
    loop = QEventLoop()
    QTimer.singleShot(round(1000 * seconds), loop.quit)
    loop.exec()


def run_until(condition: Callable[[], object]) -> None:
    give_up = time.perf_counter() + TIMEOUT
    while not condition():
        if time.perf_counter() > give_up:
            caller = traceback.extract_stack(limit=2)[0]
            raise TimeoutError(f"the window waited {TIMEOUT:.0f} s in {caller.name}: {caller.line}")
        run_for(0.02)


@contextmanager
def open_session(settings: Settings) -> Iterator[Session]:
    # Its window is stalled on purpose, and a slow computer may stretch that past the usual limit.
    settings = settings.changed({"safety.window_timeout": 30.0})
    session = Session(FlightClient(settings), default_settings_file())
    try:
        yield session
    finally:
        session.send(Stop())
        session.quit()
        run_until(lambda: session.health is Health.ENDED)
        session.close()


@contextmanager
def open_window(settings: Settings) -> Iterator[MainWindow]:
    with open_session(settings) as session:
        window = MainWindow(session)
        window.setGeometry(0, 0, WIDTH, HEIGHT)
        window.plots.set_span(HISTORY)
        window.plots.choose((), folding=False)  # every curve, as the baselines draw
        window.show()
        give_way()
        run_until(lambda: session.health is not Health.STARTING)
        if session.health is not Health.RUNNING:
            raise RuntimeError(session.client.ending)
        yield window


@contextmanager
def application() -> Iterator[None]:
    app = QApplication(["l1gcs"])
    yield
    app.closeAllWindows()
