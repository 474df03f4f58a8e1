"""Flight logs: writing, reading, repair, export and replay."""

from __future__ import annotations

import warnings
from pathlib import Path
from typing import TYPE_CHECKING, Any

from gcs.errors import InputError

if TYPE_CHECKING:
    from numpy.typing import NDArray


def load_log(path: Path | str, channel: str = "tick") -> dict[str, NDArray[Any]]:
    """A flight's `tick` or `finding` channel, as a numpy array for each field. It warns of any damage."""
    from gcs.logs.reader import open_log  # The flight process writes logs, and does without numpy.

    if channel not in ("tick", "finding"):
        raise InputError(f"channel {channel}: give tick or finding")
    log = open_log(path)
    columns = log.ticks() if channel == "tick" else log.finding_columns()
    if log.damage:
        warnings.warn(f"{path}: {log.damage}", stacklevel=2)
    return columns
