import pytest
from PyQt6.QtWidgets import QMessageBox

from gcs.flight import requests as r
from gcs.flight.states import FlightState
from gcs.logs.reader import open_log
from tests.conftest import BUGGY_PLUGIN
from tests.gcs.logs.test_schema import SAMPLES
from tests.ui.window.driving import Hands
from ui.window import keys

pytestmark = pytest.mark.realtime


def reads(hands, words):
    hands.until(lambda: hands.window.strip.state.reading.value == words)


def test_a_buggy_plugin_is_taken_over_and_the_window_says_so_live_and_in_replay(
    load_plugin, open_session, open_window, qtbot
):
    load_plugin(BUGGY_PLUGIN)
    window = open_window(session := open_session({"controller": "buggy"}))
    hands, controls, banner = Hands(qtbot, window), window.controls, window.banner
    assert controls.recover.reason == "The vehicle is on the floor."
    hands.take_off()
    reads(hands, "EXPERIMENT · HOLDING")
    buttons = (controls.fly, controls.hold, controls.land, controls.l1, controls.recover, window.strip.stop)
    places = [(button.mapTo(window, button.rect().center()), button.size()) for button in buttons]

    session.send(r.Retune(changes={"plugins.buggy.bug": "roll sign"}))
    reads(hands, "RECOVERY · SAFE HOLD")
    hands.told("Recovery controller holding: land (F9), or wait to hand back.")
    settled = session.latest.t + 3  # At the end of a swing it is at rest only for a moment.
    hands.until(lambda: session.latest.t > settled)
    hands.told("Recovery controller holding: land (F9), or hand back (F7).")
    finding = session.status.alarms[0].finding
    assert finding.value is not None and finding.describe()[1:] in banner.label.text()
    assert banner.label.heightForWidth(banner.label.width()) <= banner.label.height()
    assert controls.hold.text() == "Hand back" and "flying already" in controls.recover.reason
    assert [(button.mapTo(window, button.rect().center()), button.size()) for button in buttons] == places
    assert all(button.sizeHint().width() <= button.width() for button in buttons)

    session.send(r.Retune(changes={"plugins.buggy.bug": "none"}))
    hands.click(controls.hold)
    reads(hands, "EXPERIMENT · HOLDING")
    assert controls.hold.text() == "Hold"
    hands.until(lambda: window.plots.timeline.stretches()[-1][1] == "buggy off")
    assert [name for _, name, _ in window.plots.timeline.stretches()][-4:] == ["Recovery", "buggy off"] * 2

    hands.click(controls.land)
    hands.until(lambda: session.status.outcome)
    hands.until(lambda: not open_log(session.status.log).damage)
    window.player.open(session.status.log)
    hands.until(lambda: window.player.flight)
    taken = next(e.t for e in window.player.flight.log.findings if e.reason == finding.hazard.reason)
    for t, words in (
        (taken, "RECOVERY · SAFE HOLD"),
        (taken - 0.01, "EXPERIMENT · HOLDING"),
        (0.1, "FIRMWARE · LAUNCHING"),
    ):
        window.player.seek(t)
        reads(hands, words)


def test_recovery_is_asked_for_from_its_button_a_text_field_and_a_modal_dialog(window, qtbot):
    hands, field, dialog = (
        Hands(qtbot, window),
        window.tabs.open("Signal").formula.editor,
        QMessageBox(window),
    )
    hands.take_off()

    def from_the_dialog():
        dialog.open()
        hands.press(keys.RECOVER[1], dialog)
        dialog.close()

    for ask in (
        lambda: hands.click(window.controls.recover),
        lambda: hands.press(keys.RECOVER[0], field),
        from_the_dialog,
    ):
        ask()
        hands.reach(FlightState.SAFE_HOLD)
        hands.told("The operator asked for the recovery controller")
        assert window.banner.silence.isHidden()
        hands.press(keys.RECOVER[0], field)
        hands.told("flying already")
        hands.click(window.controls.hold)
        hands.reach(FlightState.HOLDING)


def test_a_log_that_does_not_say_who_flew_gives_the_state_alone(window, qtbot):
    hands = Hands(qtbot, window)
    window.player.open(SAMPLES[0])
    hands.until(lambda: window.player.flight)
    window.player.seek(next(e.t for e in window.player.flight.log.events if e.name == "climbing") + 0.1)
    reads(hands, "CLIMBING")
    assert not window.plots.timeline.recovery
