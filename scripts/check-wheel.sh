#!/usr/bin/env bash
# Builds the wheel, installs it with the oldest version of each declared dependency, and uses it away from the checkout.
# With "highest" as the second argument, it takes the newest instead.
set -euo pipefail
python=${1:?usage: check-wheel.sh PYTHON [highest]}
resolution=${2:-lowest-direct}
checkout=$(cd "$(dirname "${BASH_SOURCE[0]}")/.." && pwd)
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
cd "$scratch"
unset PYTHONPATH PYTHONDONTWRITEBYTECODE

"$python" -m venv env
env/bin/python -m pip install --quiet --disable-pip-version-check uv
env/bin/uv build --quiet --python env/bin/python --wheel --out-dir . "$checkout"
# The wheel's own dependencies would not count as direct. On a newer Python, the oldest is the oldest built for it.
env/bin/uv pip install --quiet --python env/bin/python --resolution "$resolution" \
    --only-binary :all: --no-binary pyparrot ./*.whl -r "$checkout/pyproject.toml"

export L1GCS_HOME=$scratch/home
env/bin/l1gcs fly --help >/dev/null
env/bin/l1gcs fly --card paper-slung-weights --log flight.mcap
env/bin/l1gcs report flight.mcap --out report.html
cp "$checkout/examples/integral.py" .
env/bin/l1gcs fly --plugin integral.py --controller integral --l1 on --duration 2 --log plugin.mcap >/dev/null
env/bin/l1gcs replay plugin.mcap --verify --plugin integral.py
printf '[[step]]\nduration = 1\n' >card.toml
env/bin/l1gcs study card.toml --repeats 2 --no-margins --out study >/dev/null
grep -q '<table' study/report.html
grep -q 'L1' study/study-rmse.csv
# A flight goes on without SDL, so only this shows that it works.
env/bin/python - <<'END'
import os, pathlib, queue
from hardware.emulators.gamepad import VirtualGamepad
from hardware.gamepad.feed import read_gamepads

pad, reports = VirtualGamepad(pathlib.Path("pad")), queue.Queue()
pad.press("b")
os.environ.update(pad.environment)
with read_gamepads(lambda *report: reports.put(report)):
    for _ in range(100):
        pads, problem = reports.get(timeout=60)
        if problem or any("b" in each.held for each in pads):
            raise SystemExit(problem or 0)
    raise SystemExit("The virtual gamepad's button was not seen.")
END
# These open the window until Take off is enabled, and draw a flight in it. A missed target is no failure, but a skip is.
env/bin/l1gcs bench --quick --only launch --only plots --json |
    env/bin/python -c 'import json, sys; sys.exit(json.load(sys.stdin)["skipped"] or 0)'
echo "The wheel works (dependencies: $resolution)."
