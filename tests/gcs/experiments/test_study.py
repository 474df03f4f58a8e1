"""Studies: the card, the flights, and going on after a stop."""

import json
import signal
import subprocess
import time
from functools import partial

import pytest

from gcs.errors import InputError
from gcs.experiments import study as studies
from gcs.experiments.card import load_card
from gcs.experiments.journal import JOURNAL, open_journal
from gcs.experiments.plan import plan_study
from gcs.experiments.study import fly_study
from gcs.parallel import Workers
from gcs.reports import grid
from gcs.settings.model import Settings
from tests.cli import L1GCS, options_for, run, run_json
from tests.lab import EmulatedLab, wait_until

STOCK = Settings(vehicle="stock-sim")
STEP = {"name": "Wind", "duration": 1.0, "inject": {"wind": [3, 0, 0]}}
CARD = """
title = "Three arms"
repeats = 2
[[arm]]
name = "Geometric"
l1 = "off"
[[arm]]
name = "Observer"
controller = "observer"
set = { observer.stock.horizontal = 4.0 }
[[arm]]
name = "L1"
[[step]]
name = "Wind"
path = "figure8"
settle = 1
duration = 2
inject = { wind = [3, 0, 0] }
[vary]
stock_sim.delay = [0.15, 0.22]
sim.drag = [0.1, 0.5]
"""


@pytest.fixture
def card(tmp_path):
    (tmp_path / "card.toml").write_text(CARD)
    return tmp_path / "card.toml"


@pytest.fixture
def flights(monkeypatch):
    """The places of those that are flown in this process."""
    flown, fly = [], studies.fly_alone
    monkeypatch.setattr(
        studies, "fly_alone", lambda settings, run: flown.append(run.place) or fly(settings, run)
    )
    return flown


def here(card, folder=None, settings=STOCK, **options):
    return fly_study(plan_study(card, settings), folder, margins=False, workers=Workers(), **options)


def test_a_cell_is_the_same_flight_flown_alone_and_has_its_margin(card, tmp_path):
    out = tmp_path / "out"
    study = run_json("study", card, "--vehicle", "stock-sim", "--seed", 7, "--out", out)
    assert [(cell["step"], cell["arm"], cell["flown"], cell["failed"]) for cell in study["cells"]] == [
        ("Wind", arm, 2, 0) for arm in ("Geometric", "Observer", "L1")
    ]
    assert json.loads((out / "study.json").read_text()) | {"report": study["report"]} == study
    plan, alone = plan_study(card, STOCK.changed({"seed": 7})), []
    assert [list(plan.draw(n)) for n in (1, 2)] == [["seed", "stock_sim.delay"]] * 2
    for changes in ({"observer.stock.horizontal": 4.0} | plan.draw(repeat) for repeat in (1, 2)):
        lap = ("--settle", 1, "--duration", 2, "--inject", "wind=[3,0,0]", *options_for(changes))
        alone.append(run_json("fly", "--vehicle", "stock-sim", "--controller", "observer", *lap)["rmse_m"])
    assert alone[0] != alone[1] and study["cells"][1]["rmse_m"] == sum(alone) / 2
    off, observer, l1 = (arm["delay_margin_s"] for arm in study["arms"])
    assert l1 == pytest.approx(0.236, rel=0.05) and l1 < observer < off


def test_with_one_controller_in_every_arm_none_is_the_best():
    arms = [{"name": name, "controller": "pid"} for name in "abc"]
    study = here({"repeats": 3, "arm": arms, "step": [STEP], "vary": {"stock_sim.gain": [0.8, 1.1]}})
    assert len({row.rmse for row in study.results.rows}) == 3 and study.best("Wind") is None


