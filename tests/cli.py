"""The command line, run as a real process."""

import json
import subprocess
import sys

from tests.conftest import ROOT

L1GCS = (sys.executable, str(ROOT / "main.py"))


def run(*arguments, cwd=None):
    return subprocess.run(
        [*L1GCS, *map(str, arguments)], capture_output=True, text=True, timeout=220, cwd=cwd
    )


def run_json(*arguments, status=0):
    done = run(*arguments, "--json")
    assert done.returncode == status, done.stderr
    return json.loads(done.stdout)


def options_for(changes):
    return [part for key, value in changes.items() for part in ("--set", f"{key}={value}")]
