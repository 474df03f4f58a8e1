"""Copies all that can be read of a log into a sound one, which other programs open too."""

from pathlib import Path

from gcs.logs.chunks import Message, chunk_of
from gcs.logs.container import Container
from gcs.logs.notes import add_note
from gcs.logs.output import drafted
from gcs.logs.overview import CHUNK_STEPS, PeakPicker
from gcs.logs.reader import Log
from gcs.logs.schema import MALFORMED, Topic, decode_tick, encode_entry, ending

_COPIED = set(Topic) - {Topic.OVERVIEW, Topic.LOSS}  # Those two are made again.


def repair_log(log: Log, out: Path | None = None) -> Path:
    """The copy says what was lost. Without `out` it goes beside the log."""
    out = out or log.path.with_name(f"{log.path.stem}-repaired.mcap")
    with drafted(out, force=False) as draft:
        container = Container(draft, log.setup.settings)
        try:
            _copy(log, container)
        finally:
            container.close()
    for note in log.notes:
        if note.t is None:
            add_note(out, note.text)
    return out


def _copy(log: Log, container: Container) -> None:
    container.begin(log.layout.beginning)
    overview = PeakPicker[Message]()
    for chunk in log.layout.chunks:
        kept = [each for each in log.messages(chunk) if each.topic in _COPIED]
        try:
            for message in (each for each in kept if each.topic == Topic.TICK):
                tick = decode_tick(message.data)
                overview.add(tick["t"], tick["error"], message._replace(topic=Topic.OVERVIEW))
        except MALFORMED:
            log.note_damaged(chunk)
            continue
        container.add_chunk(chunk_of(kept))
        container.add_chunk(chunk_of(overview.take(CHUNK_STEPS)))
    container.add_chunk(chunk_of(overview.picked))
    for loss in log.losses:
        container.add_chunk(chunk_of([Message(Topic.LOSS, 0, log.stamp(loss.t), encode_entry(loss)[1])]))
    container.finish(ending(log.outcome, log.duration, [(t, text) for t, text in log.notes if t is not None]))
