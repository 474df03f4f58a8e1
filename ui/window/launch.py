"""Opens the window. The flight process is started first, so that it loads while Qt does."""

import os
import sys
import traceback
from collections.abc import Callable, Sequence
from pathlib import Path
from types import TracebackType

from gcs.flight.requests import Stop
from gcs.runtime.client import FlightClient
from gcs.runtime.signals import quit_signals, stop_signal
from gcs.settings.model import Settings
from gcs.settings.store import default_settings_file, load_settings

DONE, FAILED = 0, 1
SIGNAL_PERIOD = 100  # ms between looks for Ctrl-C


def run_window(settings: Settings, settings_file: Path, demo: bool = False) -> int:
    """Returns the exit status, once the vehicle is down and the log is closed."""
    return _run(settings, settings_file, demo, ())


def run_replay(paths: Sequence[Path]) -> int:
    """The first log, with the second laid over it. Behind them the station is on the simulator."""
    file = default_settings_file()
    settings = load_settings(file if file.exists() else None)
    if not settings.vehicle_kind.simulated:
        settings = settings.changed({"vehicle": "sim"})
    return _run(settings, file, False, paths)


def _run(settings: Settings, settings_file: Path, demo: bool, logs: Sequence[Path]) -> int:
    if sys.platform == "linux" and not any(map(os.getenv, ("DISPLAY", "WAYLAND_DISPLAY", "QT_QPA_PLATFORM"))):
        return _cannot_open("there is no display")
    with quit_signals() as signalled:
        client = FlightClient(settings)
        try:
            return _show(client, settings_file, demo, logs, signalled.is_set)
        finally:
            client.close()


def _show(
    client: FlightClient, settings_file: Path, demo: bool, logs: Sequence[Path], signalled: Callable[[], bool]
) -> int:
    try:
        from PyQt6.QtCore import QTimer, QtMsgType, qInstallMessageHandler
        from PyQt6.QtWidgets import QApplication
    except ImportError as error:
        return _cannot_open(str(error))

    remarks: list[str] = []

    def hear(kind: QtMsgType, _: object, text: str | None) -> None:
        remarks.append((text or "").strip().partition("\n")[0])
        if kind == QtMsgType.QtFatalMsg:  # Qt aborts the process as soon as this returns.
            _cannot_open(remarks[0])
            client.close()
            os._exit(FAILED)

    qInstallMessageHandler(hear)
    app = QApplication(["l1gcs"])
    qInstallMessageHandler(None)

    from ui.window.main_window import MainWindow
    from ui.window.session import Session

    session = Session(client, settings_file)
    try:
        window = MainWindow(session)
        sys.excepthook = _survivor(window.report_fault)
        window.show()
        if demo:
            window.play_demo()
        if logs:
            window.player.open(*logs)
        watch = QTimer(window)
        watch.timeout.connect(lambda: signalled() and not session.closing and window.close())
        watch.start(SIGNAL_PERIOD)
        window.closed.connect(app.exit)
        with stop_signal(lambda: session.send(Stop())):
            app.exec()
    finally:
        sys.excepthook = sys.__excepthook__
        session.close()  # After a reconnection its process is no longer the first.
    if session.client.ending and not signalled():
        print(f"l1gcs: {session.client.ending}", file=sys.stderr)
        return FAILED
    return DONE


def _survivor(report: Callable[[str], None]) -> Callable[..., None]:
    """PyQt aborts on an exception in a slot unless there is a hook, and the STOP button would go with it."""
    seen: set[str] = set()

    def hook(kind: type[BaseException], error: BaseException, trace: TracebackType | None) -> None:
        if (place := "".join(traceback.format_tb(trace))) not in seen:  # A timer's slot fails on every beat.
            seen.add(place)
            traceback.print_exception(kind, error, trace)
            report(f"{kind.__name__}: {error}")

    return hook


def _cannot_open(cause: str) -> int:
    from gcs.doctor import QT_PACKAGES

    print(
        f"l1gcs: cannot open a window: {cause.rstrip('.')}.\n"
        "Run it on a desktop, or use `l1gcs fly`, which needs no window. Qt's libraries on Debian or Ubuntu:\n"
        f"  sudo apt install {QT_PACKAGES}",
        file=sys.stderr,
        flush=True,
    )
    return FAILED
