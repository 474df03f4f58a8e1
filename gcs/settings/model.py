"""The tree of settings. Each part is declared beside the code that uses it."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any, Self

from pydantic import Field, StrictInt, StrictStr, field_validator, model_validator

from controllers.estimation.estimator import EstimatorSettings
from controllers.laws.tuning import Airframe, ExtendedTuning, MomentTuning, StockTuning
from controllers.parameters import Parameters, one_of
from controllers.records import Level
from controllers.trajectories.guidance import GuidanceSettings
from gcs.errors import InputError
from gcs.files.toml import validated
from gcs.folders import data_folder
from gcs.registry import CONTROLLERS, VEHICLES, VehicleKind
from gcs.safety.limits import SafetySettings
from hardware.mambo.settings import MamboSettings
from hardware.sim.quadrotor import SimSettings
from hardware.sim.stock_plant import StockSimSettings
from hardware.vicon.settings import ViconSettings

SETTINGS_FORMAT = 1
MAX_KEY_DEPTH = 8


class LogSettings(Parameters):
    folder: StrictStr = Field("", description="Where logs go; empty for `logs` in the user's data folder")

    @property
    def path(self) -> Path:
        return Path(self.folder).expanduser() if self.folder else data_folder() / "logs"


def readable_format(version: int, newest: int) -> int:
    if not 1 <= version <= newest:
        raise ValueError(f"this l1gcs reads formats up to {newest}; a later one needs a newer l1gcs")
    return version


class Settings(Parameters):
    format: StrictInt = Field(SETTINGS_FORMAT, description="Version of this file's format")
    vehicle: StrictStr = Field("sim", description="sim, stock-sim, mambo-wifi or mambo-ble")
    controller: StrictStr = Field("paper", description="paper or extended")
    seed: StrictInt = Field(0, ge=0, lt=2**63, description="Seed of the simulators' noise")
    airframe: Airframe = Airframe()
    paper: MomentTuning = MomentTuning()
    extended: ExtendedTuning = ExtendedTuning()
    stock: StockTuning = StockTuning()
    estimator: EstimatorSettings = EstimatorSettings()
    guidance: GuidanceSettings = GuidanceSettings()
    safety: SafetySettings = SafetySettings()
    sim: SimSettings = SimSettings()
    stock_sim: StockSimSettings = StockSimSettings()
    vicon: ViconSettings = ViconSettings()
    mambo: MamboSettings = MamboSettings()
    log: LogSettings = LogSettings()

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
        if self.level is Level.STOCK and CONTROLLERS[self.controller].stock is None:
            raise ValueError(
                f"controller {self.controller} needs thrust and moments, which {self.vehicle} does not take"
            )
        if self.guidance.hover_altitude > self.safety.fence.ceiling - 0.2:
            raise ValueError("guidance.hover_altitude must be at least 0.2 m below safety.fence.ceiling")
        return self

    @property
    def vehicle_kind(self) -> VehicleKind:
        return VEHICLES[self.vehicle]

    @property
    def level(self) -> Level:
        return self.vehicle_kind.level

    @property
    def gains_section(self) -> str | None:
        """The section that holds the gains in use."""
        return "stock" if self.level is Level.STOCK else CONTROLLERS[self.controller].section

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
