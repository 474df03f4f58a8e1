"""The default tuning, flown through the whole tick on `stock-sim`."""

import numpy as np
import pytest

from controllers.records import RATE_HZ
from gcs.experiments.card import Step
from gcs.experiments.steps import Run
from gcs.experiments.trial import fly_trial
from gcs.flight.requests import SetL1
from gcs.levels.margins import margins_of
from tests.flying import SteppedStation
from tests.gcs.tuning.vehicles import CORNERS, campaign_case, stock_sim


def test_the_calm_figure_8_is_within_3_cm():
    assert campaign_case(stock_sim(), 1)[1] <= 0.03


def test_l1_more_than_halves_the_error_of_case_1_2():
    off, on = campaign_case(stock_sim(), 2)
    assert on <= 0.14
    assert on < off / 2


@pytest.mark.parametrize("corner", CORNERS, ids=str)
def test_a_minute_at_each_corner_of_the_spread_does_not_grow(corner):
    settings, ticks = stock_sim(corner), []
    assert margins_of(settings).stable
    assert margins_of(settings, l1=False).stable
    result = fly_trial(
        settings, Run(Step(path={"shape": "figure8"}, settle=3, duration=60), True), ticks.append
    )
    assert result.completed
    assert result.score.rmse <= 0.12
    errors, two_laps = np.array([tick.error for tick in ticks if tick.segment]), 17 * RATE_HZ
    assert errors[-two_laps:].max() < 1.15 * errors[:two_laps].max()


@pytest.mark.parametrize("on", [True, False])
def test_switching_l1_causes_no_step(on):
    # Vicon's noise alone moves u_ad by more in a tick than the switch may.
    flight = SteppedStation("stock-sim", {"sim.ideal_sensors": True}).take_off(l1=not on)
    flight.inject(pitch="0.001")
    flight.run(6)
    first = len(flight.ticks) - 1
    flight.ask(SetL1(on=on))
    flight.run(1)
    ticks = flight.ticks[first:]
    sigma = ticks[0].injected_pitch
    assert np.mean([tick.sigma_hat_pitch for tick in ticks]) == pytest.approx(sigma, rel=0.2)
    u_ad = [tick.u_ad_pitch for tick in ticks]
    assert abs(u_ad[-1] - u_ad[0]) > 0.7 * sigma
    assert np.abs(np.diff(u_ad)).max() < 0.03 * sigma
    # Switching at once would move the command by the whole injected tilt, 0.067 rad.
    assert np.abs(np.diff([tick.control_pitch for tick in ticks])).max() < 0.02
