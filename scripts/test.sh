#!/usr/bin/env bash
# Sets up what is missing, then runs every check. With arguments, it runs only pytest, with those.
set -euo pipefail
source "$(dirname "${BASH_SOURCE[0]}")/setup.sh"
install_packages "${QT_PACKAGES[@]}" xvfb
install_project "[test]"
scripts/build-vicon-sdk.sh .venv/bin/python
PATH=$PWD/.venv/bin:$PATH
export OPENBLAS_NUM_THREADS=1 # The workers already use every core.

if (($#)); then exec pytest "$@"; fi

ruff check .
ruff format --check .
mypy
lint-imports
scripts/check-wheel.sh .venv/bin/python
pytest -q -n auto --maxprocesses 4 -m "not realtime"
# These mostly wait for the wall clock, and must not compete with tests that use every core.
pytest -q -n 4 -m realtime
