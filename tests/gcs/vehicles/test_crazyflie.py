"""The Crazyflie's entry in the registry."""

import sys

from gcs.runtime.rescue import rescue
from gcs.safety.hazards import Hazard
from gcs.settings.model import Settings


def test_without_cflib_a_landing_fails_at_the_first_look_and_names_the_extra(monkeypatch):
    monkeypatch.setitem(sys.modules, "cflib", None)
    settings, seen = Settings().changed({"vehicle": "crazyflie", "crazyflie.uri": "udp://127.0.0.1:9"}), []
    assert rescue(settings, lambda: False, watch=seen.append) is Hazard.LANDING_NOT_CONFIRMED
    (status,) = seen
    assert "the extra `crazyflie`" in status.message
