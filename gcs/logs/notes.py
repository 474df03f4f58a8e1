"""Notes on a flight. A log is never changed, so later ones are lines of a text file beside it."""

from pathlib import Path
from typing import NamedTuple

from gcs.errors import InputError
from gcs.files.atomic import write_atomically
from gcs.files.text import read_text
from gcs.files.toml import validated
from gcs.flight.requests import Note
from gcs.logs.text import plain

MAX_NOTES_BYTES = 1_000_000


class FlightNote(NamedTuple):
    t: float | None  # s; None if it was added after the flight
    text: str


def notes_file(log: Path) -> Path:
    return log.with_name(f"{log.name}.notes.txt")


def later_notes(log: Path) -> tuple[FlightNote, ...]:
    """A notes file that cannot be read is no reason to refuse its log, so the reason comes as a note."""
    try:
        return tuple(FlightNote(None, line) for line in _lines(log, any_code_page=True))
    except InputError as error:
        return (FlightNote(None, str(error)),)


def add_note(log: Path, text: str) -> None:
    if not log.is_file():
        raise InputError(f"{log}: there is no such log")
    note = validated(Note, {"text": plain(text)}, "note")
    earlier = _lines(log, any_code_page=False)  # They are written back, so no letter may be guessed at.
    whole = "".join(f"{line}\n" for line in (*earlier, note.text))
    if len(whole.encode()) > MAX_NOTES_BYTES:
        raise InputError(f"{notes_file(log)}: it is full, at {MAX_NOTES_BYTES / 1e6:.0f} MB")
    write_atomically(notes_file(log), whole)


def _lines(log: Path, any_code_page: bool) -> list[str]:
    file = notes_file(log)
    if not file.is_file() or not file.stat().st_size:
        return []
    return [
        line
        for line in read_text(file, MAX_NOTES_BYTES, any_code_page=any_code_page).splitlines()
        if line.strip()
    ]
