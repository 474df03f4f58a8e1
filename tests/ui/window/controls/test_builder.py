import pytest

from gcs.flight.states import FlightState
from gcs.levels.rate import RATE_PER_MOMENT
from gcs.logs.reader import open_log
from gcs.logs.verify import verify
from gcs.settings.store import load_settings
from tests.ui.window.driving import Hands

pytestmark = pytest.mark.realtime


def test_a_signal_is_built_seen_saved_and_flown_with_a_delay(pad, open_session, open_window, qtbot):
    window = open_window(open_session({"vehicle": "crazyflie-sim"}))
    hands, session, panel, own = (
        Hands(qtbot, window),
        window.session,
        window.injections,
        window.tabs.open("Signal"),
    )
    assert own.plot.preview is None
    hands.until(lambda: not session.status.take_off_problems)
    hands.click(window.controls.take_off)

    own.channel.show_value("thrust")
    own.shape.show_value("noise")
    own.channel.show_value("pitch")
    assert own.formula.value() == "0.001*noise(2*t, 1)"
    hands.type(own.numbers["amplitude"].editor, "16")
    hands.until(lambda: "cut to the cap" in own.size_note.text())
    hands.type(own.numbers["amplitude"].editor, "lots")
    assert "amplitude" in own.problem.text() and not own.formula.value() and own.plot.preview is None
    hands.type(own.numbers["amplitude"].editor, "0,32")
    assert own.formula.value() == "0.0006*noise(2*t, 1)"
    hands.until(lambda: "0.3 rad/s (paper: 0.00056 N·m)" in own.size_note.text())  # its highest peak
    previewed = own.plot.preview
    hands.type(own.name.editor, "Rough\r")
    hands.until(lambda: "Rough" in panel.saved)

    window.tabs.open("Inject")
    hands.until(panel.for_gamepad.isVisible)
    choice = panel.for_gamepad.editor
    choice.activated.emit(choice.setCurrentIndex(index := choice.findData("Rough")) or index)
    hands.until(lambda: session.status.chosen and session.status.chosen.name == "Rough")
    hands.reach(FlightState.HOLDING)
    pad.press("rightshoulder")
    hands.until(lambda: panel.saved["Rough"].property("tone") == "inject")

    window.tabs.open("Signal")
    own.channel.show_value("delay")
    own.shape.show_value("step")
    hands.until(lambda: "Size: 10 ms" in own.size_note.text() and own.plot.margin)
    assert "Predicted margin: L1 on" in own.size_note.text() and "past it" not in own.size_note.text()
    hands.click(own.inject)
    hands.until(lambda: window.running.note.whole.startswith("Delay 10 ms · predicted margin"))
    hands.click(window.strip.stop)
    hands.shut()

    log = open_log(session.status.log)
    ticks = log.ticks()
    flown = ticks["injected_pitch"][ticks["injecting"] > 0][: len(previewed.values) - 1]
    assert ticks["injected_delay"].max() == 0.01 and verify(log).identical
    assert flown / RATE_PER_MOMENT == pytest.approx(previewed.values[1 : len(flown) + 1], abs=1e-9)


def test_buttons_stay_with_their_profile(window, qtbot, tmp_path):
    hands, session, panel, own = (
        Hands(qtbot, window),
        window.session,
        window.injections,
        window.tabs.open("Signal"),
    )
    first = session.settings_file
    first.parent.mkdir(parents=True, exist_ok=True)
    first.write_text("seed = 4  # mine\n")
    hands.type(own.formula.editor, "0.001*sin(t)")
    hands.type(own.name.editor, "Wind\r")
    hands.told("preset's name")
    hands.type(own.name.editor, "Wave\r")
    hands.until(lambda: "Wave" in panel.saved)
    assert "seed = 4  # mine" in first.read_text()

    own.shape.show_value("chirp")
    edit, _ = panel.saved_menus["Wave"].actions()
    window.tabs.open("Inject")
    edit.trigger()
    assert window.tabs.current == "Signal"
    assert (own.formula.value(), own.numbers["duration"].value()) == ("0.001*sin(t)", None)
    hands.type(own.formula.editor, "0.002*sin(t)")
    hands.click(own.save)
    hands.until(lambda: [each.pitch for each in session.buttons] == ["0.002*sin(t)"])

    page = window.tabs.open("Connect")
    page.save_profile(second := tmp_path / "other.toml")
    hands.until(lambda: session.settings_file == second)
    assert load_settings(second).button == load_settings(first).button == session.buttons
    panel.saved_menus["Wave"].actions()[-1].trigger()
    hands.until(lambda: not panel.saved)
    assert not load_settings(second).button
    page.load_profile(first)
    hands.until(lambda: "Wave" in panel.saved)
