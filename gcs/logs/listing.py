"""Recent flights, from the two ends of each file."""

import heapq
from datetime import datetime
from pathlib import Path
from typing import NamedTuple

import orjson

from gcs.errors import InputError
from gcs.logs.layout import read_layout
from gcs.logs.notes import FlightNote, later_notes
from gcs.logs.schema import UNFINISHED, local_time

UNREADABLE = "unreadable"


class ListedLog(NamedTuple):
    path: Path
    started: datetime
    outcome: str  # or `unfinished`, if it was cut or is still being written, or `unreadable`
    vehicle: str = ""
    controller: str = ""
    duration: float | None = None  # s; known only of a finished log
    notes: tuple[FlightNote, ...] = ()


def recent_logs(folder: Path, limit: int = 50) -> list[ListedLog]:
    """Newest first."""
    files = [(file.stat().st_mtime, file) for file in folder.glob("*.mcap") if file.is_file()]
    listed = [_listed(file, changed) for changed, file in heapq.nlargest(limit, files)]
    return sorted(listed, key=lambda log: log.started, reverse=True)


def _listed(path: Path, changed: float) -> ListedLog:
    try:
        layout = read_layout(path, with_chunks=False)
        settings, ending = orjson.loads(layout.beginning["setup"])["settings"], layout.ending or {}
        in_flight = (FlightNote(float(t), str(text)) for t, text in orjson.loads(ending.get("notes", "[]")))
        return ListedLog(
            path,
            local_time(int(layout.beginning["start_ns"])),
            ending.get("outcome", UNFINISHED),
            str(settings["vehicle"]),
            str(settings["controller"]),
            float(ending["duration"]) if ending else None,
            (*in_flight, *later_notes(path)),
        )
    except (InputError, KeyError, TypeError, ValueError):
        return ListedLog(path, local_time(round(changed * 1e9)), UNREADABLE)
