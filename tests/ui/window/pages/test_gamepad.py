import os
import signal
import time

import pytest

from gcs.flight.states import FlightState
from gcs.logs.reader import open_log
from gcs.logs.verify import verify
from gcs.runtime.bindings import CHORD_TIME, SETTLING, Binding
from gcs.safety.hazards import Hazard
from tests.ui.window.conftest import PATIENCE
from tests.ui.window.driving import Hands

pytestmark = pytest.mark.realtime


class Thumbs(Hands):
    def __init__(self, qtbot, window, pad):
        super().__init__(qtbot, window)
        self.pad = pad
        self.until_ready()

    @property
    def status(self):
        return self.session.status

    def until_ready(self):
        self.until(lambda: self.status.gamepad.names)
        self.qtbot.wait(round(1000 * SETTLING) + 100)

    def hold(self, *buttons, until):
        self.pad.press(*buttons)
        self.until(until)
        self.let_go()

    def let_go(self):
        self.pad.release()
        self.until(lambda: not self.status.gamepad.lit)


def test_a_whole_flight_from_the_pad(pad, open_session, open_window, qtbot):
    pad.press("back", "start")
    window = open_window(open_session())
    thumbs, lamps = Thumbs(qtbot, window, pad), window.tabs.open("Connect").gamepad.lamps
    thumbs.until(lambda: lamps[Binding.TAKE_OFF].property("tone"))
    qtbot.wait(round(1000 * CHORD_TIME) + 200)
    assert thumbs.status.phase is FlightState.LANDED and thumbs.status.log is None
    thumbs.let_go()
    assert not any(lamp.property("tone") for lamp in lamps.values())

    thumbs.hold("back", "start", until=lambda: thumbs.status.phase.in_flight)
    thumbs.hold("leftshoulder", until=lambda: thumbs.status.l1)
    thumbs.reach(FlightState.HOLDING)
    north, east, down = thumbs.status.hold_point
    thumbs.hold("dpup", until=lambda: thumbs.status.hold_point[0] > north + 0.05)
    pad.push("leftx", -1)
    pad.push("righty", -1)
    pad.push("lefty", 0.3)
    moved = thumbs.status.hold_point[0]
    thumbs.until(
        lambda: thumbs.status.hold_point[1] < east - 0.15 and thumbs.status.hold_point[2] < down - 0.15
    )
    thumbs.let_go()
    assert thumbs.status.hold_point[0] == pytest.approx(moved)

    window.tabs.open("Inject")
    thumbs.click(window.injections.presets["case-1.4"])
    thumbs.until(lambda: thumbs.status.injections)
    thumbs.hold("rightshoulder", until=lambda: not thumbs.status.injections)
    thumbs.hold(
        "rightshoulder", until=lambda: [each.name for each in thumbs.status.injections] == ["case-1.4"]
    )

    thumbs.click(window.controls.fly)
    thumbs.reach(FlightState.TRACKING)
    thumbs.hold("dpup", until=lambda: "only while holding" in window.banner.label.text())
    thumbs.hold("x", until=lambda: thumbs.status.phase is FlightState.HOLDING)
    thumbs.hold("y", until=lambda: thumbs.status.phase is FlightState.SAFE_HOLD)
    thumbs.until(window.controls.hold.isEnabled)
    thumbs.hold("x", until=lambda: thumbs.status.phase is FlightState.HOLDING)

    pad.plug(False)
    thumbs.told("Gamepad lost")
    assert window.sounds and thumbs.status.phase is FlightState.HOLDING
    pad.plug(True)
    thumbs.until_ready()
    thumbs.hold("a", until=lambda: thumbs.status.phase is FlightState.LANDING)
    thumbs.hold("b", until=lambda: thumbs.status.phase is FlightState.STOPPED)
    thumbs.shut()
    log = open_log(thumbs.status.log)
    by_pad = {action.request.kind for action in log.actions if action.source == "gamepad"}
    assert by_pad == {
        "take_off",
        "set_l1",
        "go_to",
        "stop_injecting",
        "inject",
        "hold",
        "recover",
        "land",
        "stop",
    }
    assert verify(log).identical


def test_stop_works_while_the_window_is_frozen_and_the_window_works_after_it(pad, window, qtbot):
    thumbs, client = Thumbs(qtbot, window, pad), window.session.client
    thumbs.click(window.controls.take_off)
    thumbs.reach(FlightState.CLIMBING)

    # Nothing below runs Qt's event loop or the heartbeat.
    pad.press("b")
    give_up = time.monotonic() + PATIENCE / 1000
    while client.status.outcome != "stopped" and time.monotonic() < give_up:
        time.sleep(0.01)
    assert client.status.outcome == "stopped" and thumbs.status.phase is FlightState.CLIMBING
    assert (client.status.phase, client.status.stops) == (FlightState.STOPPED, 1)

    thumbs.let_go()
    thumbs.click(window.strip.stop)
    thumbs.click(window.banner.reset)
    thumbs.reach(FlightState.LANDED)
    assert thumbs.status.stops == 2


@pytest.mark.posix("SIGSTOP")
def test_a_hung_sdl_raises_the_alarm_and_is_started_again(pad, window, qtbot):
    thumbs = Thumbs(qtbot, window, pad)
    thumbs.click(window.controls.take_off)
    thumbs.reach(FlightState.CLIMBING)
    os.kill(pad.reader_pid, signal.SIGSTOP)
    pad.plug(False)
    thumbs.until(lambda: Hazard.GAMEPAD_LOST in [alarm.hazard for alarm in thumbs.status.alarms])
    raised = window.session.latest.clock
    thumbs.until(lambda: window.session.latest.clock > raised + 3.5)
    assert [alarm.hazard for alarm in thumbs.status.alarms] == [
        Hazard.GAMEPAD_LOST
    ] and thumbs.status.phase.in_flight
    pad.press("b")
    pad.plug(True)
    thumbs.reach(FlightState.STOPPED)


def test_without_sdl_it_flies_and_says_why_there_is_no_pad(
    tmp_path, monkeypatch, open_session, open_window, qtbot
):
    (tmp_path / "sdl2.py").write_text("print('noise'); raise ImportError('no library')")
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.delenv("L1GCS_GAMEPAD")
    window = open_window(open_session())
    hands, section = Hands(qtbot, window), window.tabs.open("Connect").gamepad
    hands.click(window.controls.take_off)
    hands.until(lambda: "SDL cannot be loaded" in section.problem.text())
    hands.reach(FlightState.CLIMBING)
    assert "no library" in section.problem.text() and not window.session.status.alarms
