"""A study's page, figures and LaTeX, from its folder or from its logs."""

import random
import re
import shutil
import subprocess

import pytest
from matplotlib.image import imread

from gcs.experiments.card import load_card
from gcs.experiments.compare import comparison
from gcs.experiments.results import Results, Row
from gcs.experiments.sequence import CONTINUE, Sequencer
from gcs.experiments.study import Study
from gcs.flight import requests as r
from gcs.flight.requests import Place, Sweep
from gcs.injection.spec import Injection
from gcs.paths.spec import PathSpec
from gcs.reports import grid, logged_studies, style, write_report
from gcs.reports.study_report import write_study
from gcs.runtime.headless import run_program
from gcs.settings.model import Settings
from tests.flying import SteppedStation
from tests.gcs.logs.flights import close
from tests.gcs.reports.test_report import Page, rows_of

needs_latex = pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs pdflatex, with booktabs")
AWKWARD = ("=σ̂ & 5% <script>$x_1$ \\input{a}", "A_very_long_name_with_no_space_in_it_at_all", "WWW MMM ±Ω")


@pytest.fixture(autouse=True)
def small_pictures(monkeypatch):
    monkeypatch.setattr(style, "PNG_DPI", 40)


def made_up(arms, steps, swept=()):
    chance, sweeps = random.Random(0), {f"L1, filter = {v}": Sweep("L1", "stock.filter", v) for v in swept}
    rows = [
        Row(Place(step, arm, n, sweeps.get(arm)), True, "completed", error, 2 * error, 0.5)
        for step in steps
        for place, arm in enumerate((*arms, *sweeps))
        for n in (1, 2, 3)
        if (error := 0.3 / (place + 1) * chance.uniform(0.99, 1.01))
    ]
    rows[0] = Row(rows[0].place, True, "tilt_ahead")
    names = dict.fromkeys((*arms, *sweeps), "made up")
    return Study(steps[0], "sim", Results(rows), names, dict.fromkeys(names, 0.0236))


def overflow(tex_files, folder, options=""):
    """Compiles them in one document. Gives how far, in pt, the widest line passes the margin."""
    body = "\n\n".join(rf"\noindent\input{{{file.as_posix()}}}" for file in tex_files)
    preamble = rf"\documentclass{{article}}\usepackage{{booktabs}}{options}"
    (folder / "paper.tex").write_text(f"{preamble}\\begin{{document}}\n{body}\n\\end{{document}}\n")
    command = ["pdflatex", "-interaction=nonstopmode", "-halt-on-error", "-no-shell-escape", "paper.tex"]
    done = subprocess.run(command, cwd=folder, capture_output=True, text=True, errors="replace", timeout=120)
    assert done.returncode == 0, done.stdout[-1500:]
    return max(map(float, re.findall(r"Overfull \\hbox \(([\d.]+)pt", done.stdout)), default=0.0)


@pytest.mark.filterwarnings("error:constrained_layout")
def test_the_page_has_steps_as_rows_and_arms_as_columns(tmp_path):
    page = write_study(made_up(AWKWARD, ["Wind", AWKWARD[0]], swept=(1, 3, 9)), tmp_path)
    first, second, margins = rows_of(tmp_path / "study-rmse.csv")
    assert list(first.values())[:2] == ["Wind", "1/3 failed"] and second["RMSE, cm"].startswith("'=")
    assert list(margins.values())[1:] == ["24"] * 6 and len(rows_of(tmp_path / "study-flights.csv")) == 36
    read = Page(page)
    assert "script" not in read.tags and "1 of 3 failed (about to tilt too far)" in read.text
    assert page.read_text("utf-8").count(' best"') == 2
    assert all((tmp_path / value).exists() for name, value in read.addresses if name == "href")
    for figure in ("rmse", "sweep-1"):
        widths = [imread(tmp_path / f"study-{figure}{end}.png").shape[1] for end in ("-column", "")]
        assert widths == [int(3.5 * 40), int(7.16 * 40)]
    write_study(made_up(["a", "b"], ["Wind"]), tmp_path)
    assert not list(tmp_path.glob("*sweep*"))


@needs_latex
def test_the_latex_compiles_and_fits_one_column(tmp_path):
    studies = [
        made_up(["Geometric", "PID", "Observer", "L1"], ["Case 1.2", "Wind", "Payload"]),
        made_up(AWKWARD, [*AWKWARD, "word " * 24], swept=range(1, 29)),
    ]
    files = [tmp_path / f"{number}.tex" for number in range(len(studies))]
    for file, study in zip(files, studies, strict=True):
        file.write_text(grid.grid(study).latex(), "utf-8")
    assert files[0].read_text("utf-8").count(r"\begin{tabular}") == 1
    assert files[0].read_text("utf-8").count(r"\textbf") == 3
    assert overflow(files, tmp_path, r"\setlength{\textwidth}{245pt}") == 0
    assert overflow(files[:1], tmp_path, r"\setlength{\textwidth}{150pt}") > 0


@needs_latex
def test_every_controller_that_it_is_against_is_flown_and_reported_in_latex_that_fits(tmp_path):
    push = [Injection(roll="0.0001*sin(0.75*t)*cos(0.123456*t)*x^2", wind=(2.0, 0.0, 0.0))]
    program = comparison(PathSpec(), push, pairs=2, settle=0.5, duration=1, against=["pid", "observer"])
    flown = run_program(Settings(vehicle="stock-sim"), program, log=tmp_path / "a.mcap")
    assert [lap.controller for lap in flown.progress.results] == [
        *("pid", "observer", "paper", "paper", "observer", "pid")
    ]
    report = write_report([flown.log], tmp_path / "a.html")
    rows = rows_of(report.folder / "against.csv")
    assert [(row["A"], row["B"], row["Pairs"]) for row in rows] == [
        *((arm, "L1 (paper)", "2") for arm in ("pid", "observer"))
    ]
    assert overflow(sorted(report.folder.glob("*.tex")), tmp_path) == 0


def test_a_study_flown_as_a_card_across_batteries_is_one_table_in_the_report(tmp_path, monkeypatch):
    monkeypatch.setattr(logged_studies, "delay_margins", lambda arms: dict.fromkeys(arms, 0.1))
    arms = [{"name": "Off", "l1": "off"}, {"name": "PID", "controller": "pid"}, {"name": "L1"}]
    steps = [{"name": "Wind", "duration": 1, "inject": "wind"}]
    station = SteppedStation("stock-sim", log_folder=tmp_path)
    card = load_card({"title": "Mine", "repeats": 2, "arm": arms, "step": steps}, station.settings)
    station.station.start(program := Sequencer.of_card(card, attended=True))
    station.run_until(lambda: program.progress.current == 2 and station.ticks[-1].segment, 60)
    station.ask(r.Land())
    station.finish()
    station.run(1)
    station.station.answer = CONTINUE
    station.run_until(lambda: program.progress.finished, 90)
    station.ask(r.Stop())
    close(station)
    report = write_report(logs := sorted(tmp_path.glob("*.mcap")), tmp_path / "a.html")
    (study,), live = report.studies, Study.of(program.progress, station.settings)
    assert len(logs) == 2 and not report.comparisons and study.results.arms == ("Off", "PID", "L1")
    for logged, flown in zip(study.results.as_json(), live.results.as_json(), strict=True):
        assert logged.pop("laps_rmse_m") == pytest.approx(flown.pop("laps_rmse_m"))
        assert logged == pytest.approx(flown) and logged["flown"] == 2
    assert list(rows_of(report.folder / "study-1-rmse.csv")[-1].values()) == ["Margin, ms", *["100"] * 3]
