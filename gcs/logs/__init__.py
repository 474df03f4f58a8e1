"""Flight logs: writing, reading, repair, export and replay."""

from __future__ import annotations

import warnings
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Any

from gcs.errors import InputError

if TYPE_CHECKING:
    from numpy.typing import NDArray

    from gcs.settings.model import Settings


class LoadedLog(dict[str, "NDArray[Any]"]):
    """Columns by name, as `pandas.DataFrame` takes them."""

    events: dict[str, list[Any]]  # columns too: t, kind, name and text
    settings: Settings  # at take-off
    outcome: str
    notes: list[str]

    def __repr__(self) -> str:
        rows, about = len(self["t"]), f"{self.settings.controller} on {self.settings.vehicle}, {self.outcome}"
        return f"Log of {about}: {len(self.events['t'])} events, and {rows} rows of {', '.join(self)}"


def load_log(path: Path | str, channel: str = "tick") -> LoadedLog:
    """A flight's `tick`, `finding` or `onboard` channel, as a numpy array for each field. It warns of any damage."""
    from gcs.logs.reader import Log, open_log  # The flight process writes logs, and does without numpy.

    readers: dict[str, Callable[[Log], dict[str, NDArray[Any]]]] = {
        "tick": Log.ticks,
        "finding": Log.finding_columns,
        "onboard": Log.onboard,
    }
    if channel not in readers:
        raise InputError(f"channel {channel}: give tick, finding or onboard")
    columns = LoadedLog(readers[channel](log := open_log(path)))
    columns.events = {
        key: [getattr(event, key) for event in log.events] for key in ("t", "kind", "name", "text")
    }
    columns.settings, columns.outcome = log.setup.settings, log.outcome
    columns.notes = [note.text for note in log.notes]
    if log.damage:
        warnings.warn(f"{path}: {log.damage}", stacklevel=2)
    return columns
