"""What the extended controller is meant to reach, with its one set of defaults and the simulated sensors."""

from statistics import fmean

import pytest

from gcs.experiments.card import load_card
from gcs.experiments.steps import Run
from gcs.experiments.trial import fly_trial
from gcs.registry import VEHICLES
from gcs.settings.model import Settings
from tests.conftest import ROOT

PAPER, EXTENDED = Settings(), Settings(controller="extended")
CASES = {step.name[:3]: step for n in (1, 2) for step in load_card(f"paper-experiment-{n}", PAPER).step}
HELD_OUT = load_card(ROOT / "scripts" / "held-out.toml", PAPER).step


def rmse_cm(settings, step, l1=True):
    result = fly_trial(settings, Run(step, l1))
    assert result.completed, f"{step.name}: {result.outcome}"
    return 100 * result.score.rmse


@pytest.mark.parametrize(
    "room", [{}, {"sim.wind": [2.0, 0.0, 0.0]}, {"sim.delay": 0.02}], ids=["still", "wind", "delay"]
)
def test_it_finishes_all_twelve_cases_at_a_mean_under_a_centimetre(room):
    assert len(CASES) == 12
    assert fmean(rmse_cm(EXTENDED.changed(room), step) for step in CASES.values()) < 1.0


@pytest.mark.parametrize("step", HELD_OUT, ids=lambda step: step.name)
def test_it_halves_the_error_of_the_papers_l1_on_flights_it_was_not_tuned_on(step):
    assert rmse_cm(EXTENDED, step) < rmse_cm(PAPER, step) / 2


def test_on_rotorpys_model_the_paper_gives_its_known_errors_and_extended_beats_it(monkeypatch):
    from tests.rotorpy_rig import ROTORPY

    monkeypatch.setitem(VEHICLES, "rotorpy", ROTORPY)
    paper, extended = (settings.changed({"vehicle": "rotorpy"}) for settings in (PAPER, EXTENDED))
    papers_l1 = rmse_cm(paper, CASES["1.2"])
    assert rmse_cm(paper, CASES["1.2"], l1=False) == pytest.approx(11.3, abs=0.4)
    assert papers_l1 == pytest.approx(3.8, abs=0.2)
    assert rmse_cm(extended, CASES["1.2"]) < papers_l1 / 3
