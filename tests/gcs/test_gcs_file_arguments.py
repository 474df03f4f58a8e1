"""The public functions take a file as a string or as a `Path`."""

from pathlib import Path

import pytest

from gcs.errors import InputError
from gcs.experiments.compare import comparison
from gcs.logs import load_log
from gcs.paths.load import load_path
from gcs.plugins import load_plugins
from gcs.reports import write_report
from gcs.runtime.headless import run_program
from gcs.settings.store import load_settings, save_settings

either = pytest.mark.parametrize("kind", [str, Path])


@either
@pytest.mark.parametrize(
    ("name", "text"), [("line.csv", "t,x,y,z\n0,0,0,1\n2,1,0,1"), ("line.toml", "x = 't/2'\nduration = 2")]
)
def test_a_path_file(tmp_path, kind, name, text):
    (file := tmp_path / name).write_text(text)
    assert load_path(kind(file)).name == name


def test_a_pathlib_path_is_never_a_built_in_shape(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with pytest.raises(InputError, match="circle: cannot be read"):
        load_path(Path("circle"))
    Path("circle").write_text("t,x,y,z\n0,0,0,1\n2,1,0,1")
    assert (load_path("circle").shape, len(load_path(Path("circle")).shape.pieces)) == ("circle", 1)


@either
def test_settings_and_plugins(tmp_path, kind):
    save_settings(load_settings(changes={"seed": 7}), file := kind(tmp_path / "settings.toml"))
    assert load_settings(file).seed == 7
    (plugin := tmp_path / "empty.py").write_text("")
    with pytest.raises(InputError, match="it adds no controller"):
        load_plugins(kind(plugin))


@either
def test_a_log_and_its_report(private_home, tmp_path, kind):
    log, page = tmp_path / "flight.mcap", tmp_path / "report.html"
    program = comparison(load_path("hover"), pairs=1, duration=1, settle=0)
    assert run_program(load_settings(), program, log=kind(log)).log == log
    assert len(load_log(kind(log))["t"]) > 400
    write_report([kind(log)], kind(page))
    assert "flight.mcap" in page.read_text(encoding="utf-8")
