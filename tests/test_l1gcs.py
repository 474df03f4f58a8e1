"""`import l1gcs`, from a script and from the example notebook."""

import subprocess
import sys

import nbformat
import pandas as pd
import pytest
from nbclient import NotebookClient

import l1gcs
from tests.cli import run_json
from tests.conftest import EXAMPLE_PLUGIN, ROOT
from tests.lab import EmulatedLab

SHORT = {"trajectory": "hover", "duration": 1, "vehicle": "stock-sim"}
CARD = {"repeats": 2, "arm": [{"l1": "off"}, {"controller": "integral"}], "step": [{"duration": 1}]}


def python(tmp_path, code):
    (tmp_path / "script.py").write_text(code)
    done = subprocess.run(
        [sys.executable, "script.py"], cwd=tmp_path, capture_output=True, text=True, timeout=200
    )
    assert done.returncode == 0, done.stderr
    return done.stdout


def test_it_loads_nothing_until_it_is_used_and_has_every_name_that_it_declares(tmp_path):
    assert python(tmp_path, "import sys, l1gcs\nprint({'numpy', 'pydantic'} & set(sys.modules))") == "set()\n"
    declared = [
        line.split()[-1] for line in (ROOT / "l1gcs/__init__.py").read_text().splitlines() if " as " in line
    ]
    assert (
        {name for name in declared if hasattr(l1gcs, name)}
        == {*l1gcs.__all__, "__version__"}
        == set(declared)
    )


def test_a_flight_is_the_commands_and_its_log_has_events_and_settings():
    lap = l1gcs.fly(**SHORT, inject=["case-1.2", "added_mass=0.01"], seed=3, set={"stock.filter": 2.0})
    options = (
        "--inject",
        "case-1.2",
        "--inject",
        "added_mass=0.01",
        "--seed",
        3,
        "--set",
        "stock.filter=2.0",
    )
    command = run_json(
        "fly", *(part for key, value in SHORT.items() for part in (f"--{key}", value)), *options
    )
    assert (lap.outcome, lap.rmse_m) == ("completed", command["rmse_m"])
    log = l1gcs.load_log(lap.log)
    ticks, events = pd.DataFrame(log), pd.DataFrame(log.events)
    assert (ticks[ticks.segment > 0].error ** 2).mean() ** 0.5 == pytest.approx(lap.rmse_m)
    assert "Inject added_mass = 0.01" in set(events.text) and log.settings.stock.filter == 2.0
    with pytest.raises(TypeError, match="vehicel"):
        l1gcs.fly(vehicel="sim")


def test_a_comparison_gives_plain_columns_and_shows_text_as_text():
    push = l1gcs.Injection(name="<b>push</b>", roll="0.001")
    result = l1gcs.compare(**SHORT, inject=push, pairs=2, against=["pid", "observer"], log=False)
    flights = pd.DataFrame(result.flights)
    means = flights.groupby("arm", sort=False).rmse_m.mean()
    assert list(means) == pytest.approx(result.cells["rmse_m"]) and len(flights) == 6
    assert result.ratio is result.ratios["observer", "L1 (paper)"] and result.ratio.pairs == 2
    assert "&lt;b&gt;push" in result._repr_html_() and "RMSE pid / L1 (paper)" in repr(result)


@pytest.mark.parametrize(
    "adding", ["l1gcs.load_plugins({0!r})", "exec(open({0!r}, encoding='utf-8').read())"]
)
def test_a_script_needs_no_guard_whether_its_controller_is_in_a_file_or_its_own(tmp_path, adding):
    lines = ("import l1gcs", "print('top')", adding.format(str(EXAMPLE_PLUGIN)))
    said = python(tmp_path, "\n".join([*lines, f"print(l1gcs.study({CARD}, margins=False).cells['flown'])"]))
    assert said == "top\n[2, 2]\n"


@pytest.mark.filterwarnings("ignore:Proactor event loop")
def test_the_notebook_goes_from_an_augmentation_to_the_table(tmp_path, monkeypatch):
    monkeypatch.setenv("IPYTHONDIR", str(tmp_path / "ipython"))
    notebook = nbformat.read(ROOT / "examples" / "study.ipynb", as_version=4)
    NotebookClient(notebook, timeout=300, resources={"metadata": {"path": tmp_path}}).execute()
    shown = [output.get("data", {}) for cell in notebook.cells for output in cell.get("outputs", ())]
    assert any("<th>Mine</th>" in data.get("text/html", "") for data in shown)
    assert sum("image/png" in data for data in shown) == 2
    cells = pd.read_csv(tmp_path / "first-order-study" / "study-cells.csv").set_index(["step", "arm"]).rmse_m
    assert cells["Wind", "Mine"] < cells["Wind", "Geometric"] / 3
    assert cells["Case 1.2", "Mine"] > 3 * cells["Case 1.2", "L1"]


@pytest.mark.realtime
@pytest.mark.vicon_sdk
def test_a_script_that_flies_a_real_vehicle_is_not_run_again_by_the_reader_of_the_poses(tmp_path):
    with EmulatedLab() as lab:
        changes = lab.changes | {"guidance.hover_altitude": 0.6, "guidance.landing_speed": 0.8}
        lines = (
            "import l1gcs",
            "print('top', flush=True)",
            f"lap = l1gcs.fly('hover', duration=0.5, set={changes})",
        )
        assert python(tmp_path, "\n".join([*lines, "print(lap.outcome)"])) == "top\ncompleted\n"
