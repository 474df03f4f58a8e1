import shutil

import pytest

from gcs.logs.notes import add_note
from gcs.reports import catalogue
from gcs.reports.catalogue import find_logs
from tests.cli import run, run_json
from tests.conftest import ROOT

CARD = 'title = "Tuesday"\n[[step]]\nname = "Gusty"\npath = "circle"\nduration = 1\ninject = { slung_mass = 0.01 }\n'


def test_flights_are_listed_and_found_by_what_they_flew(tmp_path, private_home, monkeypatch):
    (tmp_path / "card.toml").write_text(CARD)
    off, on = run_json("fly", "--card", tmp_path / "card.toml", "--log", tmp_path / "a.mcap")["steps"]
    lap = run_json("fly", "--inject", "wind=[4,0,0]", "--duration", 1, "--log", tmp_path / "b.mcap")
    shutil.copy(ROOT / "tests" / "fixtures" / "logs" / "format-1.mcap", tmp_path / "old.mcap")
    (tmp_path / "junk.mcap").write_text("no log")
    add_note(tmp_path / "b.mcap", "New propellers")

    listed = {each["path"][len(str(tmp_path)) + 1 :]: each for each in run_json("logs", tmp_path)["logs"]}
    card, single = listed["a.mcap"], listed["b.mcap"]
    assert (card["title"], card["trajectories"], card["injections"]) == (
        "Tuesday",
        ["circle"],
        ["slung_mass = 0.01"],
    )
    assert card["rmse_by_arm_m"] == pytest.approx({"L1 off": off["rmse_m"], "L1 on": on["rmse_m"]})
    assert (single["title"], single["rmse_m"]) == ("", pytest.approx(lap["rmse_m"]))
    assert listed["old.mcap"]["trajectories"] and listed["junk.mcap"]["outcome"] == "unreadable"
    shown = run("logs", tmp_path, "--search", "tuesday").stdout
    assert "Tuesday: circle with slung_mass = 0.01" in shown and f"L1 on {100 * on['rmse_m']:.1f} cm" in shown

    def names(query, limit=50):
        return [each.log.path.name for each in find_logs(tmp_path, query, limit)[0]]

    with monkeypatch.context() as patch:
        patch.setattr(catalogue, "contents_of", None)  # The index has them all.
        assert names("WIND propellers") == ["b.mcap"] and names("gusty", limit=1) == ["a.mcap"]
        assert names("tuesday propellers") == []
    (private_home / "log-index.json").write_text("[damaged")
    assert find_logs(tmp_path, "slung", read=False) == ([], 4) and names("slung") == ["a.mcap"]
