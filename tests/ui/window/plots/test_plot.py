"""Choosing, folding and reading the plots, zeroing σ̂, and the views, on a real flight process."""

import numpy as np
import pytest
from PyQt6.QtCore import QPoint, Qt
from PyQt6.QtGui import QColor, QContextMenuEvent
from PyQt6.QtWidgets import QApplication

from gcs.flight import requests as r
from gcs.flight.states import FlightState
from gcs.injection.spec import Injection
from gcs.logs.reader import open_log
from tests.ui.window.driving import Hands
from ui.window import keys, theme

pytestmark = pytest.mark.realtime
LEFT = Qt.MouseButton.LeftButton


def opened(window):
    return [name for name, plot in window.plots.plots.items() if plot.pane.isVisible()]


def fly_for(hands, seconds):
    until = hands.session.latest.t + seconds
    hands.until(lambda: hands.session.latest.t > until)
    hands.window.refresh()


def pixels_of(widget, colour, left, top, width, height):
    image, wanted = widget.grab().toImage(), QColor(colour).rgb()
    across, down = (
        range(round(first), round(first + count)) for first, count in ((left, width), (top, height))
    )
    return sum(image.pixel(x, y) == wanted for x in across for y in down if image.valid(x, y))


def test_plots_are_chosen_and_enlarged_and_the_choice_is_remembered(window, open_session, open_window, qtbot):
    hands, plots, menu = Hands(qtbot, window), window.plots, window.menus.plots
    assert opened(window) == ["error"]
    title = plots.plots["pitch"].heading.geometry().topLeft().toPoint() + QPoint(10, 8)
    qtbot.mouseClick(plots.viewport(), LEFT, pos=title)
    assert opened(window) == ["pitch"] and plots.plots["pitch"].pane.height() > 0.6 * plots.height()
    hands.press("Alt+2")
    assert opened(window) == ["roll"]
    hands.press("Alt+2")
    assert opened(window) == ["error"]

    QApplication.sendEvent(plots.viewport(), QContextMenuEvent(QContextMenuEvent.Reason.Mouse, title, title))
    assert menu.isVisible()
    qtbot.mouseClick(menu, LEFT, pos=menu.actionGeometry(menu.folding).center())
    assert opened(window) == ["thrust", "roll", "pitch", "yaw", "unmatched", "error"]
    wanted = {action.text(): action for action in menu.wanted}
    for name in ("Thrust", "Roll", "Yaw", "Unmatched σ̂", "Tracking error", "Delay"):
        wanted[name].trigger()
    assert opened(window) == ["pitch"] and not wanted["Pitch"].isEnabled()
    wanted["Roll"].trigger()
    hands.shut()
    assert opened(open_window(open_session())) == ["roll", "pitch"]


def test_a_plot_comes_alive_and_is_zeroed_and_read_and_the_views_follow(window, qtbot):
    hands, session, plots, instruments = (
        Hands(qtbot, window),
        window.session,
        window.plots,
        window.instruments,
    )
    top, space = instruments.top, instruments.space
    hands.press(keys.ZERO)
    hands.told("Zero σ̂: It needs 1 s of flight")
    hands.until(lambda: len(top.scenery.path))
    rows = [top.to_pixel(*point).y() for point in top.scenery.path]
    assert 0.65 * top.height() < np.ptp(rows) and min(rows) > 0 and max(rows) < top.height()

    hands.take_off()
    fly_for(hands, 1.5)
    assert "roll" not in opened(window) and plots.timeline.cursor is None
    session.send(r.Inject(injection=Injection(roll="0.0002")))  # too small to count, were it not injected
    hands.until(lambda: "roll" in opened(window))
    assert "yaw" not in opened(window) and not plots.plots["delay"].heading.isVisible()
    session.send(r.Inject(injection=Injection(name="late", delay="0.004")))
    hands.until(lambda: "delay" in opened(window))
    fly_for(hands, 1.5)

    hands.press(keys.PAUSE)
    window.refresh()
    hands.point_at(plots.timeline.drawn - 0.3)
    read_at, (injected, estimate, adaptive), errors = (
        plots.timeline.cursor,
        *map(hands.readings, ("roll", "error")),
    )
    assert read_at == pytest.approx(plots.timeline.drawn - 0.3, abs=0.01)
    bias = 1000 * session.status.settings.sim.moment_bias[0]
    assert (injected, estimate, adaptive) == pytest.approx((0.2, 0.2 + bias, 0), abs=0.05) and bias > 0.2
    assert all(len(hands.readings(name)) == len(plot.curves) for name, plot in plots.plots.items())
    assert hands.readings("delay") == [4]
    hands.press(keys.ZERO)
    assert hands.readings("roll")[1] == pytest.approx(0.2, abs=0.05)
    assert float(plots.plots["roll"].heading.caption.bias) == pytest.approx(bias, abs=0.05)
    hands.until(lambda: window.toolbar.zero.text() == "σ̂ zeroed")
    hands.press(keys.PAUSE)

    hands.press(keys.SPACE)
    fly_for(hands, 0.2)
    assert space.isVisible() and not plots.isVisible() and space.forces.zeroed
    tick = space.scene.tick
    assert tick == session.latest and space.forces.injected.y > 0
    at = space.to_pixel(tick.x, tick.y, tick.z)
    assert at.y() < space.to_pixel(tick.x, tick.y, 0).y() < space.height()
    assert pixels_of(space, theme.PURPLE, at.x(), at.y() - 40, 80, 80) > 20  # East is to the right at first.
    east = space.to_pixel(0, 1, 0)
    qtbot.mousePress(space, LEFT, pos=QPoint(100, 100))
    qtbot.mouseMove(space, QPoint(400, 100))
    qtbot.mouseRelease(space, LEFT, pos=QPoint(400, 100))
    assert space.to_pixel(0, 1, 0).x() < east.x() - 100
    hands.press("Ctrl+0")
    assert space.to_pixel(0, 1, 0) == east

    def fence_in_view():
        return all(top.rect().contains(top.to_pixel(*corner).toPoint()) for corner in top.scenery.room)

    assert not fence_in_view()
    session.send(r.GoTo(position=(1.65, 0.0, -1.0)))
    hands.until(fence_in_view)

    session.send(r.Stop())
    hands.shut()
    log = open_log(session.status.log)
    logged = log.tick_at(read_at)
    offsets = (logged.x - logged.x_ref, logged.y - logged.y_ref, logged.z_ref - logged.z, logged.error)
    assert errors == pytest.approx([100 * each for each in offsets], abs=0.051)
    assert 1000 * log.ticks(tick.t - 0.2, tick.t)["sigma_hat_roll"].mean() == pytest.approx(
        0.2 + bias, abs=0.05
    )


def test_default_stock_gains_lead_to_tune_once(window, open_session, open_window, qtbot):
    hands, session, banner = Hands(qtbot, window), window.session, window.banner

    def connect(changes):
        session.reconnect(session.status.settings.changed(changes))
        hands.until(lambda: not session.reconnecting and not session.refusal())
        banner.refresh()
        return "not yet identified" in banner.label.text()

    assert not connect({"vehicle": "stock-sim", "stock.position_gain": 4.0})
    assert connect({"stock.position_gain": 3.0})
    assert session.status.phase is FlightState.LANDED
    hands.click(banner.tune)
    assert window.tabs.current == "Tune"
    hands.until(banner.tune.isHidden)
    hands.shut()
    again = open_window(open_session({"vehicle": "stock-sim"})).banner
    again.refresh()
    assert "take-off" in again.label.text() and "identified" not in again.label.text()
