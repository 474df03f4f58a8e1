"""Reads the settings in a log. Another version of l1gcs may have had others; its flight is still worth seeing."""

from typing import Any

from pydantic import ValidationError

from gcs.flight.records import Setup
from gcs.levels.rules import Rules
from gcs.registry import L1_LAWS, gains_key

_IDENTITY = ("vehicle", "controller")


def decode_setup(tree: dict[str, Any]) -> tuple[Setup, list[str]]:
    """Also gives the dotted keys that it could not take, for which defaults stand in. It consumes `tree`."""
    dropped: list[str] = []
    tree.setdefault("rules", Rules.FIRST)
    settings = tree.get("settings")
    if (
        isinstance(settings, dict)
        and isinstance(name := settings.get("controller"), str)
        and name not in L1_LAWS
    ):
        settings.setdefault(
            "plugins", {gains_key(name): {}}
        )  # A program's own, in a log of the first release.
    while True:
        try:
            return Setup.model_validate(tree), sorted(dropped)
        except ValidationError as error:
            if not (keys := [key for problem in error.errors() if (key := _drop(tree, problem["loc"]))]):
                raise
            dropped += keys


def _drop(tree: Any, place: tuple[int | str, ...]) -> str:
    """Remove the setting or section at fault, and name it."""
    parent, keys = None, []
    for key in place:
        if not isinstance(tree, dict):
            break  # One number of a triple is at fault.
        if key not in tree:
            return ""
        parent, tree = tree, tree[key]
        keys.append(str(key))
    if keys == ["settings"] and isinstance(tree, dict) and tree:
        # Sections disagree with each other. What was flown is given up last.
        parent = tree
        keys.append(min(tree, key=lambda name: name in _IDENTITY))
    if parent is None:
        return ""
    del parent[keys[-1]]
    return ".".join(keys).removeprefix("settings.")
