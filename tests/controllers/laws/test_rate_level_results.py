"""A slice of what the rate law's defaults are meant to reach. `campaign` and `crazyflie_spread` fly the rest."""

import pytest

from gcs.levels.margins import margins_of
from gcs.registry import VEHICLES
from tests.gcs.experiments.crazyflie_spread import CASES, CORNERS, HARDEST, REFERENCE, SPREAD, fly, on_rotorpy

QUIET = 0.05  # rad/s; Vicon's noise keeps up less


@pytest.mark.parametrize("case", ["1.2", "2.3"])
def test_l1_leaves_under_2_cm_and_a_fifth_of_the_error(case):
    off, on = (fly(REFERENCE, CASES[case], l1) for l1 in (False, True))
    assert off.outcome == on.outcome == "completed"
    assert on.rmse <= min(0.02, off.rmse / 5)


@pytest.mark.parametrize("changes", [next(iter(CORNERS.values())), HARDEST], ids=["quickest", "slowest"])
def test_case_1_2_is_within_4_cm_and_does_not_ring(changes):
    flown = fly(REFERENCE.changed(changes))
    assert flown.outcome == "completed" and flown.rmse <= 0.04 and flown.ringing < QUIET


def test_ringing_is_noticed_where_there_is_some():
    assert fly(REFERENCE.changed({"crazyflie_sim.delay": 0.075})).ringing > 2 * QUIET


@pytest.mark.parametrize("l1", [False, True])
def test_the_whole_spread_has_margin_left(l1):
    for name, changes in SPREAD.items():
        margins = margins_of(REFERENCE.changed(changes), l1)
        assert margins.delay_s > 0.015 and margins.gain_up > 1.15 and margins.gain_down < 0.8, name


def test_it_flies_rotorpys_brushless(monkeypatch):
    from tests.rotorpy_rig import ROTORPY_CRAZYFLIE

    monkeypatch.setitem(VEHICLES, "rotorpy", ROTORPY_CRAZYFLIE)
    flown = fly(on_rotorpy("brushless"), CASES["1.2"].model_copy(update={"wait": 0.0, "duration": 4.0}))
    assert flown.outcome == "completed" and flown.rmse <= 0.04 and flown.ringing < QUIET
