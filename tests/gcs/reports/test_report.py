import csv
import math
import re
from html.parser import HTMLParser

import numpy as np
import pytest
from matplotlib.image import imread

from gcs.errors import InputError
from gcs.experiments.compare import comparison, ratio_of
from gcs.flight import requests as r
from gcs.flight.records import Action, Event
from gcs.injection.spec import Injection
from gcs.logs.notes import add_note
from gcs.logs.reader import open_log
from gcs.paths.spec import PathSpec
from gcs.reports import figures, style, write_report
from gcs.reports.flight import ReportedFlight
from gcs.reports.table import Column, Table
from gcs.runtime.headless import run_program
from gcs.safety.hazards import Response
from gcs.settings.model import Settings
from tests.gcs.logs.flights import flight_with_a_recovery, write_log
from ui.window import theme

HOSTILE = '=1+1 <script>alert("x")</script> {{ 7*7 }} $\\frac$ \\input{a} 5% & _翼\x1b'


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.tags, self.addresses, self.text = set(), [], ""
        self.feed(path.read_text("utf-8"))

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)
        self.addresses += [(name, value) for name, value in attributes if name in ("src", "href")]

    def handle_data(self, data):
        self.text += data


def rows_of(path):
    with path.open(encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file))


@pytest.fixture
def draft_quality(monkeypatch):
    monkeypatch.setattr(style, "PNG_DPI", 30)


@pytest.fixture(scope="module")
def compared(tmp_path_factory):
    folder = tmp_path_factory.mktemp("report")
    push = Injection(roll="0.001*sin(2*t)")
    program = comparison(PathSpec(shape="hover"), [push], pairs=2, settle=0.5, duration=1.5)
    flown = run_program(Settings(), program, log=folder / "flight.mcap")
    return flown, write_report([flown.log], folder / "my report.html")


def test_a_comparison_is_reported_as_it_was_scored_in_flight(compared):
    flown, report = compared
    live, (row,) = ratio_of(flown.progress.results), rows_of(report.folder / "off-on.csv")
    claimed = [float(row[name]) for name in ("Ratio, off/on", "Interval, 95%, from", "Interval, 95%, to")]
    assert claimed == pytest.approx([live.value, live.low, live.high], rel=1e-9)
    assert [float(lap["RMSE, cm"]) for lap in rows_of(report.folder / "laps.csv")] == pytest.approx(
        [100 * result.score.rmse for result in flown.progress.results], rel=1e-9
    )
    assert f"interval {live.low:.2f} to {live.high:.2f}, from 2 pairs" in Page(report.page).text
    assert f"& {live.value:.2f} &" in (report.folder / "off-on.tex").read_text()


def test_the_page_is_whole_by_itself_and_links_only_to_its_own_files(compared):
    _, report = compared
    page = Page(report.page)
    for part in ("simulated", "σ̂ against", "Tracking error", "Paths", "Loop timing", "Take off", "paper.kp"):
        assert part in page.text
    assert [value[:14] for name, value in page.addresses if name == "src"] == ["data:image/png"] * 4
    links = {value for name, value in page.addresses if name == "href" and not value.startswith("#")}
    assert links == {f"./my%20report-files/{file.name}" for file in report.folder.iterdir()}


def test_figures_are_fit_for_a_publisher(compared):
    _, report = compared
    assert imread(report.folder / "paths-1.png").shape[1] == round(style.PAGE * 300)
    for pdf in report.folder.glob("*.pdf"):
        assert b"/FontFile2" in pdf.read_bytes() and b"/Type3" not in pdf.read_bytes()


def test_the_estimate_follows_the_injection(compared):
    flight = ReportedFlight.of(open_log(compared[0].log), 1)
    thrust, roll = flight.signals[:2]
    assert flight.fit(thrust) is None and flight.fit(roll)[0] == pytest.approx(0.95, abs=0.1)


