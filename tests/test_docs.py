"""The manual's examples and lists are run, so that they stay true."""

import re
import runpy
from importlib import import_module

import pytest

import l1gcs
from gcs import registry
from gcs.experiments.plan import plan_study
from gcs.safety.hazards import Hazard
from gcs.settings.store import load_settings
from tests.conftest import ROOT

PAGES = sorted([*ROOT.glob("*.md"), *ROOT.glob("docs/*.md")])


def page(name):
    return (ROOT / "docs" / name).read_text(encoding="utf-8")


def code_in(name, language):
    return re.findall(rf"```{language}\n(.*?)```", page(name), re.DOTALL)


def test_the_worked_example_is_the_file_that_the_tests_fly():
    assert code_in("plugins.md", "python") == [(ROOT / "examples/integral.py").read_text(encoding="utf-8")]


def test_the_python_page_runs_and_names_all_that_the_module_has(capsys):
    exec(*code_in("python.md", "python"), {})
    assert "L1 off" in capsys.readouterr().out
    assert [name for name in l1gcs.__all__ if not re.search(rf"[`.]{name}[`(]", page("python.md"))] == []


def test_the_studys_card_is_sound(tmp_path):
    (tmp_path / "card.toml").write_text(*code_in("studies.md", "toml"), encoding="utf-8")
    plan = plan_study(tmp_path / "card.toml", load_settings(None, {"vehicle": "crazyflie-sim"}))
    assert plan.size == 25 and not plan.warnings


def test_the_first_releases_example_still_adds_a_controller_and_flies_it():
    try:
        names = runpy.run_path(str(ROOT / "tests/fixtures/programs/first_release.py"))
    finally:
        registry.CONTROLLERS.pop("integral", None)
    assert names["flown"].outcome == "completed" and names["ratio"].pairs == 2 and names["ratio"].value > 2


def test_the_public_api_is_all_there():
    table = page("architecture.md").split("## Public API")[1].split("\n## ")[0]
    rows = re.findall(r"^\| `([\w.]+)` \| (.*?) \|", table, re.MULTILINE)
    assert len(rows) >= 13
    for module, names in rows:
        assert all(hasattr(import_module(module), name) for name in re.findall(r"`(\w+)`", names)), module


def test_the_safety_page_names_every_reason():
    unnamed = {hazard for hazard in Hazard if f"`{hazard.reason}`" not in page("safety.md")}
    assert unnamed == set()


def test_the_first_flights_profile_loads(tmp_path):
    (tmp_path / "lab.toml").write_text(*code_in("first-flight.md", "toml"), encoding="utf-8")
    assert load_settings(tmp_path / "lab.toml").safety.fence.ceiling == 2.2


@pytest.mark.parametrize("file", PAGES, ids=lambda file: file.name)
def test_every_link_leads_somewhere(file):
    for target, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", file.read_text(encoding="utf-8")):
        linked = file.parent / target if target else file
        assert linked.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", linked.read_text(encoding="utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", each.lower()).replace(" ", "-") for each in headings]
