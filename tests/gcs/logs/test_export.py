import csv
import json
import math

import numpy as np
import pytest
from scipy.io import loadmat

from gcs.errors import InputError
from gcs.flight.records import Tick
from gcs.logs import export, load_log
from gcs.logs.export import export_log
from gcs.logs.reader import open_log
from tests.gcs.logs.flights import write_log


def read_csv(path):
    with path.open(newline="") as file:
        header, *rows = csv.reader(file)
    return dict(zip(header, np.array(rows, dtype=float).T, strict=True))


def test_csv_has_the_promised_columns_and_every_bit(flown, tmp_path):
    count = export_log(open_log(flown), tmp_path / "new" / "a.CSV")
    table, ticks = read_csv(tmp_path / "new" / "a.CSV"), load_log(flown)
    assert list(table)[:9] == ["t", "x", "y", "z", "x_ref", "y_ref", "z_ref", "l1", "sigma_hat_thrust"]
    assert count == len(table["t"]) and all(np.array_equal(table[name], ticks[name]) for name in Tick._fields)


def test_csv_keeps_what_is_not_a_number(tmp_path):
    log = write_log(tmp_path / "a.mcap", 5, change=lambda tick: tick._replace(y=math.nan, vx=math.inf))
    export_log(open_log(log), tmp_path / "a.csv")
    table = read_csv(tmp_path / "a.csv")
    assert np.isnan(table["y"]).all() and np.isposinf(table["vx"]).all()


def test_mat_has_a_column_for_each_field_and_the_flight(flown, tmp_path, monkeypatch):
    monkeypatch.setattr(export, "_SPOOLED_CHUNKS", 3)
    log = open_log(flown)
    export_log(log, tmp_path / "a.mat")
    variables, ticks = loadmat(tmp_path / "a.mat", simplify_cells=True), log.ticks()
    assert all(np.array_equal(variables[name], ticks[name]) for name in Tick._fields)
    flight = variables["flight"]
    assert (flight["outcome"], flight["notes"]) == ("stopped", "σ̂ looks right")
    assert list(flight["event_text"]) == [event.text for event in log.events]
    assert json.loads(flight["setup"])["settings"]["guidance"]["hover_altitude"] == 0.3


@pytest.mark.parametrize("name", ["a.csv", "a.mat"])
def test_a_log_without_ticks_exports_as_empty(tmp_path, name):
    assert export_log(open_log(write_log(tmp_path / "a.mcap", 0)), tmp_path / name) == 0


def test_a_file_is_replaced_only_on_request_and_a_log_never(sound, tmp_path):
    log, mine, disguised = open_log(sound), tmp_path / "mine.csv", tmp_path / "log.csv"
    mine.write_text("a day's work")
    disguised.write_bytes(sound.read_bytes())
    with pytest.raises(InputError, match="exists already"):
        export_log(log, mine)
    with pytest.raises(InputError, match="never overwritten"):
        export_log(log, disguised, force=True)
    assert mine.read_text() == "a day's work" and disguised.read_bytes() == sound.read_bytes()
    export_log(log, mine, force=True)
    assert mine.read_text().startswith("t,x,") and not list(tmp_path.glob(".*"))
