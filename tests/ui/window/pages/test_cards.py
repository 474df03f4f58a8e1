import pytest

from gcs import looks
from gcs.flight.states import FlightState
from tests.ui.window.pages.test_compare import BRISK, column, land
from ui.window import theme

pytestmark = pytest.mark.realtime

CARD = """
title = "Short"
[[step]]
name = "First"
duration = 1.5
l1 = "on"
max_rmse = 0.5
[[step]]
name = "Second"
duration = 1
l1 = "off"
[[step]]
name = "Third"
duration = 0.5
l1 = "on"
max_rmse = 0.00001
"""


def test_a_card_is_rehearsed_then_flown_through_a_battery_change(
    open_session, open_window, operator, tmp_path
):
    session = open_session(BRISK)
    window = open_window(session)
    panel, bar, banner = window.tabs.open("Cards"), window.program, window.banner.label
    operator.reads(panel.summary, "in the air")
    (tmp_path / "bad.toml").write_text("[[step]]\nduration = -1\n")
    panel.open_file(tmp_path / "bad.toml")
    operator.reads(panel.summary, "duration")
    assert "duration" in panel.run.reason

    (tmp_path / "line.csv").write_text("t,x,y,z,red\n0,0,0,1,9\n4,0,1,1,9\n")
    (tmp_path / "line.toml").write_text("[[step]]\npath = 'line.csv'\n")
    panel.open_file(tmp_path / "line.toml")
    operator.reads(panel.account, "Ignored column red")

    (tmp_path / "short.toml").write_text(CARD)
    panel.open_file(tmp_path / "short.toml")
    operator.press(panel.rehearse)
    operator.reads(panel.note, "Third missed its criteria")
    assert column(panel.steps, 3) == ["pass", "done", "MISS"] and session.status.log is None
    assert not panel.account.isVisible()

    operator.press(panel.run)
    operator.until(lambda: session.status.phase is FlightState.TRACKING)
    operator.press(bar.pause)
    operator.reads(banner, "Paused. Next: First")
    land(session, operator)
    assert bar.go_on.text() == "Take off and go on"
    operator.press(bar.go_on)
    operator.reads(banner, "Next: Second")
    operator.press(bar.skip)
    operator.reads(banner, "Next: Third")
    operator.press(bar.go_on)
    operator.reads(panel.board.ending, "Finished")
    assert column(panel.board.scores, 3) == ["broken off", "pass", "skipped", "MISS"]
    assert len(panel.board.logs) == 2


STUDY = """
title = "Two arms"
repeats = 2
[[arm]]
name = "Geometric"
l1 = "off"
[[arm]]
name = "My observer"
controller = "observer"
[[step]]
name = "Payload"
settle = 1
duration = 0.5
inject = { added_mass = 0.01 }
"""


def test_a_study_is_simulated_and_then_flown_with_its_arms_by_name(
    open_session, open_window, operator, tmp_path
):
    session = open_session(BRISK | {"vehicle": "crazyflie-sim"})
    window = open_window(session)
    panel = window.tabs.open("Cards")
    (tmp_path / "study.toml").write_text(STUDY)
    panel.open_file(tmp_path / "study.toml")
    operator.press(panel.study.simulate)
    operator.until(lambda: panel.study.report)
    assert column(panel.study.table, 0) == ["Payload", "  Geometric", "  My observer ★"]
    assert (
        all(margin.isdigit() for margin in column(panel.study.table, 2)[1:]) and panel.study.report.exists()
    )

    panel.stepwise.show_value(False)
    operator.press(panel.run)
    operator.until(lambda: window.controls.l1.text() == "observer ON")
    operator.until(lambda: panel.board.progress.finished)
    arms = ["Geometric", "My observer", "My observer", "Geometric"]
    assert column(panel.board.scores, 0) == [f"Payload, {arm}" for arm in arms]
    operator.until(lambda: "±" in panel.study.table.lines[1].cells[1] and not panel.study.report)
    seen = [each for each in window.plots.timeline.flown if each.span[1] - each.span[0] > 0.1]
    colours = {each.name: each.colour(theme.current()) for each in seen}
    assert "L1 ON" not in colours and colours["Geometric"] is None
    assert colours["My observer"] in looks.OTHER_ARMS
