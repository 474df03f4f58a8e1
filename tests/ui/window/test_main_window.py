"""The window is walked through an operator's day. No flight control may move, and no text may be cut."""

import os
import re

import pytest

from gcs.flight.requests import Retune
from gcs.flight.states import FlightState
from gcs.injection.shapes import SHAPES
from gcs.safety.preflight import Subject
from tests.lab import EmulatedLab
from tests.ui.window.driving import Hands
from tests.ui.window.layout import PICTURES, Inspector, clipped
from tests.ui.window.pages.test_gamepad import Thumbs
from ui.window import keys, theme
from ui.window.widgets import Label

pytestmark = pytest.mark.realtime
BRISK = {"guidance.hover_altitude": 0.6, "guidance.landing_speed": 0.8}
# What a screen of 1366 × 768 leaves to a maximised window. For pictures, say "1920x1080 light" beside their folder.
SIZE, LOOK = os.environ.get(f"{PICTURES}_AS", "1366x700 dark").split()
CARD = """
title = "The paper's first experiment, in short"
[[step]]
name = "1.2 time-dependent, with a long name"
duration = 0.5
"""


def inspect(window, qtbot):
    window.resize(*map(int, SIZE.split("x")))
    theme.apply(theme.THEMES[LOOK])

    def controls():
        flight, bar, running = window.controls, window.program, window.running
        fixed = {
            "STOP": window.strip.stop,
            "Silence": window.banner.silence,
            "Scale": running.scale,
            "Clear": running.clear,
            "the stages": window.tabs.stages,
            "the preflight checks": window.preflight,
        }
        fixed |= {
            name: getattr(flight, name) for name in ("take_off", "fly", "hold", "land", "l1", "recover")
        }
        fixed |= {name: getattr(bar, name) for name in ("go_on", "pause", "skip", "end")}
        page, title = window.tabs.open(window.tabs.current), window.tabs.current
        if title == "Inject":
            fixed |= page.presets
        elif name := {"Signal": "inject", "Compare": "compare", "Cards": "run", "Gains": "apply"}.get(title):
            fixed[f"{title}'s {name}"] = getattr(page, name)
        return fixed

    return Inspector(qtbot, window, controls)


def test_flying_by_hand(open_session, open_window, qtbot):
    window = open_window(open_session(BRISK | {"safety.sim_caps": [0.2, 0.035]}))
    hands, session, inspector = Hands(qtbot, window), window.session, inspect(window, qtbot)
    look = inspector.look
    hands.told("Ready for take-off")
    for number, title in enumerate(window.tabs.titles, 1):
        hands.press(f"Ctrl+{number}")
        assert window.tabs.current == title
        qtbot.wait(300)
        look(f"landed-{title}")
        assert window.minimumSizeHint().width() <= 1366 and window.minimumSizeHint().height() <= 700
    window.tabs.open("Inject")
    hands.take_off()
    for name in ("case-1.2", "wind", "case-1.4", "slung-4g"):
        hands.click(window.injections.presets[name])
    hands.until(lambda: len(session.status.injections) == 4)
    look("injecting")
    hands.press(keys.CLEAR[0])
    session.send(Retune(changes={"controller": "learning"}))
    hands.until(lambda: session.status.settings.learns)
    look("learning")
    window.tabs.open("Gains")
    look("learning-gains")
    session.send(Retune(changes={"controller": "paper"}))
    hands.until(lambda: not session.status.settings.learns)
    look("gains")

    own = window.tabs.open("Signal")
    for shape in SHAPES:
        own.shape.show_value(shape)
        look(f"signal-{shape}")
    hands.type(own.numbers["amplitude"].editor, "lots")
    look("signal-wrong")
    own.channel.show_value("thrust")
    hands.type(own.formula.editor, "0.3*(t < 0.1)\r")
    hands.until(lambda: "Cut to the cap: 0.2 N" in window.running.note.whole)
    look("signal-capped")
    hands.press(keys.CLEAR[0])
    hands.until(lambda: not session.status.injections)

    events = []
    session.event_arrived.connect(events.append)
    own.channel.show_value("delay")
    hands.type(own.formula.editor, "0.02*t\r")
    hands.until(lambda: "predicted margin" in window.running.note.whole or session.status.delay_reached)
    look("delay-ramp")
    hands.until(lambda: "The injected delay was" in str(events))
    hands.told("Delay reached: {} ms".format(re.search(r"delay was (\d+) ms", str(events))[1]))
    look("delay-reached")
    hands.click(window.strip.stop)
    hands.until(lambda: session.status.outcome)
    look("stopped")
    hands.click(window.banner.reset)
    hands.reach(FlightState.LANDED)
    look("reset")
    window.player.open(session.status.log)
    hands.until(lambda: window.player.flight and window.player.flight.detail)
    window.player.seek(8.0)
    look("replay")
    assert inspector.faults == []
    assert {"Scale", "Clear", "Signal's inject", "case-1.2", "Silence"} <= inspector.places.keys()


