import math
import os
import re
import signal

import pytest
from PyQt6.QtWidgets import QMessageBox, QPushButton

from controllers.geometry import Vec3
from gcs.flight.states import FlightState
from gcs.paths.spec import PathSpec
from tests.lab import EmulatedLab, flown_again_if_stalled
from tests.ui.window.driving import Hands
from ui.window import keys, theme

pytestmark = pytest.mark.realtime


def test_stop_works_from_a_text_field_a_modal_dialog_a_menu_and_its_button(window, qtbot):
    hands, session, field = Hands(qtbot, window), window.session, window.tabs.open("Signal").formula.editor
    hands.click(window.controls.take_off)
    hands.reach(FlightState.CLIMBING)
    hands.type(field, "k d j K")
    for chord in ("Space", "Esc", "Enter", "Backspace", "Ctrl+K"):
        hands.press(chord, field)
    hands.press(keys.L1)
    hands.until(lambda: session.status.l1)
    assert session.status.stops == 0

    hands.press(keys.STOP[0], field)
    hands.reach(FlightState.STOPPED)
    assert "STOP is latched" in window.controls.take_off.reason

    dialog = QMessageBox(window)
    dialog.open()
    hands.press(keys.STOP[1], dialog)
    hands.until(lambda: session.status.stops == 2)
    hands.press("Esc", dialog)
    dialog.close()
    menu = window.menus.actions()[0].menu()
    menu.popup(window.pos())
    hands.press(f"Shift+{keys.STOP[0]}", menu)
    hands.until(lambda: session.status.stops == 3)
    menu.close()
    hands.click(window.strip.stop)
    hands.until(lambda: session.status.stops == 4)

    hands.click(window.banner.reset)
    hands.reach(FlightState.LANDED)
    hands.told("Flight ended: stopped")


def test_the_focus_never_falls_on_a_button_by_itself(window, qtbot):
    hands, field = Hands(qtbot, window), window.tabs.open("Signal").formula.editor
    for title in window.tabs.titles * 2:
        window.tabs.open("Signal")
        field.setFocus()
        window.tabs.open(title)
        assert not isinstance(window.focusWidget(), QPushButton), title

    window.controls.take_off.setFocus()
    hands.press("Space", window.controls.take_off)
    hands.reach(FlightState.HOLDING)
    assert window.focusWidget() is window
    window.tabs.open("Signal")
    field.setFocus()
    field.hide()
    assert window.focusWidget() is window
    hands.press("Tab")
    assert window.focusWidget() is not window


def test_alarms_are_shown_heard_and_silenced(open_session, open_window, qtbot):
    window = open_window(open_session({"safety.sim_caps": [0.2, 0.035], "safety.max_error": 0.25}))
    hands, own = Hands(qtbot, window), window.tabs.open("Signal")
    hands.take_off()
    own.channel.show_value("thrust")
    hands.type(own.formula.editor, "-0.5\r")
    hands.until(lambda: "0.2 N" in window.running.note.whole)
    hands.until(lambda: re.search(r"\(limit 0\.250* m\)", window.banner.label.text()))
    assert window.sounds[:2] == [False, True]
    assert window.banner.property("tone") == "bad"
    assert window.strip.state.reading.value == "RECOVERY · SAFE HOLD"
    hands.click(window.banner.silence)
    hands.until(window.banner.silence.isHidden)
    hands.told("Recovery controller holding: land (F9), or hand back (F7).")
    assert window.controls.land.property("tone") == "primary"
    hands.click(window.controls.hold)
    hands.reach(FlightState.HOLDING)


def test_a_refused_take_off_and_a_dead_flight_process_are_explained(open_session, open_window, qtbot):
    window = open_window(open_session({"safety.fence.north": [-0.5, 0.5]}))
    hands = Hands(qtbot, window)
    hands.click(window.controls.take_off)
    hands.until(lambda: "leaves the geofence" in window.preflight.text())
    window.banner._remarked -= (
        60  # When the refusal has had its time, the banner must still agree with the list.
    )
    hands.told("Not ready for take-off. Failing: path.")
    window.session.set_path(PathSpec(shape="hover"))
    hands.told("Ready for take-off")

    os.kill(window.session.client.pid, getattr(signal, "SIGKILL", signal.SIGTERM))
    hands.told("The flight process died")
    assert window.strip.state.reading.value == "DISCONNECTED"
    assert window.controls.take_off.reason == window.controls.l1.reason == "Not connected."


def test_every_plot_fits_a_small_screen_and_the_look_is_remembered(window, open_session, open_window, qtbot):
    window.menus.light.trigger()
    window.menus.plots.folding.trigger()
    heights = [plot.pane.height() for plot in window.plots.plots.values() if plot.pane.isVisible()]
    assert len(heights) == 6 and min(heights) > 30
    Hands(qtbot, window).shut()
    session = open_session()
    theme.apply(theme.DARK)
    assert open_window(session).menus.light.isChecked() and theme.current() is theme.LIGHT


@flown_again_if_stalled
def test_a_turned_marker_body_is_named_and_one_click_corrects_it(open_session, open_window, qtbot):
    with EmulatedLab() as lab:
        lab.vicon.faults.turn = Vec3(0.0, 0.0, math.radians(90))
        window = open_window(open_session(lab.changes))
        hands, session = Hands(qtbot, window), window.session
        hands.launch()
        hands.until(lambda: session.status.outcome)
        assert session.status.outcome == "marker_yaw"
        lab.assert_landed_softly()
        hands.until(lambda: "vicon.marker_yaw_deg=" in window.banner.label.text())
        hands.click(window.banner.correct)
        hands.until(lambda: session.status.settings.vicon.marker_yaw_deg and not session.refusal())
        assert session.status.settings.vicon.marker_yaw_deg == pytest.approx(90, abs=15)
        hands.take_off()
        assert not window.banner.correct.isVisible() and lab.altitude > 0.8
        hands.click(window.strip.stop)
        hands.shut()
