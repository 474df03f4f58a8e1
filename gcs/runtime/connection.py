"""Takes a vehicle for one station, and gives it back on every path."""

import hashlib
import os
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

from controllers.geometry import ZERO, Vec3
from gcs.errors import InputError
from gcs.flight.records import Setup
from gcs.flight.requests import Stop
from gcs.runtime.recording import Recording
from gcs.runtime.signals import closing_console, stop_signal
from gcs.runtime.station import Station
from gcs.safety.hazards import Hazard
from gcs.settings.model import Settings


@contextmanager
def claim(settings: Settings) -> Iterator[None]:
    """The system frees the lock if its holder dies. Other computers are kept out by the vehicle itself."""
    address = settings.vehicle_kind.address
    if address is None:
        yield
        return
    from filelock import FileLock, Timeout

    folder = Path(os.environ.get("L1GCS_HOME") or tempfile.gettempdir()).expanduser()
    folder.mkdir(parents=True, exist_ok=True)
    name = hashlib.sha256(address(settings).lower().encode()).hexdigest()[:16]
    lock = FileLock(folder / f"l1gcs-{name}.lock", timeout=0, thread_local=False)
    try:
        lock.acquire()
    except (Timeout, PermissionError):
        raise InputError(
            f"Another station on this computer is using the vehicle at {address(settings)}."
        ) from None
    try:
        yield
    finally:
        lock.release()


@contextmanager
def open_station(setup: Setup, recording: Recording) -> Iterator[Station]:
    settings = setup.settings
    with ExitStack() as stack:
        stack.enter_context(claim(settings))
        stack.callback(recording.wait_closed)
        rig = settings.vehicle_kind.open(settings, Vec3(*(setup.trial_start or ZERO)), setup.trial_yaw)
        stack.callback(rig.close)
        rig.start()
        recording.check()
        station = Station(setup, rig, recording)
        stack.enter_context(stop_signal(lambda: station.submit(Stop(), "terminal")))
        stack.enter_context(closing_console(lambda: station.wind_down(Hazard.CONSOLE_CLOSED)))
        yield station
