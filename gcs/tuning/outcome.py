"""What a search for gains gives, whether it went by the linear loops or by flying."""

from dataclasses import dataclass
from typing import Any, NamedTuple

from gcs.errors import InputError
from gcs.settings.model import Settings
from gcs.tuning import MARGIN_RANGE


class NoTuning(InputError):
    """The flights or the margin asked for do not allow one."""


class Prediction(NamedTuple):
    """From the linear loops, at worst over the identified uncertainty; or as flown. Errors are infinite if unstable."""

    stable: bool
    delay_margin_s: float
    gain_margin: float  # the factor by which the vehicle may respond more strongly
    # RMS, for a standard disturbance and path; from the linear loops, on one horizontal axis.
    error_off_m: float
    error_on_m: float


@dataclass(frozen=True)
class Tuned:
    original: Settings
    settings: Settings  # differs from `original` only in gains, and in `stock.model`
    margin: float  # s, as asked for
    before: Prediction
    after: Prediction
    warnings: tuple[str, ...] = ()
    simulator: Settings | None = None  # on which the gains were flown, if they were found so

    @property
    def changes(self) -> dict[str, Any]:
        """By dotted key, as `Retune` takes them."""
        return self.settings.changes_from(self.original)

    @property
    def reversal(self) -> dict[str, Any]:
        """The changes that undo `changes`."""
        return self.original.changes_from(self.settings)


def check_margin(margin: float) -> None:
    least, most = MARGIN_RANGE
    if not least <= margin <= most:
        raise InputError(f"margin: {margin:g} is not between {least} and {most}; it is in seconds")


def in_usual_room(settings: Settings) -> Settings:
    """It is the gains that are on trial, not whether a path fits the user's room."""
    usual = Settings()
    safety = settings.safety.model_copy(update={"fence": usual.safety.fence})
    return settings.model_copy(update={"guidance": usual.guidance, "safety": safety})


def on_its_model(settings: Settings) -> Settings:
    """With a `stock-sim` that is just what `stock.model` says, and nothing else of the user's simulator."""
    usual = Settings()
    plant = usual.stock_sim.model_copy(update=settings.stock.model.model_dump())
    return in_usual_room(settings).model_copy(
        update={"vehicle": "stock-sim", "stock_sim": plant, "sim": usual.sim}
    )
