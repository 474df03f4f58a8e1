"""What a study has flown so far: a file that only grows, by a line for each flight, so that a stop loses nothing."""

import json
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import IO, Any

from filelock import FileLock, Timeout

from gcs.errors import InputError

JOURNAL, JOURNAL_FORMAT = "flights.jsonl", 1
MAX_BYTES = 200_000_000


class Journal:
    """Values by a key that stands for all that they depend on. Without a file it forgets."""

    def __init__(self, known: dict[str, Any] | None = None, file: IO[str] | None = None) -> None:
        self.known, self._file = known or {}, file  # `known` is what earlier runs left

    def add(self, key: str, value: Any, **remarks: Any) -> None:
        """`remarks` are for whoever reads the file."""
        if self._file is not None:
            print(
                json.dumps({"format": JOURNAL_FORMAT, **remarks, "key": key, "value": value}), file=self._file
            )
            self._file.flush()


@contextmanager
def open_journal(folder: Path | None, afresh: bool = False) -> Iterator[Journal]:
    if folder is None:
        yield Journal()
        return
    folder.mkdir(parents=True, exist_ok=True)
    path, lock = folder / JOURNAL, FileLock(folder / ".lock", timeout=0)
    try:
        lock.acquire()
    except Timeout:
        raise InputError(f"{folder}: another study is being flown into this folder") from None
    try:
        known, cut = _read(path) if path.exists() else ({}, False)
        with path.open("a", encoding="utf-8") as file:
            file.write("\n" * cut)
            journal = Journal({} if afresh else known, file)
            if afresh and known:  # Or this run, if it were stopped, would be made up with the old flights.
                journal.add("", None, forget="all above")
            yield journal
    finally:
        lock.release()


def _read(path: Path) -> tuple[dict[str, Any], bool]:
    """Also says whether the last line was cut short. What cannot be read is flown again."""
    if path.stat().st_size > MAX_BYTES:
        raise InputError(f"{path}: larger than the limit of {MAX_BYTES // 10**6} MB; choose a new folder")
    known, line = dict[str, Any](), "\n"
    with path.open(encoding="utf-8-sig", errors="replace") as lines:
        for line in lines:
            newer = False
            with suppress(ValueError, TypeError, KeyError, RecursionError):
                entry = json.loads(line)
                if not (newer := entry["format"] > JOURNAL_FORMAT):
                    known = {} if "forget" in entry else known
                    known[entry["key"]] = entry["value"]
            if newer:
                raise InputError(f"{path}: it is of a later format, which needs a newer l1gcs")
    return known, not line.endswith("\n")