def test_a_card_through_a_battery_change(pad, open_session, open_window, qtbot, tmp_path):
    with EmulatedLab() as lab:
        window = open_window(open_session(lab.changes | BRISK | {"mambo.link_timeout": 2.0}))
        hands, session, inspector = Thumbs(qtbot, window, pad), window.session, inspect(window, qtbot)
        look, bar, checks = inspector.look, window.program, window.preflight
        page = window.tabs.open("Cards")
        hands.until(lambda: page.steps.lines)
        look("card-chosen")
        page.choice.show_value("baselines")
        page.choice.edited.emit()
        hands.until(lambda: "Arms" in page.summary.text())
        look("study-chosen")
        (tmp_path / "card.toml").write_text(CARD + CARD.partition('short"')[2].replace("1.2", "1.3"))
        page.open_file(tmp_path / "card.toml")
        hands.until(lambda: len(page.steps.lines) == 4)
        hands.click(page.run)
        hands.told("Next:")
        look("card-waiting")
        hands.press(keys.GO_ON)
        hands.until(lambda: not session.status.progress.waiting)
        look("card-flying")
        hands.until(lambda: session.status.progress.waiting)

        hands.click(window.controls.land)
        hands.until(lambda: session.status.outcome and not session.status.take_off_problems)
        lab.mambo.faults.battery, lab.vicon.faults.occluded = 12.0, True
        hands.told("Not ready for take-off. Failing: motion capture, battery.")
        assert checks.lines[Subject.BATTERY].text().startswith("✕  Battery: 12 %, needs 30 %")
        assert checks.lines[Subject.PLACEMENT].text().startswith("–") and not bar.go_on.isEnabled()
        look("battery-low")
        hands.click(checks.lines[Subject.BATTERY])
        assert checks.advice.isVisible() and "take-off needs 30 %" in checks.advice.text()
        look("battery-advice")
        checks.advice.window().hide()
        lab.mambo.faults.battery, lab.vicon.faults.occluded = 100.0, False
        hands.until(bar.go_on.isEnabled)
        look("battery-changed")

        # No single key or button starts the motors.
        window.activateWindow()
        hands.until(window.isActiveWindow)
        hands.press(keys.GO_ON)
        hands.told("To go on, take off first (Ctrl+T)")
        hands.hold("start", until=lambda: "Back + Start" in window.banner.label.text())
        assert session.status.phase is FlightState.LANDED and session.status.progress.waiting
        hands.click(bar.go_on)
        hands.until(lambda: session.status.progress.current == 3 and session.status.progress.waiting)
        hands.hold("start", until=lambda: not session.status.progress.waiting)
        hands.until(lambda: page.board.ending.text() == "Finished")
        look("card-finished")

        page = window.tabs.open("Compare")
        page.form.show_values({"pairs": 1, "settle": 0, "duration": 0.5, "injection": "none"})
        page.form.edited.emit()
        look("compare")
        hands.click(page.compare)
        hands.until(bar.isVisible)
        assert "card" in bar.skip.reason
        look("compare-flying")
        hands.until(page.figure.isVisible)
        look("compare-finished")
        hands.click(window.strip.stop)
        hands.shut()
        assert inspector.faults == []
        assert {"go_on", "the preflight checks", "Cards's run"} <= inspector.places.keys()


def test_the_inspector_sees_what_it_looks_for(window, qtbot):
    inspector = inspect(window, qtbot)
    inspector.look("as it is")
    window.controls.body.insertWidget(0, label := Label("long " * 50))
    label.setMinimumWidth(1)
    inspector.look("pushed")
    assert clipped(window) == [f"Label: {label.text()!r}"]
    assert any("take_off is at" in fault for fault in inspector.faults)
