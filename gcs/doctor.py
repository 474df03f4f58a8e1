"""Checks a set-up, and says how to fix each failure."""

import importlib
import math
import statistics
import subprocess
import sys
import threading
import time
from collections.abc import Iterator
from pkgutil import resolve_name

from controllers.records import PERIOD, RATE_HZ, Pose
from gcs.errors import InputError
from gcs.levels import level_of
from gcs.registry import VEHICLES
from gcs.runtime.claim import claim
from gcs.runtime.pacing import Pacer, ask_for_real_time
from gcs.runtime.rescue import open_vehicle
from gcs.safety.preflight import LEAST_POSE_RATE, MAX_FLOOR_OFFSET, NOTABLE_TILT
from gcs.settings.model import Settings
from hardware.declared import Finding
from hardware.mocap.frame_check import tilt_of
from hardware.mocap.sources import SOURCES, open_pose_source
from hardware.ports import FlyingState, LinkCondition, PoseCondition, PoseSource

LIBRARIES = (
    "numpy",
    "scipy",
    "matplotlib",
    "jinja2",
    "mcap",
    "zstandard",
    "orjson",
    "bleak",
    "qtm_rt",
    "pyparrot.commandsandsensors.DroneCommandParser",
)
QT_PACKAGES = (
    "libegl1 libgl1 libdbus-1-3 libfontconfig1 libxkbcommon-x11-0 libxcb-cursor0 libxcb-icccm4 libxcb-image0 "
    "libxcb-keysyms1 libxcb-randr0 libxcb-render-util0 libxcb-shape0 libxcb-xinerama0 libxcb-xkb1"
)
QT_TIME = 60.0  # s
POSE_TIME = 8.0  # s for the first to come
LISTENING_TIME = 2.0  # s
LATE = 0.06  # s from capture, beyond the ordinary roughness that the station is tested with
BATTERY_TIME = 15.0  # s; a Crazyflie's voltage and gains must first be found in tables of hundreds of entries


def examine(settings: Settings, dial: bool) -> Iterator[Finding]:
    """Links are tried only if `dial`, and then the vehicle is never told to move."""
    real = not settings.vehicle_kind.simulated
    yield _libraries()
    yield _window()
    for name in dict.fromkeys(name for kind in SOURCES.values() for name in kind.checks):
        yield resolve_name(name)(real and name in settings.vicon.kind.checks)
    for check in dict.fromkeys(check for kind in VEHICLES.values() for check in kind.kit.checks):
        yield check(settings, check in settings.vehicle_kind.kit.checks)
    yield _timer()
    yield _log_folder(settings)
    if problems := level_of(settings).take_off_problems(settings):
        yield Finding("Settings", "warning", "the preflight checks will refuse take-off", " ".join(problems))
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


def window_advice() -> str:
    """For when Qt does not start."""
    if sys.platform == "linux":
        return f"Run it on a desktop. Qt's libraries on Debian or Ubuntu: sudo apt install {QT_PACKAGES}"
    return "Install l1gcs again, in an environment of its own: another copy of Qt may be in the way."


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
    return Finding("Window", "warning", f"Qt cannot open a window: {cause}", window_advice())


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
    last = "allow `rtprio 20` in limits.conf" if sys.platform == "linux" else "switch off power saving"
    fix = f"Close other programs, plug the laptop in, and {last}."
    return Finding("Timer", "warning", detail, fix)


def _log_folder(settings: Settings) -> Finding:
    from gcs.logs.writer import log_problem, new_log_path

    if problem := log_problem(new_log_path(settings.log.path, settings.vehicle)):
        return Finding("Logs", "failed", problem, "Free some space, or set log.folder.")
    return Finding("Logs", "ok", str(settings.log.path))


