"""How to reach a Crazyflie, and what the station believes about it."""

import re
from ipaddress import IPv4Address
from typing import Annotated

from pydantic import AfterValidator, BeforeValidator, Field, StrictStr

from controllers.parameters import Number, Parameters, one_of
from hardware.crazyflie.onboard import PROFILES, Profile
from hardware.crazyflie.telemetry import MOST_EXTRA

INSTALL_CFLIB = 'Install the extra `crazyflie`: pip install ".[crazyflie]" in the folder of l1gcs.'

_RADIO = re.compile(
    r"RADIO://(\d|[0-9A-Z]{10,32})/(\d{1,3})/(250K|1M|2M)(?:/(?:0X)?([0-9A-F]{1,10}))?/?", re.ASCII
)
_UDP = re.compile(r"UDP://([\d.]+|LOCALHOST):(\d{1,5})/?", re.ASCII)
_VARIABLE = re.compile(r"(?=.{3,25}$)\w+\.\w+", re.ASCII)


def _uri(text: str) -> str:
    """In one spelling. cflib would take a rate that it does not know for 2M, and a host name can hang it."""
    if radio := _RADIO.fullmatch(text.strip().upper()):
        dongle, channel, rate, address = radio.groups("E7E7E7E7E7")
        if int(channel) > 125:
            raise ValueError("the channel must be from 0 to 125")
        return f"radio://{dongle}/{int(channel)}/{rate}/{address:0>10}"
    if (udp := _UDP.fullmatch(text.strip().upper())) and 0 < int(udp[2]) < 65536:
        return f"udp://{IPv4Address(udp[1].replace('LOCALHOST', '127.0.0.1'))}:{int(udp[2])}"
    raise ValueError(
        "must be radio://DONGLE/CHANNEL/RATE/ADDRESS with a rate of 250K, 1M or 2M, such as "
        "radio://0/80/2M/E7E7E7E7E7, or udp://127.0.0.1:PORT for an emulator"
    )


def _variables(given: object) -> object:
    """A list, or names in one text."""
    names = re.findall(r"[^\s,;]+", given) if isinstance(given, str) else given
    if not isinstance(names, list | tuple):
        return names
    for name in names:
        if not (isinstance(name, str) and _VARIABLE.fullmatch(name)):
            raise ValueError("give each variable as group.name, as cfclient lists it, such as acc.z")
    return tuple({name.lower(): name for name in names}.values())


class CrazyflieSettings(Parameters):
    uri: Annotated[StrictStr, AfterValidator(_uri)] = Field(
        "radio://0/80/2M/E7E7E7E7E7",
        max_length=200,
        description="The address, as cfclient shows it",
    )
    profile: Annotated[StrictStr, AfterValidator(lambda name: one_of(name, PROFILES))] = Field(
        "brushless", description=" or ".join(PROFILES)
    )
    mass: Number = Field(0.046, ge=0.02, le=0.2, description="Mass as flown, with battery and markers, kg")
    checked_frames: StrictStr = Field(
        "", max_length=600, description="The server, subject and axes that have passed the frame check"
    )
    log: Annotated[tuple[str, ...], BeforeValidator(_variables)] = Field(
        (), max_length=MOST_EXTRA, description='Further variables of the firmware to log, such as ["acc.z"]'
    )
    link_timeout: Number = Field(
        0.5, ge=0.2, le=10, description="The link is lost when the Crazyflie is silent this long, s"
    )
    connect_timeout: Number = Field(
        3.0, ge=0.1, le=60, description="Connecting has failed when nothing answers for this long, s"
    )

    @property
    def dongle(self) -> str:
        """The part of the URI that names a Crazyradio. Empty for an emulator."""
        return self.uri.rsplit("/", 3)[0] if self.uri.startswith("radio:") else ""

    @property
    def build(self) -> Profile:
        return PROFILES[self.profile]
