"""A Motive that streams NatNet in unicast. It shares no encoding with the station's parser."""

import math
import select
import socket
import struct
import time
from contextlib import suppress

from controllers.geometry import Quaternion
from hardware.emulators.mocap import Capture, MocapEmulator, udp_socket

TICKS_PER_SECOND = 10_000_000
FORGET_AFTER = 5.0  # s without a word from a client
SUBJECT_ID = 7
_MOST_CLIENTS = 16
_LOST = struct.pack("<7f", 0.1, 0.2, 0.3, 0, 0, 0, 1)  # for a body that has never been seen


def _text(text: str) -> bytes:
    return text.encode() + b"\0"


class NatNetServer(MocapEmulator):
    """`port` is the command port. Its y is up, as Motive's is by default."""

    tells_playback = True

    def __init__(
        self,
        port: int = 0,
        rate_hz: float = 120.0,
        subject: str = "mambo",
        seed: int = 0,
        version: tuple[int, int] = (4, 1),
    ) -> None:
        self.check(rate_hz, subject, max_name_bytes=128)
        self.version, self.z_is_up = version, False
        self.other_subjects: tuple[str, ...] = ()  # listed, but never in view
        self._command = udp_socket(port)
        self._data = udp_socket()
        self.port = self._command.getsockname()[1]
        self._clients: dict[tuple[str, int], float] = {}  # with when each was last heard
        self._pose, self._listed = _LOST, self._bodies(subject)
        super().__init__(rate_hz, subject, seed)

    @property
    def y_is_up(self) -> bool:
        return not self.z_is_up

    def server_info(self) -> bytes:
        major, minor = self.version
        info = struct.pack("<256s8B", b"Motive\0rubbish", major - 1, minor, 0, 0, major, minor, 0, 0)
        return info + struct.pack("<QH?4x", TICKS_PER_SECOND, self._data.getsockname()[1], False) * (
            major >= 3
        )

    def names(self) -> bytes:
        """A marker set and a camera come first, as they do from Motive."""
        descriptions = [(0, _text("all") + struct.pack("<i", 1) + _text("Marker1"))]
        descriptions += [(5, _text("Prime 13") + bytes(28))] * (self.version >= (4, 0))
        for number, name in self._bodies(self.subject).items():
            offset = bytes(28 if self.version >= (4, 2) else 12)
            marker = struct.pack("<i", 1) + bytes(16) + _text("Marker1") * (self.version >= (4, 0))
            descriptions.append((1, _text(name) + struct.pack("<ii", number, -1) + offset + marker))
        return struct.pack("<i", len(descriptions)) + b"".join(self._headed(*each) for each in descriptions)

    def frame(self, capture: Capture) -> bytes:
        """A lost body keeps its last pose, and an error of zero."""
        if (pose := capture.pose) is not None:
            w, x, y, z = Quaternion.from_rotation(pose.columns)
            metres = (mm / 1000 if abs(mm) < 1e38 else mm * math.inf for mm in pose.position_mm)
            self._pose = struct.pack("<7f", *metres, x, y, z, w)
        before, self._listed = self._listed, self._bodies(self.subject)
        bodies = [struct.pack("<i", number) + _LOST + bytes(6) for number in self._listed][:-1]
        bodies.append(
            struct.pack("<i28sfH", SUBJECT_ID, self._pose, 2e-4 * (pose is not None), pose is not None)
        )
        sized, marker = self.version >= (4, 1), bytes(12)
        sections = [[_text("all") + struct.pack("<i", 1) + marker], [marker], bodies, [], *[[]] * sized]
        sections += [[bytes(26)], [], []]  # labelled markers, force plates and devices
        exposed, sent = (round(TICKS_PER_SECOND * at) for at in (capture.time, time.perf_counter()))
        flags = 2 * (before != self._listed) + 4 * self.faults.playback
        suffix = struct.pack(
            f"<8xd3Q{8 * sized}xH4x", capture.number / self.rate_hz, exposed, sent, sent, flags
        )
        parts = (self._headed(len(items), b"".join(items)) for items in sections)
        return struct.pack("<I", capture.number) + b"".join(parts) + suffix

    def _bodies(self, subject: str) -> dict[int, str]:
        return {**dict(enumerate(self.other_subjects, SUBJECT_ID + 1)), SUBJECT_ID: subject}

    def _headed(self, number: int, content: bytes) -> bytes:
        return (
            struct.pack("<i", number) + struct.pack("<i", len(content)) * (self.version >= (4, 1)) + content
        )

    def _send(self, capture: Capture) -> None:
        payload, now = self.frame(capture), time.perf_counter()
        self._clients = {client: at for client, at in self._clients.items() if now - at < FORGET_AFTER}
        for client in self._clients:
            _post(self._data, 7, payload, client)

    def _wait(self, timeout: float) -> None:
        if self.faults.disconnected:
            self._clients.clear()
        if self._command in select.select([self._bell, self._command], [], [], timeout)[0]:
            with suppress(OSError):
                datagram, client = self._command.recvfrom(65_536)
                if not self.faults.disconnected and len(datagram) >= 4:
                    # The size is not looked at, since clients get it wrong.
                    self._answer(int.from_bytes(datagram[:2], "little"), datagram[4:].rstrip(b"\0"), client)

    def _answer(self, kind: int, payload: bytes, client: tuple[str, int]) -> None:
        if client in self._clients or (kind == 0 and len(self._clients) < _MOST_CLIENTS):
            self._clients[client] = time.perf_counter()
        if kind == 0:
            _post(self._command, 1, self.server_info(), client)
        elif kind == 4:
            _post(self._command, 5, self.names(), client)
        elif (kind, payload) == (2, b"FrameRate"):
            _post(self._command, 3, struct.pack("<f", self.rate_hz), client)
        elif (kind, payload) == (2, b"GetProperty,,Up Axis"):
            _post(self._command, 3, _text("1" if self.y_is_up else "2"), client)
        elif kind != 10:
            _post(self._command, 100, b"", client)

    def _release(self) -> None:
        self._command.close()
        self._data.close()


def _post(port: socket.socket, kind: int, payload: bytes, client: tuple[str, int]) -> None:
    with suppress(OSError):
        port.sendto(struct.pack("<HH", kind, len(payload)) + payload, client)