def _poses(settings: Settings) -> Finding:
    source, give_up = open_pose_source(settings.vicon), time.perf_counter() + POSE_TIME
    try:
        source.start()
        while source.poll() is None and time.perf_counter() < give_up:
            time.sleep(0.02)
        deliveries = _listen(source) if source.status().condition is PoseCondition.TRACKING else []
        status = source.status()
    finally:
        source.close()
    kind = settings.vicon.kind
    if status.condition is not PoseCondition.TRACKING:
        return Finding(kind.system, "failed", status.condition.name.lower().replace("_", " "), status.message)
    poses = [pose for _, burst in deliveries for pose in burst]
    rate = len(poses) / LISTENING_TIME
    detail = f"{settings.vicon.subject}: {rate:.0f} poses a second, of {status.rate_hz:.0f} frames"
    if rate < 0.9 * LEAST_POSE_RATE:
        fix = f"Take-off needs {LEAST_POSE_RATE:.0f}. Check the frame rate, the markers and the network."
        return Finding(kind.system, "failed", detail, fix)
    if len({pose.position for pose in poses}) == 1:
        fix = f"The pose is frozen: it has no noise. Check that {kind.program} is live, and sees the markers."
        return Finding(kind.system, "warning", f"{detail}, all the same", fix)
    # The upper quartile, since a burst may be read in parts, and its last part is young.
    age = sorted(arrival - burst[0].time for arrival, burst in deliveries)[len(deliveries) * 3 // 4]
    detail += f", {1000 * age:.0f} ms old on arrival" + f", {status.up} up" * bool(status.up)
    fixes = " ".join(_doubts(poses, age, status.dropped))
    return Finding(kind.system, "warning" if fixes else "ok", f"{detail}. {status.message}".strip(), fixes)


def _doubts(poses: list[Pose], age: float, dropped: int) -> Iterator[str]:
    """About a stream that can be flown on. The vehicle is taken to stand on the floor."""
    if age > LATE:
        yield "Frames are late, or come in bursts. Use a cable to that computer, and lighten its load."
    if dropped:
        yield f"Packets that were malformed or from another host were dropped: {dropped}. Look for a second sender."
    if abs(altitude := -poses[-1].position.z) > MAX_FLOOR_OFFSET:
        yield f"Its altitude reads {altitude:.2f} m. On the floor, check the up axis, the scale and vicon.origin."
    if (tilt := tilt_of(pose.attitude for pose in poses).z) > NOTABLE_TILT:
        yield f"It reads {math.degrees(tilt):.0f}° out of level. Press Check frames on the window's Connect tab."


def _listen(source: PoseSource) -> list[tuple[float, tuple[Pose, ...]]]:
    """As the loop would get them: the time of each delivery, and its poses, oldest first."""
    deliveries, end = [], time.perf_counter() + LISTENING_TIME
    while time.perf_counter() < end:
        time.sleep(PERIOD)
        if (pose := source.poll()) is not None:
            deliveries.append((time.perf_counter(), (*getattr(source, "earlier", ()), pose)))
    return deliveries


def _link(settings: Settings) -> Finding:
    kit = settings.vehicle_kind.kit
    try:
        with claim(settings):
            vehicle = open_vehicle(settings)
            give_up = time.perf_counter() + kit.connect_time(settings)
            try:
                vehicle.start()
                while vehicle.status().link is LinkCondition.CONNECTING and time.perf_counter() < give_up:
                    time.sleep(0.02)
                give_up = time.perf_counter() + BATTERY_TIME
                while (status := vehicle.status()).link is LinkCondition.UP:
                    ready = status.battery is not None and status.flying is not FlyingState.INIT
                    if ready or time.perf_counter() > give_up:
                        break
                    time.sleep(0.02)
            finally:
                vehicle.close()
    except InputError as error:
        return Finding(kit.name, "failed", str(error), "Close the other station first.")
    if status.link is not LinkCondition.UP:
        return Finding(kit.name, "failed", "no link", status.message)
    battery = "not reported" if status.battery is None else f"{status.battery} %"
    detail = f"battery {battery}{f' at {status.volts} V' * bool(status.volts)}, {status.flying.name.lower()}"
    fix = " ".join(filter(None, (status.message, *status.warnings)))
    return Finding(kit.name, "ok" if status.battery is not None and not fix else "warning", detail, fix)
