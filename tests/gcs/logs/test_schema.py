"""What other programs, and other versions of this one, find in a log."""

import json
import math
import re
from typing import get_args

import numpy as np
import pytest
from mcap.reader import NonSeekingReader, SeekingReader
from mcap.writer import Writer

from gcs.errors import InputError
from gcs.flight import requests as r
from gcs.flight.records import Action, Event, Setup, Tick
from gcs.logs import load_log, writer
from gcs.logs.chunks import Message, chunk_of
from gcs.logs.container import Container
from gcs.logs.listing import recent_logs
from gcs.logs.notes import add_note, notes_file
from gcs.logs.reader import open_log
from gcs.logs.schema import LOG_FORMAT, Topic, ending
from gcs.settings.model import Settings
from tests.conftest import ROOT
from tests.gcs.logs.flights import made_up_tick, write_log

TYPES = {"number": (int, float), "integer": (int,), "string": (str,)}
# One for each format ever released. They must all open whole, for good: never write one again.
SAMPLES = sorted((ROOT / "tests" / "fixtures" / "logs").glob("format-*.mcap"))


def strict_json(data):
    return json.loads(data, parse_constant=pytest.fail)


def messages_of(path, reader=SeekingReader):
    with path.open("rb") as file:
        return list(reader(file, validate_crcs=True).iter_messages())


def log_with(path, setup, *messages):
    container = Container(path, Settings())
    container.begin({"format": "1", "version": "9.9", "start_ns": "0", "setup": json.dumps(setup)})
    container.add_chunk(chunk_of(messages))
    container.finish(ending("completed", 0.0, []))
    container.close()
    return path


@pytest.mark.parametrize("reader", [SeekingReader, NonSeekingReader])
def test_the_official_reader_finds_the_same_flight(flown, reader):
    messages, log = messages_of(flown, reader), open_log(flown)
    ticks = [strict_json(message.data) for _, channel, message in messages if channel.topic == "/tick"]
    assert [list(tick.values()) for tick in ticks] == log.rows().tolist()
    assert sum(channel.topic == "/event" for _, channel, _ in messages) == len(log.events) > 10
    assert not log.damage


def test_chunks_are_small_compressed_and_indexed(flown):
    with flown.open("rb") as file:
        summary = SeekingReader(file).get_summary()
    assert summary.statistics.message_count == len(messages_of(flown))
    assert len(summary.chunk_indexes) == summary.statistics.chunk_count > 5
    for chunk in summary.chunk_indexes:
        assert chunk.compression == "zstd" and chunk.message_index_offsets
        assert chunk.uncompressed_size < 300_000


def test_schemas_and_messages_keep_the_viewers_rules(flown, tmp_path):
    odd = write_log(tmp_path / "odd.mcap", 50, change=lambda tick: tick._replace(x=math.nan, vx=-math.inf))
    for schema, channel, message in messages_of(flown) + messages_of(odd):
        assert (schema.encoding, channel.message_encoding) == ("jsonschema", "json")
        if message.sequence % 50 == 0:
            assert b"$ref" not in schema.data
            properties = strict_json(schema.data)["properties"]
            assert all(each["type"] in TYPES and each["description"] for each in properties.values())
            for name, value in strict_json(message.data).items():
                assert type(value) in TYPES[properties[name]["type"]], name
            if channel.topic == "/tick":
                assert {properties[mode]["type"] for mode in ("state", "l1", "response")} == {"integer"}
    ticks = load_log(odd)
    assert np.isnan(ticks["x"]).all() and (ticks["vx"] == -math.inf).all()


def test_the_overview_keeps_the_worst_tick_of_every_tenth_of_a_second(flown):
    log = open_log(flown)
    error = log.ticks()["error"]
    assert log.overview["error"].tolist() == [error[at : at + 20].max() for at in range(0, len(error), 20)]


def test_ticks_are_found_by_time(sound):
    log = open_log(sound)
    assert log.ticks(1.0, 2.0, ["x"])["x"].tolist() == [made_up_tick(index).x for index in range(200, 401)]
    assert [log.tick_at(t).t for t in (-5, 3.3333, 99)] == [0, 3.33, 9.995]
    with pytest.raises(InputError, match="no field called altitude"):
        log.ticks(fields=["altitude"])


def test_the_documented_lines_load_a_log_into_numpy(sound, tmp_path, monkeypatch):
    lines = re.search(r"```python\n(.*?)```", (ROOT / "docs" / "logs.md").read_text("utf-8"), re.DOTALL)[1]
    (tmp_path / "flight.mcap").write_bytes(sound.read_bytes())
    monkeypatch.chdir(tmp_path)
    exec(lines, names := {})
    assert len([line for line in lines.splitlines() if line]) == 3
    assert names["rmse"] == pytest.approx(math.sqrt(13) / 100, rel=1e-3)


def test_the_manual_names_every_field():
    manual = (ROOT / "docs" / "logs.md").read_text("utf-8")
    named = set(re.findall(r"\w+", " ".join(re.findall(r"`([^`\n]+)`", manual))))
    prefixes = tuple(name for name in named if name.endswith("_"))
    assert [field for field in Tick._fields if field not in named and not field.startswith(prefixes)] == []