def test_only_what_has_changed_is_flown_again(tmp_path, flights):
    card = {"arm": [{"name": "L1"}, {"name": "PID", "controller": "pid"}], "step": [STEP]}
    first = here(card, tmp_path)

    def again(card, **options):
        flights.clear()
        study = here(card, tmp_path, **options)
        assert study.resumed == len(study.results.rows) - len(flights)
        return sorted(place[1:3] for place in flights)

    assert here(card, tmp_path).results.rows == first.results.rows and again(card) == []
    assert again(card | {"repeats": 2}) == [("L1", 2), ("PID", 2)]
    assert again(card, settings=STOCK.changed({"pid.stock.vertical": 3.0, "rate.pole": -2.0})) == [("PID", 1)]
    assert len(again(card | {"step": [STEP | {"duration": 0.5}]})) == 2
    assert len(again(card, settings=STOCK.changed({"sim.pose_noise": 0.001}))) == 2
    assert len(again(card, afresh=True)) == 2 and len(again(card | {"repeats": 2})) == 2
    journal = tmp_path / JOURNAL
    journal.write_bytes(journal.read_bytes()[:-30])  # as after a power cut
    assert len(again(card | {"repeats": 2})) == 1 and again(card | {"repeats": 2}) == []
    with open_journal(tmp_path), pytest.raises(InputError, match="another study"):
        here(card, tmp_path)


def test_an_edited_plugin_is_flown_again(load_plugin, tmp_path, flights):
    code = "from l1gcs import *\nclass A:\n def __init__(s, _): ...\n def update(s, _): return Estimate({})\n"
    errors = []
    for force in ("ZERO", "ZERO", "Vec3(1, 0, 0)"):
        (tmp_path / "a.py").write_text(
            code.format(force) + "CONTROLLERS['a'] = ControllerKind(augmentation=A)"
        )
        load_plugin(tmp_path / "a.py")
        errors += [
            row.rmse for row in here({"arm": [{"controller": "a"}], "step": [STEP]}, tmp_path).results.rows
        ]
    assert len(flights) == 2 and errors[0] == errors[1] > errors[2]


@pytest.mark.parametrize("stop", [pytest.param("SIGINT", marks=pytest.mark.posix("signals")), "SIGKILL"])
def test_it_goes_on_after_an_interruption(card, tmp_path, stop):
    options = (
        "study",
        card,
        "--vehicle",
        "stock-sim",
        "--repeats",
        6,
        "--no-margins",
        "--out",
        tmp_path / "out",
    )
    journal = tmp_path / "out" / JOURNAL
    # A shell starts its background jobs with Ctrl-C ignored, and this test may be in one.
    heed = partial(signal.signal, signal.SIGINT, signal.SIG_DFL) if stop == "SIGINT" else None
    command = [*L1GCS, *map(str, options)]
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True, preexec_fn=heed) as process:
        wait_until(lambda: journal.exists() and journal.read_text().count("\n") >= 2)
        process.send_signal(getattr(signal, stop, signal.SIGTERM))
        said = process.communicate(timeout=60)[1]
    assert stop == "SIGKILL" or (
        process.returncode == 1 and "Interrupted" in said and "Traceback" not in said
    )
    study = run_json(*options)
    assert 2 <= study["resumed"] < 18 and [cell["flown"] for cell in study["cells"]] == [6] * 3
    assert journal.read_text().count("\n") == 18


def test_a_failing_arm_is_counted_even_if_it_fails_before_the_step():
    wild = {"name": "Wild", "set": {"rate.attitude_gain": [60.0, 2.0]}}
    study = here(
        {"repeats": 3, "arm": [wild, {}], "step": [STEP]}, settings=Settings(vehicle="crazyflie-sim")
    )
    assert grid.grid(study).shown()[0][:2] == ["Wind", "3/3 failed"] and study.best("Wind") == "L1 (paper)"
    assert "Wild: The model says that these gains are unstable" in study.warnings[0]


def test_a_sweep_is_an_arm_for_each_value_and_one_of_the_vehicle_has_no_best():
    study = here(
        {"repeats": 2, "arm": [{"name": "L1", "sweep": {"sim": {"delay": [0, 0.15]}}}], "step": [STEP]}
    )
    assert study.results.arms == ("L1, delay = 0", "L1, delay = 0.15")
    assert study.results.best("Wind") == "L1, delay = 0" and study.best("Wind") is None


def test_a_gain_that_this_vehicle_does_not_read_is_told_of():
    arms = [{"name": "Wider", "set": {"rate.rate_filter": 3.5}}]
    assert plan_study({"arm": arms, "step": [STEP]}, STOCK).warnings == [
        "Wider: rate.rate_filter has no effect on paper on stock-sim."
    ]


