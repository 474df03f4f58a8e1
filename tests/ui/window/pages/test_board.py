from gcs.flight.quality import Quality
from gcs.flight.scores import Score
from gcs.runtime.program import StepResult
from ui.window.pages.board import Scoreboard


def test_the_scoreboard_flags_each_lap_that_was_not_flown_as_meant(qtbot):
    qtbot.addWidget(board := Scoreboard())
    qtbot.addWidget(board.legend)
    laps = [
        ("completed", Quality(200)),
        ("completed", Quality(200, capped=100, saturated=20)),
        ("l1_held", Quality(200, short_of_poses=40, held=30)),
    ]
    score = Score(200, 0.5, 0.1)
    board.show_steps([StepResult("Lap", True, outcome, score, quality=each) for outcome, each in laps], ())
    assert [(*line.cells[1:], line.tone) for line in board.lines] == [
        ("5.0", "10.0", "done", ""),
        ("5.0", "10.0", "done CS", "warn"),
        ("–", "–", "FAILED PH", "bad"),
    ]
    assert board.legend.text().splitlines() == [
        "C: capped, for up to 50 % of a lap",
        "S: saturated, for up to 10 % of a lap",
        "P: short of poses, for up to 20 % of a lap",
        "H: L1 held, for up to 15 % of a lap",
    ]
