import numpy as np
import pytest
from PyQt6.QtGui import QColor

from gcs.flight import requests as r
from gcs.models import load_model
from tests.gcs.test_models import SAVED
from tests.ui.window.conftest import PATIENCE
from tests.ui.window.driving import Hands
from ui.window import theme

pytestmark = pytest.mark.realtime


def arrow_pixels(view):
    image = view.grab().toImage()
    pixels = np.frombuffer(image.constBits().asstring(image.sizeInBytes()), np.uint8).reshape(-1, 4)
    learnt = QColor(theme.current().learnt).getRgb()[2::-1]
    return int((np.abs(pixels[:, :3].astype(int) - learnt).max(axis=1) < 60).sum())


def test_a_model_is_loaded_shown_flown_saved_and_cleared(open_session, open_window, qtbot, tmp_path):
    session = open_session({"vehicle": "stock-sim", "sim.fan.on": True})
    window = open_window(session)
    hands, instruments = Hands(qtbot, window), window.instruments
    extras = (instruments.scores.laps, window.injections.presets["push-at-place"])
    assert not any(each.isVisible() for each in extras) and "learnt_roll" not in window.plots.curves

    session.send(r.Retune(changes={"controller": "learning"}))
    hands.until(lambda: all(each.isVisible() for each in extras))
    panel = window.tabs.open("Gains").model
    (tmp_path / "cut.json").write_bytes(SAVED.read_bytes()[:500])
    panel.load_from(tmp_path / "cut.json")
    hands.until(lambda: "not JSON" in panel.note.text())
    assert arrow_pixels(instruments.top) == 0 and panel.save.reason
    panel.load_from(SAVED)
    hands.until(lambda: arrow_pixels(instruments.top) > 100)
    window.menus.plots.map.trigger()
    hands.until(lambda: arrow_pixels(instruments.top) == 0)
    window.menus.plots.map.trigger()

    session.send(r.SetL1(on=True))
    hands.take_off()
    hands.click(window.controls.fly)
    hands.until(lambda: session.status.laps)
    hands.until(lambda: instruments.scores.laps.text().endswith(f"{100 * session.status.laps[0]:.1f}"))
    learnt, rest = (window.plots.curves[name].yData[-200:] for name in ("learnt_roll", "u_ad_roll"))
    assert learnt.max() > 1 and np.abs(rest[-50:]).max() < 0.5
    instruments.show_3d(True)
    hands.until(lambda: arrow_pixels(instruments.space) > 300)

    panel.save_to(tmp_path / "more.json")
    hands.until(lambda: "Saved" in panel.note.text())
    before, after = (load_model(file, session.status.settings) for file in (SAVED, tmp_path / "more.json"))
    assert after.seconds > before.seconds
    hands.click(panel.clear)
    hands.until(lambda: not session.status.model.file)


def test_a_profiles_model_of_another_vehicle_leaves_the_station_usable(open_session, qtbot):
    session = open_session({"controller": "learning", "learning.model": str(SAVED)})
    qtbot.waitUntil(lambda: not session.status.take_off_problems, timeout=PATIENCE)
    assert session.status.model.points == () and not session.refusal("take_off")
