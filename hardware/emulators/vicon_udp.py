"""A sender of Tracker's UDP object stream."""

import math
import struct
from contextlib import suppress

from hardware.emulators.mocap import LOOPBACK, Capture, MocapEmulator, udp_socket

_BLOCK_SIZE = 256


def datagram(capture: Capture, subject: str) -> bytes:
    """An occluded object is sent as zeros; what Tracker itself sends for one is unconfirmed."""
    values: tuple[float, ...] = (0.0,) * 6
    if capture.pose is not None:
        values = (*capture.pose.position_mm, *_euler_xyz(capture.pose.matrix))
    return struct.pack("<IBBH24s6d", capture.number, 1, 0, 72, subject.encode(), *values).ljust(
        _BLOCK_SIZE, b"\0"
    )


def _euler_xyz(matrix: tuple[float, ...]) -> tuple[float, float, float]:
    """The angles of R = Rx·Ry·Rz."""
    xx, xy, xz, yx, yy, yz, _, _, zz = matrix
    cos_y = math.hypot(xx, xy)
    if cos_y < 1e-8:  # gimbal lock: the other two turns are about one axis
        return 0.0, math.atan2(xz, cos_y), math.atan2(yx, yy)
    return math.atan2(-yz, zz), math.atan2(xz, cos_y), math.atan2(-xy, xx)


def free_udp_port() -> int:
    with udp_socket() as probe:
        return int(probe.getsockname()[1])


class ViconUdpSender(MocapEmulator):
    """Sends to `port` on this computer."""

    def __init__(self, port: int = 0, rate_hz: float = 100.0, subject: str = "mambo", seed: int = 0) -> None:
        self.check(rate_hz, subject, max_name_bytes=24)
        if not 0 <= port <= 65_535:
            raise ValueError(f"the UDP stream's port must be up to 65535, not {port}")
        self._socket = udp_socket()
        self.port = port or free_udp_port()
        super().__init__(rate_hz, subject, seed)

    @property
    def reach(self) -> dict[str, object]:
        keys = {
            "udp_address": LOOPBACK,
            "udp_port": self.port,
            "udp_rate_hz": self.rate_hz,
            "subject": self.subject,
        }
        return {f"vicon.{key}": value for key, value in keys.items()}

    def _send(self, capture: Capture) -> None:
        with suppress(OSError):  # like Tracker, it does not care whether anyone listens
            self._socket.sendto(datagram(capture, self.subject), (LOOPBACK, self.port))

    def _release(self) -> None:
        self._socket.close()