def test_the_noise_of_stock_firmware_does_not_hide_the_estimate(tmp_path):
    program = comparison(
        PathSpec(shape="hover"), [Injection(roll="0.001*sin(t)")], pairs=1, settle=1, duration=4
    )
    flown = run_program(Settings().changed({"vehicle": "stock-sim"}), program, log=tmp_path / "stock.mcap")
    flight = ReportedFlight.of(open_log(flown.log), 1)
    with style.styled():
        (axes,) = figures.estimate_figure(flight).axes
    lines, raw = {line.get_label(): line for line in axes.lines}, flight.ticks["sigma_hat_roll"]
    mean = lines["σ̂, 0.2 s mean"]
    np.testing.assert_allclose(
        mean.get_ydata()[20:-20], np.convolve(raw, np.ones(41) / 41, "valid"), atol=1e-9
    )
    (band,) = (each for each in axes.collections if each.get_label() == "raw σ̂, ± 1 s.d.")
    t, edges = band.get_paths()[0].vertices.T
    late = flight.ticks["t"] > t.max() / 2
    noise = np.std((raw - mean.get_ydata())[late])
    widths = np.abs(edges - np.interp(t, flight.ticks["t"], mean.get_ydata()))[t > t.max() / 2]
    assert np.median(widths) == pytest.approx(noise, rel=0.3) and band.get_alpha() < 0.3
    assert np.ptp(axes.get_ylim()) < 2 * np.ptp(mean.get_ydata())
    assert (mean.get_color(), lines["injected"].get_color()) == (theme.LIGHT.l1_on, theme.PURPLE)
    assert theme.LIGHT.l1_off == style.L1_OFF


def test_a_failure_is_explained_beside_the_result_and_the_recovery_is_marked(tmp_path, draft_quality):
    log = open_log(flight_with_a_recovery(tmp_path))
    (alarm,) = (each for each in log.findings if each.reason == "tilt_ahead")
    text = " ".join(Page(write_report([log.path], tmp_path / "r.html").page).text.split())
    told = f"{alarm.t:.2f} s {alarm.text}"
    assert "(limit " in told and "failed (about to tilt too far)" in text
    assert f"Flight 1: {told}" in text and f"Shove, L1 off: {told}" in text

    with style.styled():
        figure = figures.error_figure(ReportedFlight.of(log, 1))
    (hatched,) = (each for each in figure.axes[0].collections if each.get_hatch())
    assert hatched.get_paths()[0].vertices[:, 0].min() == alarm.t
    assert "recovery controller" in [each.get_text() for each in figure.legends[0].get_texts()]


def test_each_failed_lap_has_its_own_alarm_as_text(tmp_path, draft_quality):
    entries = []
    for number, tick in enumerate((100, 200), 1):
        failed = r.Mark(label=f"Lap {number}", outcome="spinning")
        entries += [Event(tick / 200, 0.0, "alarm", "spinning", f"{number} {HOSTILE}", Response.HOLD)]
        entries += [Action(tick + 1, tick / 200, "program", failed)]
    log = write_log(tmp_path / "a.mcap", 300, entries=entries, outcome="spinning")
    page = Page(write_report([log], tmp_path / "r.html").page)
    for start in ("Flight 1: 0.50 s 1", "Lap 1: 0.50 s 1", "Lap 2: 1.00 s 2"):
        assert f"{start} {HOSTILE[:-1]}" in page.text
    assert "script" not in page.tags


def test_notes_and_names_stay_text(tmp_path, draft_quality):
    mark = r.Mark(label=HOSTILE)
    requests = (r.Note(text=HOSTILE), r.FlyPath(path=PathSpec(name=HOSTILE)), mark)
    entries = [Action(1, 0.0, "program", request) for request in requests]
    entries += [Action(99, 0.49, "program", mark.model_copy(update={"outcome": "completed"}))]
    entries += [Event(0.0, 0.0, HOSTILE, HOSTILE, HOSTILE)]
    log = write_log(tmp_path / "a&b $x$.mcap", 100, entries=entries, change=lambda t: t._replace(segment=1))
    add_note(log, "<b>later</b>")
    report = write_report([log], tmp_path / "r.html")
    page, text = Page(report.page), HOSTILE[:-1]
    assert "script" not in page.tags and page.text.count(text) >= 5 and "<b>later</b>" in page.text
    assert rows_of(report.folder / "laps.csv")[0]["Lap"] == f"'{text}"
    latex = (report.folder / "laps.tex").read_text("utf-8")
    assert r"\$\textbackslash{}frac\$ \textbackslash{}input\{a\} 5\% \& \_" in latex and "\x1b" not in latex


