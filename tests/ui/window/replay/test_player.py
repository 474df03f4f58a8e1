import shutil
import subprocess
import sys

import numpy as np
import pytest
from PyQt6.QtCore import QEvent, QPoint, Qt
from PyQt6.QtWidgets import QApplication

from gcs.flight.states import FlightState
from gcs.logs.reader import open_log
from tests.conftest import ROOT
from tests.ui.window.driving import Hands
from ui.window import keys

pytestmark = pytest.mark.realtime


@pytest.fixture(scope="module")
def flights(tmp_path_factory):
    """The same injection with L1 off and on."""
    folder = tmp_path_factory.mktemp("flights")
    for l1 in ("off", "on"):
        options = ["--trajectory", "figure8", "--duration", "6", "--l1", l1, "--inject", "roll=0.001*sin(t)"]
        subprocess.run(
            [sys.executable, ROOT / "main.py", "fly", *options, "--log", folder / f"{l1}.mcap"],
            check=True,
            capture_output=True,
        )
    return folder


def test_replay_overlay_notes_and_report(window, flights, qtbot):
    hands, player, transport = Hands(qtbot, window), window.player, window.transport
    folder = shutil.copytree(flights, window.session.status.settings.log.path, dirs_exist_ok=True)
    library = window.tabs.open("Logs")
    hands.until(lambda: [log.path.name for log in library.logs] == ["on.mcap", "off.mcap"])
    assert "completed" in library.list.item(0).text()
    hands.click(library.open)
    hands.until(lambda: player.flight and player.flight.detail)
    log = open_log(folder / "on.mcap")

    scrubber = transport.scrubber
    qtbot.mouseClick(scrubber, Qt.MouseButton.LeftButton, pos=QPoint(scrubber.width() // 2, 10))
    middle = player.cursor
    assert middle == pytest.approx(log.duration / 2, abs=0.1)
    hands.click(transport.on)
    window.refresh()
    t, error = window.plots.curves["error"].getData()
    assert t[-1] == pytest.approx(middle + 0.005)
    assert error[-1] == pytest.approx(100 * log.tick_at(t[-1]).error)
    hands.until(lambda: window.strip.state.reading.value == "EXPERIMENT · TRACKING")
    assert window.strip.vehicle.reading.value == "REPLAY"
    hands.press("Alt+Right")
    assert player.cursor == min(event.t for event in log.events if event.t > middle + 0.005)

    library.list.setCurrentRow(1)
    hands.click(library.overlay)
    hands.until(lambda: "overlay" in window.plots.curves)
    peak = np.max(window.plots.curves["overlay"].getData()[1])
    assert peak == pytest.approx(100 * open_log(folder / "off.mcap").ticks()["error"].max(), rel=0.05)
    transport.speed.setCurrentIndex(transport.speed.findData(20.0))
    hands.click(transport.play)
    hands.until(lambda: player.cursor == log.duration and not player.playing)

    hands.type(library.notes, "<b>gusty</b>")
    library.list.setCurrentRow(0)  # Leaving it saves them.
    hands.until(lambda: "<b>gusty</b>" in library.list.item(1).text())
    assert [note.text for note in open_log(folder / "off.mcap").notes] == ["<b>gusty</b>"]
    hands.type(library.search, "GUSTY")
    hands.until(lambda: [log.path.name for log in library.logs] == ["off.mcap"])
    hands.until(lambda: "L1 off" in library.list.item(0).text() and " cm" in library.list.item(0).text())
    library.search.clear()
    hands.until(lambda: len(library.logs) == 2)
    library.list.setCurrentRow(0)
    hands.click(library.report)
    hands.until(lambda: library.note.text() != "Writing the report…")
    assert (folder / "on.html").exists(), library.note.text()

    hands.press(keys.STOP[0])
    hands.reach(FlightState.STOPPED)
    hands.click(window.banner.reset)
    hands.reach(FlightState.LANDED)
    assert "A log is on show" in window.controls.take_off.reason
    window.play_demo()  # However a flight begins, it takes the instruments back.
    hands.until(lambda: player.flight is None)
    player.open(folder / "on.mcap")
    hands.told("Land first")


def test_the_cursor_and_the_3d_view_follow_a_replay(window, flights, qtbot):
    hands, player, instruments = Hands(qtbot, window), window.player, window.instruments
    player.open(flights / "on.mcap")
    hands.until(lambda: player.flight and player.flight.detail)
    log = open_log(flights / "on.mcap")
    ticks = log.ticks()
    peak, trough = (log.tick_at(ticks["t"][pick(ticks["injected_roll"])]) for pick in (np.argmax, np.argmin))
    player.seek(trough.t)
    QApplication.sendEvent(window.plots, QEvent(QEvent.Type.Leave))
    window.refresh()
    assert hands.readings("roll")[0] == -1  # Without the pointer, it reads where the replay stands.
    hands.point_at(peak.t)
    assert hands.readings("roll")[0] == 1

    hands.click(window.toolbar.zero)
    assert instruments.bias.roll == pytest.approx(log.setup.settings.sim.moment_bias[0], rel=0.2)
    hands.press(keys.SPACE)
    for tick, side in ((peak, 1), (trough, -1)):
        player.seek(tick.t)
        window.refresh()
        assert instruments.space.scene.tick == tick
        assert side * instruments.space.forces.injected.y > 0.03
    hands.click(window.transport.leave)
    assert instruments.bias is None  # That was another flight's.


def test_a_cut_log_says_what_was_lost_and_another_file_is_refused(window, flights, qtbot, tmp_path):
    hands, whole = Hands(qtbot, window), (flights / "on.mcap").read_bytes()
    (other := tmp_path / "notes.mcap").write_text("not a log")
    window.player.open(other)
    hands.told("notes.mcap")
    assert window.player.flight is None

    (cut := tmp_path / "cut.mcap").write_bytes(whole[: len(whole) // 2])
    window.player.open(cut)
    hands.until(lambda: window.player.flight)
    hands.told("The log was cut after")
    assert 2 < window.plots.curves["error"].getData()[0][-1] < open_log(flights / "on.mcap").duration - 2
    hands.click(window.transport.leave)
    hands.until(lambda: window.strip.vehicle.reading.value == "SIMULATION")
