#!/usr/bin/env bash
# Sets up what is missing, then runs l1gcs with the arguments given.
set -euo pipefail
called_from=$PWD
source "$(dirname "${BASH_SOURCE[0]}")/setup.sh"
{
    install_packages "${QT_PACKAGES[@]}"
    make_environment
    install_project ""
} >&2
l1gcs=$PWD/.venv/bin/l1gcs
cd "$called_from"
exec "$l1gcs" "$@"
