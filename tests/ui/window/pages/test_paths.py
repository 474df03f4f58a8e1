import math

import pytest

from ui.window.pages.paths import PathPage

pytestmark = pytest.mark.realtime


def figures(page):
    return dict(line.cells for line in page.figures.lines)


def test_a_shape_is_previewed_refused_with_every_reason_and_selected(session, operator):
    page = operator.open(PathPage, session)
    operator.fill(page.source, {"source": "circle"})
    operator.fill(page.placement, {"scale": 5, "speed": 4})
    operator.reads(page.verdict, "leaves the geofence at north")
    assert "needs a tilt" in page.use.reason and "needs a thrust" in page.use.reason
    assert session.preview.scale == 5 and session.path.name == "figure8"

    operator.fill(page.placement, {"scale": "1,5", "speed": 1, "heading": 90})
    operator.press(page.use)
    assert (session.path.name, session.path.scale) == ("circle", 1.5)
    assert session.path.heading == pytest.approx(math.pi / 2)
    speed = 0.75 * math.tau / 6
    assert figures(page)["Peak speed"] == f"{speed:.2f} m/s"
    assert figures(page)["Peak tilt"] == f"{math.degrees(math.atan(speed**2 / 0.75 / 9.81)):.1f}°"
    assert figures(page)["North"] == "-1.50 to 0.00 m"

    page.hide()
    assert session.preview is None


def test_expressions_and_files(session, operator, tmp_path):
    page = operator.open(PathPage, session)
    operator.fill(page.source, {"source": "expressions"})
    operator.fill(page.formulas, {"x": "0.5*sine(t)"})
    operator.reads(page.verdict, "sine")
    assert session.preview is None and "sine" in page.use.reason
    operator.fill(page.formulas, {"x": "0.5*sin(t)", "y": "0", "duration": "2*pi"})
    operator.press(page.use)
    assert session.path.shape.x == "0.5*sin(t)" and figures(page)["One lap"] == "6.3 s"

    (tmp_path / "own.toml").write_text('x = "sin(t)"\nduration = "2*pi"\nspeed = 0.5\n')
    page.open_file(tmp_path / "own.toml")
    operator.press(page.use)
    assert session.path.speed == page.placement.values()["speed"] == 0.5

    (tmp_path / "line.csv").write_text("t,x,y,z,red\n0,0,0,1,9\n4,0,1,1,9\n")
    page.open_file(tmp_path / "line.csv")
    operator.until(lambda: figures(page).get("East") == "-1.00 to 0.00 m")
    assert page.account.isVisible() and "y west" in page.account.text()
    assert "Ignored column red (colours)." in page.account.text()
    operator.fill(page.reading, {"frame": "ned"})
    operator.until(lambda: figures(page).get("East") == "0.00 to 1.00 m")
    assert "y east" in page.account.text()
    operator.fill(page.placement, {"place": "room"})
    operator.reads(page.verdict, "too near the floor")
    operator.fill(page.source, {"source": "circle"})
    assert not page.account.isVisible()
