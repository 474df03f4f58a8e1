"""How to reach a Mambo, and the limits to give it."""

import math
from ipaddress import IPv4Address
from typing import Annotated

from pydantic import AfterValidator, Field, StrictInt, StrictStr, model_validator

from controllers.parameters import Number, Parameters
from controllers.sticks import StickLimits
from hardware.addresses import with_ports_apart


def _address(text: str) -> str:
    # Names are refused because looking one up can hang, and a Mambo's network has no name server.
    try:
        return str(IPv4Address(text))
    except ValueError:
        raise ValueError("must be an IPv4 address, such as 192.168.99.3") from None


def _address_or_empty(text: str) -> str:
    return text and _address(text)


class MamboSettings(Parameters):
    host: Annotated[StrictStr, AfterValidator(_address)] = Field(
        "192.168.99.3", description="WiFi: the Mambo's IPv4 address"
    )
    port: StrictInt = Field(44444, ge=1, le=65535, description="WiFi: the Mambo's TCP port")
    local_address: Annotated[StrictStr, AfterValidator(_address_or_empty)] = Field(
        "", description="WiFi: our IPv4 address; empty for the one that faces the Mambo"
    )
    local_port: StrictInt = Field(
        0, ge=0, le=65535, description="WiFi: our UDP port; 0 for 43210, or any other if that is taken"
    )
    ble_device: StrictStr = Field(
        "", max_length=248, description="Bluetooth: name or address; empty for the only free Mambo in range"
    )
    max_tilt_deg: Number = Field(25.0, ge=1, le=45, description="Tilt at full stick, degrees")
    max_climb: Number = Field(2.0, ge=0.1, le=5, description="Climb rate at full stick, m/s")
    max_yaw_rate_deg: Number = Field(100.0, ge=10, le=720, description="Yaw rate at full stick, degrees/s")
    max_altitude: Number = Field(3.0, ge=0.5, le=30, description="The firmware's own ceiling, m")
    command_rate_hz: Number = Field(20.0, ge=8, le=100, description="Rate of piloting commands, Hz")
    link_timeout: Number = Field(
        1.2, ge=0.3, le=10, description="The link is lost when either direction is silent this long, s"
    )
    connect_timeout: Number = Field(
        30.0, ge=0.1, le=60, description="Limit on each step of connecting and starting up, s"
    )
    scan_time: Number = Field(3.0, ge=0.1, le=30, description="Bluetooth: how long to look for Mambos, s")
    close_timeout: Number = Field(
        3.0, ge=0, le=60, description="How long closing waits for Land or Emergency to be acknowledged, s"
    )

    @model_validator(mode="before")
    @classmethod
    def _ports_apart(cls, data: object) -> object:
        return with_ports_apart(cls, data, host="port", local_address="local_port")

    @property
    def limits(self) -> StickLimits:
        """The limits to ask for. The vehicle may grant less."""
        return StickLimits(
            math.radians(self.max_tilt_deg), self.max_climb, math.radians(self.max_yaw_rate_deg)
        )
