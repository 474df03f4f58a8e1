import math

import pytest

from controllers.geometry import E1, E3
from controllers.records import Reference
from gcs.safety.checks import crash
from gcs.safety.hazards import Hazard
from tests.gcs.safety.checks.stand import HOVER, NOISY, Stand, speeding_up

AWAY = Reference(HOVER + E1 * 1.6)


def test_a_tumble_is_more_than_a_moment():
    stand = Stand(crash.Tumble).settle()
    assert stand.run(2, tilt=lambda t: E1 * (1.3 * math.sin(3 * t))) is None
    stand = Stand(crash.Tumble).settle()
    assert stand.run(1, tilt=lambda t: E1 * (3 * t))[1:4] == (Hazard.TILTED, pytest.approx(90, abs=4), 80)


def test_an_impact_is_a_real_speed_lost_at_once():
    path = speeding_up(E1 * 2.5)
    assert Stand(crash.Impact).settle().run(2, position=lambda t: path(min(t, 1))).hazard is Hazard.IMPACT
    assert Stand(crash.Impact, changes=NOISY).settle().run(2, position=HOVER + E1 * 0.03) is None


@pytest.mark.parametrize(
    ("script", "hazard"),
    [
        ({"reference": AWAY}, Hazard.DIVERGED),
        ({"tilt": lambda t: E1 * (2 * t)}, Hazard.TILTED),
        ({"position": speeding_up(E3 * 1.0)}, Hazard.HIT_FLOOR),
    ],
)
def test_a_trial_has_the_reference_plants_limits(script, hazard):
    assert Stand(crash.ReferencePlant).settle().run(2, **script).hazard is hazard
