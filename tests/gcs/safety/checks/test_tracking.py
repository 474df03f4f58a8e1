import math

import pytest

from controllers.geometry import E1
from controllers.records import Reference
from gcs.safety.checks import tracking
from gcs.safety.hazards import Hazard
from gcs.safety.phases import FlightState, FlownBy
from tests.gcs.safety.checks.stand import HOVER, NOISY, Stand, moving

AWAY = Reference(HOVER + E1 * 1.6)
RECOVERY = {"flown_by": FlownBy.RECOVERY}


def test_tracking_error_counts_only_if_a_limit_is_set_and_only_against_the_experiment():
    assert Stand(tracking.TrackingError).run(1, reference=AWAY) is None
    stand = Stand(tracking.TrackingError, changes={"safety.max_error": 1.0}).settle()
    assert stand.run(1, reference=AWAY, **RECOVERY) is None
    assert stand.run(1, reference=AWAY)[1:4] == (Hazard.TRACKING_ERROR, pytest.approx(1.6, abs=0.01), 1.0)


@pytest.mark.parametrize(("growth", "hazard"), [(0.4, Hazard.OSCILLATION), (0.0, None), (-0.4, None)])
def test_only_an_oscillation_that_grows_counts(growth, hazard):
    stand = Stand(tracking.Oscillation, changes=NOISY).settle()
    finding = stand.run(6, position=lambda t: HOVER.plus(E1, 0.08 * math.exp(growth * t) * math.sin(4 * t)))
    assert (finding and finding.hazard) == hazard and (not finding or "north speed" in finding.describe())


def test_saturation_must_last_and_not_be_the_paths_doing():
    stand = Stand(tracking.Saturation).settle()
    assert stand.run(5, saturated=lambda t: t % 1 < 0.4) is None
    assert stand.run(5, saturated=True, reference=Reference(HOVER, acceleration=E1 * 4.0)) is None
    assert stand.run(2.1, saturated=True).hazard is Hazard.SATURATED


def test_a_hold_has_failed_when_it_comes_no_closer():
    holding = {"phase": FlightState.SAFE_HOLD, "reference": AWAY, **RECOVERY}
    assert Stand(tracking.Hold).run(8, position=moving(E1 * 0.2), **holding) is None
    assert Stand(tracking.Hold).run(4.2, **holding).hazard is Hazard.HOLD_FAILED
