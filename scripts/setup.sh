# Sourced by run.sh and test.sh: system packages, and a virtual environment in .venv. Both are kept for next time.
cd "$(dirname "${BASH_SOURCE[0]}")/.."
PYTHON=${PYTHON:-python3}

QT_PACKAGES=(
    libegl1 libgl1 libglib2.0-0 libdbus-1-3 libfontconfig1 fonts-dejavu-core libxkbcommon-x11-0 libxcb-cursor0
    libxcb-icccm4 libxcb-image0 libxcb-keysyms1 libxcb-randr0 libxcb-render-util0 libxcb-shape0
    libxcb-xinerama0 libxcb-xkb1
)

install_packages() {
    command -v dpkg-query >/dev/null || return 0
    # Provides counts too: newer releases have libglib2.0-0 only under another name.
    local installed package missing=() apt=(env DEBIAN_FRONTEND=noninteractive apt-get)
    installed=$(dpkg-query --show --showformat='${db:Status-Status} ${Package} ${Provides} \n' | grep '^installed' | tr ',' ' ')
    for package in "$@"; do
        [[ $installed == *" $package "* ]] || missing+=("$package")
    done
    ((${#missing[@]})) || return 0
    echo "Installing system packages: ${missing[*]}"
    ((EUID == 0)) || apt=(sudo "${apt[@]}")
    "${apt[@]}" update -qq
    "${apt[@]}" install -y -qq --no-install-recommends "${missing[@]}"
}

make_environment() {
    "$PYTHON" -c 'import sys; sys.exit(sys.version_info < (3, 11))' || {
        echo "l1gcs needs Python 3.11 or later. Name one with PYTHON=python3.11." >&2
        exit 1
    }
    if ! .venv/bin/python -m pip --version >/dev/null 2>&1; then
        "$PYTHON" -c 'import ensurepip' 2>/dev/null ||
            install_packages "$("$PYTHON" -c 'import sys; print("python%d.%d-venv" % sys.version_info[:2])')"
        "$PYTHON" -m venv --clear .venv
    fi
}

# $1 is the extras to install, such as "[test]", or empty.
install_project() {
    # As pip does for an installed package. Each process would otherwise compile it where caching is switched off.
    .venv/bin/python -m compileall -q controllers gcs hardware l1gcs ui
    local stamp=".venv/installed$1"
    cmp -s pyproject.toml "$stamp" && return 0
    echo "Installing Python packages into .venv"
    .venv/bin/python -m pip install --quiet --editable ".$1"
    cp pyproject.toml "$stamp"
}
