"""What a vehicle is told. Everything that depends on it asks the level, and never tests which one it is."""

from controllers.records import Level
from gcs.levels.interface import CommandLevel
from gcs.levels.moment import MomentLevel
from gcs.levels.rate import RateLevel
from gcs.levels.stock import StockLevel
from gcs.registry import vehicle_names
from gcs.settings.model import Settings

LEVELS: dict[Level, CommandLevel] = {
    Level.MOMENT: MomentLevel(),
    Level.STOCK: StockLevel(),
    Level.RATE: RateLevel(),
}


def identifiable_vehicles() -> str:
    return vehicle_names(lambda kind: LEVELS[kind.level].identifiable)


def level_of(settings: Settings) -> CommandLevel:
    return LEVELS[settings.level]


def stand_in(settings: Settings) -> Settings:
    """A real vehicle becomes a simulated one that behaves as the controller's model of it says."""
    return settings if settings.vehicle_kind.simulated else level_of(settings).stand_in(settings)
