"""Finds a log's parts: through its index if that is sound, and otherwise by walking the file."""

import io
import mmap
import struct
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

import zstandard
from mcap import records
from mcap.data_stream import ReadDataStream
from mcap.exceptions import McapError
from mcap.opcode import Opcode

from gcs.errors import InputError
from gcs.logs.chunks import MESSAGE_HEAD, RECORD_HEAD, Message
from gcs.logs.container import MAGIC
from gcs.logs.schema import BEGINNING, ENDING, LOG_FORMAT, Topic

MAX_RECORD = 32_000_000  # bytes, unpacked; a chunk of ticks has about 150 000
MAX_INFLATION = 200  # unpacked size over file size; flights reach about 4, and 40 at rest on the floor
MAX_UNPACKED_AT_OPEN = 400_000_000  # bytes of overview and events: about six hours of flight
_FOOTER = struct.Struct("<BQQQI8s")  # opcode, length, summary, summary offsets, checksum, magic
_CHUNK_HEAD = struct.Struct("<BQQQQI8sQ")  # opcode, length, first, last, size, checksum, compression, packed
_ZSTD = b"\4\0\0\0zstd"
_ZSTD_AT = struct.calcsize("<BQQQQI")
_UNREADABLE = (ValueError, OverflowError, struct.error, McapError, zstandard.ZstdError)


class DamagedError(Exception):
    """These bytes are not what they should be."""


class Chunk(NamedTuple):
    offset: int
    first: int  # ns since the epoch
    last: int
    size: int  # unpacked
    topics: frozenset[int]


@dataclass
class Layout:
    beginning: dict[str, str]
    ending: dict[str, str] | None = None
    chunks: list[Chunk] = field(default_factory=list)
    indexed: bool = False
    skipped: list[int] = field(default_factory=list)  # for each unreadable stretch, the last time before it


@contextmanager
def mapped(path: Path) -> Iterator[mmap.mmap]:
    try:
        if path.exists() and not path.is_file():
            raise InputError(f"{path}: not a log, but a folder or a device")
        with path.open("rb") as file:
            if file.read(len(MAGIC)) != MAGIC:
                raise InputError(f"{path}: not a log: it does not begin as an MCAP file does")
            data = mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ)
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror or error}") from None
    with data:
        yield data


def read_layout(path: Path, with_chunks: bool = True) -> Layout:
    """Without chunks it reads only the two ends of the file."""
    with mapped(path) as data:
        beginning, body = _beginning(data, path)
        try:
            layout = _from_index(data, beginning, with_chunks)
        except (DamagedError, *_UNREADABLE):
            layout = _by_walking(data, beginning, body) if with_chunks else Layout(beginning)
        sizes = [chunk.size for chunk in layout.chunks]
        later = {Topic.TICK, Topic.ONBOARD, Topic.MODEL}
        at_open = sum(chunk.size for chunk in layout.chunks if chunk.topics - later)
        if (
            max(sizes, default=0) > MAX_RECORD
            or sum(sizes) > MAX_RECORD + MAX_INFLATION * len(data)
            or at_open > MAX_UNPACKED_AT_OPEN
        ):
            raise InputError(
                f"{path}: refused: it would unpack to {sum(sizes) / 1e6:.0f} MB, unlike any flight"
            )
    return layout


def read_chunk(data: mmap.mmap, offset: int) -> list[Message]:
    try:
        *_, size, checksum, _, packed = _CHUNK_HEAD.unpack_from(data, offset)
        start = offset + _CHUNK_HEAD.size
        if not size or max(size, packed) > MAX_RECORD:  # Zeros would match their own checksum.
            raise DamagedError
        # As a stream, because the size that a frame declares is not to be trusted.
        body = zstandard.ZstdDecompressor().stream_reader(data[start : start + packed]).read(size)
        if len(body) != size or zlib.crc32(body) != checksum:
            raise DamagedError
        messages, place = [], 0
        while place < size:
            opcode, length, topic, sequence, time, _ = MESSAGE_HEAD.unpack_from(body, place)
            end = place + RECORD_HEAD.size + length
            if opcode != Opcode.MESSAGE:
                raise DamagedError
            messages.append(Message(topic, sequence, time, body[place + MESSAGE_HEAD.size : end]))
            place = end
    except _UNREADABLE:
        raise DamagedError from None
    return messages


def _record(data: mmap.mmap, offset: int) -> tuple[int, int]:
    """Its opcode, and where it ends."""
    opcode, length = RECORD_HEAD.unpack_from(data, offset)
    end = offset + RECORD_HEAD.size + length
    if end > len(data) or not Opcode.HEADER <= opcode <= Opcode.DATA_END:
        raise DamagedError
    return opcode, end


