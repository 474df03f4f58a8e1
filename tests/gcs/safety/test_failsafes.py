"""The tables, and what the supervisor makes of a finding."""

import pytest

from gcs.levels.interface import Fallback
from gcs.safety.failsafes import FAILSAFES
from gcs.safety.hazards import Finding, Hazard, Response


@pytest.mark.parametrize("kind", Fallback)
def test_every_table_answers_every_hazard_and_escalates_only_upward(kind):
    table = FAILSAFES[kind]
    assert set(table.responses) == set(Hazard)
    assert all(table.responses[rule.stronger] > table.responses[rule.sign] for rule in table.escalations)
    assert all(table.responses[hazard] >= Response.LAND for hazard in table.distrusts)


@pytest.mark.parametrize(
    ("finding", "text"),
    [
        (
            Finding("fall", Hazard.FALL_OUTSIDE, 0.03, 0.05, "m", "a fall would end {} from the east fence"),
            "Motors cut: a fall would end 0.03 m from the east fence (limit 0.05 m)",
        ),
        (
            Finding("envelope", Hazard.TILT_AHEAD, 50.2, 50.0, "°", "it would tilt by {}"),
            "Recovery: it would tilt by 50.2° (limit 50.0°)",
        ),
        (
            Finding("error", Hazard.TRACKING_ERROR, 0.25004, 0.25, "m", "the tracking error is {}"),
            "Recovery: the tracking error is 0.25004 m (limit 0.25000 m)",
        ),
        (
            Finding("battery", Hazard.BATTERY_LOW, 18, 20, "%", "the battery is at {}"),
            "Battery low: land soon. The battery is at 18 % (limit 20 %)",
        ),
        (
            Finding("controller", Hazard.CONTROLLER_FAILED, claim="it raised {oops}", advice="Mend it."),
            "Landing: it raised {oops}. Mend it.",
        ),
    ],
)
def test_an_alarm_gives_the_response_and_the_finding(finding, text):
    table = FAILSAFES[Fallback.LEVELS]
    assert table.announcement(finding, table.responses[finding.hazard]) == text
