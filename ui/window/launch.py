"""Opens the window on a flight process, and sees both to their end."""

from __future__ import annotations

import gc
import os
import sys
import traceback
from collections.abc import Callable, Sequence
from pathlib import Path
from types import TracebackType
from typing import TYPE_CHECKING

from gcs.flight.requests import Stop
from gcs.plugins import load_plugins
from gcs.priority import give_way
from gcs.runtime.client import FlightClient
from gcs.runtime.confirmation import given_up
from gcs.runtime.signals import quit_signals, stop_signal
from gcs.safety.hazards import Hazard, Response
from gcs.settings.model import Settings
from gcs.settings.store import default_settings_file, load_settings
from ui.imports import import_on_demand, postponed

if TYPE_CHECKING:
    from ui.window.main_window import MainWindow

    OnOpen = Callable[[MainWindow], object]

DONE, FAILED = 0, 1
SIGNAL_PERIOD = 100  # ms between looks for Ctrl-C


def run_replay(paths: Sequence[Path]) -> int:
    """The first log, with the second laid over it. Behind them the station is on the simulator."""
    return run_window(*saved_settings(), lambda window: window.player.open(*paths))


def saved_settings() -> tuple[Settings, Path]:
    """On a simulator: real hardware is only ever reached by asking for it."""
    load_plugins()
    file = default_settings_file()
    settings = load_settings(file if file.exists() else None)
    return settings if settings.vehicle_kind.simulated else settings.changed({"vehicle": "sim"}), file


def run_window(settings: Settings, settings_file: Path, on_open: OnOpen | None = None) -> int:
    """Returns the exit status, once the vehicle is down and the log is closed.

    `on_open` is called with the window as soon as that is shown.
    """
    if sys.platform == "linux" and not any(map(os.getenv, ("DISPLAY", "WAYLAND_DISPLAY", "QT_QPA_PLATFORM"))):
        return _cannot_open("there is no display")
    notice = ""
    if settings.controller_kind is None:
        absent = settings.controller
        notice = (
            f"The saved controller, {absent}, needs its plugin (--plugin FILE.py). The paper's is in use."
        )
        settings = settings.changed({"controller": "paper"})
    gc.disable()  # What is made from here until the window shows lives as long as it does.
    with quit_signals() as signalled:
        client = FlightClient(settings)
        try:
            return _show(client, settings_file, on_open, signalled.is_set, notice)
        finally:
            gc.enable()
            client.close()


def _show(
    client: FlightClient,
    settings_file: Path,
    on_open: OnOpen | None,
    signalled: Callable[[], bool],
    notice: str,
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

    with postponed("PyQt6.uic", "loadUiType"):
        import_on_demand("pyqtgraph", "graphicsItems", "widgets", "imageview")
    from ui.window.main_window import MainWindow
    from ui.window.session import Session

    session = Session(client, settings_file)
    try:
        window = MainWindow(session)
        sys.excepthook = _survivor(window.report_fault)
        window.show()
        session.poll()  # If the flight process is ready by now, the first paint says so.
        if notice:
            session.notify(notice, Response.WARN)
        give_way()
        gc.freeze()
        gc.enable()
        if on_open is not None:
            on_open(window)
        watch = QTimer(window)
        watch.timeout.connect(lambda: signalled() and not session.closing and window.close())
        watch.start(SIGNAL_PERIOD)
        window.closed.connect(app.exit)
        with stop_signal(lambda: session.send(Stop())):
            app.exec()
    finally:
        sys.excepthook = sys.__excepthook__
        session.close()  # After a reconnection its process is no longer the first.
    return _verdict(session.client, signalled())


def _verdict(client: FlightClient, signalled: bool) -> int:
    """The window is gone, so whatever went wrong at the end is told in the terminal."""
    status = client.status
    died = any(alarm.hazard is Hazard.PROCESS_DIED for alarm in status.alarms)
    # Ctrl-C reaches the flight process too, which may then end before it is asked to.
    trouble = client.ending if died or not signalled else ""
    if status.unconfirmed is not None and given_up(status.unconfirmed) not in trouble:
        trouble = f"{trouble} {given_up(status.unconfirmed)}".strip()
    if trouble:
        print(f"l1gcs: {trouble}", file=sys.stderr)
    return FAILED if trouble else DONE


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
    from gcs.doctor import window_advice

    print(
        f"l1gcs: cannot open a window: {cause.rstrip('.')}.\n`l1gcs fly` needs none. {window_advice()}",
        file=sys.stderr,
        flush=True,
    )
    return FAILED
