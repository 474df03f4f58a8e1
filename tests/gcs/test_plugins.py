"""A researcher's own controller: loaded, flown, logged, compared, and replaced when it fails."""

import csv
import hashlib
import json

import pytest

from gcs.errors import InputError
from gcs.experiments.card import load_card
from gcs.experiments.compare import comparison, ratio_of
from gcs.flight import requests as r
from gcs.injection.spec import Injection
from gcs.logs.export import export_log
from gcs.logs.reader import open_log
from gcs.logs.verify import verify
from gcs.parallel import map_on_all_cores
from gcs.paths.spec import PathSpec
from gcs.plugins import loaded_controller
from gcs.registry import CONTROLLERS, L1_LAWS
from gcs.reports import style, write_report
from gcs.runtime.headless import run_program
from gcs.settings.model import Settings
from gcs.settings.store import load_settings, save_settings
from tests.cli import run, run_json
from tests.conftest import WHOLE_PLUGIN
from tests.flying import SteppedStation
from tests.gcs.logs.flights import close

EXAMPLE = WHOLE_PLUGIN.read_text(encoding="utf-8")
LEVELS = ("sim", "stock-sim", "crazyflie-sim")
HOVER = PathSpec(shape="hover")
UPDATE = "        shifted = replace("
UPDATE_LINE = EXAMPLE[: EXAMPLE.index(UPDATE)].count("\n") + 1


@pytest.fixture
def load_text(load_plugin, tmp_path):
    def load(text):
        (tmp_path / "mine.py").write_text(text, encoding="utf-8")
        load_plugin(tmp_path / "mine.py")

    return load


@pytest.mark.parametrize("vehicle", LEVELS)
def test_a_whole_controller_takes_out_a_steady_error_at_every_level(load_plugin, vehicle):
    load_plugin(WHOLE_PLUGIN)
    station = SteppedStation(vehicle, {"controller": "integral", "plugins.integral.ki": 0.4}).take_off()
    station.inject(roll="0.0005*min(t/2, 1)")
    without = station.run(6)[-1].error
    station.ask(r.SetL1(on=True))
    assert station.run(7)[-1].error < without / 3 and not station.alarms


def test_its_log_names_it_and_serves_without_it(tmp_path):
    (plugin := tmp_path / "mine.py").write_bytes(code := (EXAMPLE + "print('loaded')\n").encode())
    log, given = tmp_path / "flight.mcap", ("--plugin", plugin)
    flown = run_json("fly", *given, "--controller", "integral", "--duration", 0.5, "--log", log)
    assert (flown["outcome"], flown["steps"][0]["controller"]) == ("completed", "integral")
    setup = open_log(log).setup
    assert [(each.name, each.sha256) for each in setup.plugins] == [
        ("mine.py", hashlib.sha256(code).hexdigest())
    ]
    assert setup.settings.plugins == {"integral": {"ki": 0.2}}
    export_log(open_log(log), tmp_path / "flight.csv")
    assert len((tmp_path / "flight.csv").read_text().splitlines()) > 1000
    with pytest.raises(InputError, match=r"from the plugin mine\.py .* give that with --plugin"):
        verify(open_log(log))
    assert "integral" not in CONTROLLERS

    assert run_json("replay", log, "--verify", *given)["identical"]
    plugin.write_text(EXAMPLE.replace("self.gains.ki * dt", "2 * self.gains.ki * dt"), encoding="utf-8")
    edited = run("replay", log, "--verify", *given)
    assert edited.returncode == 1 and "mine.py is not as it was in flight" in edited.stderr


def test_an_installed_package_needs_no_option_and_a_broken_one_is_left_out(tmp_path, monkeypatch):
    (tmp_path / "lab_laws.py").write_text(EXAMPLE, encoding="utf-8")
    (tmp_path / "lab_broken.py").write_text("\nimport no_such_library\n")
    (info := tmp_path / "lab_laws-1.0.dist-info").mkdir()
    (info / "METADATA").write_text("Metadata-Version: 2.1\nName: lab-laws\nVersion: 1.0\n")
    (info / "entry_points.txt").write_text("[l1gcs.plugins]\nours = lab_laws\nbroken = lab_broken\n")
    monkeypatch.setenv("PYTHONPATH", str(tmp_path))
    done = run("fly", "--controller", "integral", "--duration", 0.5, "--json")
    assert done.returncode == 0 and "left out the installed plugin broken" in done.stderr
    assert "lab_broken.py, line 2" in done.stderr
    assert [each.name for each in open_log(json.loads(done.stdout)["log"]).setup.plugins] == ["ours"]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("x = 1\ndef f(:\n", r"mine\.py, line 2: SyntaxError"),
        (EXAMPLE + "1 / 0\n", rf"line {len(EXAMPLE.splitlines()) + 1}: ZeroDivisionError"),
        ("raise SystemExit(0)", "line 1: SystemExit"),
        ("x = 1", "adds no controller"),
        (EXAMPLE.replace('["integral"]', '["paper"]'), "paper exists already"),
        (EXAMPLE.replace('["integral"]', '["my law"]'), "cannot name a controller"),
        (EXAMPLE.replace("Field(0.2, ", "Field("), "ki needs a default"),
        (EXAMPLE.replace("Field(0.2, ", "Field(3.0, "), "less than or equal to 2"),
    ],
    ids=range(8),
)
def test_one_that_cannot_be_loaded_gets_one_line_and_leaves_nothing_behind(load_text, text, message):
    before = dict(CONTROLLERS)
    with pytest.raises(InputError, match=message) as caught:
        load_text(text)
    assert "\n" not in str(caught.value) and before == CONTROLLERS


