"""Writes the MCAP container. The library's writer cannot carry on after a failed write; this can."""

import contextlib
import errno
import os
import struct
import zlib
from collections import Counter
from pathlib import Path

from mcap import records
from mcap.opcode import Opcode

from gcs import __version__
from gcs.logs.chunks import Chunk, serialised
from gcs.logs.schema import BEGINNING, ENDING, Topic, json_schema
from gcs.settings.model import Settings

MAGIC = b"\x89MCAP0\r\n"


def _schemas(settings: Settings) -> bytes:
    return serialised(
        records.Schema(topic, json_schema(topic, settings), "jsonschema", f"l1gcs.{topic.name.title()}")
        for topic in Topic
    )


def _channels() -> bytes:
    return serialised(records.Channel(topic, f"/{topic.name.lower()}", "json", {}, topic) for topic in Topic)


class Container:
    """Each method writes all of its records or, raising `OSError`, none; so it can be tried again."""

    def __init__(self, path: Path, settings: Settings) -> None:
        self._schemas = _schemas(settings)
        path.parent.mkdir(parents=True, exist_ok=True)
        self._file = path.open("xb", buffering=0)
        self._path, self._size = path.absolute(), 0
        self._chunk_index = bytearray()  # serialised, since as objects it would take ten times the memory
        self._metadata_index: list[records.MetadataIndex] = []
        self._counts = Counter[int]()
        self._chunks = 0
        self._span: tuple[int, int] | None = None

    def begin(self, metadata: dict[str, str]) -> None:
        head = MAGIC + serialised([records.Header("", f"l1gcs {__version__}")])
        record = serialised([records.Metadata(BEGINNING, metadata)])
        self._append(head + record + self._schemas + _channels())
        self._metadata_index.append(records.MetadataIndex(len(head), len(record), BEGINNING))

    def add_chunk(self, chunk: Chunk | None) -> None:
        if chunk is None:
            return
        record, first, last = chunk.record, chunk.first, chunk.last
        start, indexes, offsets = self._size, b"", {}
        for topic, places in chunk.indexes.items():
            offsets[topic] = start + len(record) + len(indexes)
            indexes += places
        self._append(record + indexes)
        index = records.ChunkIndex(
            len(record), start, "zstd", chunk.packed_size, last, len(indexes), offsets, first, chunk.size
        )
        self._chunk_index += serialised([index])
        self._counts.update(chunk.counts)
        self._chunks += 1
        span = self._span or (first, last)
        self._span = min(span[0], first), max(span[1], last)

    def finish(self, metadata: dict[str, str]) -> None:
        ending = serialised([records.Metadata(ENDING, metadata)])
        metadata_index = [*self._metadata_index, records.MetadataIndex(self._size, len(ending), ENDING)]
        ending += serialised([records.DataEnd(0)])
        first, last = self._span or (0, 0)
        statistics = records.Statistics(
            attachment_count=0,
            channel_count=len(Topic),
            channel_message_counts=dict(self._counts),
            chunk_count=self._chunks,
            message_count=self._counts.total(),
            message_end_time=last,
            message_start_time=first,
            metadata_count=len(metadata_index),
            schema_count=len(Topic),
        )
        groups = {
            Opcode.SCHEMA: self._schemas,
            Opcode.CHANNEL: _channels(),
            Opcode.STATISTICS: serialised([statistics]),
            Opcode.CHUNK_INDEX: bytes(self._chunk_index),
            Opcode.METADATA_INDEX: serialised(metadata_index),
        }
        start, summary, offsets = self._size + len(ending), bytearray(), []
        for opcode, group in groups.items():
            if group:
                offsets.append(records.SummaryOffset(opcode, start + len(summary), len(group)))
                summary += group
        footer = records.Footer(start, start + len(summary), 0)
        summary += serialised([*offsets, footer])[:-4]  # The checksum covers the footer up to itself.
        self._append(ending + summary + struct.pack("<I", zlib.crc32(summary)) + MAGIC)

    def close(self) -> None:
        """Raises `OSError` if the data did not reach the disk, which some file systems tell only now."""
        with self._file:
            try:
                os.fsync(self._file.fileno())
            except OSError as error:
                if error.errno not in (errno.EINVAL, errno.ENOTSUP):  # It has no such thing.
                    raise

    def is_in_place(self) -> bool:
        """Writes to a file that has been removed go on succeeding, so that has to be looked for."""
        return os.path.lexists(self._path)

    def _append(self, data: bytes) -> None:
        try:
            self._file.seek(self._size)
            rest = memoryview(data)
            while rest:
                rest = rest[self._file.write(rest) :]
        except OSError:
            with contextlib.suppress(OSError):
                self._file.truncate(self._size)
            raise
        self._size += len(data)
