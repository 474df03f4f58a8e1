"""Compare in real time, through the Vicon SDK and through cflib's radio driver on a stand-in dongle."""

import pytest

from gcs.experiments.compare import comparison, ratio_of
from gcs.injection.presets import preset_injection
from gcs.paths.load import load_path
from gcs.runtime.headless import run_program
from gcs.settings.model import Settings
from hardware.crazyflie import link
from tests.hardware.crazyflie.dongle import URI, Dongle
from tests.hardware.crazyflie.lab import emulated_lab
from tests.lab import LENIENT

pytestmark = pytest.mark.realtime
pytest.importorskip("cflib")


def test_over_a_lossy_radio_l1_cuts_the_error_of_case_1_2_at_least_2_8_times(monkeypatch):
    with emulated_lab("--set", "sim.pose_noise=0.0005") as lab:
        settings = Settings().changed(LENIENT | {"vehicle": "crazyflie"} | lab["settings"])
        dongle, real = Dongle(int(settings.crazyflie.uri.rpartition(":")[2])), link.CrazyflieLink
        dongle.air.loss = 0.1
        # The settings keep the emulator's address, so a rescuer, which has no stand-in, would open no radio.
        monkeypatch.setattr(link, "CrazyflieLink", lambda s: real(s.model_copy(update={"uri": URI}), dongle))
        injection = preset_injection("case-1.2", settings.level)
        flown = run_program(settings, comparison(load_path("figure8"), [injection], pairs=1, duration=4))
    print(f"a ratio of {ratio_of(flown.progress.results)}")
    assert flown.outcome == "completed" and dongle.air.resets == 1
    assert ratio_of(flown.progress.results).value >= 2.8
