#!/usr/bin/env bash
# Install pyvicon-datastream, the binding of Vicon's DataStream SDK, for one Python interpreter.
#
#   scripts/build-vicon-sdk.sh .venv/bin/python
#
# It comes as source only, and its own build downloads Boost. This builds it against the Boost of Debian
# or Ubuntu instead, which takes about two minutes, and keeps the wheel for next time.
set -euo pipefail

version=0.2.4
python=${1:?usage: build-vicon-sdk.sh PYTHON}

importable() { "$python" -c 'from pyvicon_datastream import PyViconDatastream'; }
if importable 2>/dev/null; then exit 0; fi

# The wheel links to Boost, so a cached one needs these too.
if command -v dpkg-query >/dev/null; then
    missing=()
    for package in g++ libboost-dev libboost-thread-dev libboost-system-dev libboost-filesystem-dev; do
        status=$(dpkg-query --show --showformat='${db:Status-Status}' "$package" 2>/dev/null || true)
        [[ $status == installed ]] || missing+=("$package")
    done
    if ((${#missing[@]})); then
        apt=(env DEBIAN_FRONTEND=noninteractive apt-get)
        ((EUID == 0)) || apt=(sudo "${apt[@]}")
        "${apt[@]}" update
        "${apt[@]}" install -y --no-install-recommends "${missing[@]}"
    fi
else
    echo "Not Debian or Ubuntu: a C++ compiler and Boost (system, thread, filesystem) must be installed." >&2
fi

"$python" -m pip --version >/dev/null 2>&1 || "$python" -m ensurepip
tag=$("$python" -c 'import sys, sysconfig; print(sys.implementation.cache_tag + "-" + sysconfig.get_platform())')
cache=${XDG_CACHE_HOME:-$HOME/.cache}/l1gcs/vicon-sdk-$version-$tag

install_cached() {
    local wheels=("$cache"/*.whl)
    [[ -f ${wheels[0]} ]] && "$python" -m pip install --quiet numpy &&
        "$python" -m pip install --quiet --force-reinstall --no-deps "${wheels[0]}" && importable
}
# A wheel left from an older Boost installs but does not import; it is then built again.
if install_cached; then exit 0; fi

echo "Building pyvicon-datastream $version; this takes about two minutes."
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
mkdir "$scratch/boost"
echo 'find_package(Boost REQUIRED COMPONENTS system thread filesystem GLOBAL)' >"$scratch/boost/CMakeLists.txt"
CMAKE_ARGS="-DFETCHCONTENT_SOURCE_DIR_BOOST=$scratch/boost" "$python" -m pip wheel \
    --no-deps --no-cache-dir --wheel-dir "$scratch/wheel" "pyvicon-datastream==$version"
mkdir -p "$cache"
mv -f "$scratch"/wheel/*.whl "$cache"
install_cached
