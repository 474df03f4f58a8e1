import random

import numpy as np
import pytest
from mcap.reader import SeekingReader

from gcs.errors import InputError
from gcs.logs import load_log
from gcs.logs.notes import add_note
from gcs.logs.reader import open_log
from gcs.logs.repair import repair_log
from gcs.logs.schema import Topic
from gcs.logs.verify import verify
from tests.gcs.logs.flights import write_log
from tests.gcs.logs.test_schema import messages_of


def chunks_of(path, topic):
    """By the official reader: each one's index, and the number of messages up to its end."""
    with path.open("rb") as file:
        indexes = SeekingReader(file).get_summary().chunk_indexes
    times = [message.log_time for _, channel, message in messages_of(path) if channel.id == topic]
    own = [index for index in indexes if topic in index.message_index_offsets]
    return [(index, sum(time <= index.message_end_time for time in times)) for index in own]


def spoiled(path, data, start, junk):
    path.write_bytes(data[:start] + junk + data[start + len(junk) :])
    return path


@pytest.fixture(scope="module")
def short(tmp_path_factory):
    return write_log(tmp_path_factory.mktemp("logs") / "short.mcap", 700)


def test_a_log_cut_anywhere_opens_with_every_complete_chunk(short, tmp_path):
    data, rows, cut = short.read_bytes(), open_log(short).rows(), tmp_path / "cut.mcap"
    ticks, events = chunks_of(short, Topic.TICK), chunks_of(short, Topic.EVENT)
    with short.open("rb") as file:
        first = SeekingReader(file).get_summary().metadata_indexes[0]

    def complete(chunks, size):
        return max((n for c, n in chunks if c.chunk_start_offset + c.chunk_length <= size), default=0)

    edges = [chunk.chunk_start_offset + chunk.chunk_length + shift for chunk, _ in ticks for shift in (-1, 0)]
    for size in random.Random(0).sample(range(first.offset + first.length, len(data)), 200) + edges:
        cut.write_bytes(data[:size])
        log = open_log(cut)
        assert np.array_equal(log.rows(), rows[: complete(ticks, size)]), size
        assert len(log.events) == complete(events, size) and "cut" in log.damage, size
    for size in (0, 7, 8, 30, first.offset + first.length - 1):
        cut.write_bytes(data[:size])
        with pytest.raises(InputError, match=r"cut\.mcap: (not a log|cut or damaged in its first record)"):
            open_log(cut)


@pytest.mark.parametrize("with_index", [True, False])
def test_damage_in_the_middle_loses_one_chunk_and_says_when(sound, tmp_path, with_index):
    (_, before), (chunk, after) = chunks_of(sound, Topic.TICK)[9:11]
    data = sound.read_bytes()[: None if with_index else -100]
    path = spoiled(tmp_path / "bad.mcap", data, chunk.chunk_start_offset + 200, b"\xff" * 20)
    log, rows = open_log(path), open_log(sound).rows()
    assert f"ticks from {before / 200:.2f} s to {rows[after - 1, 0]:.2f} s are damaged" in log.damage
    assert np.array_equal(log.rows(), np.delete(rows, range(before, after), axis=0))
    assert log.tick_at(rows[after - 1, 0]).t == rows[before - 1, 0]
    with pytest.warns(UserWarning, match="are damaged"):
        load_log(path)


def test_random_damage_never_gives_a_wrong_tick_or_a_silent_loss(short, tmp_path):
    data, chance = short.read_bytes(), random.Random(1)
    rows = open_log(short).rows()
    start = chunks_of(short, Topic.EVENT)[0][0].chunk_start_offset
    for _ in range(60):
        junk = chance.choice([bytes(512), chance.randbytes(1), chance.randbytes(64)])
        log = open_log(spoiled(tmp_path / "bad.mcap", data, chance.randrange(start, len(data) - 512), junk))
        found = log.rows()
        assert np.array_equal(found, rows[np.round(found[:, 0] * 200).astype(int)])
        assert len(found) >= len(rows) - 200
        assert log.damage or (len(found), len(log.events)) == (len(rows), 4)


def test_a_chunk_whose_head_is_zeroed_does_not_pass_for_an_empty_one(short, tmp_path):
    (_, before), (chunk, after) = chunks_of(short, Topic.TICK)[1:3]
    log = open_log(spoiled(tmp_path / "bad.mcap", short.read_bytes(), chunk.chunk_start_offset, bytes(512)))
    assert len(log.rows()) == 700 - (after - before) and "damaged" in log.damage


def test_repair_makes_a_sound_copy_that_says_what_was_lost(sound, tmp_path):
    chunks = chunks_of(sound, Topic.TICK)
    data = sound.read_bytes()[: chunks[-3][0].chunk_start_offset + 50]
    path = spoiled(tmp_path / "bad.mcap", data, chunks[4][0].chunk_start_offset + 200, bytes(20))
    add_note(path, "the laptop died")
    before, damaged = path.read_bytes(), open_log(path)
    copy = open_log(repair_log(damaged))
    assert copy.path.name == "bad-repaired.mcap" and path.read_bytes() == before
    assert sum(channel.topic == "/tick" for _, channel, _ in messages_of(copy.path)) == len(damaged.rows())
    assert np.array_equal(copy.rows(), damaged.rows()) and copy.events == damaged.events
    assert copy.damage == damaged.damage and "damaged" in copy.damage and "cut" in copy.damage
    assert (copy.outcome, copy.notes[0].text) == ("unfinished", "the laptop died")
    for taken in (path, copy.path):
        with pytest.raises(InputError, match="a log is never overwritten"):
            repair_log(damaged, taken)


def test_a_cut_log_verifies_up_to_the_cut_but_not_across_a_hole(flown, tmp_path):
    (_, count), (chunk, _) = chunks_of(flown, Topic.TICK)[2:4]
    (tmp_path / "cut.mcap").write_bytes(flown.read_bytes()[: chunk.chunk_start_offset + 200])
    cut = verify(open_log(tmp_path / "cut.mcap"))
    assert cut.identical and cut.ticks == count
    hole = verify(
        open_log(spoiled(tmp_path / "a.mcap", flown.read_bytes(), chunk.chunk_start_offset + 200, bytes(9)))
    )
    assert not hole.identical and hole.ticks == count and "missing" in hole.describe()
