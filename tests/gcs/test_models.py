import json
import random

import pytest

from gcs.errors import InputError
from gcs.models import MAX_BYTES, load_model, save_model
from gcs.settings.store import load_settings
from tests.cli import run, run_json
from tests.conftest import ROOT

SAVED = ROOT / "tests/fixtures/models/format-1.json"
STOCK = load_settings(None, {"vehicle": "stock-sim", "controller": "learning"})
MAMBO = STOCK.changed({"vehicle": "mambo-wifi"})
FLY = ("fly", "--vehicle", "stock-sim", "--controller", "learning", "--inject", "fan")


@pytest.fixture
def model():
    return load_model(SAVED, STOCK)


def test_a_model_of_format_1_flies_and_what_follows_can_be_saved_from_the_flight_or_its_log(tmp_path):
    flown = run_json(*FLY, "--set", f"learning.model={SAVED}", "--save-model", tmp_path / "a.json")
    (step,) = flown["steps"]
    assert step["began_with"].endswith("from format-1.json") and step["laps_rmse_m"][0] < 0.05
    run_json("export", flown["log"], "--out", tmp_path / "b.json")
    assert (tmp_path / "a.json").read_bytes() == (tmp_path / "b.json").read_bytes()
    assert load_model(tmp_path / "a.json", STOCK).seconds > load_model(SAVED, STOCK).seconds + 5


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_it_reads_as_an_editor_saves_it(model, tmp_path, encoding):
    text = json.dumps(json.loads(SAVED.read_text(encoding="utf-8")), indent=2, sort_keys=True)
    (file := tmp_path / SAVED.name).write_text(text.replace(".0,", ","), encoding=encoding, newline="\r\n")
    assert load_model(file, STOCK) == model


def test_no_changed_byte_or_cut_gives_another_model(model, tmp_path):
    data, chance, file, refused = SAVED.read_bytes(), random.Random(0), tmp_path / SAVED.name, 0
    for trial in range(300):
        place = chance.randrange(len(data) - 2)
        changed = bytes([chance.choice(b'0123456789-e"x{[')]) + data[place + 1 :]
        file.write_bytes(data[:place] + (changed if trial % 10 else b""))
        try:
            assert load_model(file, STOCK) == model
        except InputError:
            refused += 1
    assert refused > 250


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "not JSON"),
        ("[1, 2]", "not a model"),
        ("[" * 100_000, "nested too deeply"),
        (" " * (MAX_BYTES + 1), "larger than the limit"),
        ('{"kind": "l1gcs learnt model", "format": 2}', "needs a newer l1gcs"),
        ('{"kind": "l1gcs learnt model", "format": 1, "model": {"length": NaN}}', "damaged"),
    ],
    ids=range(6),
)
def test_what_is_no_model_is_refused_with_the_cause(tmp_path, text, cause):
    (tmp_path / "model.json").write_text(text, encoding="utf-8")
    with pytest.raises(InputError, match=cause):
        load_model(tmp_path / "model.json", STOCK)


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"vehicle": "stock-sim"}, "another vehicle"),
        ({"vehicle": "crazyflie"}, "another vehicle"),
        ({"vicon.subject": "mambo2"}, "another vehicle"),
        ({"vicon.origin": [0.5, 0, 0]}, "another room frame"),
        ({"vicon.north": "+y", "vicon.east": "+x"}, "another room frame"),
    ],
)
def test_one_from_elsewhere_is_refused(model, tmp_path, changes, cause):
    save_model(model, MAMBO, file := tmp_path / SAVED.name)
    assert load_model(file, MAMBO.changed({"vehicle": "mambo-ble", "vicon.source": "udp"})) == model
    with pytest.raises(InputError, match=cause):
        load_model(file, MAMBO.changed(changes))


def test_a_mistake_is_refused_before_the_flight_and_no_other_file_is_replaced(tmp_path, private_home):
    (notes := tmp_path / "notes.json").write_text("{}", encoding="utf-8")
    for options, cause in (
        (("--save-model", notes), "is not a learnt model"),
        (("--save-model", notes / "fan.json"), "cannot be written"),
        (("--save-model", tmp_path / "new.json", "--controller", "pid"), "only the controller learning"),
        (("--set", f"learning.model={SAVED}", "--vehicle", "sim"), "another vehicle"),
    ):
        done = run(*FLY, *options)
        assert done.returncode == 2 and cause in done.stderr, done.stderr
    assert notes.read_text(encoding="utf-8") == "{}" and not list(private_home.rglob("*.mcap"))
