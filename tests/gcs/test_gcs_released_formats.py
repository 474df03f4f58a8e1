"""A sample of each format ever released. They must open whole, for good: never edit one."""

import json
import math
import tomllib

import pytest

from controllers.geometry import Vec3
from gcs.experiments.card import CARD_FORMAT, load_card
from gcs.levels.rules import Rules
from gcs.logs.reader import open_log
from gcs.logs.verify import verify
from gcs.paths.spec import build_path
from gcs.settings.model import SETTINGS_FORMAT, Settings, flattened
from gcs.settings.store import load_settings
from gcs.tuning.identification import RESULT_FORMAT, load_identified
from tests.cli import run_json
from tests.conftest import ROOT

FIXTURES = ROOT / "tests" / "fixtures"


@pytest.mark.parametrize("version", range(1, SETTINGS_FORMAT + 1))
def test_settings_keep_every_value(version):
    file = FIXTURES / "settings" / f"format-{version}.toml"
    saved = flattened(tomllib.loads(file.read_text(encoding="utf-8")))
    assert saved.pop("format") == version and len(saved) > 120
    assert saved.items() <= flattened(load_settings(file).model_dump(mode="json")).items()


@pytest.mark.parametrize("version", range(1, CARD_FORMAT + 1))
def test_a_card_flies(version):
    flown = run_json("fly", "--card", FIXTURES / "cards" / f"format-{version}.toml")
    assert {step["outcome"] for step in flown["steps"]} == {"completed"}


@pytest.mark.parametrize("version", range(1, RESULT_FORMAT + 1))
def test_an_identification_keeps_every_fit(version):
    file = FIXTURES / "identified" / f"format-{version}.json"
    saved, read = json.loads(file.read_text(encoding="utf-8")), load_identified(file).as_json()
    for axis in ("roll", "pitch", "climb"):
        assert saved[axis] == json.loads(json.dumps(read[axis]))


def test_a_card_of_format_1_keeps_its_meaning():
    file = FIXTURES / "cards" / "format-1.toml"
    defaults, every, from_file, formulas = load_card(file, Settings()).step
    assert (defaults.path.shape, defaults.l1, defaults.duration) == ("hover", "both", None)

    saved, read = tomllib.loads(file.read_text(encoding="utf-8"))["step"][1], every.model_dump(mode="json")
    saved["path"]["shape"], saved["inject"][0]["pitch"] = saved["path"].pop("file"), "0.0001"
    for written, injection in zip(saved.pop("inject"), read["inject"], strict=True):
        assert written.items() <= injection.items()
    assert flattened(saved).items() <= flattened(read).items()

    end = build_path(from_file.path, Vec3(0.0, 0.0, -1.0)).at(60.0).position
    assert tuple(end) == pytest.approx((0.0, 0.5, -1.25), abs=1e-3)
    waves, wind = from_file.inject
    assert (waves.roll, wind.wind, wind.scale) == ("0.001*sin(0.75*t)", (2.0, 0.0, 0.0), 0.5)
    assert (formulas.path.name, formulas.path.scale, formulas.path.shape.duration) == ("Oval", 0.9, math.tau)


@pytest.mark.parametrize("vehicle", ["stock-sim", "crazyflie-sim"])
def test_a_plugin_that_took_off_and_landed_by_itself_still_verifies(load_plugin, vehicle):
    load_plugin(FIXTURES / "plugins" / "integral.py")
    log = open_log(FIXTURES / "logs" / "second-release" / f"{vehicle}.mcap")
    assert log.setup.rules == Rules.SECOND and log.outcome == "completed" and verify(log).reproduced
