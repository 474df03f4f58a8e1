import re
import subprocess
import sys

from tests.conftest import ROOT

# The watcher's clock is made up, so that the load on this computer decides nothing.
TESTS = """
import time, types, pytest
from tests import stalls

now = [0.0]
stalls.time = types.SimpleNamespace(perf_counter=lambda: now[0])
tried = []

def attempt(name, tmp_path, stall, passes_at=None):
    (tmp_path / "fresh").mkdir()
    tried.append(name)
    if stall:
        for _ in range(10):
            now[0] += 1
            time.sleep(0.02)
    assert tried.count(name) == passes_at, f"{name} {tried.count(name)}"

@pytest.mark.again_if_stalled
def test_a(tmp_path): attempt("stalled once", tmp_path, True, passes_at=2)

@pytest.mark.again_if_stalled
def test_b(tmp_path): attempt("no stall", tmp_path, False, passes_at=2)

@pytest.mark.again_if_stalled
def test_c(tmp_path): attempt("always fails", tmp_path, True)

def test_d(tmp_path): attempt("unmarked", tmp_path, True, passes_at=2)
"""


def test_only_a_marked_test_that_failed_during_a_stall_goes_again(tmp_path):
    (tmp_path / "test_tries.py").write_text(TESTS)
    options = ["-p", "tests.stalls", "--disable-plugin-autoload", "--rootdir", tmp_path, "-rf", "-vv"]
    done = subprocess.run(
        [sys.executable, "-m", "pytest", *options, tmp_path], cwd=ROOT, capture_output=True, text=True
    )
    failed = re.findall(r"^FAILED .* - AssertionError: (.*)", done.stdout, re.MULTILINE)
    assert failed == ["no stall 1", "always fails 3", "unmarked 1"], done.stdout
    assert "1 passed" in done.stdout and re.search("Run again after a stall.*stalled once 1", done.stdout)
