import json
import pickle
import random

import numpy as np
import pytest

from controllers.sticks import StickLimits
from gcs.errors import InputError
from gcs.experiments.card import Card, Step
from gcs.experiments.sequence import Sequencer
from gcs.logs import load_log
from gcs.runtime.headless import run_program
from gcs.settings.model import Settings
from gcs.tuning import fit_png, identification_flight, identify, load_identified, tune
from gcs.tuning.search import NoTuning
from tests.gcs.tuning.vehicles import identification_log, stock_sim

HEADER = "t,x,y,z,yaw,cmd_roll,cmd_pitch,cmd_gaz"


def random_vehicle(seed):
    between = random.Random(seed).uniform
    tilt = (between(0.8, 1.15), between(0.10, 0.25), between(0.03, 0.12), between(0.25, 0.7))
    climb = {
        "climb_gain": between(0.65, 1.1),
        "climb_delay": between(0.08, 0.2),
        "climb_lag": between(0.05, 0.15),
    }
    return stock_sim(tilt, **climb).changed({"seed": seed})


def ordinary_log(settings, file, **step):
    return run_program(settings, Sequencer.of_card(Card(step=(Step(l1="on", **step),))), log=file).log


def assert_recovered(identified, plant):
    for axis, fit in identified.trusted.items():
        climb = (plant.climb_gain, plant.climb_delay + plant.climb_lag)
        gain, time = climb if axis == "climb" else (plant.gain, plant.delay + plant.lag)
        assert fit.gain == pytest.approx(gain, rel=0.05), axis
        assert fit.delay_s + fit.lag_s == pytest.approx(time, abs=0.015), axis


@pytest.fixture(scope="module")
def flown(tmp_path_factory):
    settings = random_vehicle(1)
    return settings.stock_sim, identification_log(settings, tmp_path_factory.mktemp("flown") / "flight.mcap")


def write_csv(log, file):
    k, limits = load_log(log), StickLimits()
    sticks = [
        k["command_roll"] / limits.tilt,
        -k["command_pitch"] / limits.tilt,
        k["command_thrust"] / limits.climb,
    ]
    rows = np.column_stack(
        [k["t"], k["x"], k["y"], k["z"], 0 * k["t"], *(np.round(100 * each) for each in sticks)]
    )
    np.savetxt(file, rows[(k["on_path"] == 1) & (k["sending"] == 1)], "%.5f", ",", header=HEADER, comments="")
    return file


def test_the_identification_flight_recovers_every_figure(flown):
    plant, log = flown
    steps = []
    identified = identify([log], progress=lambda done, total: steps.append(done / total))
    assert set(identified.trusted) == {"roll", "pitch", "climb"}
    assert_recovered(identified, plant)
    for axis, bias in zip(("pitch", "roll"), plant.bias, strict=True):
        fit = identified.axes[axis]
        assert (fit.lag_s, fit.drag, fit.bias) == pytest.approx((plant.lag, plant.drag, bias), abs=0.02)
        assert fit.ranges.gain[0] < plant.gain < fit.ranges.gain[1]
        assert 0.98 < fit.r2_held_out < fit.r2
    assert steps == sorted(steps) and steps[-1] == 1
    assert fit_png(pickle.loads(pickle.dumps(identified))).startswith(b"\x89PNG")


def test_the_identification_flight_fits_a_small_room_and_small_caps(tmp_path):
    room = {"safety.fence": {"north": [-0.9, 0.9], "east": [-0.9, 0.9]}, "safety.stock_caps": [0.1, 0.0008]}
    settings = random_vehicle(2).changed(room | {"sim.wind": [0.5, -0.3, 0]})
    identified = identify([identification_log(settings, tmp_path / "flight.mcap")])
    assert len(identified.trusted) == 3
    assert_recovered(identified, settings.stock_sim)


@pytest.mark.parametrize(
    ("seed", "step"),
    [
        (3, {"path": {"shape": "figure8"}}),
        (4, {"path": {"shape": "tilted-figure8"}, "inject": [{"pitch": "0.0008*sin(t)"}]}),
        (5, {"path": {"shape": "circle", "nose_along_path": True}, "duration": 12}),
    ],
)
def test_ordinary_flights_give_the_tilt_response(seed, step, tmp_path):
    settings = random_vehicle(seed)
    identified = identify([ordinary_log(settings, tmp_path / "flight.mcap", **step)])
    assert {"roll", "pitch"} & set(identified.trusted)
    assert_recovered(identified, settings.stock_sim)


@pytest.mark.parametrize("seed", range(4))
def test_the_return_from_the_nudge_is_doubted_or_has_ranges_that_hold_the_truth(tmp_path, seed):
    settings = stock_sim(bias=[0, 0]).changed({"seed": seed})
    plant, fit = settings.stock_sim, identify([ordinary_log(settings, tmp_path / "hover.mcap")]).axes["roll"]
    assert fit.ranges.gain[0] < plant.gain < fit.ranges.gain[1]
    assert fit.ranges.drag[0] < plant.drag < fit.ranges.drag[1] or "too little excited" in fit.doubt


def test_a_still_hover_is_too_little_excited_to_tune_from(tmp_path):
    settings = stock_sim(bias=[0, 0]).changed({"safety.prove_loop": False})
    identified = identify([ordinary_log(settings, tmp_path / "hover.mcap")])
    assert "Do not trust roll: too little excited" in identified.warnings[0]
    with pytest.raises(NoTuning, match="Fly the identification flight"):
        tune(settings, identified)


