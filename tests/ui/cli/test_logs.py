import json
import sys

import pytest

from gcs.reports import style
from tests.gcs.logs.flights import flight_with_every_request
from ui.cli import main


@pytest.fixture(scope="module")
def log(tmp_path_factory):
    return flight_with_every_request(tmp_path_factory.mktemp("logs"))


@pytest.fixture
def run(monkeypatch, capsys, tmp_path):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(style, "PNG_DPI", 30)

    def run(*words):
        monkeypatch.setattr(sys, "argv", ["l1gcs", *map(str, words)])
        with pytest.raises(SystemExit) as ended:
            main()
        return ended.value.code, *capsys.readouterr()

    return run


def test_verify_exits_by_whether_the_log_reproduces(run, log):
    status, out, _ = run("replay", log, "--verify")
    assert status == 0 and "reproduced exactly" in out
    status, out, _ = run(
        "replay", log, "--verify", "--set", "paper.kp=[0.62, 0.45, 0.69000000000001]", "--json"
    )
    found = json.loads(out)
    assert (status, found["verdict"], found["identical"]) == (0, "same_to_rounding", False)
    assert 0 < found["largest_difference"] < 1e-12
    status, out, _ = run("replay", log, "--verify", "--set", "paper.kp=[0.5, 0.5, 0.5]", "--json")
    assert status == 1 and json.loads(out)["difference"]["field"].startswith(("control", "sigma"))


def test_export_and_report_write_their_files(run, log, tmp_path):
    status, out, _ = run("export", log, "--out", "a.csv", "--json")
    assert (status, json.loads(out)["ticks"]) == (0, len((tmp_path / "a.csv").read_text().splitlines()) - 1)
    status, out, errors = run("report", log, "--out", "r.html", "--json")
    assert (status, errors, json.loads(out)["folder"]) == (0, "", "r-files")
    assert "σ̂ looks right" in (tmp_path / "r.html").read_text("utf-8")


def test_a_cut_log_is_used_with_a_warning_repaired_noted_and_listed(run, log, tmp_path):
    (tmp_path / "cut.mcap").write_bytes(log.read_bytes()[: log.stat().st_size // 2])
    status, out, errors = run("export", "cut.mcap", "--out", "a.mat", "--json")
    assert status == 0 and json.loads(out)["ticks"] > 0 and "cut.mcap: The log was cut" in errors
    assert run("note", "cut.mcap", "[red]\x1b[2J")[0] == 0
    status, out, _ = run("repair", "cut.mcap")
    assert status == 0 and "was cut" in out and "cut-repaired.mcap" in out
    assert [each["outcome"] for each in json.loads(run("logs", ".", "--json")[1])["logs"]] == [
        "unfinished"
    ] * 2
    listed = run("logs", ".")[1]
    assert "[red]" in listed and "\x1b" not in listed


@pytest.mark.parametrize(
    "command", ["export --out a.csv", "report --out r.html", "replay --verify", "replay", "repair"]
)
@pytest.mark.parametrize("name", ["missing", "empty", "text", "stub", "folder"])
def test_a_bad_log_gets_one_message(run, log, tmp_path, command, name):
    (tmp_path / "empty").touch()
    (tmp_path / "text").write_text("t,x\n0,1\n")
    (tmp_path / "stub").write_bytes(log.read_bytes()[:100])
    (tmp_path / "folder").mkdir()
    status, out, errors = run(*command.split(), name)
    assert (status, out, errors.count("\n")) == (2, "", 1) and errors.startswith(f"l1gcs: {name}: ")
    assert len(list(tmp_path.iterdir())) == 4


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("export LOG --out a.xlsx", "must end in .csv or .mat"),
        ("export LOG --out LOG/a.csv", "cannot be written"),
        ("report LOG --out r.pdf", "must end in .html"),
        ("report LOG --out LOG --force", "never overwritten"),
        ("repair LOG --out LOG", "never overwritten"),
        ("replay LOG --verify --set paper.kq=1", "kq"),
        ("replay LOG LOG --verify", "takes one log"),
        ("report --out r.html" + " LOG" * 49, "from 1 to 48 logs"),
    ],
)
def test_a_bad_option_gets_one_message(run, log, words, cause):
    status, out, errors = run(*(word.replace("LOG", str(log)) for word in words.split()))
    assert (status, out, errors.count("\n")) == (2, "", 1) and cause in errors
