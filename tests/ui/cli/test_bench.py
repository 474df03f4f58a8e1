"""That every measurement runs and is judged by its own rule. How fast this machine is does not matter here."""

import os
import sys

import pytest

from gcs.bench.rows import growth_row, p99
from gcs.bench.timing import late_share
from tests.cli import run, run_json
from tests.conftest import HAS_VICON_SDK, ROOT

# The campaign has its own test.
ROWS = {
    "loop": 5,
    "busy": 2,
    "tick": 2,
    "learning": 8,
    "plots": 3,
    "gamepad": 1,
    "launch": 1,
    "endurance": 2,
    "log": 3,
    "vicon": 3 + HAS_VICON_SDK,
} | ({"crazyflie": 2} if HAS_VICON_SDK else {})


@pytest.mark.realtime
def test_the_quick_benchmark_gives_every_row():
    rows = run_json("bench", "--quick", *(f"--only={part}" for part in ROWS))["rows"]
    assert len(rows) == sum(ROWS.values())
    for row in rows:
        assert {"name", "value", "baseline", "unit", "holds"} <= row.keys()
        if sys.platform == "win32" and "memory" in row["name"].lower():
            assert row["value"] is None and row["holds"] is None
            continue
        assert row["value"] >= 0 and isinstance(row["holds"], bool), row
    lateness = rows[0]
    assert lateness["holds"] == (lateness["value"] <= lateness["baseline"] + 0.5)


def test_the_statistics():
    assert p99(range(1000, 0, -1)) == 990 and p99([3.0]) == 3.0
    assert late_share([7] * 98 + [8], [2] * 50 + [4] * 49) == pytest.approx(3)
    assert [growth_row("", late, 100, "").holds for late in (90, 109, 111, None)] == [True, True, False, None]


def shadow(module, code, folder, monkeypatch):
    (folder / f"{module}.py").write_text(code)
    monkeypatch.setenv("PYTHONPATH", os.pathsep.join((str(folder), str(ROOT))))


def test_a_part_that_lacks_its_extra_is_skipped_and_the_others_are_kept(tmp_path, monkeypatch):
    shadow("cflib", "raise ImportError('not here')", tmp_path, monkeypatch)
    result = run_json("bench", "--quick", "--only=crazyflie", "--only=log")
    assert len(result["rows"]) == ROWS["log"]
    reason = "it needs the extra `crazyflie` (ImportError: not here)"
    assert result["skipped"] == [{"part": "crazyflie", "reason": reason, "failed": False}]


def test_a_part_that_fails_is_named_with_its_error_and_the_others_are_kept(tmp_path, monkeypatch):
    shadow("pyqtgraph", "raise ImportError('broken')", tmp_path, monkeypatch)
    done = run("bench", "--quick", "--only=plots", "--only=log")
    assert done.returncode == 1 and "Traceback" not in done.stderr
    assert "Skipped in plots: it failed (ImportError: broken)." in done.stdout and "holds" in done.stdout
