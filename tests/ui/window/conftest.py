import pytest

from gcs.flight.requests import Stop
from gcs.runtime.client import FlightClient, Health
from gcs.settings.model import Settings
from ui.window import theme
from ui.window.main_window import MainWindow
from ui.window.session import Session

PATIENCE = 120_000  # ms


@pytest.fixture
def open_session(qtbot, private_home):
    """Gives a function that starts a real flight process, with settings changed by dotted key."""
    sessions = []
    theme.apply(theme.DARK)

    def start(changes=None):
        # A loaded test machine can starve the window for longer than an operator's ever should.
        settings = Settings().changed({"safety.window_timeout": 30.0} | (changes or {}))
        session = Session(FlightClient(settings), private_home / "settings.toml")
        sessions.append(session)
        qtbot.waitUntil(
            lambda: session.health is Health.RUNNING and session.latest is not None, timeout=PATIENCE
        )
        return session

    yield start
    for session in sessions:
        session.send(Stop())  # quicker than a landing
        session.close()


@pytest.fixture
def session(open_session, qtbot):
    """On `sim`, ready for take-off."""
    session = open_session()
    qtbot.waitUntil(lambda: not session.status.take_off_problems, timeout=PATIENCE)
    return session


@pytest.fixture
def open_window(qtbot):
    """Gives a function that shows the main window on a session."""
    windows = []

    def show(session):
        windows.append(window := MainWindow(session))
        window.sounds = []
        window.banner.siren.sound = window.sounds.append
        window.resize(1366, 700)
        window.show()
        window.activateWindow()
        qtbot.waitUntil(window.isActiveWindow, timeout=PATIENCE)
        return window

    yield show
    for window in windows:
        window.session.send(Stop())
        window.close()
        qtbot.waitUntil(window.isHidden, timeout=PATIENCE)
        window.deleteLater()


@pytest.fixture
def window(session, open_window):
    return open_window(session)
