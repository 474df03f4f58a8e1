"""A log's ticks as CSV or as a MATLAB file, in memory that does not grow with the flight."""

import itertools
import tempfile
from pathlib import Path
from typing import Any

import numpy as np
import orjson

from controllers.records import Channels
from gcs.errors import InputError
from gcs.flight.records import Tick, tick_descriptions
from gcs.logs.output import drafted
from gcs.logs.reader import Columns, Log

_LEADING = (
    *("t", "x", "y", "z", "x_ref", "y_ref", "z_ref", "l1"),
    *(f"{signal}_{channel}" for signal in ("sigma_hat", "u_ad", "injected") for channel in Channels._fields),
)
COLUMNS = (*_LEADING, *(name for name in Tick._fields if name not in _LEADING))
_SPOOLED_CHUNKS = 200
HELD_FOR = 0.25  # s for which a reading of the vehicle stands beside the ticks that follow it
_T = Tick._fields.index("t")


def export_log(log: Log, out: Path, force: bool = False) -> int:
    """The suffix chooses the format. Returns the number of ticks."""
    write = {".csv": _write_csv, ".mat": _write_mat}.get(out.suffix.lower())
    if write is None:
        raise InputError(f"{out}: the name must end in .csv or .mat")
    with drafted(out, force) as draft:
        return write(log, draft)


def _write_csv(log: Log, path: Path) -> int:
    kinds, count = tick_descriptions(), 0
    layout = [(Tick._fields.index(name), kinds[name][0]) for name in COLUMNS]
    onboard = _onboard(log)
    readings = np.array(list(onboard.values())).T
    with path.open("wb") as file:
        file.write(",".join((*COLUMNS, *(f"onboard_{name}" for name in onboard))).encode() + b"\n")
        for _, rows, _ in log.blocks():
            columns = [rows[:, place].astype(kind).tolist() for place, kind in layout]
            finite = np.isfinite(rows).all()
            if onboard:
                latest = readings[(np.searchsorted(onboard["t"], rows[:, _T], "right") - 1).clip(min=0)]
                age = rows[:, _T] - latest[:, 0]
                latest[(age < 0) | (age > HELD_FOR)] = np.nan
                columns, finite = columns + latest.T.tolist(), finite and np.isfinite(latest).all()
            for row in zip(*columns, strict=True):
                # Both keep every bit. The first is ten times quicker, but has no word for NaN.
                file.write((orjson.dumps(row)[1:-1] if finite else ",".join(map(repr, row)).encode()) + b"\n")
            count += len(rows)
    return count


def _write_mat(log: Log, path: Path) -> int:
    """The format keeps each column in one piece, so the ticks are turned round in a scratch file."""
    from scipy.io import savemat

    batches, blocks = list[tuple[int, int]](), log.blocks()  # each one's offset and number of ticks
    with tempfile.TemporaryFile(dir=path.parent) as spool, path.open("wb") as file:
        while batch := [block.rows for block in itertools.islice(blocks, _SPOOLED_CHUNKS)]:
            batches.append((spool.tell(), sum(map(len, batch))))
            spool.write(np.concatenate(batch).T.tobytes())
        for name in COLUMNS:
            column = bytearray()
            for offset, ticks in batches:
                spool.seek(offset + 8 * ticks * Tick._fields.index(name))
                column += spool.read(8 * ticks)
            savemat(file, {name: np.frombuffer(column)}, oned_as="column")
        if onboard := _onboard(log):
            savemat(file, {"onboard": onboard}, oned_as="column")
        savemat(file, {"flight": _description(log)}, oned_as="column")
    return sum(ticks for _, ticks in batches)


def _onboard(log: Log) -> Columns:
    """Under names that MATLAB takes. Empty if the vehicle gave no readings."""
    columns = log.onboard()
    return {name.replace(".", "_"): values for name, values in columns.items()} if len(columns["t"]) else {}


def _description(log: Log) -> dict[str, Any]:
    return {
        "started": log.started.isoformat(),
        "version": log.version,
        "outcome": log.outcome,
        "damage": log.damage,
        "setup": log.setup.model_dump_json(),
        "notes": np.array([note.text for note in log.notes], dtype=object),
        "event_t": np.array([event.t for event in log.events]),
        "event_text": np.array([event.text for event in log.events], dtype=object),
    }
