"""Which motion capture system is used, and how the room and the marker body relate to the vehicle."""

from typing import Annotated, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Field, Strict, StrictBool, model_validator

from controllers.geometry import E1, E2, E3, Vec3
from controllers.parameters import Number, Parameters, one_of
from hardware.addresses import host_name, with_ports_apart
from hardware.mocap.sources import SOURCES, VICON_PORT, SourceKind

Axis = Literal["+x", "-x", "+y", "-y", "+z", "-z"]
AXES: dict[Axis, Vec3] = {"+x": E1, "-x": -E1, "+y": E2, "-y": -E2, "+z": E3, "-z": -E3}
MAX_NAME_LENGTH = 128
MOST_TILT = 30  # degrees, of the marker body

_Source = Annotated[str, AfterValidator(lambda name: one_of(name, SOURCES))]
_Host = Annotated[str, Field(max_length=253), AfterValidator(host_name)]
_Port = Annotated[int, Strict(), Field(ge=1, le=65_535)]
_Subject = Annotated[str, BeforeValidator(lambda name: str(name) if type(name) is int else name)]
_InRoom = Annotated[Number, Field(ge=-100, le=100)]
_OnVehicle = Annotated[Number, Field(ge=-0.5, le=0.5)]
_USUAL_PORTS = ", ".join(
    f"{kind.port} for {name}"
    for name, kind in SOURCES.items()
    if any(f.key == "vicon.port" for f in kind.fields)
)


def nearest_axis(direction: Vec3) -> Axis:
    return max(AXES, key=lambda axis: AXES[axis].dot(direction))


class MocapSettings(Parameters):
    source: _Source = Field(
        default="datastream",
        description=", ".join(f"{name} ({kind.title})" for name, kind in SOURCES.items()),
    )
    host: _Host = Field(
        default="127.0.0.1", description="Name or IPv4 address of the motion capture computer, or host:port"
    )
    port: _Port = Field(default=VICON_PORT, description=f"The server's port. By default {_USUAL_PORTS}")
    udp_address: _Host = Field(
        default="0.0.0.0",
        description="This computer's address that Vicon's UDP stream is sent to; 0.0.0.0 is any",
    )
    udp_port: _Port = Field(default=51_001, description="Port that Vicon's UDP stream is sent to")
    udp_rate_hz: Number = Field(
        default=100.0, ge=10, le=2000, description="That stream's frame rate, until it has been measured, Hz"
    )
    subject: _Subject = Field(
        default="mambo",
        max_length=MAX_NAME_LENGTH,
        description="The vehicle's rigid body, by name, or in Motive by id; case matters. Empty lists the bodies",
    )
    north: Axis = Field(default="+x", description="The room's axis that is north")
    east: Axis = Field(default="-y", description="The room's axis that is east")
    down: Axis = Field(default="-z", description="The room's axis that is down")
    up_from_server: StrictBool = Field(
        default=True, description="Where the server tells its up axis, turn those three to agree with it"
    )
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
    marker_pitch_deg: Number = Field(
        default=0.0,
        ge=-MOST_TILT,
        le=MOST_TILT,
        description="Pitch of the marker body while the vehicle is level, degrees. The frame check measures it",
    )
    marker_roll_deg: Number = Field(
        default=0.0, ge=-MOST_TILT, le=MOST_TILT, description="Its roll to the right, likewise, degrees"
    )

    @model_validator(mode="before")
    @classmethod
    def _ports(cls, data: object) -> object:
        """Vicon's port stands for the usual one of any source, since files that were saved whole give it."""
        if not isinstance(data, dict):
            return data
        kind = SOURCES.get(str(data.get("source")).strip().lower())
        usual = VICON_PORT if kind is None else kind.port
        given = {
            key: value for key, value in data.items() if key != "port" or value not in (usual, VICON_PORT)
        }
        apart = with_ports_apart(cls, given, host="port", udp_address="udp_port")
        return {"port": usual} | apart if isinstance(apart, dict) else apart

    @model_validator(mode="after")
    def _axes_are_right_handed(self) -> Self:
        if AXES[self.north].cross(AXES[self.east]) != AXES[self.down]:
            raise ValueError(
                f"north {self.north}, east {self.east} and down {self.down} "
                "must be three different axes that form a right-handed frame"
            )
        return self

    @property
    def kind(self) -> SourceKind:
        return SOURCES[self.source]

    def upright(self, up: str) -> Self:
        """With its axes turned the shortest way to a room whose server says that `up` is up. Empty if it does not."""
        vertical = next((vector for axis, vector in AXES.items() if axis == up), None)
        if vertical is None or not self.up_from_server or vertical == -AXES[self.down]:
            return self
        north, pivot = AXES[self.north], vertical.cross(AXES[self.down])
        if pivot.norm():  # A quarter turn. Otherwise it is half a turn, about north.
            north = pivot.cross(north).plus(pivot, pivot.dot(north))
        turned = {"north": north, "east": north.cross(vertical), "down": -vertical}
        return self.model_copy(update={way: nearest_axis(vector) for way, vector in turned.items()})
