"""How to reach a Crazyflie, and what the station believes about it."""

from typing import Annotated

from pydantic import AfterValidator, Field, StrictStr

from controllers.parameters import Number, Parameters, one_of
from hardware.crazyflie.onboard import PROFILES, Profile


class CrazyflieSettings(Parameters):
    uri: StrictStr = Field(
        "radio://0/80/2M/E7E7E7E7E7", max_length=200, description="Where cflib finds the Crazyflie"
    )
    profile: Annotated[StrictStr, AfterValidator(lambda name: one_of(name, PROFILES))] = Field(
        "brushless", description="brushless or 2.1+"
    )
    mass: Number = Field(0.046, ge=0.02, le=0.2, description="Mass as flown, with battery and markers, kg")

    @property
    def build(self) -> Profile:
        return PROFILES[self.profile]