def _content(data: mmap.mmap, offset: int) -> ReadDataStream:
    end = _record(data, offset)[1]
    if end - offset > MAX_RECORD:
        raise DamagedError
    return ReadDataStream(io.BytesIO(data[offset + RECORD_HEAD.size : end]))


def _beginning(data: mmap.mmap, path: Path) -> tuple[dict[str, str], int]:
    try:
        offset = _record(data, len(MAGIC))[1]
        opcode, end = _record(data, offset)
        record = records.Metadata.read(_content(data, offset)) if opcode == Opcode.METADATA else None
        if record is None or record.name != BEGINNING:
            raise InputError(f"{path}: an MCAP file, but not a log of l1gcs")
        version = int(record.metadata.get("format", ""))
    except InputError:
        raise
    except (DamagedError, *_UNREADABLE):
        raise InputError(f"{path}: cut or damaged in its first record, so no flight can be read") from None
    if version > LOG_FORMAT:
        raise InputError(f"{path}: log format {version} needs a newer l1gcs; this one reads {LOG_FORMAT}")
    return record.metadata, end


def _from_index(data: mmap.mmap, beginning: dict[str, str], with_chunks: bool) -> Layout:
    footer = len(data) - _FOOTER.size
    opcode, _, summary, offsets, checksum, magic = _FOOTER.unpack_from(data, footer)
    if (opcode, magic) != (Opcode.FOOTER, MAGIC) or not 0 < summary <= offsets <= footer:
        raise DamagedError
    if with_chunks and zlib.crc32(data[summary : -len(MAGIC) - 4]) != checksum:
        raise DamagedError
    layout = Layout(beginning, indexed=True)
    for group in map(records.SummaryOffset.read, _contents(data, offsets, footer)):
        members = _contents(data, group.group_start, group.group_start + group.group_length)
        if group.group_opcode == Opcode.METADATA_INDEX:
            for place in map(records.MetadataIndex.read, members):
                if place.name == ENDING:
                    layout.ending = records.Metadata.read(_content(data, place.offset)).metadata
        elif group.group_opcode == Opcode.CHUNK_INDEX and with_chunks:
            layout.chunks = [
                Chunk(
                    index.chunk_start_offset,
                    index.message_start_time,
                    index.message_end_time,
                    index.uncompressed_size,
                    frozenset(index.message_index_offsets),
                )
                for index in map(records.ChunkIndex.read, members)
            ]
    return layout


def _contents(data: mmap.mmap, offset: int, end: int) -> Iterator[ReadDataStream]:
    while offset < end:
        yield _content(data, offset)
        offset = _record(data, offset)[1]


def _by_walking(data: mmap.mmap, beginning: dict[str, str], offset: int) -> Layout:
    layout, lost = Layout(beginning), False
    while offset >= 0:
        try:
            opcode, end = _record(data, offset)
            if opcode == Opcode.CHUNK:
                chunk = _chunk_at(data, offset, end)
                if lost:
                    layout.skipped.append(max((each.last for each in layout.chunks[-4:]), default=0))
                layout.chunks.append(chunk)
                lost = False
            elif opcode == Opcode.METADATA:
                layout.ending = records.Metadata.read(_content(data, offset)).metadata
                break
            elif data.find(_ZSTD, offset + _ZSTD_AT, end) >= 0:
                raise DamagedError  # A wrong length would have carried us past a chunk.
            offset = end
        except (DamagedError, *_UNREADABLE):
            lost, offset = True, data.find(_ZSTD, offset + _ZSTD_AT + 1) - _ZSTD_AT
    return layout


def _chunk_at(data: mmap.mmap, offset: int, end: int) -> Chunk:
    _, _, first, last, size, _, compression, packed = _CHUNK_HEAD.unpack_from(data, offset)
    start = offset + _CHUNK_HEAD.size
    if compression != _ZSTD or start + packed != end:
        raise DamagedError
    ticks = Chunk(offset, first, last, size, frozenset({Topic.TICK}))
    declared = zstandard.frame_content_size(data[start : start + 32])
    if size == declared and (size > MAX_RECORD or _index_agrees(data, end, first, last)):
        return ticks  # Not unpacked: there may be an hour of them, and an oversized one is refused later.
    messages = read_chunk(data, offset)
    times = [message.time for message in messages]
    return Chunk(offset, min(times), max(times), size, frozenset(message.topic for message in messages))


def _index_agrees(data: mmap.mmap, offset: int, first: int, last: int) -> bool:
    """Whether a message index follows that lists ticks between these times."""
    try:
        opcode, end = _record(data, offset)
        topic, _, its_first = struct.unpack_from("<HIQ", data, offset + RECORD_HEAD.size)
        (its_last,) = struct.unpack_from("<Q", data, end - 16)
    except (DamagedError, struct.error):
        return False
    return (opcode, topic, its_first, its_last) == (Opcode.MESSAGE_INDEX, Topic.TICK, first, last)
