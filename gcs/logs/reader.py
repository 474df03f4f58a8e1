"""Opens a log. Events and the overview are read at once; ticks only when asked for."""

import math
from bisect import bisect_right
from collections.abc import Iterator, Sequence
from functools import lru_cache
from operator import itemgetter
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import orjson
from numpy.typing import NDArray

from controllers.learning.model import Model
from gcs.errors import InputError
from gcs.flight.records import Action, Event, Setup, Snapshot, Tick
from gcs.flight.requests import Note
from gcs.logs.chunks import EARLIER, Message
from gcs.logs.layout import Chunk, DamagedError, mapped, read_chunk, read_layout
from gcs.logs.listing import recent_logs
from gcs.logs.notes import FlightNote, add_note, later_notes
from gcs.logs.overview import STEP, PeakPicker, step_of
from gcs.logs.schema import (
    ENTRY_TOPICS,
    MALFORMED,
    UNFINISHED,
    LoggedFinding,
    Loss,
    Topic,
    decode_entry,
    decode_tick,
    fields_of,
    local_time,
    onboard_fields,
)
from gcs.logs.setup import decode_setup

__all__ = ["Block", "Columns", "Log", "Rows", "add_note", "open_log", "recent_logs"]

Rows = NDArray[np.float64]  # a row for each tick, a column for each of `Tick._fields`
Columns = dict[str, NDArray[np.float64]]

CACHED_CHUNKS = 1000  # at least 200 s of flight, in at most 70 MB
CHECKED_AT_OPEN = 200_000_000  # bytes of ticks, about ten minutes; longer logs are checked as they are read
_T, _ERROR = Tick._fields.index("t"), Tick._fields.index("error")
_IN_ORDER = itemgetter(*Tick._fields)


class Block(NamedTuple):
    """The ticks of one chunk."""

    indices: list[int]  # of each tick in the flight, from 0
    rows: Rows
    earlier: dict[int, tuple[float, ...]]  # by index, the poses that came before that tick's own


def open_log(path: Path | str) -> "Log":
    """Raises `InputError` if there is no flight to be read. Lesser damage is told in `Log.damage`."""
    return Log(Path(path))


