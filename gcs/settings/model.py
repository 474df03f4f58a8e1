"""The settings as everyone uses them: the values, checked against what the registry offers."""

from collections.abc import Iterable, Mapping
from operator import attrgetter
from typing import Any, Self

from pydantic import Field, StrictStr, ValidationInfo, field_validator, model_validator

from controllers.parameters import Parameters, one_of
from controllers.records import Level
from gcs.errors import InputError
from gcs.files.toml import validated
from gcs.plugins import checked_gains, loaded_controller, plain
from gcs.registry import (
    BASELINES,
    CONTROLLERS,
    GAIN_SECTIONS,
    L1_LAWS,
    LEARNING,
    VEHICLES,
    ControllerKind,
    VehicleKind,
    gains_key,
    vehicle_names,
)
from gcs.values.tree import SETTINGS_FORMAT, Values

MAX_KEY_DEPTH = 8
OTHER_NAMES = {"mocap": "vicon"}  # of sections


def readable_format(version: int, newest: int) -> int:
    if not 1 <= version <= newest:
        raise ValueError(f"this l1gcs reads formats up to {newest}; a later one needs a newer l1gcs")
    return version


class Settings(Values):
    vehicle: StrictStr = Field("sim", description=vehicle_names())

    @field_validator("format")
    @classmethod
    def _readable(cls, version: int) -> int:
        return readable_format(version, SETTINGS_FORMAT)

    @field_validator("vehicle")
    @classmethod
    def _known_vehicle(cls, name: str) -> str:
        return one_of(name, VEHICLES)

    @field_validator("plugins")
    @classmethod
    def _tidy_plugins(cls, sections: dict[str, Any]) -> dict[str, Any]:
        tidy = {gains_key(name): plain(gains) for name, gains in sections.items()}
        if len(tidy) < len(sections):
            raise ValueError("a plugin is given twice, in different spellings")
        return tidy

    @field_validator("controller")
    @classmethod
    def _known_controller(cls, name: str, info: ValidationInfo) -> str:
        """A section under `plugins` tells an absent plugin from a slip of the pen."""
        if gains_key(name) in info.data.get("plugins", {}).keys() - set(map(gains_key, CONTROLLERS)):
            return name
        return loaded_controller(name)

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.guidance.hover_altitude > self.safety.fence.ceiling - 0.2:
            raise ValueError("guidance.hover_altitude must be at least 0.2 m below safety.fence.ceiling")
        return self

    def __hash__(self) -> int:
        return hash(tuple(value for name, value in self if name != "plugins"))

    @property
    def vehicle_kind(self) -> VehicleKind:
        return VEHICLES[self.vehicle]

    @property
    def level(self) -> Level:
        """Only its name. `gcs.levels.level_of` gives what can be asked of it."""
        return self.vehicle_kind.level

    @property
    def uses_plugin(self) -> bool:
        """Loaded or not. A section under `plugins` shows that a baseline's name was a plugin's."""
        name = self.controller
        return name not in L1_LAWS and (name in CONTROLLERS or name not in BASELINES or name in self.plugins)

    @property
    def controller_kind(self) -> ControllerKind | None:
        """None for a plugin that is not loaded."""
        return (CONTROLLERS if self.uses_plugin else CONTROLLERS | BASELINES).get(self.controller)

    @property
    def learns(self) -> bool:
        return self.controller == LEARNING and not self.uses_plugin

    @property
    def has_l1(self) -> bool:
        """Its feedback loop is L1's, and so are its linear model and the gains to tune. Learning only feeds forward."""
        return self.controller in L1_LAWS or self.learns

    @property
    def switch_name(self) -> str:
        """What the operator's switch turns on."""
        return "L1" if self.controller in L1_LAWS else self.controller

    @property
    def baseline(self) -> str:
        """The built-in law that flies. A plugin that is a whole controller may be built on the paper's."""
        kind = self.controller_kind
        return self.controller if self.controller in L1_LAWS else kind.baseline if kind else "paper"

    @property
    def baseline_section(self) -> str:
        return str(CONTROLLERS[self.baseline].section_at(self.level))

    @property
    def gains_section(self) -> str | None:
        """The dotted key of the section that holds the gains in use."""
        kind = self.controller_kind
        if kind is None or kind.gains is not None:
            return f"plugins.{gains_key(self.controller)}"
        return kind.section_at(self.level)

    @property
    def gains(self) -> Parameters | None:
        """Those in use. A plugin's come as the class that it declared."""
        if (kind := self.controller_kind) is not None and kind.gains is not None:
            return kind.gains.model_validate(self.plugins.get(gains_key(self.controller), {}))
        return attrgetter(self.gains_section)(self) if kind is not None and self.gains_section else None

    def reads(self, key: str) -> bool:
        """False for a setting of another controller, level or simulator than those in use."""
        section, kind = key.partition(".")[0], self.controller_kind
        if section in ("sim", "stock_sim", "crazyflie_sim"):
            return key.startswith(self.vehicle_kind.plant)
        if section not in (*GAIN_SECTIONS, "plugins"):
            return True
        whole_plugin = self.uses_plugin and not (kind and kind.augmentation)  # It may be built on anything.
        own = key.startswith((f"{self.gains_section}.".lower(), f"{self.baseline_section}."))
        return own or (whole_plugin and section != "plugins")

    @property
    def absent_plugins(self) -> list[str]:
        """The sections under `plugins` that no loaded controller reads."""
        return sorted(self.plugins.keys() - set(map(gains_key, CONTROLLERS)))

    def require_controller(self) -> Self:
        """For whoever is about to fly with these."""
        if (kind := self.controller_kind) is None:
            key = gains_key(self.controller)
            other = f"remove plugins.{key} to fly the built-in one" * (key in BASELINES)
            raise InputError(
                f"controller {self.controller} comes from a plugin that is not loaded; give its file with "
                f"--plugin, or {other or 'choose another with --controller'}"
            )
        if kind.law(self.level) is None:
            raise InputError(
                f"controller {self.controller} has no law for the commands that {self.vehicle} takes"
            )
        return self

    def with_plugin_gains(self, source: str = "settings") -> "Settings":
        """Those of each loaded plugin checked, and given whole, so that a log holds their defaults too."""
        sections = self.plugins | {
            (key := gains_key(name)): checked_gains(name, self.plugins.get(key, {}), source)
            for name in CONTROLLERS
            if name not in L1_LAWS
        }
        return self.model_copy(update={"plugins": sections}) if sections else self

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
        after = self.changed_unchecked(changes, source).with_plugin_gains(source)
        for name in after.absent_plugins:
            if after.plugins[name] != self.plugins.get(name):
                raise InputError(
                    f"{source}: plugins.{name}: no such plugin is loaded; give its file with --plugin"
                )
        return after.require_controller() if after.controller_kind else after

    def changed_unchecked(self, changes: Mapping[str, Any], source: str = "settings") -> "Settings":
        """As `changed`, with no say for any plugin: a log may be of another version of it than is loaded."""
        tree = self.model_dump()
        if self.vicon.port == self.vicon.kind.port:  # The usual port changes with the source.
            del tree["vicon"]["port"]
        for key, value in flattened(changes).items():
            *sections, leaf = usual_name(key).split(".")
            branch = tree
            for section in sections:
                branch = branch.setdefault(as_spelt(section, branch), {})
                if not isinstance(branch, dict):
                    raise InputError(f"{source}: {key}: {section} is a value, not a section")
            branch[as_spelt(leaf, branch)] = value
        for name in tree.keys() & map(gains_key, CONTROLLERS) - Settings.model_fields.keys():
            raise InputError(f"{source}: unknown key {name}; a plugin's gains go under plugins.{name}")
        return validated(Settings, tree, source)

    def changes_from(self, other: "Settings") -> dict[str, Any]:
        """The dotted keys at which this differs from `other`, with this one's values."""
        theirs = flattened(other.model_dump())
        return {key: value for key, value in flattened(self.model_dump()).items() if value != theirs.get(key)}


def usual_name(key: str) -> str:
    """A dotted key, with its section under the name that it has in the settings."""
    section, dot, rest = key.partition(".")
    return OTHER_NAMES.get(section.strip().lower(), section) + dot + rest


def as_spelt(key: str, known: Iterable[str]) -> str:
    """The one of `known` that `key` means, in any letter case; or else `key` in small letters."""
    folded = key.lower().replace("-", "_")
    return next((name for name in known if name.lower().replace("-", "_") == folded), folded)


def flattened(tree: Mapping[str, Any], prefix: str = "") -> dict[str, Any]:
    flat: dict[str, Any] = {}
    for key, value in tree.items():
        if (prefix + key).count(".") >= MAX_KEY_DEPTH:
            raise InputError(f"{(prefix + key)[:60]}: no setting is nested this deep")
        flat |= flattened(value, f"{prefix}{key}.") if isinstance(value, Mapping) else {prefix + key: value}
    return flat


def shown(value: Any, digits: int = 6) -> str:
    """A setting's value for people to read, with no more digits than they would type."""
    if isinstance(value, list | tuple):
        return f"[{', '.join(shown(each, digits) for each in value)}]"
    return f"{value:.{digits}g}" if isinstance(value, float) else str(value)
