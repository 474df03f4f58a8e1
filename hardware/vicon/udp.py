"""Motion capture from Tracker's UDP object stream, which needs no SDK. It has no rate, latency or occlusion flag."""

import math
import socket
import struct
import time

from controllers.geometry import E1, E2, E3, Quaternion, Vec3
from hardware.mocap.feed import MAX_SUBJECTS, Frame, MocapFeed
from hardware.mocap.settings import MocapSettings
from hardware.ports import PoseCondition

_HEADER = struct.Struct("<IB")  # frame number, item count
_ITEM = struct.Struct("<BH")  # kind, size of the rest
_OBJECT = struct.Struct("<24s6d")
_OBJECT_KIND = 0
_BLOCK_SIZES = (256, 512, 1024)
_WAKE_PERIOD = 0.05  # s
_SILENT_AFTER = 1.0  # s
_RETRY_DELAY = 1.0  # s


def parse_datagram(data: bytes) -> tuple[int, dict[str, list[float]]]:
    """The frame number, and each object's x, y, z (mm) and X-Y-Z Euler angles (rad). Raises ValueError."""
    if len(data) not in _BLOCK_SIZES:
        raise ValueError(f"a datagram has {len(data)} bytes, not 256, 512 or 1024")
    number, count = _HEADER.unpack_from(data)
    objects = {}
    end = _HEADER.size
    for _ in range(count):
        start = end + _ITEM.size
        if start > len(data):
            raise ValueError("a datagram has fewer items than it says")
        kind, size = _ITEM.unpack_from(data, end)
        end = start + size
        if end > len(data) or (kind == _OBJECT_KIND and size != _OBJECT.size):
            raise ValueError(f"an item has the wrong size, {size} bytes")
        if kind == _OBJECT_KIND:
            name, *values = _OBJECT.unpack_from(data, start)
            if name := name.partition(b"\0")[0].decode(errors="replace"):
                objects[name] = values
    return number, objects


def _marker(values: list[float] | None) -> tuple[Vec3, Quaternion] | None:
    if values is None or not all(map(math.isfinite, values)):
        return None
    x, y, z, about_x, about_y, about_z = values
    turn = Quaternion.from_rotation_vector
    return Vec3(x, y, z), turn(E1 * about_x) * turn(E2 * about_y) * turn(E3 * about_z)


class UdpSource(MocapFeed):
    """An object that has never been in the stream is unknown; once it has, its absence is occlusion."""

    def __init__(self, settings: MocapSettings) -> None:
        super().__init__(settings, f"UDP {settings.udp_address}:{settings.udp_port}")
        self._subjects: tuple[str, ...] = ()

    def _read(self) -> None:
        while not self._closing.is_set():
            try:
                with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as port:
                    port.bind((self._settings.udp_address, self._settings.udp_port))
                    port.settimeout(_WAKE_PERIOD)
                    self._listen(port)
            except OSError as error:
                self._report(
                    PoseCondition.UNAVAILABLE,
                    f"Cannot listen on {self._where}: {error}. Check that the address is this computer's, "
                    "and that no other program has the port.",
                )
                self._closing.wait(_RETRY_DELAY)

    def _listen(self, port: socket.socket) -> None:
        silent_at = time.perf_counter() + _SILENT_AFTER
        hint = "Turn on Tracker's UDP object stream, send it to this computer, and check the firewall."
        while not self._closing.is_set():
            try:
                data = port.recv(65_536)
                arrival = time.perf_counter()
                number, objects = parse_datagram(data)
            except (TimeoutError, ValueError) as error:
                if isinstance(error, ValueError):
                    self._dropped += 1
                    hint = f"What arrives is not Tracker's object stream: {error}."
                if time.perf_counter() > silent_at:
                    self._report_silence(f"No frames on {self._where}. {hint}")
                continue
            self._subjects = tuple(dict.fromkeys((*self._subjects, *objects)))[:MAX_SUBJECTS]
            marker = _marker(objects.get(self._settings.subject))
            self._receive(Frame(number, arrival, self._settings.udp_rate_hz, 0.0, self._subjects, marker))
