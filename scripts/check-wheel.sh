#!/usr/bin/env bash
# Builds the wheel, installs it with only its declared dependencies, and uses it away from the checkout.
set -euo pipefail
python=${1:?usage: check-wheel.sh PYTHON}
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT

"$python" -m venv "$scratch/env"
"$scratch/env/bin/python" -m pip wheel --quiet --no-deps --wheel-dir "$scratch" "$(dirname "${BASH_SOURCE[0]}")/.."
cd "$scratch"
env/bin/python -m pip install --quiet --no-compile ./*.whl
export L1GCS_HOME=$scratch/home
env/bin/l1gcs fly --card paper-slung-weights --log flight.mcap
env/bin/l1gcs report flight.mcap --out report.html
QT_QPA_PLATFORM=offscreen env/bin/python -c "import ui.window.main_window"
echo "The wheel works."
