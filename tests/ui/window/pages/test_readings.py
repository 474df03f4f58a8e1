"""The window, through real cflib and the real Vicon SDK, on the lab that `l1gcs emulate` starts."""

import re

import pytest

from gcs.flight.states import FlightState
from gcs.logs.reader import open_log
from gcs.logs.verify import verify
from tests.cli import run_json
from tests.hardware.crazyflie.lab import emulated_lab
from tests.lab import LENIENT
from tests.ui.window.driving import Hands

pytestmark = pytest.mark.realtime
pytest.importorskip("cflib")


@pytest.fixture
def announced():
    with emulated_lab() as lab:
        yield lab


def test_it_takes_off_injects_switches_l1_lands_and_takes_off_again(
    announced, open_session, open_window, qtbot, tmp_path
):
    session = open_session(LENIENT | {"vehicle": "crazyflie"} | announced["settings"])
    window = open_window(session)
    hands, controls = Hands(qtbot, window), window.controls
    hands.take_off()
    hands.click(window.injections.presets["case-1.2"])
    hands.until(lambda: session.status.injections and session.status.score_off.seconds > 4)
    hands.click(controls.l1)
    hands.until(lambda: session.status.score_on.seconds > 3)
    assert session.status.score_off.rmse > 2.8 * session.status.score_on.rmse
    hands.click(controls.land)
    hands.until(lambda: session.status.outcome)
    first = session.status.log

    hands.click(controls.take_off)
    hands.until(lambda: session.status.phase is FlightState.CLIMBING and session.latest.z < -0.3)
    hands.click(window.strip.stop)
    hands.click(window.banner.reset)
    hands.until(lambda: "Switch it off and on" in window.preflight.text())
    hands.shut()
    log = open_log(first)
    assert log.outcome == "completed" and verify(log).identical

    (tmp_path / "lab.toml").write_text("", encoding="utf-8")
    result = run_json(
        "doctor",
        "--config",
        tmp_path / "lab.toml",
        *announced["arguments"],
        "--set",
        "vicon.marker_yaw_deg=5",
    )
    checks = {check["name"]: check for check in result["checks"]}
    assert checks["cflib"]["verdict"] == "ok" and re.match(r"battery \d+ %", checks["Crazyflie"]["detail"])
    assert "have changed since the frame check" in checks["Settings"]["fix"]
