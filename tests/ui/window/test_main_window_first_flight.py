"""A first flight in a lab as it is: a used Crazyflie, a marker body glued on by hand, and each maker's cameras."""

import csv
import math
import re

import numpy as np
import pytest
from scipy.io import loadmat

from gcs.flight.states import FlightState
from gcs.logs import load_log
from gcs.logs.export import export_log
from gcs.logs.reader import open_log
from gcs.logs.repair import repair_log
from gcs.logs.verify import verify
from gcs.reports import write_report
from tests.conftest import HAS_VICON_SDK
from tests.hardware.crazyflie.lab import emulated_lab
from tests.lab import LENIENT
from tests.ui.window.pages.conftest import Operator
from tests.ui.window.pages.test_gamepad import Thumbs
from ui.window import keys

pytestmark = pytest.mark.realtime
pytest.importorskip("cflib")
USED = [
    "--param",
    "stabilizer.controller=2",
    "--param",
    "stabilizer.estimator=2",
    "--param",
    "pid_rate.yaw_ki=20",
]
GLUED = ["--marker-roll", 7, "--marker-pitch", -4, "--marker-yaw", 60]


def connect(page, operator, reach):
    """As an operator would, who does not know the body's name."""
    operator.fill(page.vehicle, {"vehicle": "crazyflie", "crazyflie.uri": reach["crazyflie.uri"]})
    operator.fill(page.vicon, {"vicon.source": reach["vicon.source"]})
    operator.fill(page.vicon, {key: reach[key] for key in page.vicon.values() if key != "vicon.subject"})
    operator.press(page.connect_button)
    operator.until(lambda: page.subjects.names == ("mambo",))
    operator.fill(page.vicon, {"vicon.subject": "mambo"})
    operator.press(page.connect_button)


@pytest.mark.parametrize("source", ["datastream" if HAS_VICON_SDK else "udp", "natnet", "qtm"])
def test_connect_check_the_frames_and_fly(source, pad, open_session, open_window, qtbot, tmp_path):
    with emulated_lab("--mocap", source, "--carry", *USED, *GLUED) as lab:
        session = open_session(LENIENT | {"vicon.subject": "", "crazyflie.log": ["acc.z"]})
        window, operator = open_window(session), Operator(qtbot)
        hands, page = Thumbs(qtbot, window, pad), window.tabs.open("Connect")
        check, checks = page.frame_check, window.preflight
        connect(page, operator, lab["settings"])
        hands.until(lambda: "tilted by 8°" in str(session.status.take_off_warnings))
        operator.reads(checks, "have not passed the frame check")

        def carry_it_round(saying):
            operator.press(check.start)
            operator.reads(checks, "frame check is running")
            lab["carry"]()
            operator.reads(check.message, saying)

        carry_it_round("° from the nose")
        operator.press(check.correct)
        carry_it_round("The frames agree")
        operator.reads(checks, "The Crazyflie's PID gains")
        assert "tilted" not in checks.text()
        mocap = session.status.settings.vicon
        assert (mocap.marker_roll_deg, mocap.marker_pitch_deg) == pytest.approx((7, -4), abs=0.2)
        assert mocap.marker_yaw_deg == pytest.approx(60, abs=2)  # The hand wobbles by that much.

        refusals = []  # It is still on the floor, so that only the lock can refuse.
        session.event_arrived.connect(lambda event: event.kind == "refused" and refusals.append(event.text))
        operator.press(check.start)
        hands.until(lambda: not window.controls.take_off.isEnabled())
        hands.press(keys.TAKE_OFF)
        hands.until_ready()
        hands.hold("back", "start", until=lambda: refusals)
        assert "frame check is running" in refusals[0] and session.status.phase is FlightState.LANDED
        operator.press(check.cancel)

        window.plots.toggle_onboard("Motors")
        hands.take_off()
        hands.until(lambda: session.status.score_off.seconds > 1)
        assert re.fullmatch(r"3\.\d\d V", window.strip.battery.reading.value)
        assert 50 < window.plots.curves["onboard motor1"].getData()[1][-1] < 75
        hands.click(window.controls.land)
        hands.until(lambda: session.status.outcome)
        if source == "natnet":
            window.player.open(session.status.log)
            hands.until(lambda: window.player.flight and window.player.flight.detail)
            window.player.seek(5.0)
            hands.until(lambda: window.plots.timeline.drawn == 5.0 and 50 < hands.readings("Motors")[0] < 75)
        hands.shut()
    log = open_log(session.status.log)
    assert (log.outcome, log.damage) == ("completed", "") and log.setup.marker_tilt_deg < 0.3
    gains, changed = (event.text for event in log.events if event.kind == "warning")
    assert (
        "pid_rate.yaw_ki is 20" in gains and "from Mellinger to PID" in changed and "from Kalman" in changed
    )
    assert session.status.score_off.rmse < 0.05  # Uncorrected, the tilt gives 0.1 m.
    if source == "natnet":
        assert verify(log).identical
        readings_reach_everything(log, tmp_path)


def readings_reach_everything(log, folder):
    ticks, onboard = load_log(log.path), load_log(log.path, "onboard")
    assert not ticks["has_imu"].any() and len(onboard["t"]) > 35 * log.duration
    flying = (np.interp(onboard["t"], ticks["t"], ticks["z"]) < -0.1) & np.isfinite(onboard["pitch"])
    pitch = np.interp(onboard["t"], ticks["t"], 2 * (ticks["qw"] * ticks["qy"] - ticks["qx"] * ticks["qz"]))
    assert np.corrcoef(pitch[flying], onboard["pitch"][flying])[0, 1] > 0.8
    assert np.nanmedian(onboard["acc.z"]) == pytest.approx(1, abs=0.05)

    export_log(log, folder / "flight.csv")
    with (folder / "flight.csv").open(encoding="utf-8") as file:
        rows = [row for row in csv.DictReader(file) if not math.isnan(float(row["onboard_voltage"]))]
    place = np.searchsorted(onboard["t"], float(rows[900]["t"]), "right") - 1
    assert len(rows) > 0.9 * len(ticks["t"]) and float(rows[900]["onboard_acc_z"]) == onboard["acc.z"][place]
    export_log(log, folder / "flight.mat")
    assert np.array_equal(loadmat(folder / "flight.mat", simplify_cells=True)["onboard"]["t"], onboard["t"])
    assert np.array_equal(load_log(repair_log(log, folder / "copy.mcap"), "onboard")["t"], onboard["t"])
    report = write_report([log.path], folder / "report.html")
    page = report.page.read_text(encoding="utf-8")
    assert (report.folder / "flight-1-onboard.pdf").exists() and "pid_rate.yaw_ki" in page
    assert re.search(r"0\.\d° out of level, after a correction of [67]\.\d° in roll", page)
