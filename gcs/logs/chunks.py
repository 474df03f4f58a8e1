"""Turns messages into MCAP chunks. It imports nothing of the station, so that the encoder's process is small."""

import math
import struct
import zlib
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

import orjson
import zstandard
from mcap import records
from mcap.data_stream import RecordBuilder
from mcap.opcode import Opcode

NON_FINITE, EARLIER = "non_finite", "earlier_poses"  # what a tick's message may have beside its fields
MESSAGE_HEAD = struct.Struct("<BQHIQQ")  # opcode, length, channel, sequence, log time, publish time
RECORD_HEAD = struct.Struct("<BQ")  # opcode, length
_MESSAGE_FIELDS = MESSAGE_HEAD.size - RECORD_HEAD.size


class Message(NamedTuple):
    topic: int
    sequence: int  # for a tick, its index in the flight
    time: int  # ns since the epoch
    data: bytes


class RawTick(NamedTuple):
    sequence: int
    time: int  # ns since the epoch
    values: Sequence[float]
    earlier: Sequence[float]  # the poses that came with its own


class Chunk(NamedTuple):
    """Ready for any place in a file."""

    record: bytes
    indexes: dict[int, bytes]  # for each topic, the record that follows
    counts: dict[int, int]  # of each topic's messages
    first: int  # ns since the epoch
    last: int
    packed_size: int
    size: int


def serialised(parts: Iterable[records.McapRecord]) -> bytes:
    builder = RecordBuilder()
    for part in parts:
        part.write(builder)
    return bytes(builder.end())


def chunk_of(messages: Sequence[Message]) -> Chunk | None:
    if not messages:
        return None
    body, places = bytearray(), dict[int, list[tuple[int, int]]]()
    for topic, sequence, time, data in messages:
        places.setdefault(topic, []).append((time, len(body)))
        body += MESSAGE_HEAD.pack(Opcode.MESSAGE, _MESSAGE_FIELDS + len(data), topic, sequence, time, time)
        body += data
    first, last = min(each.time for each in messages), max(each.time for each in messages)
    packed = zstandard.compress(body, level=3)
    record = serialised([records.Chunk("zstd", packed, last, first, zlib.crc32(body), len(body))])
    indexes = {topic: serialised([records.MessageIndex(topic, entries)]) for topic, entries in places.items()}
    counts = {topic: len(entries) for topic, entries in places.items()}
    return Chunk(record, indexes, counts, first, last, len(packed), len(body))


def chunk_of_ticks(topic: int, fields: Sequence[str], ticks: Iterable[RawTick]) -> Chunk | None:
    return chunk_of([Message(topic, tick.sequence, tick.time, _json(fields, tick)) for tick in ticks])


def _json(fields: Sequence[str], tick: RawTick) -> bytes:
    values: dict[str, Any] = dict(zip(fields, tick.values, strict=True))
    if tick.earlier:
        values[EARLIER] = " ".join(map(str, tick.earlier))
    data = orjson.dumps(values, option=orjson.OPT_SERIALIZE_NUMPY)
    if b":null" not in data:
        return data
    # JSON has no NaN, and viewers choke on null.
    odd = {name: values[name] for name in fields if not math.isfinite(values[name])}
    values |= dict.fromkeys(odd, 0) | {NON_FINITE: " ".join(f"{name}={value}" for name, value in odd.items())}
    return orjson.dumps(values, option=orjson.OPT_SERIALIZE_NUMPY)