@pytest.mark.parametrize(
    ("more", "cause"),
    [
        ({"last": {"controller": "obsrver"}}, "arm 2: .*did you mean observer"),
        ({"last": {"set": {"stock.filtr": 3}}}, "arm 2: .*unknown key stock.filtr"),
        ({"last": {"sweep": {"stock.filter": [1, 2, 900]}}}, "arm 2: .*stock.filter = 900"),
        ({"last": {"sweep": {"stock.filter": [2, 2]}}}, "different numbers"),
        ({"last": {"sweep": {"stock.filter": [1, 2], "stock.lead": [0, 1]}}}, "one setting"),
        ({"last": {"sweep": {"stock.filter": list(range(1, 33))}}}, "at most 32 arms"),
        ({"last": {"name": "First"}}, "two arms are called First"),
        ({"last": {"l1": "both"}}, "l1"),
        ({"last": {"set": {"seed": 3}}}, "the same seed"),
        ({"last": {"set": {"safety.fence.north": [-0.5, 0.5]}}}, "arm L1 .*fence"),
        ({"last": {"set": {"stock_sim.gain": 1.0}}, "vary": {"stock_sim.gain": [1, 2]}}, r"\[vary\] draws"),
        ({"last": {"l1": "off"}, "step": [{"l1": "on"}]}, "leave that to the arms"),
        ({"step": [{"set": {"controller": "pid"}}]}, "leave that to the arms"),
        ({"step": [STEP, STEP]}, "two steps are called Wind"),
        ({"vary": {"stock.filter": [1, 2]}}, "only the settings of sim"),
        ({"vary": {"stock_sim.gain": 1.0}}, "two ends"),
        ({"vary": {"stock_sim.gain": [1, 9]}}, "stock_sim.gain = 9"),
        ({"repeats": 1001}, "repeats"),
        ({"repeats": 1000, "step": [{}] * 11}, "22000 flights, but a study may have at most 20000"),
        ({"repeats": 60, "step": [{"duration": 3600}]}, "120 hours"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_mistake_is_refused_before_the_first_flight(more, cause, flights):
    card = {"arm": [{"name": "First"}, more.get("last", {})], "step": [{"path": "figure8"}]} | more
    with pytest.raises(InputError, match=cause):
        here({key: value for key, value in card.items() if key != "last"})
    assert not flights


def test_the_shipped_study_can_be_flown_on_every_simulator():
    for vehicle in ("sim", "stock-sim", "crazyflie-sim"):
        plan = plan_study("baselines", Settings(vehicle=vehicle))
        assert plan.size == 60 and len(plan.ranges) >= 2 and not plan.warnings
    assert [each.title for step in load_card("baselines", STOCK).step for each in step.inject] == [
        *("case-1.2", "wind", "added_mass = 0.008")
    ]


def test_another_folders_report_is_not_replaced(card, tmp_path):
    (tmp_path / "report.html").write_text("mine")
    done = run("study", card, "--out", tmp_path)
    assert done.returncode == 2 and "not from a study" in done.stderr and not (tmp_path / JOURNAL).exists()


@pytest.mark.realtime
def test_on_a_real_vehicle_it_goes_on_across_batteries(tmp_path):
    (card := tmp_path / "card.toml").write_text(
        'repeats = 2\n[[arm]]\nl1 = "off"\n[[arm]]\ncontroller = "observer"\n[[step]]\nduration = 1\n'
    )
    out = tmp_path / "out"
    with EmulatedLab() as lab:
        changes = lab.changes | {"guidance.hover_altitude": 0.6, "guidance.landing_speed": 0.8}
        options = ("study", card, "--no-margins", "--out", out, *options_for(changes))
        with subprocess.Popen([*L1GCS, *map(str, options), "--json"], stdout=subprocess.PIPE) as process:
            wait_until(lambda: (out / JOURNAL).exists() and (out / JOURNAL).read_text())
            lab.mambo.faults.battery = 4
            first = json.loads(process.communicate(timeout=120)[0])
        assert process.returncode == 1 and first["left"] and "battery" in first["problem"]
        assert lab.plant.position.z == 0
        lab.mambo.faults.battery = 100
        time.sleep(1)
        second = run_json(*options)
    assert second["resumed"] == 4 - first["left"]
    assert [(cell["flown"], cell["failed"]) for cell in second["cells"]] == [(2, 0)] * 2
    flown = [json.loads(line)["arm"] for line in (out / JOURNAL).read_text().splitlines()]
    assert flown == ["L1 off", "observer", "observer", "L1 off"]
