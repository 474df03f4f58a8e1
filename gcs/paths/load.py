"""From what the user typed, a shape's name or a file's, to a path."""

from typing import Any

from gcs.files.toml import validated
from gcs.paths.spec import PathSpec


def load_path(name_or_file: str, **placement: Any) -> PathSpec:
    """`placement` takes the fields of `Placement`; those that are None keep their defaults."""
    given = {key: value for key, value in placement.items() if value is not None}
    return validated(PathSpec, given | {"shape": name_or_file.lower()}, "trajectory")
