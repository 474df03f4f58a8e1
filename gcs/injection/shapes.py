"""Common signals from a few numbers. Each becomes an ordinary expression, so cards and logs carry it."""

from typing import Annotated, Literal, Self

from pydantic import Field, StrictInt, model_validator

from controllers.parameters import Number, Parameters
from controllers.records import PERIOD, RATE_HZ
from gcs.values.signals import DELAY, GAIN_CHANNELS

Frequency = Annotated[Number, Field(ge=0.001, le=RATE_HZ / 4)]
Time = Annotated[Number, Field(ge=PERIOD, le=3600)]

# The numbers that each shape takes, with a value to start from. One that starts as None may be left out.
SHAPES: dict[str, dict[str, float | None]] = {
    "step": {"duration": None},
    "pulse": {"width": 0.5, "frequency": None, "duration": None},
    "sine": {"frequency": 0.2, "duration": None},
    "chirp": {"frequency": 0.1, "end_frequency": 2, "duration": 20},
    "noise": {"frequency": 1, "seed": 1, "duration": None},
    "ramp": {"duration": 30},
}


def usual_amplitude(channel: str) -> float:
    """Plain to see, and harmless, on every vehicle."""
    return (
        0.2 if channel in GAIN_CHANNELS else {"thrust": 0.1, "yaw": 0.0003, DELAY: 0.01}.get(channel, 0.001)
    )


class Shaped(Parameters):
    shape: Literal["step", "pulse", "sine", "chirp", "noise", "ramp"]
    amplitude: Number = Field(ge=-10, le=10, description="In the channel's unit")
    frequency: Frequency | None = Field(
        None, description="Of a sine, of pulses, or of noise at its fastest, Hz"
    )
    end_frequency: Frequency | None = Field(None, description="That a chirp reaches, Hz")
    width: Time | None = Field(None, description="Of a pulse, s")
    seed: Annotated[StrictInt, Field(ge=0, lt=10**9)] | None = None
    duration: Time | None = None

    @model_validator(mode="after")
    def _complete(self) -> Self:
        for name, usual in SHAPES[self.shape].items():
            if usual is not None and getattr(self, name) is None:
                raise ValueError(f"a {self.shape} needs its {name.replace('_', ' ')}")
        if self.width and self.frequency and self.width * self.frequency >= 1:
            raise ValueError(f"pulses {self.width:g} s wide leave no gap at {self.frequency:g} Hz")
        return self

    @property
    def lasts(self) -> float | None:
        """Seconds; a single pulse is over when it is."""
        single = self.shape == "pulse" and self.frequency is None
        return self.duration or (self.width if single else None)

    def expression(self, channel: str) -> str:
        """A gain varies about one, and a delay between zero and the amplitude."""
        size, unit = self.amplitude, self._unit_signal()
        if channel == DELAY and self.shape in ("sine", "chirp", "noise"):
            size, unit = size / 2, f"(1 + {unit})" if self.shape == "noise" else f"(1 - cos{unit[3:]})"
        text = f"{abs(size):.10g}" + (f"*{unit}" if unit else "")
        if channel in GAIN_CHANNELS:
            return f"1 {'-' if size < 0 else '+'} {text}"
        return "-" * (size < 0) + text

    def _unit_signal(self) -> str:
        frequency, duration = self.frequency or 0.0, self.duration or 0.0
        match self.shape:
            case "pulse":
                return f"(t{f' % {1 / frequency:.10g}' if frequency else ''} < {self.width:.10g})"
            case "sine":
                return f"sin(2*pi*{frequency:.10g}*t)"
            case "chirp":
                sweep = ((self.end_frequency or 0.0) - frequency) / (2 * duration)
                return f"sin(2*pi*({frequency:.10g} {'-' if sweep < 0 else '+'} {abs(sweep):.10g}*t)*t)"
            case "noise":  # Two values make one swing.
                return f"noise({2 * frequency:.10g}*t, {self.seed})"
            case "ramp":
                return f"t/{duration:.10g}"
        return ""
