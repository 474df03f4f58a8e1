#!/usr/bin/env bash
# Sets up what is missing, then runs every check. With arguments, it runs only pytest, with those.
set -euo pipefail
source "$(dirname "${BASH_SOURCE[0]}")/setup.sh"
install_packages "${QT_PACKAGES[@]}" xvfb xauth
install_project "[test]"
scripts/build-vicon-sdk.sh .venv/bin/python
PATH=$PWD/.venv/bin:$PATH

# A screen of their own keeps the window's tests off the user's desktop.
screen=()
if command -v xvfb-run >/dev/null; then
    screen=(env -u WAYLAND_DISPLAY xvfb-run --auto-servernum --server-args="-screen 0 1920x1080x24")
fi
if (($#)); then exec "${screen[@]}" pytest "$@"; fi

ruff check .
ruff format --check .
mypy
lint-imports
scripts/check-wheel.sh .venv/bin/python
"${screen[@]}" pytest -q -n auto --maxprocesses 4 -m "not realtime"
# These mostly wait for the wall clock, and must not compete with tests that use every core.
"${screen[@]}" pytest -q -n 3 -m realtime
