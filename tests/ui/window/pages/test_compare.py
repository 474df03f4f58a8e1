import csv
import math
import statistics

import pytest

from gcs.flight.requests import Inject, Land, ScaleInjections, TakeOff
from gcs.flight.states import FlightState
from gcs.injection.spec import Injection
from gcs.logs.export import export_log
from gcs.logs.reader import Log
from gcs.paths.spec import PathSpec
from ui.window.pages.compare import ComparePage

pytestmark = pytest.mark.realtime

BRISK = {"guidance.hover_altitude": 0.5, "guidance.landing_speed": 0.8}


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
    panel = operator.open(ComparePage, session)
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


def test_a_failed_lap_voids_the_ratio_and_the_operator_chooses(open_session, open_window, operator):
    session = open_session(BRISK | {"safety.max_error": 0.25})
    session.set_path(PathSpec(shape="hover"))
    window = open_window(session)
    panel = window.tabs.open("Compare")
    operator.until(lambda: not session.status.take_off_problems)
    session.send(TakeOff())
    operator.until(lambda: session.status.phase is FlightState.HOLDING)
    session.send(ScaleInjections(scale=2.0))
    session.send(Inject(injection=Injection(name="mine", roll="0.002*min(t/2, 1)")))
    operator.until(lambda: panel.form.fields["injection"].editor.findData("own") >= 0)
    operator.fill(panel.form, {"injection": "own", "pairs": 1, "settle": 0, "duration": 3})
    operator.press(panel.compare)
    operator.until(lambda: [each.scale for each in session.status.injections] == [2.0])

    operator.until(lambda: "Lap 1, L1 off failed: tracking error. Next" in session.status.progress.caption)
    assert panel.board.scores.lines[0].cells == ("Lap 1, L1 off", "–", "–", "FAILED")
    assert not session.status.l1 and session.status.phase is FlightState.SAFE_HOLD
    operator.press(window.program.go_on)
    operator.until(lambda: panel.board.progress.finished)
    assert column(panel.board.scores, 3) == ["FAILED", "done"]
    operator.reads(panel.interval, "No ratio is claimed")
    assert panel.figure.text() == "No ratio" and "tracking error" in panel.board.problem.text()

    session.set_path(PathSpec(scale=5.0))
    operator.press(panel.compare)
    operator.reads(panel.board.problem, "leaves the geofence")
