"""Where the poses come from, and how the room and the marker body relate to the vehicle."""

from typing import Annotated, Literal, Self

from pydantic import AfterValidator, Field, Strict, model_validator

from controllers.geometry import E1, E2, E3, Vec3
from controllers.parameters import Number, Parameters, one_of
from hardware.addresses import host_name, with_ports_apart
from hardware.mocap.sources import SOURCES

Axis = Literal["+x", "-x", "+y", "-y", "+z", "-z"]
AXES: dict[Axis, Vec3] = {"+x": E1, "-x": -E1, "+y": E2, "-y": -E2, "+z": E3, "-z": -E3}
MAX_NAME_LENGTH = 128

_Source = Annotated[str, AfterValidator(lambda name: one_of(name, SOURCES))]
_Host = Annotated[str, Field(max_length=253), AfterValidator(host_name)]
_Port = Annotated[int, Strict(), Field(ge=1, le=65_535)]
_InRoom = Annotated[Number, Field(ge=-100, le=100)]
_OnVehicle = Annotated[Number, Field(ge=-0.5, le=0.5)]


class MocapSettings(Parameters):
    source: _Source = Field(
        default="datastream", description="datastream (the SDK), or udp (Tracker's object stream)"
    )
    host: _Host = Field(
        default="127.0.0.1", description="Name or IPv4 address of the computer running Tracker, or host:port"
    )
    port: _Port = Field(default=801, description="TCP port of the DataStream server")
    udp_address: _Host = Field(
        default="0.0.0.0",
        description="This computer's address that the UDP stream is sent to; 0.0.0.0 is any",
    )
    udp_port: _Port = Field(default=51_001, description="Port that the UDP stream is sent to")
    udp_rate_hz: Number = Field(
        default=100.0, ge=10, le=2000, description="Tracker's frame rate, which the UDP stream omits, Hz"
    )
    subject: str = Field(
        default="mambo",
        max_length=MAX_NAME_LENGTH,
        description="The vehicle's object in Tracker; case matters. Empty lists the objects",
    )
    north: Axis = Field(default="+x", description="The room's axis that is north")
    east: Axis = Field(default="-y", description="The room's axis that is east")
    down: Axis = Field(default="-z", description="The room's axis that is down")
    origin: tuple[_InRoom, _InRoom, _InRoom] = Field(
        default=(0.0, 0.0, 0.0), description="The flight's origin on the floor, in the room's own x, y, z, m"
    )
    marker_offset: tuple[_OnVehicle, _OnVehicle, _OnVehicle] = Field(
        default=(0.0, 0.0, 0.0),
        description="The marker body's origin from the vehicle's centre: forward, right, down, m",
    )
    marker_yaw_deg: Number = Field(
        default=0.0,
        ge=-180,
        le=180,
        description="Heading of the marker body while the nose points north, clockwise from above, degrees",
    )

    @model_validator(mode="before")
    @classmethod
    def _ports_apart(cls, data: object) -> object:
        return with_ports_apart(cls, data, host="port", udp_address="udp_port")

    @model_validator(mode="after")
    def _axes_are_right_handed(self) -> Self:
        if AXES[self.north].cross(AXES[self.east]) != AXES[self.down]:
            raise ValueError(
                f"north {self.north}, east {self.east} and down {self.down} "
                "must be three different axes that form a right-handed frame"
            )
        return self
