"""Settings from files and from the command line, and back to files."""

import tomllib
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import tomli_w

from gcs.errors import InputError
from gcs.files.atomic import write_atomically
from gcs.files.toml import read_toml, validated
from gcs.folders import config_folder
from gcs.settings.model import SETTINGS_FORMAT, Settings

MAX_ASSIGNMENT = 2000  # characters


def default_settings_file() -> Path:
    """What the window opens with, and saves to, when it is given no file."""
    return config_folder() / "settings.toml"


def load_settings(file: Path | str | None = None, changes: Mapping[str, Any] | None = None) -> Settings:
    """The defaults, then the file, then `changes` by dotted key."""
    settings = Settings() if file is None else validated(Settings, read_toml(file), str(file))
    return settings.changed(changes, "options") if changes else settings


def save_settings(settings: Settings, file: Path | str) -> None:
    """Write what differs from the defaults. The file is replaced whole or not at all."""
    tree: dict[str, Any] = {"format": SETTINGS_FORMAT}
    for key, value in settings.changes_from(Settings()).items():
        *sections, leaf = key.split(".")
        branch = tree
        for section in sections:
            branch = branch.setdefault(section, {})
        branch[leaf] = value
    write_atomically(file, tomli_w.dumps(tree))


def parse_assignments(assignments: Iterable[str]) -> dict[str, Any]:
    """`KEY=VALUE` with TOML values. A bare word is text, since shells eat quotes."""
    changes: dict[str, Any] = {}
    for assignment in assignments:
        key, equals, text = (part.strip() for part in assignment.partition("="))
        if len(assignment) > MAX_ASSIGNMENT or assignment.count("[") + assignment.count("{") > 32:
            raise InputError(f"--set {key[:60]}: the value is too long or too deeply nested")
        if not key or not equals:
            raise InputError(f"--set {assignment}: write KEY=VALUE, such as sim.wind=[2,0,0]")
        try:
            changes[key] = tomllib.loads(f"value = {text}")["value"]
        except tomllib.TOMLDecodeError:
            if text[:1] in ("[", "{", '"', "'"):
                raise InputError(
                    f"--set {assignment}: not a TOML value; a list looks like [2, 0, 0]"
                ) from None
            changes[key] = {"true": True, "false": False}.get(text.lower(), text)
    return changes
