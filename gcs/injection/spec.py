"""The description of one injection."""

from collections.abc import Iterable
from typing import Annotated, Self

from pydantic import BeforeValidator, Field, StrictStr, model_validator

from controllers.geometry import ZERO, Vec3
from controllers.parameters import Number, Parameters, Seconds, one_of
from controllers.records import Channels
from gcs.errors import InputError
from gcs.expressions import Expression
from gcs.files.toml import validated
from gcs.settings.model import Settings

# Seconds since the injection began, and the estimated state in NED.
VARIABLES = ("t", "x", "y", "z", "vx", "vy", "vz")
GAIN_CHANNELS = tuple(f"{channel}_gain" for channel in Channels._fields)
CHANNELS = Channels._fields + GAIN_CHANNELS
MAX_SCALE = 5.0


def _checked(text: object) -> str:
    if isinstance(text, bool) or not isinstance(text, str | int | float):
        raise ValueError('must be an expression, such as "0.1*sin(t)"')
    return Expression(str(text), VARIABLES).text if text != "" else ""


Signal = Annotated[str, BeforeValidator(_checked)]
Airspeed = Annotated[Number, Field(ge=-20, le=20)]


class Injection(Parameters):
    """Signals in the paper's units, N and N·m, at both command levels. An empty signal is absent."""

    name: StrictStr = Field("custom", min_length=1, max_length=80)
    thrust: Signal = Field("", description="Added, N")
    roll: Signal = Field("", description="Added, N·m")
    pitch: Signal = Field("", description="Added, N·m")
    yaw: Signal = Field("", description="Added, N·m")
    thrust_gain: Signal = Field("", description="β, which multiplies the command")
    roll_gain: Signal = ""
    pitch_gain: Signal = ""
    yaw_gain: Signal = ""
    wind: tuple[Airspeed, Airspeed, Airspeed] = Field((0.0, 0.0, 0.0), description="Simulators: NED, m/s")
    propeller_loss: Number = Field(0.0, ge=0, le=1, description="`sim`: share of rotor 1's thrust lost")
    slung_mass: Number = Field(0.0, ge=0, le=0.1, description="`sim`: weight on a string, kg")
    scale: Number = Field(1.0, ge=0, le=MAX_SCALE, description="Multiplies the whole effect")
    duration: Seconds | None = Field(None, description="It ends by itself after this long, s")

    @model_validator(mode="after")
    def _does_something(self) -> Self:
        if not (self.signals or Vec3(*self.wind) != ZERO or self.propeller_loss or self.slung_mass):
            raise ValueError(f"it injects nothing; give one of {', '.join(CHANNELS)}, or a physical fault")
        return self

    @property
    def signals(self) -> dict[str, str]:
        return {channel: text for channel in CHANNELS if (text := getattr(self, channel))}

    def refusal(self, settings: Settings) -> str | None:
        """Why it cannot be done to this vehicle, if it cannot."""
        if (self.propeller_loss or self.slung_mass) and settings.vehicle != "sim":
            return "it needs the rotors and rigid body that only `sim` has"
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
            channel, text = one_of(channel, CHANNELS), _checked(text)
        except ValueError as error:
            raise InputError(f"injection {assignment[:80]!r}: {error}") from None
        joint = "*" if channel in GAIN_CHANNELS else "+"
        signals[channel] = f"({signals[channel]}){joint}({text})" if channel in signals else text
    return validated(Injection, {"name": name} | signals, "injection")
