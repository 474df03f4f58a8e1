import time

import numpy as np
import pytest
from PyQt6.QtCore import Qt
from PyQt6.QtGui import QImage

from gcs.flight.states import FlightState
from gcs.logs.reader import open_log
from gcs.settings.store import load_settings
from tests.ui.window.driving import Hands
from ui.window import keys
from ui.window.replay.recording import read_detail

pytestmark = pytest.mark.realtime


def plotted(window, name):
    return window.plots.curves[name].getData()


def test_take_off_inject_switch_l1_on_and_land(window, qtbot):
    hands, session, controls = Hands(qtbot, window), window.session, window.controls
    assert controls.land.reason == "The vehicle is on the floor."
    hands.take_off()
    hands.click(window.injections.presets["case-1.2"])
    hands.until(
        lambda: session.status.injections and session.latest.t > 10 and session.status.score_off.seconds > 4
    )
    assert controls.l1.text() == "L1 OFF"
    hands.click(controls.l1)
    hands.until(lambda: session.status.score_on.seconds > 3)
    assert controls.l1.text() == "L1 ON"
    assert window.strip.log.reading.value == "● Recording"
    window.plots.set_span(120)  # so that a slow machine still has it all on show
    hands.click(controls.land)
    hands.until(lambda: session.status.outcome == "completed")
    hands.until(lambda: window.strip.state.reading.value == "LANDED")
    off, on = session.status.score_off.rmse, session.status.score_on.rmse
    assert off > 2 * on
    assert window.instruments.scores.ratio.text() == f"{off / on:.1f} × smaller with L1"
    hands.shut()

    log = open_log(session.status.log)
    ticks, at = log.ticks(), {action.request.kind: action.t for action in log.actions}
    assert (log.outcome, log.damage) == ("completed", "")
    assert [kind for kind in at if kind != "report"] == ["take_off", "inject", "set_l1", "land"]
    for name, factor in (
        ("injected_roll", 1000),
        ("injected_pitch", 1000),
        ("u_ad_roll", -1000),
        ("error", 100),
    ):
        t, values = plotted(window, name)
        logged = t <= log.duration
        np.testing.assert_allclose(
            values[logged], factor * np.interp(t[logged], ticks["t"], ticks[name]), atol=1e-6
        )
    t = np.arange(at["inject"] + 1, at["land"] - 0.5, 0.05)
    injected, estimate = (
        np.interp(t, *plotted(window, name)) for name in ("injected_roll", "sigma_hat_roll")
    )
    assert np.ptp(injected) > 1.5
    assert np.std(estimate - injected) < 0.1  # The plant's own moment bias parts them by a constant.
    assert window.plots.timeline.l1[0][0] == pytest.approx(at["set_l1"], abs=0.1)
    assert "Inject case-1.2" in [mark.text for mark in window.plots.timeline.marks]
    replayed = read_detail(log.path).scores[-1]
    assert (replayed[0].rmse, replayed[1].rmse) == pytest.approx((off, on), rel=0.02)


def test_a_frozen_or_paused_window_does_not_disturb_the_flight(window, qtbot):
    hands, session = Hands(qtbot, window), window.session
    hands.take_off()
    frozen_at = session.latest.t
    time.sleep(1.0)
    window.refresh()
    assert session.latest.t > frozen_at + 0.5
    assert plotted(window, "error")[0][-1] == session.latest.t  # The first frame after it is of the present.

    hands.press(keys.PAUSE)
    paused_at = session.latest.t
    hands.until(lambda: session.latest.t > paused_at + 0.5)
    assert plotted(window, "error")[0][-1] == paused_at
    hands.press(keys.PICTURE)
    hands.told("Saved")
    (picture,) = session.status.settings.log.path.glob("*.png")
    assert QImage(str(picture)).width() > window.plots.width()
    hands.click(window.toolbar.pause)
    hands.until(lambda: plotted(window, "error")[0][-1] > paused_at + 0.5)

    assert not window.close()  # not until it has landed
    hands.told("Landing, then closing")
    hands.until(window.isHidden)
    log = open_log(session.status.log)
    during = log.ticks(frozen_at, frozen_at + 1)
    assert set(during["state"]) == {FlightState.HOLDING} and during["error"].max() < 0.15
    assert set(log.ticks()["t"]) <= set(window.feed.history.track()["t"])  # The plots lost no tick.
    assert (log.outcome, log.damage) == ("interrupted", "")
    assert log.tick_at(log.duration).state == FlightState.LANDED


