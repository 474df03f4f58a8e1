"""A simulated fan: a jet of air across the room."""

import math
from collections.abc import Iterable
from typing import NamedTuple

from pydantic import Field, StrictBool

from controllers.geometry import Vec3
from controllers.parameters import Number, Parameters


class Jet(NamedTuple):
    """Wind toward the east, at every height, that falls off to north and south as a Gaussian."""

    place: float  # m north
    width: float  # m, the standard deviation
    speed: float  # m/s on its axis


class FanSettings(Parameters):
    """The injection `fan` switches it on."""

    on: StrictBool = Field(False, description="The fan blows all the time, and not only when it is injected")
    place: Number = Field(0.3, ge=-50, le=50, description="North of the origin, m")
    width: Number = Field(0.25, ge=0.02, le=10, description="Standard deviation of its jet, m")
    speed: Number = Field(3.0, ge=-20, le=20, description="Toward the east, on its axis, m/s")

    def jet(self, share: float = 1.0, shift: float = 0.0) -> Jet:
        return Jet(self.place + shift, self.width, self.speed * share)

    @property
    def standing(self) -> tuple[Jet, ...]:
        return (self.jet(),) if self.on else ()


def with_jets(wind: Vec3, jets: Iterable[Jet], position: Vec3) -> Vec3:
    """The air's velocity at this place, NED, m/s."""
    for place, width, speed in jets:
        off_axis = (position.x - place) / width
        wind = Vec3(wind.x, wind.y + speed * math.exp(-off_axis * off_axis / 2), wind.z)
    return wind
