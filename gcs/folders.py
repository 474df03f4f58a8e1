"""Where the user's files live. `L1GCS_HOME` puts them all in one folder instead of the system's places."""

import os
from pathlib import Path

import platformdirs


def _home() -> Path | None:
    return Path(home).expanduser() if (home := os.environ.get("L1GCS_HOME")) else None


def config_folder() -> Path:
    return _home() or platformdirs.user_config_path("l1gcs", appauthor=False)


def data_folder() -> Path:
    return _home() or platformdirs.user_data_path("l1gcs", appauthor=False)
