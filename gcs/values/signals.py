"""Signals to inject, by channel, and those that a profile keeps as buttons."""

from typing import Annotated, Any, Self

from pydantic import (
    AfterValidator,
    BeforeValidator,
    Field,
    StrictStr,
    field_validator,
    model_serializer,
    model_validator,
)

from controllers.parameters import Parameters, Seconds
from controllers.records import Channels
from gcs.expressions import Expression

# Seconds since the injection began, and the estimated state in NED.
VARIABLES = ("t", "x", "y", "z", "vx", "vy", "vz")
GAIN_CHANNELS = tuple(f"{channel}_gain" for channel in Channels._fields)
DELAY = "delay"
CHANNELS = (*Channels._fields, *GAIN_CHANNELS, DELAY)
MAX_BUTTONS = 24
ABSURD_DELAY = 1.0  # s; one that passes this in its first seconds was meant in ms


def checked_signal(text: object) -> str:
    if isinstance(text, bool) or not isinstance(text, str | int | float):
        raise ValueError('must be an expression, such as "0.1*sin(t)"')
    return Expression(str(text), VARIABLES).text if text != "" else ""


Signal = Annotated[str, BeforeValidator(checked_signal)]


class Signals(Parameters):
    """In the paper's units, N and N·m, at every command level. An empty signal is absent."""

    name: StrictStr = Field("custom", min_length=1, max_length=80)
    thrust: Signal = Field("", description="Added, N")
    roll: Signal = Field("", description="Added, N·m")
    pitch: Signal = Field("", description="Added, N·m")
    yaw: Signal = Field("", description="Added, N·m")
    thrust_gain: Signal = Field("", description="β, which multiplies the command")
    roll_gain: Signal = ""
    pitch_gain: Signal = ""
    yaw_gain: Signal = ""
    delay: Signal = Field("", description="For which every command is held back, s")
    duration: Seconds | None = Field(None, description="It ends by itself after this long, s")

    @field_validator("delay")
    @classmethod
    def _in_seconds(cls, text: str) -> str:
        """Cut to the cap, a delay typed in ms would be the worst that is allowed."""
        if text:
            signal, at_rest = Expression(text, VARIABLES), [0.0] * (len(VARIABLES) - 1)
            early = [signal(step / 4, *at_rest) for step in range(20)]
            if any(value >= ABSURD_DELAY for value in early):
                raise ValueError("a delay is in seconds: for 15 ms, write 0.015")
            if all(value < 0 for value in early) and len(set(early)) == 1:
                raise ValueError("a delay cannot be negative")
        return text

    @property
    def signals(self) -> dict[str, str]:
        return {channel: text for channel in CHANNELS if (text := getattr(self, channel))}


class SavedSignals(Signals):
    """A button in the Inject tab."""

    name: StrictStr = Field(min_length=1, max_length=40)

    @field_validator("name")
    @classmethod
    def _tidy(cls, name: str) -> str:
        if not name.isprintable() or not name.strip() or "=" in name:
            raise ValueError("a name is one line of text, without an equals sign")
        return name.strip()

    @model_validator(mode="after")
    def _does_something(self) -> Self:
        if not self.signals:
            raise ValueError(f"it injects nothing; give one of {', '.join(CHANNELS)}")
        return self

    @model_serializer
    def _as_typed(self) -> dict[str, Any]:
        """TOML has no word for none."""
        return {"name": self.name, **self.signals} | (
            {} if self.duration is None else {"duration": self.duration}
        )


def _distinct(buttons: tuple[SavedSignals, ...]) -> tuple[SavedSignals, ...]:
    names = [button.name.lower() for button in buttons]
    if twice := [button.name for button in buttons if names.count(button.name.lower()) > 1]:
        raise ValueError(f"two buttons are called {twice[0]}")
    return buttons


Buttons = Annotated[tuple[SavedSignals, ...], Field(max_length=MAX_BUTTONS), AfterValidator(_distinct)]
