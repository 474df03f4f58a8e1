import pytest

from gcs.logs.reader import open_log
from gcs.logs.verify import verify
from gcs.paths.spec import PathSpec
from gcs.settings.store import load_settings
from tests.conftest import EXAMPLE_PLUGIN
from tests.ui.window.driving import Hands
from tests.ui.window.pages.conftest import Operator

pytestmark = pytest.mark.realtime


def test_the_example_is_chosen_tuned_in_flight_and_compared_with_l1(
    load_plugin, open_session, open_window, qtbot
):
    load_plugin(EXAMPLE_PLUGIN)
    session = open_session({"vehicle": "stock-sim", "guidance.landing_speed": 0.8})
    session.set_path(PathSpec(shape="hover"))
    window = open_window(session)
    hands, chooser = Hands(qtbot, window), window.controls.controller
    hands.until(chooser.isEnabled)
    hands.press("End", chooser)
    hands.until(lambda: session.status.settings.controller == "integral")
    hands.take_off()

    gains = window.tabs.open("Gains")
    assert list(gains.fields) == ["plugins.integral.ki"]
    hands.type(gains.fields["plugins.integral.ki"].editor, "300")
    assert "ki" in gains.apply.reason
    hands.type(gains.fields["plugins.integral.ki"].editor, "0.3")
    hands.click(gains.apply)
    hands.until(lambda: session.status.settings.gains.ki == 0.3)
    hands.click(gains.save)
    hands.until(lambda: "Saved" in gains.note.text())
    assert load_settings(session.settings_file).plugins == {"integral": {"ki": 0.3}}

    hands.press("Home", chooser)
    hands.until(lambda: session.status.settings.controller == "paper")
    panel = window.tabs.open("Compare")
    hands.until(panel.form.isVisible)
    Operator(qtbot).fill(panel.form, {"against": "integral", "pairs": 1, "settle": 1.5, "duration": 1.5})
    hands.click(panel.compare)
    hands.until(lambda: panel.board.progress and panel.board.progress.finished)
    hands.until(lambda: "RMSE integral / L1 (paper)" in panel.interval.text())
    assert [line.cells[0] for line in panel.board.scores.lines] == ["Lap 1, integral", "Lap 2, L1 (paper)"]
    assert panel.figure.text().endswith("smaller with L1")
    hands.shut()
    assert verify(open_log(session.status.log)).identical
