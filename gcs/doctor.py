"""Checks a set-up, and says how to fix each failure."""

import importlib
import statistics
import subprocess
import sys
import threading
import time
from collections.abc import Iterator
from typing import Literal, NamedTuple

from controllers.records import PERIOD, RATE_HZ
from gcs.errors import InputError
from gcs.runtime.connection import claim
from gcs.runtime.pacing import Pacer, ask_for_real_time
from gcs.runtime.rescue import open_vehicle
from gcs.settings.model import Settings
from hardware.ports import LinkCondition, PoseCondition

LIBRARIES = (
    "numpy",
    "scipy",
    "matplotlib",
    "jinja2",
    "mcap",
    "zstandard",
    "orjson",
    "bleak",
    "pyparrot.commandsandsensors.DroneCommandParser",
)
QT_PACKAGES = (
    "libegl1 libgl1 libdbus-1-3 libfontconfig1 libxkbcommon-x11-0 libxcb-cursor0 libxcb-icccm4 libxcb-image0 "
    "libxcb-keysyms1 libxcb-randr0 libxcb-render-util0 libxcb-shape0 libxcb-xinerama0 libxcb-xkb1"
)
QT_TIME = 60.0  # s
POSE_TIME = 8.0  # s
BLUETOOTH_TIME = 5.0  # s


class Finding(NamedTuple):
    name: str
    verdict: Literal[
        "ok", "warning", "failed", "skipped"
    ]  # A warning is about something this set-up can do without.
    detail: str
    fix: str = ""


def examine(settings: Settings, dial: bool) -> Iterator[Finding]:
    """Links are tried only if `dial`, and then the vehicle is never told to move."""
    real = not settings.vehicle_kind.simulated
    yield _libraries()
    yield _window()
    yield _vicon_sdk(needed=real and settings.vicon.source == "datastream")
    yield _bluetooth(needed=settings.vehicle == "mambo-ble")
    yield _timer()
    yield _log_folder(settings)
    if dial and real:
        yield _poses(settings)
        yield _link(settings)
    else:
        yield Finding(
            "Links",
            "skipped",
            "not dialled",
            "To try them, give a real vehicle's profile with --config FILE.",
        )


def _import_error(module: str) -> str | None:
    try:
        importlib.import_module(module)
    except ImportError as error:
        return str(error)
    return None


def _libraries() -> Finding:
    if errors := [error for name in LIBRARIES if (error := _import_error(name))]:
        return Finding(
            "Libraries", "failed", "; ".join(errors), "Install l1gcs again, in an environment of its own."
        )
    return Finding("Libraries", "ok", f"Python {sys.version.split()[0]}")


def _window() -> Finding:
    # Qt aborts the whole process when it cannot load its platform plugin, so it is tried in another.
    trial = "import pyqtgraph; from PyQt6.QtWidgets import QApplication as A; print(A([]).platformName())"
    try:
        done = subprocess.run(
            [sys.executable, "-c", trial], capture_output=True, text=True, errors="replace", timeout=QT_TIME
        )
    except subprocess.TimeoutExpired:
        return Finding(
            "Window", "warning", f"Qt did not start in {QT_TIME:.0f} s", "Check that the display answers."
        )
    if done.returncode == 0:
        return Finding("Window", "ok", f"Qt platform {done.stdout.strip()}")
    lines = done.stderr.strip().splitlines() or ["no message"]
    cause = lines[-1] if "Error" in lines[-1] else lines[0]
    fix = f"Run it on a desktop. On Debian or Ubuntu: sudo apt install {QT_PACKAGES}"
    return Finding("Window", "warning", f"Qt cannot open a window: {cause}", fix)


def _vicon_sdk(needed: bool) -> Finding:
    if (error := _import_error("pyvicon_datastream")) is None:
        return Finding("Vicon SDK", "ok", "pyvicon-datastream loads")
    fix = (
        'Install the extra `vicon` (it compiles C++; see docs/first-flight.md), or set vicon.source = "udp".'
    )
    return Finding("Vicon SDK", "failed" if needed else "warning", error, fix)


def _bluetooth(needed: bool) -> Finding:
    """Only listens; nothing is connected to."""
    from hardware.mambo.discovery import scan
    from hardware.mambo.transport import LinkError

    try:
        found = scan(BLUETOOTH_TIME if needed else 0.5)
    except LinkError as error:
        fix = "Plug in and switch on a Bluetooth 4 adapter. On Linux: sudo systemctl start bluetooth. WiFi needs none."
        return Finding("Bluetooth", "failed" if needed else "warning", str(error), fix)
    return Finding("Bluetooth", "ok", f"Mambos in range: {', '.join(each.name for each in found) or 'none'}")


def _timer() -> Finding:
    lateness: list[float] = []
    granted: list[bool] = []

    def measure() -> None:
        granted.append(ask_for_real_time())
        pacer = Pacer()
        lateness.extend(pacer.wait().lateness for _ in range(2 * RATE_HZ))

    thread = threading.Thread(target=measure, daemon=True)
    thread.start()
    thread.join(60)
    if len(lateness) < 2:
        return Finding("Timer", "failed", "a 200 Hz loop does not run at all", "Close other programs.")
    worst = statistics.quantiles(lateness, n=100)[-1]
    priority = "with" if granted[0] else "without"
    detail = f"99 % of ticks start within {1000 * worst:.2f} ms, {priority} real-time priority"
    if worst < PERIOD / 2:
        return Finding("Timer", "ok", detail)
    fix = "Close other programs, plug the laptop in, and on Linux allow `rtprio 20` in limits.conf."
    return Finding("Timer", "warning", detail, fix)


def _log_folder(settings: Settings) -> Finding:
    from gcs.logs.writer import log_problem, new_log_path

    if problem := log_problem(new_log_path(settings.log.path, settings.vehicle)):
        return Finding("Logs", "failed", problem, "Free some space, or set log.folder.")
    return Finding("Logs", "ok", str(settings.log.path))


def _poses(settings: Settings) -> Finding:
    from hardware.vicon.sources import open_pose_source

    source, give_up = open_pose_source(settings.vicon), time.perf_counter() + POSE_TIME
    try:
        source.start()
        while source.poll() is None and time.perf_counter() < give_up:
            time.sleep(0.02)
        status = source.status()
    finally:
        source.close()
    if status.condition is PoseCondition.TRACKING:
        return Finding(
            "Vicon", "ok", f"{settings.vicon.subject} at {status.rate_hz:.0f} Hz. {status.message}".strip()
        )
    return Finding("Vicon", "failed", status.condition.name.lower().replace("_", " "), status.message)


def _link(settings: Settings) -> Finding:
    try:
        with claim(settings):
            vehicle = open_vehicle(settings)
            give_up = time.perf_counter() + 2 * settings.mambo.connect_timeout + settings.mambo.scan_time
            try:
                vehicle.start()
                while vehicle.status().link is LinkCondition.CONNECTING and time.perf_counter() < give_up:
                    time.sleep(0.02)
                status = vehicle.status()
            finally:
                vehicle.close()
    except InputError as error:
        return Finding("Mambo", "failed", str(error), "Close the other station first.")
    if status.link is LinkCondition.UP:
        return Finding("Mambo", "ok", f"battery {status.battery} %, {status.flying.name.lower()}")
    return Finding("Mambo", "failed", "no link", status.message)
