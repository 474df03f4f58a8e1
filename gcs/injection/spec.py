"""The description of one injection."""

import re
from collections.abc import Iterable
from typing import Annotated, Any, Self

from pydantic import Field, model_validator

from controllers.parameters import Number, one_of
from gcs.errors import InputError
from gcs.files.toml import validated
from gcs.registry import VEHICLES
from gcs.settings.model import Settings, shown
from gcs.values.signals import CHANNELS, GAIN_CHANNELS, VARIABLES, SavedSignals, Signals, checked_signal

__all__ = ["CHANNELS", "FAULTS", "GAIN_CHANNELS", "MAX_SCALE", "VARIABLES", "Injection", "parse_signals"]

MAX_SCALE = 5.0
FAULTS = ("wind", "fan", "fan_shift", "propeller_loss", "slung_mass", "added_mass")
Airspeed = Annotated[Number, Field(ge=-20, le=20)]


class Injection(Signals):
    """Signals on any of `CHANNELS`, and a simulator's physical faults."""

    wind: tuple[Airspeed, Airspeed, Airspeed] = Field((0.0, 0.0, 0.0), description="Simulators: NED, m/s")
    fan: Number = Field(0.0, ge=-5, le=5, description="Simulators: the jet of `sim.fan`, times this")
    fan_shift: Number = Field(0.0, ge=-50, le=50, description="Moves that jet to the north, m")
    propeller_loss: Number = Field(0.0, ge=0, le=1, description="Simulated: share of rotor 1's thrust lost")
    slung_mass: Number = Field(0.0, ge=0, le=0.1, description="Simulated: weight on a string, kg")
    added_mass: Number = Field(0.0, ge=-0.02, le=0.1, description="Simulators: change of mass, kg")
    scale: Number = Field(1.0, ge=0, le=MAX_SCALE, description="Multiplies the whole effect")

    @model_validator(mode="after")
    def _does_something(self) -> Self:
        if self.fan_shift and not self.fan:
            raise ValueError("fan_shift moves the fan, so give fan = 1 with it")
        if not (self.signals or self.faults):
            raise ValueError(f"it injects nothing; give one of {', '.join(CHANNELS)}, or a physical fault")
        return self

    @property
    def faults(self) -> dict[str, Any]:
        return {key: value for key in FAULTS if (value := getattr(self, key)) not in (0, (0, 0, 0))}

    @property
    def title(self) -> str:
        """Its name, or what it injects if nobody has named it."""
        if not re.fullmatch(r"custom( \d+)?", self.name):
            return self.name
        faults = {key: shown(value) for key, value in self.faults.items()}
        return ", ".join(f"{key} = {text}" for key, text in (self.signals | faults).items())

    @staticmethod
    def saved_as(button: SavedSignals) -> "Injection":
        return Injection(**button.model_dump())

    def refusal(self, settings: Settings) -> str | None:
        """Why it cannot be done to this vehicle, if it cannot."""
        if (self.propeller_loss or self.slung_mass) and not settings.vehicle_kind.has_rotors:
            able = " and ".join(f"`{name}`" for name, kind in VEHICLES.items() if kind.has_rotors)
            return f"it needs the rotors and rigid body that only {able} have"
        if self.faults and not settings.vehicle_kind.simulated:
            return f"{next(iter(self.faults))} can be injected only in simulation"
        return None


def parse_signals(assignments: Iterable[str], name: str = "custom") -> Injection:
    """From `CHANNEL=EXPRESSION` and `FAULT=VALUE` texts. Several on one channel add, or for a gain multiply."""
    signals: dict[str, Any] = {}
    for assignment in assignments:
        channel, equals, text = assignment.partition("=")
        try:
            if not equals or not text.strip():
                raise ValueError("write CHANNEL=EXPRESSION, such as pitch=0.001*sin(t)")
            if (channel := one_of(channel, (*CHANNELS, *FAULTS))) in FAULTS:
                if channel in signals:
                    raise ValueError(f"{channel} is given twice")
                signals[channel] = _fault_value(text)
                continue
            text = checked_signal(text)
        except ValueError as error:
            raise InputError(f"injection {assignment[:80]!r}: {error}") from None
        joint = "*" if channel in GAIN_CHANNELS else "+"
        signals[channel] = f"({signals[channel]}){joint}({text})" if channel in signals else text
    return validated(Injection, {"name": name} | signals, "injection")


def _fault_value(text: str) -> float | list[float]:
    """A shell may have eaten the brackets of a list."""
    try:
        numbers = [float(part) for part in text.strip().strip("[]()").split(",", 3)]
    except ValueError:
        raise ValueError("a physical fault takes numbers, as in wind=[4,0,0] or slung_mass=0.01") from None
    return numbers if numbers[1:] else numbers[0]
