#!/usr/bin/env bash
# Runs the tests on Windows' own Python, under Wine. With arguments, it runs pytest with those.
# It needs Debian or Ubuntu, and micromamba. What it installs is kept for next time.
set -euo pipefail
source "$(dirname "${BASH_SOURCE[0]}")/setup.sh"
cache=${XDG_CACHE_HOME:-$HOME/.cache}/l1gcs/windows
windows=$cache/python
# Wine 8 cannot load newer builds of these. Real Windows can.
held_back=("pydantic==2.7.0" "rpds-py==0.18.0" "PyQt6==6.7.*" "PyQt6-Qt6==6.7.*")

export WINEPREFIX=$cache/wine WINEDEBUG=-all WINEPATH="Z:$windows;Z:$windows/Library/bin"
# numpy needs the C library that comes with Python. The rest stops Wine from offering downloads and a debugger.
export WINEDLLOVERRIDES="mscoree,mshtml,winedbg.exe=;ucrtbase=n,b"
# Qt's own platform needs a part of Windows that Wine 8 lacks. Wine hands these on without the prefix.
export WINEQT_QPA_PLATFORM=offscreen:configfile=$cache/screen.json WINEQT_QPA_FONTDIR=Z:/usr/share/fonts/truetype/dejavu
export OPENBLAS_NUM_THREADS=1
unset DISPLAY WAYLAND_DISPLAY
unset PYTHONDONTWRITEBYTECODE # Under Wine, compiling the libraries takes longer than most tests.

install_python() {
    [[ -e $windows/python.exe ]] && return 0
    command -v micromamba >/dev/null || {
        echo "Python for Windows comes from conda-forge, so install micromamba first." >&2
        exit 1
    }
    micromamba create --yes --quiet --prefix "$windows" --platform win-64 --override-channels -c conda-forge python=3.11
}

install_dependencies() {
    local wanted
    wanted=$(cat pyproject.toml; echo "${held_back[@]}")
    [[ -e $windows/installed && $(<"$windows/installed") == "$wanted" ]] && return 0
    [[ -e $cache/tools/bin/uv ]] || { "$PYTHON" -m venv "$cache/tools" && "$cache/tools/bin/pip" install --quiet uv; }
    "$cache/tools/bin/uv" pip install --quiet --python "$cache/tools/bin/python" --target "$windows/Lib/site-packages" \
        --python-platform x86_64-pc-windows-msvc --python-version 3.11 -r pyproject.toml --extra test "${held_back[@]}"
    # It needs a function that Wine 8 lacks. cflib does without it.
    rm -f "$windows/Lib/site-packages/serial/tools/list_ports.py"
    echo "$wanted" >"$windows/installed"
}

mkdir -p "$cache"
echo '{"screens": [{"name": "screen", "x": 0, "y": 0, "width": 1920, "height": 1080}]}' >"$cache/screen.json"
install_packages wine wine64 fonts-dejavu-core
install_python
install_dependencies
echo "Z:$PWD" >"$windows/Lib/site-packages/l1gcs.pth" # an editable install of this checkout
[[ -e $WINEPREFIX/system.reg ]] || wine winecfg -v win10

windows_pytest() (
    trap 'wineserver --kill || true' EXIT # A process that a test left behind would hold the output open.
    wine "$windows/python.exe" -m pytest "$@" </dev/null > >(cat) 2>&1
)

if (($#)); then
    windows_pytest "$@"
    exit
fi
status=0
windows_pytest -q -n auto --maxprocesses 4 --dist worksteal -m "not realtime" || status=$?
# Wine takes most of a core for each of these, and can stall any of them.
windows_pytest -q -n 2 --dist worksteal -m realtime --again-if-stalled || status=$?
exit $status
