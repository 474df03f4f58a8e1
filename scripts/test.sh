#!/usr/bin/env bash
# Sets up what is missing, then runs every check. With arguments, it runs only pytest, with those.
set -euo pipefail
source "$(dirname "${BASH_SOURCE[0]}")/setup.sh"
# QtTextToSpeech needs the three libraries, and the reports' tables are compiled with LaTeX.
install_packages "${QT_PACKAGES[@]}" xvfb libpulse0 libva2 libva-drm2 texlive-latex-base texlive-latex-recommended
make_environment
if (($# == 0)); then
    # On the core that the installation leaves idle.
    scripts/check-wheel.sh "$PWD/.venv/bin/python" >.venv/wheel.log 2>&1 &
    wheel_check=$!
fi
install_project "[test]"
scripts/build-vicon-sdk.sh .venv/bin/python
PATH=$PWD/.venv/bin:$PATH
export OPENBLAS_NUM_THREADS=1 # The workers already use every core.

if (($#)); then exec pytest "$@"; fi

ruff check .
ruff format --check .
mypy
lint-imports
wait "$wheel_check" || {
    cat .venv/wheel.log
    exit 1
}
tail -n 1 .venv/wheel.log
pytest -q -n auto --maxprocesses 4 --dist worksteal --durations 5 -m "not realtime"
# These mostly wait for the wall clock, and must not compete with tests that use every core.
pytest -q -n 4 --dist worksteal --durations 5 -m realtime