def test_every_released_format_opens_whole():
    assert [sample.stem for sample in SAMPLES] == [f"format-{n}" for n in range(1, LOG_FORMAT + 1)]
    for sample in SAMPLES:
        log = open_log(sample)
        recorded = [strict_json(m.data) for _, channel, m in messages_of(sample) if channel.topic == "/tick"]
        ticks = log.ticks()
        assert all(ticks[name].tolist() == [tick[name] for tick in recorded] for name in recorded[0])
        assert log.damage == ""  # It would name a setting or a request that is no longer understood.
        assert log.setup.settings.guidance.hover_altitude == 0.3
        assert [note.text for note in log.notes] == ["σ̂ looks right"]


def test_every_kind_of_request_survives_the_log(flown):
    assert {type(action.request) for action in open_log(flown).actions} == set(get_args(r.Request))


def test_a_newer_format_is_refused_by_name(tmp_path, monkeypatch):
    monkeypatch.setattr(writer, "LOG_FORMAT", LOG_FORMAT + 1)
    with pytest.raises(InputError, match=f"new.mcap: log format {LOG_FORMAT + 1} needs a newer l1gcs"):
        open_log(write_log(tmp_path / "new.mcap", 10))


@pytest.mark.parametrize(
    ("settings", "named"),
    [
        ({"paper": {"thrust_filter": 9.0, "withdrawn": 1}}, "paper.withdrawn"),
        ({"paper": {"thrust_filter": 9.0, "kp": [1.0, "two", -3.0]}}, "paper.kp"),
        ({"paper": {"thrust_filter": 9.0}, "weather": {"rain": True}}, "weather"),
        ({"guidance": {"hover_altitude": 2.45}, "paper": {"thrust_filter": 9.0}}, "guidance"),
    ],
)
def test_settings_of_another_version_are_named_and_the_rest_kept(tmp_path, settings, named):
    log = open_log(log_with(tmp_path / "other.mcap", {"settings": {"vehicle": "stock-sim"} | settings}))
    assert f"does not understand {named};" in log.damage
    assert (log.setup.settings.vehicle, log.setup.settings.paper.thrust_filter) == ("stock-sim", 9.0)


def test_fields_and_requests_of_another_version_do_not_stop_a_log(tmp_path):
    tick = Message(Topic.TICK, 0, 0, b'{"t": 0, "x": 2.5, "added_later": 1}')
    action = {"before_tick": 0, "t": 0, "source": "operator", "request": '{"kind": "flip"}'}
    log = open_log(
        log_with(tmp_path / "a.mcap", {}, tick, Message(Topic.ACTION, 0, 0, json.dumps(action).encode()))
    )
    assert (log.tick_at(0).x, log.tick_at(0).y) == (2.5, 0) and "y" in log.missing_fields
    assert "not understood" in log.damage


def test_another_programs_mcap_is_refused(tmp_path):
    with (tmp_path / "ros.mcap").open("wb") as file:
        other = Writer(file)
        other.start()
        other.finish()
    with pytest.raises(InputError, match="an MCAP file, but not a log of l1gcs"):
        open_log(tmp_path / "ros.mcap")


def test_a_log_that_unpacks_without_end_is_refused(tmp_path):
    bomb = log_with(tmp_path / "bomb.mcap", {}, Message(Topic.TICK, 0, 0, bytes(40_000_000)))
    with pytest.raises(InputError, match="would unpack to 40 MB"):
        open_log(bomb)


def test_any_text_survives_the_log(tmp_path):
    text = '"}\n\0\x1b[2J <script> 翼 \\ :null'
    entries = [Action(0, 0.0, "operator", r.Note(text=text)), Event(0.0, 0.0, "info", "file", "caf\udce9")]
    log = open_log(write_log(tmp_path / "text.mcap", 10, entries=entries))
    assert (log.notes[0].text, log.events[0].text, log.damage) == (text, "caf?", "")


def test_flights_are_listed_with_outcome_and_notes(tmp_path, sound):
    setup = Setup.model_validate({"settings": {"vehicle": "stock-sim"}})
    said = [Action(0, 0.0, "operator", r.Note(text="in flight"))]
    whole = write_log(tmp_path / "whole.mcap", 10, setup=setup, entries=said, outcome="stopped")
    before = whole.read_bytes()
    notes_file(whole).write_bytes("by hand, é\r\n\r\n".encode("utf-16"))
    add_note(whole, "after\nlanding")
    (tmp_path / "cut.mcap").write_bytes(sound.read_bytes()[:-500])
    (tmp_path / "junk.mcap").write_text("junk")
    listed = {each.path.stem: each for each in recent_logs(tmp_path)}
    assert {name: each.outcome for name, each in listed.items()} == {
        "whole": "stopped",
        "cut": "unfinished",
        "junk": "unreadable",
    }
    assert [note.text for note in listed["whole"].notes] == ["in flight", "by hand, é", "after landing"]
    assert listed["whole"].vehicle == "stock-sim" and whole.read_bytes() == before


def test_notes_in_an_old_code_page_are_shown_but_never_rewritten(tmp_path):
    log, saved = write_log(tmp_path / "a.mcap", 10), "café lights on\n".encode("cp1252")
    notes_file(log).write_bytes(saved)
    assert "lights on" in open_log(log).notes[0].text
    with pytest.raises(InputError, match="UTF-8"):
        add_note(log, "more")
    assert notes_file(log).read_bytes() == saved
