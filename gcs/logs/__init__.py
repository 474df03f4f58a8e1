"""Flight logs: writing, reading, repair, export and replay."""

from __future__ import annotations

import warnings
from pathlib import Path
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from gcs.logs.reader import Columns


def load_log(path: Path | str) -> Columns:
    """Every tick of a flight, as a numpy array for each field of `Tick`. It warns of any damage."""
    from gcs.logs.reader import open_log  # The flight process writes logs, and does without numpy.

    log = open_log(path)
    columns = log.ticks()
    if log.damage:
        warnings.warn(f"{path}: {log.damage}", stacklevel=2)
    return columns
