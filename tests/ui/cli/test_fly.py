import json
import re

import pytest

from gcs.logs import load_log
from gcs.registry import VEHICLES
from tests.cli import run, run_json

PUSH = ("--duration", 4, "--inject", "pitch=0.001*sin(t)", "--inject", "thrust_gain=0.9")


@pytest.mark.parametrize("vehicle", ["sim", "stock-sim"])
def test_fly_scores_the_trajectory_and_l1_helps(vehicle, tmp_path):
    log = tmp_path / "new folder" / "flight.mcap"
    off = run_json("fly", "--vehicle", vehicle, "--l1", "off", *PUSH)
    on = run_json("fly", "--vehicle", vehicle, "--l1", "on", *PUSH, "--log", log)
    assert off["outcome"] == on["outcome"] == "completed" and on["findings"] == []
    assert on["rmse_m"] < 0.7 * off["rmse_m"] and on["rmse_m"] < on["max_error_m"]
    ticks = load_log(log)
    scored = ticks["error"][ticks["segment"] > 0]
    assert len(scored) == pytest.approx(800, abs=1) and (scored**2).mean() ** 0.5 == pytest.approx(
        on["rmse_m"]
    )

    again = run("fly", "--log", log)
    assert again.returncode == 2 and "never overwritten" in again.stderr


def test_the_help_names_every_vehicle():
    unwrapped = re.sub(r"-\n\s+", "-", run("fly", "--help").stdout)
    assert set(re.findall(r"[\w-]+", unwrapped)) >= set(VEHICLES)


def test_a_seed_repeats_a_flight_exactly():
    first, again, other = (run_json("fly", "--duration", 1, "--seed", seed)["rmse_m"] for seed in (5, 5, 6))
    assert first == again != other


def test_a_flight_that_fails_names_its_reason():
    flown = run_json("fly", "--l1", "off", "--inject", "roll=0.035", status=1)
    assert flown["outcome"] == "tilt_ahead"
    (found,) = (each for each in flown["findings"] if each["reason"] == "tilt_ahead")
    assert list(found) == ["t", "check", "reason", "value", "limit", "unit", "text"]
    assert found["value"] > found["limit"] and found["text"].endswith(f"{found['unit']})")


def test_a_lap_that_loses_its_injection_is_no_result():
    dies = ("--inject", "pitch=0.001*sqrt(1 - t)", "--duration", 2)
    assert run_json("fly", *dies, status=1)["outcome"] == "injection_undefined"
    compared = run_json("compare", *dies, status=1)
    assert compared["ratio"] is None
    assert [(each["reason"], each["value"]) for each in compared["findings"]] == [
        ("injection_undefined", None)
    ]


def test_a_real_polynomial_file_flies_from_the_hover_point(real_data):
    flown = run_json("fly", "--trajectory", real_data("trajectories/figure8.csv"))
    assert flown["outcome"] == "completed" and flown["rmse_m"] < 0.2


def test_fly_says_how_it_read_a_file(tmp_path):
    (file := tmp_path / "show.csv").write_text("t [ms],x,y,z,red\n0,0,0,1,9\n# on\n2000,0.2,0,1,9\n")
    flown = run("fly", "--trajectory", file, "--json")
    assert json.loads(flown.stdout)["outcome"] == "completed"
    assert flown.stderr.splitlines() == [
        "Read show.csv as 2 timed waypoints: flown once, in 2.0 s.",
        "Frame: z-up, with x north, y west, z up and yaw anticlockwise.",
        "Columns: t in ms; x, y, z in m (assumed).",
        "Ignored column red (colours).",
        "Ignored on line 3: comment.",
    ]


def test_a_real_vehicle_is_rehearsed_without_dialling_it():
    flown = run_json(
        "fly", "--vehicle", "mambo-wifi", "--set", "mambo.host=127.0.0.1", "--rehearse", "--duration", 1
    )
    assert flown["outcome"] == "completed" and "stock-sim" in flown["log"]


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (("fly", "--duration", "nan"), "duration"),
        (("fly", "--duration", "-1"), "duration"),
        (("fly", "--l1", "maybe"), "on or off"),
        (("fly", "--trajectory", "figur8"), "figure8"),
        (("fly", "--trajectory", "missing.csv"), "missing.csv"),
        (("fly", "--inject", "pitch=sin(t"), "pitch=sin(t"),
        (("fly", "--inject", "slung-4g", "--vehicle", "stock-sim"), "only `sim`"),
        (("fly", "--scale", "4"), "leaves the geofence"),
        (("fly", "--set", "sim.wnid=[1,0,0]"), "wind"),
        (("fly", "--config", "missing.toml"), "missing.toml"),
        (("campaign", "--vehicle", "mambo-ble"), "only simulators"),
        (("--demo", "--vehicle", "mambo-wifi", "--set", "mambo.host=127.0.0.1"), "only simulators"),
        (("--demo", "lerning"), "did you mean learning"),
        (("fly", "--inject", "fan_shift=0.5"), "give fan = 1"),
        (("emulate", "--play", "missing.csv"), "missing.csv"),
        (("emulate", "--play", "flight.csv", "--wrong-subject"), "--wrong-subject"),
    ],
)
def test_bad_input_gets_one_message(arguments, cause, private_home):
    done = run(*arguments)
    assert (done.returncode, done.stdout) == (2, "")
    assert cause in done.stderr and len(done.stderr.splitlines()) == 1
    assert not list(private_home.rglob("*.mcap"))
