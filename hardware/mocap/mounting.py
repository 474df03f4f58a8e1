"""The one place where the room and the marker body become NED and the vehicle."""

import math

from controllers.geometry import Quaternion, Rotation, Vec3
from hardware.mocap.settings import AXES, MocapSettings


class Mounting:
    """The marker body's axes take the room's names: a body that the server shows unrotated faces north."""

    def __init__(self, settings: MocapSettings) -> None:
        # Its "world" is the room, and its "body" is NED.
        self.axes = Rotation(AXES[settings.north], AXES[settings.east], AXES[settings.down])
        self._origin = Vec3(*settings.origin)
        self._offset = Vec3(*settings.marker_offset)
        angles = settings.marker_roll_deg, settings.marker_pitch_deg, settings.marker_yaw_deg
        self._marker_to_nose = Quaternion.from_euler(*map(math.radians, angles)).inverse()

    def vehicle_attitude(self, marker: Quaternion) -> Quaternion:
        """Forward-right-down to NED, from the marker body's attitude in the room."""
        axis = self.axes.to_body(Vec3(marker.x, marker.y, marker.z))
        return Quaternion(marker.w, axis.x, axis.y, axis.z) * self._marker_to_nose

    def marker_attitude(self, vehicle: Quaternion) -> Quaternion:
        """The inverse of `vehicle_attitude`."""
        w, x, y, z = vehicle * self._marker_to_nose.inverse()
        return Quaternion(w, *self.axes.to_world(Vec3(x, y, z)))

    def vehicle_position(self, marker: Vec3, vehicle_attitude: Quaternion) -> Vec3:
        """NED, from the marker body's position in the room; both in metres."""
        return self.axes.to_body(marker - self._origin) - vehicle_attitude.rotation().to_world(self._offset)