def test_hold_point_own_injections_and_gains_in_flight(window, qtbot):
    hands, session, running = Hands(qtbot, window), window.session, window.running
    assert not running.lines
    hands.press(keys.FLY)
    hands.told("The vehicle is on the floor.")
    hands.press(keys.TAKE_OFF)
    hands.reach(FlightState.HOLDING)

    north, east, down = session.status.hold_point
    for chord in ("Ctrl+Up", "Ctrl+PgUp"):
        hands.press(chord)
    hands.until(lambda: session.status.hold_point == pytest.approx((north + 0.1, east, down - 0.1)))
    top = window.instruments.top
    qtbot.mouseClick(top, Qt.MouseButton.LeftButton, pos=top.to_pixel(0.3, -0.2, 0).toPoint())
    hands.until(lambda: session.status.hold_point == pytest.approx((0.3, -0.2, down - 0.1), abs=0.04))

    own = window.tabs.open("Signal")
    hands.type(own.formula.editor, "sin(q)\r")
    assert "q" in own.problem.text()
    hands.type(own.formula.editor, "0.0002*sin(t)^2\r")
    hands.until(lambda: "own-1" in running.removers)
    own.channel.show_value("pitch_gain")
    hands.type(own.formula.editor, "1.1\r")
    hands.until(lambda: "own-2" in running.removers)
    window.tabs.open("Path")  # What runs stays in view.
    hands.click(running.removers["own-1"])
    window.tabs.open("Signal")
    hands.until(lambda: [list(each.signals) for each in session.status.injections] == [["pitch_gain"]])
    hands.press("PgDown", running.scale)
    hands.until(lambda: running.scale_label.text() == "Scale × 0.75")
    assert running.lines["own-2"].whole == "own-2: pitch gain × 1.1"
    hands.press(keys.CLEAR[0], own.formula.editor)
    hands.until(lambda: not session.status.injections)
    assert not running.lines

    gains = window.tabs.open("Gains")
    filter_field, damping = (
        gains.fields["paper.thrust_filter"].editor,
        gains.fields["paper.kv"].parts[0].editor,
    )
    for key, axes in (("paper.kp", ["north", "east", "down"]), ("paper.kr", ["roll", "pitch", "yaw"])):
        assert [label.text() for label in gains.fields[key].labels] == axes
    hands.type(filter_field, "900")
    assert "thrust_filter" in gains.apply.reason
    hands.type(filter_field, "9,5")
    hands.click(gains.apply)
    hands.until(lambda: session.status.settings.paper.thrust_filter == 9.5)
    assert "L1 on: margin" in gains.margin.text()
    hands.click(gains.save)
    hands.until(lambda: "Saved" in gains.note.text())
    assert load_settings(session.settings_file).changes_from(load_settings()) == {"paper.thrust_filter": 9.5}
    hands.type(damping, "0.005")
    hands.click(gains.apply)
    assert "UNSTABLE" in gains.margin.text() and gains.insist.isVisible()
    hands.click(gains.revert)
    assert damping.text() == "0.1" and not gains.insist.isVisible()

    hands.press("Down", window.controls.controller)
    hands.until(lambda: "extended.feedforward" in gains.fields)
    assert window.controls.controller.currentData() == "extended"
    assert session.status.settings.paper.kv[0] == 0.1
    hands.press(keys.LAND[1], gains.fields["extended.delay"].editor)
    hands.reach(FlightState.LANDING)


def test_the_demo_flies_with_captions_until_it_is_ended(window, qtbot):
    hands, session = Hands(qtbot, window), window.session
    window.play_demo()
    hands.told("1/5  Taking off")
    hands.told("2/5  Flying a figure 8")
    assert session.status.path.name == "figure8"
    hands.until(lambda: len(window.instruments.top.scenery.path))
    hands.click(window.program.end)
    hands.told("the controls are yours")
    assert session.in_flight


@pytest.mark.linux("prlimit")
def test_a_log_that_was_cut_is_named_after_the_flight(window, qtbot):
    import resource

    hands, session = Hands(qtbot, window), window.session
    hands.take_off()
    log = session.status.log
    resource.prlimit(session.client.pid, resource.RLIMIT_FSIZE, (log.stat().st_size,) * 2)
    hands.click(window.controls.land)
    hands.told(f"{log.name} could not be finished: file too large")
    assert session.status.outcome == "completed" and window.strip.log.reading.value == "FAILING"