@pytest.mark.parametrize("text", ["=A1", "+1", "-1", "@SUM(A1)", "\t=A1", "\r=A1", " =A1"])
def test_no_text_is_a_formula_and_numbers_stay_numbers(text):
    table = Table("t", [Column("Name"), Column("Value", 1)], [[text, -0.25]])
    assert table.csv().splitlines()[1] == f"'{text.strip()},-0.25"


def test_a_cut_flight_that_diverged_is_reported_with_its_timing(tmp_path, draft_quality):
    def change(tick):
        wild = (
            {"x": math.nan, "y": 1e308, "error": math.inf, "sigma_hat_roll": math.nan} if tick.t > 1 else {}
        )
        period = 0.02 if tick.t == 0.5 else 0.005
        return tick._replace(period=period, work=0.001, late_ticks=7 + (tick.t > 0.5), l1=1, **wild)

    whole = write_log(tmp_path / "whole.mcap", 600, change=change).read_bytes()
    (tmp_path / "cut.mcap").write_bytes(whole[: open_log(tmp_path / "whole.mcap").layout.chunks[-2].offset])
    report = write_report([tmp_path / "cut.mcap"], tmp_path / "r.html")
    text = " ".join(Page(report.page).text.split())
    assert "The log was cut" in text and "Nothing was scored" in text and list(report.damage)
    assert re.search(r"5\.005\.0020\.001\.001\.001\.0010", text)  # periods, work, late and missed ticks
    assert {"flight-1-timing.pdf", "flight-1-path.pdf"} <= {file.name for file in report.folder.iterdir()}


def test_a_long_curve_is_thinned_without_losing_a_peak():
    t, values = np.arange(100_000) / 200, np.zeros(100_000)
    values[[12_345, 99_999]] = 3, -2
    times, thinned = figures._envelope(t, values)
    assert len(times) <= figures.MAX_POINTS and (thinned.max(), thinned.min()) == (3, -2)
    assert times[thinned.argmax()] == pytest.approx(t[12_345], abs=0.2)


def test_only_an_earlier_report_is_replaced(tmp_path):
    log, mine = write_log(tmp_path / "a.mcap", 0), tmp_path / "mine.html"
    before = log.read_bytes()
    mine.write_text("my thesis")
    (tmp_path / "log.html").write_bytes(before)
    with pytest.raises(InputError, match="exists already"):
        write_report([log], mine)
    for target in (log, tmp_path / "log.html"):
        with pytest.raises(InputError, match="never overwritten"):
            write_report([log], target, force=True)
        assert target.read_bytes() == before

    folder = write_report([log], tmp_path / "r.html").folder
    folder.mkdir()
    (folder / "paths-9.pdf").write_text("of the earlier report")
    (folder / "mine.pdf").write_text("mine")
    assert "no ticks" in Page(write_report([log, log], tmp_path / "r.html").page).text
    assert [file.name for file in folder.iterdir()] == ["mine.pdf"] and mine.read_text() == "my thesis"


def test_a_copy_of_a_flight_does_not_count_twice(tmp_path):
    log = write_log(tmp_path / "a.mcap", 10)
    (tmp_path / "b.mcap").write_bytes(log.read_bytes())
    with pytest.raises(InputError, match=r"b\.mcap: the same flight as"):
        write_report([log, tmp_path / "b.mcap"], tmp_path / "r.html")
