"""The settings as everyone uses them: the values, checked against what the registry offers."""

from collections.abc import Mapping
from typing import Any, Self

from pydantic import field_validator, model_validator

from controllers.parameters import one_of
from controllers.records import Level
from gcs.errors import InputError
from gcs.files.toml import validated
from gcs.registry import CONTROLLERS, VEHICLES, VehicleKind
from gcs.values.tree import SETTINGS_FORMAT, Values

MAX_KEY_DEPTH = 8


def readable_format(version: int, newest: int) -> int:
    if not 1 <= version <= newest:
        raise ValueError(f"this l1gcs reads formats up to {newest}; a later one needs a newer l1gcs")
    return version


class Settings(Values):
    @field_validator("format")
    @classmethod
    def _readable(cls, version: int) -> int:
        return readable_format(version, SETTINGS_FORMAT)

    @field_validator("vehicle")
    @classmethod
    def _known_vehicle(cls, name: str) -> str:
        return one_of(name, VEHICLES)

    @field_validator("controller")
    @classmethod
    def _known_controller(cls, name: str) -> str:
        return one_of(name, CONTROLLERS)

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if CONTROLLERS[self.controller].law(self.level) is None:
            raise ValueError(
                f"controller {self.controller} has no law for the commands that {self.vehicle} takes"
            )
        if self.guidance.hover_altitude > self.safety.fence.ceiling - 0.2:
            raise ValueError("guidance.hover_altitude must be at least 0.2 m below safety.fence.ceiling")
        return self

    @property
    def vehicle_kind(self) -> VehicleKind:
        return VEHICLES[self.vehicle]

    @property
    def level(self) -> Level:
        """Only its name. `gcs.levels.level_of` gives what can be asked of it."""
        return self.vehicle_kind.level

    @property
    def gains_section(self) -> str | None:
        """The section that holds the gains in use."""
        return CONTROLLERS[self.controller].section_at(self.level)

    @property
    def longest_landing(self) -> float:
        """Seconds after which waiting for a landing is given up: every response has had its turn by then."""
        safety = self.safety
        return (
            safety.fence.ceiling / self.guidance.landing_speed
            + safety.landing_time
            + safety.blind_cut_time
            + 5
        )

    def changed(self, changes: Mapping[str, Any], source: str = "settings") -> "Settings":
        """A validated copy. Keys are dotted, as in `{"paper.thrust_filter": 10.0}`, or nested."""
        tree = self.model_dump()
        for key, value in flattened(changes).items():
            *sections, leaf = key.lower().replace("-", "_").split(".")
            branch = tree
            for section in sections:
                branch = branch.setdefault(section, {})
                if not isinstance(branch, dict):
                    raise InputError(f"{source}: {key}: {section} is a value, not a section")
            branch[leaf] = value
        return validated(Settings, tree, source)

    def changes_from(self, other: "Settings") -> dict[str, Any]:
        """The dotted keys at which this differs from `other`, with this one's values."""
        theirs = flattened(other.model_dump())
        return {key: value for key, value in flattened(self.model_dump()).items() if value != theirs.get(key)}


def flattened(tree: Mapping[str, Any], prefix: str = "") -> dict[str, Any]:
    flat: dict[str, Any] = {}
    for key, value in tree.items():
        if (prefix + key).count(".") >= MAX_KEY_DEPTH:
            raise InputError(f"{(prefix + key)[:60]}: no setting is nested this deep")
        flat |= flattened(value, f"{prefix}{key}.") if isinstance(value, Mapping) else {prefix + key: value}
    return flat