def test_the_published_flights(real_data):
    identified = identify(sorted(real_data("mambo").glob("*.csv")))
    pitch = identified.trusted["pitch"]
    assert 0.8 <= pitch.gain <= 1.05
    assert 0.17 <= pitch.delay_s + pitch.lag_s <= 0.27
    assert "too little excited" in identified.axes["roll"].doubt


def test_a_csv_file_is_scaled_by_the_limits_and_bridges_gaps(flown, tmp_path):
    plant, log = flown
    file = write_csv(log, tmp_path / "flight.csv")
    lines = file.read_text().splitlines()
    for row in (100, *range(300, 320)):
        cells = lines[row].split(",")
        lines[row] = ",".join([cells[0], "", "", "", *cells[4:]])
    file.write_text("\r\n".join(lines).replace(",", ";").replace(".", ","), encoding="utf-16")
    identified = identify([file, file])
    assert len(identified.trusted) == 3 and len(identified.files) == 1
    assert_recovered(identified, plant)
    halved = identify([file], StickLimits(tilt=StickLimits().tilt / 2))
    assert halved.axes["pitch"].gain == pytest.approx(2 * plant.gain, rel=0.05)


def test_a_csv_file_may_give_units_and_is_told_how_it_was_read(flown, tmp_path):
    plant, log = flown
    rows = np.loadtxt(write_csv(log, file := tmp_path / "flight.csv"), delimiter=",", skiprows=1)
    rows = np.c_[rows * [1e3, 1e3, 1e3, 1e3, 180 / np.pi, 1, 1, 1], np.full(len(rows), 3.9)]
    np.savetxt(file, rows, header="time_ms,x_mm,y_mm,z_mm,yaw_deg,cmd_roll,cmd_pitch,cmd_gaz,volts")
    identified = identify([file])
    assert_recovered(identified, plant)
    assert "x, y, z in mm; yaw in deg" in identified.accounts[0]
    assert identified.accounts[0].endswith("Ignored column volts.")


def test_a_result_is_read_back_with_an_axis_that_was_never_commanded(flown, tmp_path):
    file = write_csv(flown[1], tmp_path / "flight.csv")
    rows = np.loadtxt(file, delimiter=",", skiprows=1)
    rows[:, -1] = 0
    rows[:, -2] *= -1
    np.savetxt(file, rows, "%.5f", ",", header=HEADER, comments="")
    identified = identify([file])
    assert set(identified.trusted) == {"roll"}
    assert identified.as_json()["climb"]["gain"] is None
    (tmp_path / "result.json").write_text(json.dumps(identified.as_json()))
    assert load_identified(tmp_path / "result.json").axes == identified.axes
    edited = identified.as_json()
    edited["roll"]["trusted"] = False
    (tmp_path / "result.json").write_text(json.dumps(edited))
    assert not load_identified(tmp_path / "result.json").trusted


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("t,x,y,z\n0,0,0,-1\n", "line 1: the header lacks yaw, cmd_roll"),
        (f"{HEADER}\n0,0,0,-1,0,0,0,0\n0,0,0,-1,0,0,0,0\n", "line 3: t does not rise"),
        (f"{HEADER}\n0,0,0,-1,0,0,500,0\n", "line 2: .*commands are in percent"),
        (f"{HEADER}\n0,0,0,-1000,0,0,0,0\n", "line 2: .*positions are in metres"),
        (f"{HEADER}\n0,0,0,-1,90,0,0,0\n", "line 2: .*radians"),
        (f"{HEADER}\n0,0,0,-1,0,0,0,0\n100,0,0,-1,0,0,0,0\n", "t in seconds"),
        (f"{HEADER}\n0,0,0,-1,0,0,0,0\n", "no unbroken stretch"),
        (HEADER + "".join(f"\n{row / 10},0,0,1,0,0,{row % 5},0" for row in range(99)), "z is down"),
    ],
)
def test_a_faulty_csv_file_is_named_with_its_cause(text, message, tmp_path):
    (tmp_path / "flight.csv").write_text(text)
    with pytest.raises(InputError, match=f"flight.csv.*{message}"):
        identify([tmp_path / "flight.csv"])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("{", "line 1: not JSON"),
        ("[]", "no roll"),
        ('{"roll": {"gain": 9}}', "roll: .*gain"),
        ("[" * 9999, "deep"),
    ],
    ids=range(4),
)
def test_a_faulty_result_is_refused(text, message, tmp_path):
    (tmp_path / "result.json").write_text(text)
    with pytest.raises(InputError, match=message):
        load_identified(tmp_path / "result.json")


def test_the_thrust_and_moment_simulator_is_refused(tmp_path):
    with pytest.raises(InputError, match="vehicle sim takes thrust and moments"):
        identification_flight(Settings())
    with pytest.raises(InputError, match="this flight was on sim"):
        identify([ordinary_log(Settings(), tmp_path / "sim.mcap", duration=0.1)])


def test_a_result_of_a_later_format_is_refused_as_such(tmp_path):
    (tmp_path / "result.json").write_text('{"format": 2}')
    with pytest.raises(InputError, match="needs a newer l1gcs"):
        load_identified(tmp_path / "result.json")
