"""The window, through real cflib and the real Vicon SDK, on the lab that `l1gcs emulate` starts."""

import itertools
import json
import re
import subprocess

import pytest

from gcs.flight.states import FlightState
from gcs.logs.reader import open_log
from gcs.logs.verify import verify
from tests.cli import L1GCS, run_json
from tests.conftest import HAS_VICON_SDK
from tests.hardware.vicon.lab import free_udp_port
from tests.lab import LENIENT, PATIENCE
from tests.ui.window.driving import Hands

pytestmark = pytest.mark.realtime
pytest.importorskip("cflib")


@pytest.fixture
def announced():
    """In a process of its own, where painting cannot hold up the vehicle."""
    poses = [] if HAS_VICON_SDK else ["--udp", str(free_udp_port())]
    command = [*L1GCS, "emulate", "--vehicle", "crazyflie", "--json", "--duration", "300", *poses]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True) as lab:
        try:
            lines = itertools.takewhile(lambda line: line != "}\n", lab.stdout)
            announced = json.loads("".join(lines) + "}")
            assert announced["settings"]["crazyflie.uri"].startswith("udp://127.0.0.1:")
            yield announced
        finally:
            lab.terminate()
        assert "violation" not in lab.communicate(timeout=PATIENCE)[1]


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
    hands.until(lambda: "Switch it off and on" in session.status.vehicle.message)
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
    assert checks["cflib"]["verdict"] == "ok" and checks["Crazyflie"]["verdict"] == "warning"
    assert "locked" in checks["Crazyflie"]["fix"] and re.match(
        r"battery \d+ %", checks["Crazyflie"]["detail"]
    )
    assert "have changed since the frame check" in checks["Settings"]["fix"]