class Log:
    """It keeps no file open, and may be read from any thread. Times are `Tick.t`."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self.layout = layout = read_layout(path)
        self._losses: dict[str, float] = {}
        self._remarks: set[str] = set()  # faults that lose no data
        self.missing_fields: frozenset[str] = frozenset()  # newer than this log; they read as 0
        try:
            self.version = layout.beginning["version"]
            self._start = int(layout.beginning["start_ns"])
            self.started = local_time(self._start)
            self.setup = self._read_setup(orjson.loads(layout.beginning["setup"]))
        except MALFORMED:
            raise InputError(f"{path}: its settings are damaged, so no flight can be read") from None
        self.outcome = (layout.ending or {}).get("outcome", UNFINISHED)

        self._chunks = [chunk for chunk in layout.chunks if Topic.TICK in chunk.topics]
        self._onboard_chunks = [chunk for chunk in layout.chunks if Topic.ONBOARD in chunk.topics]
        self._model_chunks = [chunk for chunk in layout.chunks if Topic.MODEL in chunk.topics]
        self._cached_model = lru_cache(8)(self._model)
        self._firsts = np.array([self._seconds(chunk.first) for chunk in self._chunks])
        self._lasts = np.array([self._seconds(chunk.last) for chunk in self._chunks])
        self._cached_block = lru_cache(CACHED_CHUNKS)(self._block)
        self.duration = float(self._lasts[-1]) if self._chunks else 0.0

        self.events, self.actions, self.findings = self._read_entries()
        self.overview_rows = self._read_overview()
        self.overview = _columns(self.overview_rows, Tick._fields)  # the worst tick of every 0.1 s
        self._note_structure()
        if sum(chunk.size for chunk in self._chunks) <= CHECKED_AT_OPEN:
            for chunk in (*self._chunks, *self._onboard_chunks, *self._model_chunks):
                self.messages(chunk)

    @property
    def notes(self) -> tuple[FlightNote, ...]:
        in_flight = (FlightNote(a.t, a.request.text) for a in self.actions if isinstance(a.request, Note))
        return (*in_flight, *later_notes(self.path))

    @property
    def learnt(self) -> bool:
        """Whether the controller `learning` flew in it."""
        return self.setup.settings.learns or bool(self._model_chunks)

    @property
    def losses(self) -> list[Loss]:
        return sorted(Loss(t, text) for text, t in list(self._losses.items()))

    @property
    def damage(self) -> str:
        """What is missing, in words; empty if nothing is known to be. Reading a long log can add to it."""
        texts = [loss.text for loss in self.losses] + sorted(self._remarks)
        return " ".join(texts[:8]) + (f" There are {len(texts) - 8} more faults." if texts[8:] else "")

    def rows(self, start: float | None = None, end: float | None = None) -> Rows:
        """The ticks from `start` to `end`, both included."""
        return self._gather(start, end, slice(None))

    def ticks(
        self, start: float | None = None, end: float | None = None, fields: Sequence[str] = Tick._fields
    ) -> Columns:
        """As `rows`, by name. An hour of every field takes 0.5 GB, so name those that are needed."""
        if unknown := set(fields) - set(Tick._fields):
            raise InputError(f"a log has no field called {min(unknown)}")
        return _columns(self._gather(start, end, [Tick._fields.index(name) for name in fields]), fields)

    def finding_columns(self) -> dict[str, NDArray[Any]]:
        """`findings`, by field. A value or a limit that is absent is NaN."""
        return {
            name: np.array([getattr(each, name) for each in self.findings], dtype=kind)
            for name, (kind, _) in fields_of(Topic.FINDING).items()
        }

    def onboard(self) -> Columns:
        """The vehicle's own readings, by field. A value that did not arrive is NaN."""
        names = tuple(onboard_fields(self.setup.settings))
        parts = [np.empty((0, len(names)))]
        for chunk in self._onboard_chunks:
            try:
                readings = (orjson.loads(message.data) for message in self.messages(chunk))
                rows = np.array(
                    [[each.get(name, np.nan) for name in names] for each in readings], dtype=float
                )
                rows = rows.reshape(len(rows), len(names))
                parts.append(rows[np.abs(rows[:, 0]) < 1e9])
            except MALFORMED:
                self.note_damaged(chunk)
        return _columns(np.concatenate(parts), names)

    def tick_at(self, t: float) -> Tick | None:
        """The last tick at or before `t`, or else the first. As in `rows`, every field is a float."""
        place = max(0, int(np.searchsorted(self._firsts, t + 1e-9, "right")) - 1)
        for each in (*range(min(place, len(self._chunks) - 1), -1, -1), *range(place + 1, len(self._chunks))):
            if len(rows := self._cached_block(each).rows):
                row = max(0, int(np.searchsorted(rows[:, _T], t + 1e-9, "right")) - 1)
                return Tick._make(rows[row].tolist())
        return None

    def model_at(self, t: float = math.inf) -> Model | None:
        """What had been learnt by then, to within two seconds."""
        count = bisect_right(self._model_chunks, t + 1e-6, key=lambda chunk: self._seconds(chunk.first))
        return next(filter(None, map(self._cached_model, reversed(range(count)))), self.setup.model)

    def blocks(self) -> Iterator[Block]:
        """Every tick, a little at a time."""
        return (block for block in map(self._block, range(len(self._chunks))) if block.indices)

    def messages(self, chunk: Chunk) -> list[Message]:
        """Empty if the chunk is damaged."""
        with mapped(self.path) as data:
            try:
                return read_chunk(data, chunk.offset)
            except DamagedError:
                self.note_damaged(chunk)
                return []

    def note_damaged(self, chunk: Chunk) -> None:
        first, last = self._seconds(chunk.first), self._seconds(chunk.last)
        span = f"from {first:.2f} s to {last:.2f} s"
        if Topic.TICK in chunk.topics:
            self._losses[f"The ticks {span} are damaged."] = first
        elif Topic.ONBOARD in chunk.topics:
            self._losses[f"The vehicle's own readings {span} are damaged."] = first
        elif Topic.MODEL in chunk.topics:
            self._losses[f"The learnt model at {first:.2f} s is damaged."] = first
        elif Topic.OVERVIEW in chunk.topics:
            self._remarks.add(f"The overview {span} is damaged, and is made again from the ticks.")
        else:
            self._losses[f"The events and actions {span} are damaged."] = first

    def stamp(self, t: float) -> int:
        """The message time of `t`, in ns since the epoch."""
        return self._start + round(t * 1e9)

    def _gather(self, start: float | None, end: float | None, fields: slice | list[int]) -> Rows:
        low, high = -np.inf if start is None else start - 1e-9, np.inf if end is None else end + 1e-9
        places = np.flatnonzero((self._lasts >= low) & (self._firsts <= high)).tolist()
        read = self._cached_block if len(places) <= CACHED_CHUNKS else self._block
        parts = [np.empty((0, len(Tick._fields)))[:, fields]]
        for place in places:
            rows = read(place).rows
            if self._firsts[place] < low or self._lasts[place] > high:
                rows = rows[(rows[:, _T] >= low) & (rows[:, _T] <= high)]
            parts.append(rows[:, fields])
        return np.concatenate(parts)

    def _model(self, place: int) -> Model | None:
        for message in self.messages(chunk := self._model_chunks[place]):
            try:
                if isinstance(entry := decode_entry(message.topic, message.data), Snapshot):
                    return entry.model
            except MALFORMED:
                self.note_damaged(chunk)
        return None

    def _block(self, place: int) -> Block:
        return self._decoded(self._chunks[place], Topic.TICK)

    def _decoded(self, chunk: Chunk, topic: Topic) -> Block:
        messages = [message for message in self.messages(chunk) if message.topic == topic]
        try:
            ticks = [decode_tick(message.data) for message in messages]
            values = [self._in_order(tick) for tick in ticks]
            rows = np.array(values, dtype=np.float64).reshape(len(values), len(Tick._fields))
            if not np.all(np.abs(rows[:, _T]) < 1e9):
                raise ValueError
        except MALFORMED:
            self.note_damaged(chunk)
            return Block([], np.empty((0, len(Tick._fields))), {})
        indices = [message.sequence for message in messages]
        return Block(
            indices,
            rows,
            {i: tick[EARLIER] for i, tick in zip(indices, ticks, strict=True) if EARLIER in tick},
        )

    def _in_order(self, values: dict[str, float]) -> Any:
        try:
            return _IN_ORDER(values)
        except KeyError:
            self.missing_fields = frozenset(Tick._fields).difference(values)
            return _IN_ORDER(dict.fromkeys(self.missing_fields - {"t"}, 0.0) | values)

    def _read_setup(self, tree: dict[str, Any]) -> Setup:
        setup, dropped = decode_setup(tree)
        if dropped:
            self._remarks.add(
                f"This l1gcs does not understand {', '.join(dropped)[:300]}; defaults stand in."
            )
        return setup

    def _read_entries(self) -> tuple[tuple[Event, ...], tuple[Action, ...], tuple[LoggedFinding, ...]]:
        events, actions, findings = list[Event](), list[Action](), list[LoggedFinding]()
        for chunk in self.layout.chunks:
            if not chunk.topics & ENTRY_TOPICS:
                continue
            for message in self.messages(chunk):
                try:
                    entry = decode_entry(message.topic, message.data)
                except MALFORMED:
                    t = self._seconds(message.time)
                    entry = Loss(t, f"An event or action at {t:.2f} s is not understood by this l1gcs.")
                if isinstance(entry, Event):
                    events.append(entry)
                elif isinstance(entry, Action):
                    actions.append(entry)
                elif isinstance(entry, LoggedFinding):
                    findings.append(entry)
                elif isinstance(entry, Loss):
                    self._losses[entry.text] = entry.t
        return tuple(events), tuple(actions), tuple(findings)

    def _read_overview(self) -> Rows:
        """What the overview lacks, such as the last seconds of a cut log, is made again from the ticks."""
        parts, covered = [], -1
        for chunk in self.layout.chunks:
            if Topic.OVERVIEW in chunk.topics and len(rows := self._decoded(chunk, Topic.OVERVIEW).rows):
                parts += [self._peaks(range(covered + 1, step_of(rows[0, _T]))), rows]
                covered = step_of(rows[-1, _T])
        return np.concatenate([*parts, self._peaks(range(covered + 1, step_of(self.duration) + 1))])

    def _peaks(self, steps: range) -> Rows:
        picker = PeakPicker[list[float]]()
        within = (self._lasts >= (steps.start - 1) * STEP) & (self._firsts <= steps.stop * STEP)
        for place in np.flatnonzero(within).tolist() if steps else ():
            for row in self._block(place).rows.tolist():
                if step_of(row[_T]) in steps:
                    picker.add(row[_T], row[_ERROR], row)
        return np.array(picker.picked).reshape(-1, len(Tick._fields))

    def _note_structure(self) -> None:
        for time in self.layout.skipped:
            t = max(0.0, self._seconds(time))
            self._losses[f"Part of the file after {t:.2f} s cannot be read."] = t
        if self.layout.ending is None:
            text = f"The log was cut after {self.duration:.2f} s: the rest and the outcome are missing."
            self._losses[text] = self.duration
        elif not self.layout.indexed:
            self._remarks.add("The log's index is cut or damaged; other programs need a repaired copy.")

    def _seconds(self, time: int) -> float:
        return (time - self._start) / 1e9


def _columns(rows: Rows, fields: Sequence[str]) -> Columns:
    return dict(zip(fields, rows.T, strict=True))
