"""Flight logs: writing, reading, repair, export and replay."""

from __future__ import annotations

import warnings
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Any

from gcs.errors import InputError

if TYPE_CHECKING:
    from numpy.typing import NDArray


def load_log(path: Path | str, channel: str = "tick") -> dict[str, NDArray[Any]]:
    """A flight's `tick`, `finding` or `onboard` channel, as a numpy array for each field. It warns of any damage."""
    from gcs.logs.reader import Log, open_log  # The flight process writes logs, and does without numpy.

    readers: dict[str, Callable[[Log], dict[str, NDArray[Any]]]] = {
        "tick": Log.ticks,
        "finding": Log.finding_columns,
        "onboard": Log.onboard,
    }
    if channel not in readers:
        raise InputError(f"channel {channel}: give tick, finding or onboard")
    columns = readers[channel](log := open_log(path))
    if log.damage:
        warnings.warn(f"{path}: {log.damage}", stacklevel=2)
    return columns
