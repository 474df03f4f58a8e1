import math

import numpy as np
import pytest

from gcs.errors import InputError
from gcs.flight.quality import in_words
from gcs.flight.records import Event
from gcs.logs import load_log
from gcs.logs.export import export_log
from gcs.logs.reader import open_log
from gcs.logs.repair import repair_log
from gcs.logs.verify import verify
from gcs.safety.hazards import Finding, Hazard, Response
from gcs.safety.phases import FlownBy
from tests.gcs.logs.flights import write_log
from tests.gcs.logs.test_export import read_csv
from tests.gcs.logs.test_schema import SAMPLES, messages_of, strict_json


def test_each_alarm_has_its_finding_in_numbers(recovered):
    log, found, ticks = open_log(recovered), load_log(recovered, "finding"), load_log(recovered)
    assert found["text"].tolist() == [event.text for event in log.events if event.kind == "alarm"]
    (tilt,) = (each for each in log.findings if each.reason == "tilt_ahead")
    assert (tilt.check, tilt.response) == ("envelope", Response.HOLD)
    assert tilt.value > tilt.limit > 0 and tilt.unit and tilt.text.endswith(f"{tilt.unit})")
    assert found["value"][found["reason"] == "tilt_ahead"].tolist() == [tilt.value]
    assert tilt.t == ticks["t"][ticks["flown_by"] == FlownBy.RECOVERY][0]
    assert verify(log).identical


def test_what_was_not_measured_is_left_out(tmp_path):
    wild = Finding("envelope", Hazard.SPINNING, math.inf, np.float64(8), "rad/s")
    alarms = [
        Event(0.0, 0.0, "alarm", "loop_stalled", "Stalled", Response.AUTO_LAND),
        Event(0.0, 0.0, "alarm", "spinning", "Spins", Response.HOLD, wild),
    ]
    path = write_log(tmp_path / "a.mcap", 10, entries=alarms)
    bare, partial = (
        strict_json(m.data) for _, channel, m in messages_of(path) if channel.topic == "/finding"
    )
    assert bare["check"] == "station" and not {"value", "limit"} & bare.keys()
    assert partial["limit"] == 8 and "value" not in partial
    np.testing.assert_equal(load_log(path, "finding")["limit"], [math.nan, 8])


def test_repair_keeps_the_findings_of_a_cut_log(recovered, tmp_path):
    (tmp_path / "cut.mcap").write_bytes(
        recovered.read_bytes()[: open_log(recovered).layout.chunks[-2].offset]
    )
    assert (
        open_log(repair_log(open_log(tmp_path / "cut.mcap"))).findings == open_log(recovered).findings != ()
    )


def test_a_log_without_the_channel_has_none_and_other_channels_are_refused():
    found = load_log(SAMPLES[0], "finding")
    assert len(found["t"]) == len(found["reason"]) == 0
    with pytest.raises(InputError, match="give tick, finding or onboard"):
        load_log(SAMPLES[0], "findings")


def test_the_export_says_who_flew(recovered, tmp_path):
    export_log(open_log(recovered), tmp_path / "a.csv")
    assert set(read_csv(tmp_path / "a.csv")["flown_by"]) == set(FlownBy)


@pytest.mark.parametrize(
    ("outcome", "words"),
    [
        ("floor_ahead", "about to hit the floor"),
        ("tilt_ahead", "about to tilt too far"),
        ("spinning", "spinning too fast"),
        ("recovery_requested", "recovery requested"),
        ("l1_held", "L1 held"),
    ],
)
def test_outcomes_are_put_in_words(outcome, words):
    assert in_words(outcome) == words
