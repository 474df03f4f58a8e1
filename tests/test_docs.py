"""The manual's examples and lists are run, so that they stay true."""

import os
import re
import runpy
import shlex
import shutil
import signal
import subprocess
import time
from importlib import import_module
from pathlib import Path

import pytest

import l1gcs
from gcs import registry
from gcs.experiments.plan import plan_study
from gcs.safety.hazards import Hazard
from gcs.settings.store import load_settings
from tests.cli import L1GCS
from tests.conftest import ROOT

PAGES = sorted([*ROOT.glob("*.md"), *ROOT.glob("docs/*.md")])

# These install things, or would run this very test. Each is only checked for the file that it needs.
NOT_RUN = {
    "scripts/test.sh": "scripts/test.sh",
    "pipx install .": "pyproject.toml",
    "pip install .": "pyproject.toml",
    "python -m venv .venv": "pyproject.toml",
    r".venv\Scripts\activate": "pyproject.toml",
    "source .venv/bin/activate": "scripts/setup.sh",
}
# The study takes 40 s as shown. The script installs the project, and then runs `l1gcs` with its arguments.
RUN_INSTEAD = {
    "l1gcs study baselines --out results": "l1gcs study baselines --out results --repeats 1 --no-margins",
    "scripts/run.sh --demo": "l1gcs --demo",
    "scripts/run.sh --version": "l1gcs --version",
}
TIMEOUT = 120  # s for each command


def page(name):
    return (ROOT / "docs" / name).read_text(encoding="utf-8")


def code_in(name, language):
    return re.findall(rf"```{language}\n(.*?)```", page(name), re.DOTALL)


def catches_sigterm(process):
    caught = re.search(r"SigCgt:\s*(\w+)", Path(f"/proc/{process.pid}/status").read_text())[1]
    return int(caught, 16) >> (signal.SIGTERM - 1) & 1


def run_as_shown(arguments, folder, home):
    """Gives what the command printed. One that runs until it is interrupted gets Ctrl-C once it has started."""
    printed, layout = folder / "printed", home / "window.ini"
    layout.unlink(missing_ok=True)  # A window writes it as it closes.
    logs = set(home.glob("logs/*.mcap"))
    command = arguments[0] if arguments and not arguments[0].startswith("-") else ""
    opens_window = command in ("", "replay") and not {"--help", "--version"} & set(arguments)

    def started():
        if command == "emulate":
            return "l1gcs --" in printed.read_text(encoding="utf-8")  # the command that connects to it
        if "--demo" in arguments:
            return set(home.glob("logs/*.mcap")) > logs  # It has taken off.
        return opens_window and catches_sigterm(process)

    with printed.open("w") as output:
        process = subprocess.Popen([*L1GCS, *arguments], cwd=folder, stdout=output, stderr=output)
    try:
        deadline = time.monotonic() + TIMEOUT
        while process.poll() is None and not started():
            assert time.monotonic() < deadline, arguments
            time.sleep(0.05)
        assert (process.poll() is None) == (opens_window or command == "emulate"), printed.read_text()
        process.send_signal(signal.SIGINT)
        status = process.wait(TIMEOUT)
    finally:
        process.kill()
    text = printed.read_text(encoding="utf-8")
    assert status == 0 and "Traceback" not in text, (arguments, text)
    assert layout.exists() == opens_window, arguments
    return text


@pytest.mark.realtime
@pytest.mark.linux("/proc, to see that a window is ready for Ctrl-C")
@pytest.mark.parametrize("name", ["README.md", "docs/tutorial.md"])
def test_a_reader_can_follow_the_page(name, tmp_path, private_home):
    text = (ROOT / name).read_text(encoding="utf-8")
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    printed, promised = "", re.findall(r"`([\w/-]+\.(?:html|pdf|png|tex|csv))`", text)
    for language, block in re.findall(r"```(\w*)\n(.*?)```", text, re.DOTALL):
        lines = [line for line in block.splitlines() if line]
        if language == "toml":  # a file to save, named in its first line
            (tmp_path / lines[0].removeprefix("# ")).write_text(block, encoding="utf-8")
        elif language == "text":  # what the last command printed
            said = [line.split() for line in printed.splitlines()]
            assert [line for line in lines if line.split() not in said] == [], printed
        else:
            assert language == "sh"
            for command in (line.partition(" #")[0].strip() for line in lines):
                if command.startswith("scripts/"):
                    assert os.access(ROOT / command.split()[0], os.X_OK)
                if command in NOT_RUN:
                    assert (ROOT / NOT_RUN[command]).exists()
                    continue
                program, *arguments = shlex.split(RUN_INSTEAD.get(command, command))
                assert program == "l1gcs", f"{command} must be in one of this file's two tables"
                printed = run_as_shown(arguments, tmp_path, private_home)
                promised += re.findall(r"--(?:out|log) (\S+)", command)
    assert promised and [file for file in promised if not (tmp_path / file).exists()] == []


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
