"""One station at a time for each real vehicle."""

import hashlib
import os
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from gcs.errors import InputError
from gcs.settings.model import Settings


@contextmanager
def claim(settings: Settings, patience: float = 0.0) -> Iterator[None]:
    """The system frees the lock if its holder dies. Other computers are kept out by the vehicle itself."""
    address = settings.vehicle_kind.address
    if address is None:
        yield
        return
    from filelock import FileLock, Timeout

    folder = Path(os.environ.get("L1GCS_HOME") or tempfile.gettempdir()).expanduser()
    folder.mkdir(parents=True, exist_ok=True)
    name = hashlib.sha256(address(settings).lower().encode()).hexdigest()[:16]
    lock = FileLock(folder / f"l1gcs-{name}.lock", timeout=patience, thread_local=False)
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
