#!/usr/bin/env bash
# Runs the tests on Windows' own Python, under Wine. With arguments, it runs pytest with those.
# It needs Debian or Ubuntu, and micromamba. What it installs is kept for next time.
set -euo pipefail
source "$(dirname "${BASH_SOURCE[0]}")/setup.sh"
cache=${XDG_CACHE_HOME:-$HOME/.cache}/l1gcs/windows
windows=$cache/python
# Wine 8 cannot load newer builds of these. Real Windows can.
held_back=("pydantic==2.7.*" "PyQt6==6.7.*" "PyQt6-Qt6==6.7.*")

export WINEPREFIX=$cache/wine WINEDEBUG=-all WINEPATH="Z:$windows;Z:$windows/Library/bin"
# numpy needs the C library that comes with Python. The rest stops Wine from offering downloads and a debugger.
export WINEDLLOVERRIDES="mscoree,mshtml,winedbg.exe=;ucrtbase=n,b"

install_python() {
    [[ -e $windows/python.exe ]] && return 0
    command -v micromamba >/dev/null || {
        echo "Python for Windows comes from conda-forge, so install micromamba first." >&2
        exit 1
    }
    micromamba create --yes --quiet --prefix "$windows" --platform win-64 --override-channels -c conda-forge python=3.11
}

install_dependencies() {
    cmp -s pyproject.toml "$windows/installed" && return 0
    [[ -e $cache/tools/bin/uv ]] || { "$PYTHON" -m venv "$cache/tools" && "$cache/tools/bin/pip" install --quiet uv; }
    "$cache/tools/bin/uv" pip install --quiet --python "$cache/tools/bin/python" --target "$windows/Lib/site-packages" \
        --python-platform x86_64-pc-windows-msvc --python-version 3.11 -r pyproject.toml --extra test "${held_back[@]}"
    cp pyproject.toml "$windows/installed"
}

mkdir -p "$cache"
install_packages wine wine64 xvfb xauth
install_python
install_dependencies
[[ -e $WINEPREFIX/system.reg ]] || xvfb-run -a wine winecfg -v win10

windows_pytest() { xvfb-run -a wine "$windows/python.exe" -m pytest "$@" </dev/null 2>&1 | cat; }
windows_pytest "$@"
