"""The linear loops' margins against the station's own tick on the simulators."""

from dataclasses import replace

import pytest

from controllers.records import PERIOD
from gcs.errors import InputError
from gcs.experiments.flown_margins import Hover, Margin
from gcs.settings.model import Settings

PAPER, EXTENDED, STOCK = {}, {"controller": "extended"}, {"vehicle": "stock-sim"}
RATE = {"vehicle": "crazyflie-sim"}


def hover(changes, l1=True):
    return Hover.of(Settings().changed(changes), l1)


@pytest.mark.parametrize(
    ("changes", "l1"),
    [
        (PAPER, True),
        ({"paper.moment_filters": [16.0, 24.0]}, True),
        (EXTENDED, True),
        (EXTENDED, False),
        (STOCK, True),
        (STOCK | {"stock.filter": 8.0, "stock_sim.delay": 0.15}, True),
        (RATE, True),
    ],
    ids=["paper", "paper, fast", "extended", "extended, off", "stock", "stock, fast", "rate"],
)
def test_the_predicted_delay_margin_is_within_a_fifth_or_a_tick_of_the_simulated(changes, l1):
    hovering = hover(changes, l1)
    assert hovering.predicted.delay_s == pytest.approx(hovering.margin(Margin.DELAY), rel=0.2, abs=PERIOD)


@pytest.mark.parametrize(
    ("changes", "which"),
    [(PAPER, Margin.GAIN_DOWN), (EXTENDED, Margin.GAIN_UP), (STOCK, Margin.GAIN_UP), (RATE, Margin.GAIN_UP)],
)
def test_the_predicted_gain_margin_is_within_a_tenth_of_the_simulated(changes, which):
    hovering = hover(changes)
    assert getattr(hovering.predicted, which.value) == pytest.approx(hovering.margin(which), rel=0.1)


def test_a_wrong_prediction_does_not_sway_the_simulation():
    right = hover(PAPER)
    wrong = replace(right, guide=replace(right.predicted, delay_s=right.predicted.delay_s / 2))
    assert wrong.margin(Margin.DELAY) == pytest.approx(right.predicted.delay_s, rel=0.1)


def test_extended_takes_more_delay_than_the_paper():
    assert hover(EXTENDED).predicted.delay_s > hover(PAPER).predicted.delay_s > 0.02


@pytest.mark.parametrize("changes", [PAPER, EXTENDED, STOCK, RATE])
def test_delay_already_in_the_settings_comes_off_the_margin(changes):
    left = hover(changes | {"sim.delay": 0.01}).predicted.delay_s
    assert left == pytest.approx(hover(changes).predicted.delay_s - 0.01, abs=1e-4)


def test_an_unstable_tuning_names_its_axis_and_does_not_settle():
    hovering = hover({"paper.kv": [0.005, 0.1, 0.15]})
    assert (hovering.predicted.stable, hovering.predicted.axis) == (False, "pitch")
    assert not hovering.settles()


def test_a_real_vehicle_is_judged_by_its_identified_model():
    real = hover({"vehicle": "mambo-wifi", "mambo.host": "127.0.0.1", "stock.model.delay": 0.25})
    twin = hover(STOCK | {"stock.model.delay": 0.25, "stock_sim.delay": 0.25, "stock_sim.lag": 0.07})
    assert real.predicted.delay_s == twin.predicted.delay_s


def test_a_vehicle_that_cannot_hover_is_refused():
    with pytest.raises(InputError, match=r"sim\.thrust_scale"):
        hover({"sim.thrust_scale": 0.5})
