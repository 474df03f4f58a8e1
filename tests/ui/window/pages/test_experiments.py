import csv
import math
import statistics

import pytest

from gcs import looks
from gcs.flight.requests import Inject, Land, ScaleInjections, TakeOff
from gcs.flight.states import FlightState
from gcs.injection.spec import Injection
from gcs.logs.export import export_log
from gcs.logs.reader import Log
from gcs.paths.spec import PathSpec
from ui.window import theme
from ui.window.pages.experiments import ExperimentsPage

pytestmark = pytest.mark.realtime

BRISK = {"guidance.hover_altitude": 0.5, "guidance.landing_speed": 0.8}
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


def column(table, place):
    return [line.cells[place] for line in table.lines]


def land(session, operator):
    session.send(Land())
    operator.until(lambda: session.status.phase is FlightState.LANDED and not session.status.recording)


def laps_in(file):
    """Each scored lap's L1 state and RMSE, from nothing but positions in the CSV."""
    squares = {}
    with file.open(newline="") as rows:
        for row in csv.DictReader(rows):
            if row["segment"] != "0":
                square = sum((float(row[axis]) - float(row[f"{axis}_ref"])) ** 2 for axis in "xyz")
                squares.setdefault((int(row["segment"]), row["l1"] == "1"), []).append(square)
    return [(l1, math.sqrt(statistics.fmean(values))) for (_, l1), values in sorted(squares.items())]


def test_compare_and_its_report_agree_with_the_exported_csv(open_session, operator, tmp_path):
    session = open_session(BRISK | {"vehicle": "stock-sim"})
    session.set_path(PathSpec(shape="circle", scale=0.3))
    panel = operator.open(ExperimentsPage, session).comparison
    operator.fill(panel.form, {"pairs": 0})
    assert "pairs" in panel.compare.reason
    operator.fill(panel.form, {"pairs": 2, "settle": 1.5, "duration": 1})
    operator.reads(panel.plan, "4 laps of circle")
    estimate = int(panel.plan.text().split("about ")[1].split()[0])
    assert panel.compare.text() == "Take off and compare"

    operator.press(panel.compare)
    operator.until(lambda: session.status.phase is FlightState.TRACKING)
    began = session.latest.clock
    operator.until(
        lambda: any(line.cells[3] == "flying" and line.cells[1] != "–" for line in panel.board.scores.lines)
    )
    assert "still running" in panel.compare.reason
    operator.until(lambda: panel.board.progress.finished)
    assert session.latest.clock - began == pytest.approx(estimate, rel=0.5)
    operator.reads(panel.interval, "2 pairs")
    assert sorted(trail.l1 for trail in session.overlay) == [False, True]
    assert "Land first" in panel.report.write.reason

    land(session, operator)
    operator.press(panel.report.write)
    operator.reads(panel.report.note, "Written")
    export_log(Log(session.status.log), tmp_path / "flight.csv")
    laps = laps_in(tmp_path / "flight.csv")
    assert [l1 for l1, _ in laps] == [False, True, True, False]
    assert column(panel.board.scores, 1) == [f"{100 * rmse:.1f}" for _, rmse in laps]
    first, second = math.log(laps[0][1] / laps[1][1]), math.log(laps[3][1] / laps[2][1])
    mean = (first + second) / 2
    half = 12.7062047 * abs(first - second) / 2  # Student's t, one degree of freedom
    ratio, low, high = (f"{math.exp(value):.2f}" for value in (mean, mean - half, mean + half))
    assert f"{ratio} (95% interval {low} to {high}" in panel.interval.text()
    headline = f"{math.exp(mean):.1f} × smaller with L1" if mean > half else "No clear difference"
    assert mean > 0 and panel.figure.text() == headline
    assert ratio in panel.report.file.read_text()


def test_a_failed_lap_voids_the_ratio_and_the_operator_chooses(open_session, operator):
    session = open_session(BRISK | {"safety.max_error": 0.25})
    session.set_path(PathSpec(shape="hover"))
    panel = operator.open(ExperimentsPage, session).comparison
    operator.until(lambda: not session.status.take_off_problems)
    session.send(TakeOff())
    operator.until(lambda: session.status.phase is FlightState.HOLDING)
    session.send(ScaleInjections(scale=2.0))
    session.send(Inject(injection=Injection(name="mine", roll="0.002*min(t/2, 1)")))
    operator.until(lambda: panel.form.fields["injection"].editor.findData("own") >= 0)
    operator.fill(panel.form, {"injection": "own", "pairs": 1, "settle": 0, "duration": 3})
    operator.press(panel.compare)
    operator.until(lambda: [each.scale for each in session.status.injections] == [2.0])

    operator.reads(panel.board.caption, "Lap 1, L1 off failed: tracking error. Next")
    assert panel.board.scores.lines[0].cells == ("Lap 1, L1 off", "–", "–", "FAILED")
    assert not session.status.l1 and session.status.phase is FlightState.SAFE_HOLD
    operator.press(panel.board.buttons["continue"])
    operator.until(lambda: panel.board.progress.finished)
    assert column(panel.board.scores, 3) == ["FAILED", "done"]
    operator.reads(panel.interval, "No ratio is claimed")
    assert panel.figure.text() == "No ratio" and "tracking error" in panel.board.problem.text()

    session.set_path(PathSpec(scale=5.0))
    operator.press(panel.compare)
    operator.reads(panel.board.problem, "leaves the fence")


def test_a_card_is_rehearsed_then_flown_through_a_battery_change(open_session, operator, tmp_path):
    session = open_session(BRISK)
    page = operator.open(ExperimentsPage, session)
    panel, buttons = page.cards, page.cards.board.buttons
    operator.press(page.show_cards)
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
    operator.press(buttons["pause"])
    operator.reads(panel.board.caption, "Paused. Next: First")
    land(session, operator)
    assert buttons["continue"].text() == "Take off and go on"
    operator.press(buttons["continue"])
    operator.reads(panel.board.caption, "Next: Second")
    operator.press(buttons["skip"])
    operator.reads(panel.board.caption, "Next: Third")
    operator.press(buttons["continue"])
    operator.reads(panel.board.caption, "Finished")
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
    page = window.tabs.open("Compare")
    panel = page.cards
    operator.press(page.show_cards)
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