def test_its_gains_are_checked_set_by_cards_and_kept_by_a_station_that_lacks_it(load_plugin, tmp_path):
    card, file = tmp_path / "card.toml", tmp_path / "settings.toml"
    card.write_text('[[step]]\nset = { controller = "integral", plugins.integral.ki = 0.7 }\n')
    file.write_text('controller = "integral"\n[plugins.integral]\nki = 0.5\n')
    with pytest.raises(InputError, match="--plugin"):
        load_card(card, Settings())
    with pytest.raises(InputError, match="--plugin"):
        load_settings(file).require_controller()
    save_settings(load_settings(file, {"seed": 3}), file)
    assert set(CONTROLLERS) == set(L1_LAWS)

    load_plugin(WHOLE_PLUGIN)
    settings = load_settings(file)
    assert (settings.seed, settings.gains.ki) == (3, 0.5)
    assert settings.changed(load_card(card, settings).step[0].gain_changes(settings)).gains.ki == 0.7
    for change, cause in (({"plugins.integral.ki": 3}, "ki"), ({"plugins.integral.kj": 1}, "kj")):
        with pytest.raises(InputError, match=cause):
            settings.changed(change)


def test_workers_run_the_code_that_was_read_at_launch(load_text, tmp_path):
    load_text(EXAMPLE)
    (tmp_path / "mine.py").unlink()
    assert map_on_all_cores(loaded_controller, ["Integral"]) == ["integral"]


def test_a_level_that_it_does_not_serve_is_refused(load_text):
    load_text("\n".join(line for line in EXAMPLE.splitlines() if "rate=" not in line))
    settings = load_settings(None, {"vehicle": "crazyflie-sim"})
    with pytest.raises(InputError, match="integral has no law for the commands that crazyflie-sim takes"):
        settings.changed({"controller": "integral"})
    with pytest.raises(InputError, match="no law"):
        comparison(HOVER, against="integral").prepare(settings, None)


@pytest.mark.parametrize(
    ("vehicle", "fault"),
    [
        ("sim", "return None"),
        ("stock-sim", "raise ValueError('no')"),
        ("crazyflie-sim", "return NOT_A_NUMBER"),
        ("sim", "[None for _ in iter(int, 1) if False]"),
    ],
)
def test_one_that_fails_in_flight_is_replaced_and_the_vehicle_lands(load_text, tmp_path, vehicle, fault):
    nan = "from controllers.laws.interface import Control\nNOT_A_NUMBER = Control([float('nan')] * 4)\n"
    load_text(EXAMPLE.replace(UPDATE, f"        if l1: {fault}\n{UPDATE}") + nan)
    station = SteppedStation(vehicle, {"controller": "integral"}, log_folder=tmp_path).take_off()
    station.ask(r.SetL1(on=True))
    assert station.finish() == "controller_failed"
    assert station.altitude < 0.01 and station.plant.touchdown_speed < 0.8
    alarm = next(event.text for event in station.events if event.kind == "alarm")
    assert "integral failed" in alarm and ("return" in fault or f"mine.py, line {UPDATE_LINE}" in alarm)
    assert "iter" in fault or verify(open_log(close(station))).identical


def test_one_that_cannot_be_built_does_not_take_off(load_text):
    load_text(EXAMPLE.replace("baseline.preview", "baseline.preveiw"))
    station = SteppedStation("sim", {"controller": "integral"})
    station.ask(r.TakeOff())
    assert "preveiw" in station.refusals[-1] and not station.motors_running
    with pytest.raises(InputError, match=r"integral failed: mine\.py, line \d+: AttributeError"):
        run_program(load_settings(), comparison(HOVER, against="integral"), log=False)


def test_a_rival_is_flown_with_its_switch_on_and_named_in_the_report(load_plugin, tmp_path, monkeypatch):
    load_plugin(WHOLE_PLUGIN)
    push = [Injection(thrust="0.1*sin(2*t)")]
    program = comparison(HOVER, push, pairs=1, settle=0.5, duration=2, against="Integral")
    flown = run_program(load_settings(), program, log=tmp_path / "laps.mcap")
    laps = flown.progress.results
    assert [(lap.controller, lap.l1, lap.arm) for lap in laps] == [
        ("integral", True, "off"),
        ("paper", True, "on"),
    ]
    assert ratio_of(laps).value > 2 and verify(open_log(flown.log)).identical

    del CONTROLLERS["integral"]
    monkeypatch.setattr(style, "PNG_DPI", 30)
    report = write_report([flown.log], tmp_path / "laps.html")
    with (report.folder / "against.csv").open(encoding="utf-8-sig", newline="") as file:
        (row,) = csv.DictReader(file)
    assert (row["A"], row["B"]) == ("integral", "L1 (paper)")
    assert float(row["Ratio, A/B"]) == pytest.approx(ratio_of(laps).value, abs=0.01)
    assert hashlib.sha256(WHOLE_PLUGIN.read_bytes()).hexdigest()[:12] in report.page.read_text("utf-8")


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"against": "integral"}, "--plugin"),
        ({"against": "paper"}, "against itself"),
        ({"against": "extended"}, "one and the same"),
        ({"against": "extended", "null_test": True}, "null test"),
    ],
)
def test_a_rival_that_makes_no_sense_is_refused(options, cause):
    with pytest.raises(InputError, match=cause):
        run_program(Settings(vehicle="stock-sim"), comparison(HOVER, **options), log=False)
