"""The description of one injection."""

from collections.abc import Iterable
from typing import Annotated, Self

from pydantic import Field, model_validator

from controllers.geometry import ZERO, Vec3
from controllers.parameters import Number, one_of
from gcs.errors import InputError
from gcs.files.toml import validated
from gcs.registry import VEHICLES
from gcs.settings.model import Settings
from gcs.values.signals import CHANNELS, GAIN_CHANNELS, VARIABLES, SavedSignals, Signals, checked_signal

__all__ = ["CHANNELS", "GAIN_CHANNELS", "MAX_SCALE", "VARIABLES", "Injection", "parse_signals"]

MAX_SCALE = 5.0
Airspeed = Annotated[Number, Field(ge=-20, le=20)]


class Injection(Signals):
    """Signals on any of `CHANNELS`, and a simulator's physical faults."""

    wind: tuple[Airspeed, Airspeed, Airspeed] = Field((0.0, 0.0, 0.0), description="Simulators: NED, m/s")
    propeller_loss: Number = Field(0.0, ge=0, le=1, description="Simulated: share of rotor 1's thrust lost")
    slung_mass: Number = Field(0.0, ge=0, le=0.1, description="Simulated: weight on a string, kg")
    scale: Number = Field(1.0, ge=0, le=MAX_SCALE, description="Multiplies the whole effect")

    @model_validator(mode="after")
    def _does_something(self) -> Self:
        if not (self.signals or Vec3(*self.wind) != ZERO or self.propeller_loss or self.slung_mass):
            raise ValueError(f"it injects nothing; give one of {', '.join(CHANNELS)}, or a physical fault")
        return self

    @staticmethod
    def saved_as(button: SavedSignals) -> "Injection":
        return Injection(**button.model_dump())

    def refusal(self, settings: Settings) -> str | None:
        """Why it cannot be done to this vehicle, if it cannot."""
        if (self.propeller_loss or self.slung_mass) and not settings.vehicle_kind.has_rotors:
            able = " and ".join(f"`{name}`" for name, kind in VEHICLES.items() if kind.has_rotors)
            return f"it needs the rotors and rigid body that only {able} have"
        if Vec3(*self.wind) != ZERO and not settings.vehicle_kind.simulated:
            return "wind can be injected only in simulation"
        return None


def parse_signals(assignments: Iterable[str], name: str = "custom") -> Injection:
    """From `CHANNEL=EXPRESSION` texts. Several on one channel add, or for a gain multiply."""
    signals: dict[str, str] = {}
    for assignment in assignments:
        channel, equals, text = assignment.partition("=")
        try:
            if not equals or not text.strip():
                raise ValueError("write CHANNEL=EXPRESSION, such as pitch=0.001*sin(t)")
            channel, text = one_of(channel, CHANNELS), checked_signal(text)
        except ValueError as error:
            raise InputError(f"injection {assignment[:80]!r}: {error}") from None
        joint = "*" if channel in GAIN_CHANNELS else "+"
        signals[channel] = f"({signals[channel]}){joint}({text})" if channel in signals else text
    return validated(Injection, {"name": name} | signals, "injection")
