"""The process that holds the DataStream SDK, which keeps the GIL while it waits and can hang."""

import os
import socket
import time
from contextlib import suppress
from dataclasses import dataclass
from enum import Enum, auto
from typing import Any

from controllers.geometry import Quaternion, Vec3
from hardware.isolation.child import Lifeline, follow_parent, ignore_terminal
from hardware.isolation.mailbox import Outbox
from hardware.mocap.feed import MAX_BURST, MAX_SUBJECTS, Frame
from hardware.mocap.settings import MAX_NAME_LENGTH
from hardware.vicon.sdk import load_sdk, sdk_advice

HUNG_AFTER = 3.0  # s without a word from the reader; the SDK's own longest wait is 1 s
_RETRY_DELAY = 0.25  # s
_GREETING_WAIT = 0.3  # s
_PACKET_TAG = bytes.fromhex("01002b1a")
_SILENT_WAITS = 3  # then reconnect: the SDK never notices a server that vanished without closing


class News(Enum):
    DIALLING = auto()
    REFUSED = auto()
    FOREIGN = auto()
    DROPPED = auto()
    SILENT = auto()


@dataclass(frozen=True, slots=True)
class MissingLibrary:
    reason: str
    advice: str


# `Frame`'s fields, with the marker as seven numbers. Named tuples would take 0.1 ms longer to cross.
PlainFrame = tuple[int, float, float, float, tuple[str, ...], list[float] | None]
Message = PlainFrame | News | MissingLibrary


def unpacked(plain: PlainFrame) -> Frame:
    marker = plain[-1]
    return Frame(*plain[:-1], None if marker is None else (Vec3(*marker[:3]), Quaternion(*marker[3:])))


def run(host: str, port: int, subject: str, outbox: Outbox) -> None:
    ignore_terminal()
    follow_parent()
    try:
        sdk = load_sdk()
    except ImportError as error:
        outbox.send(MissingLibrary(str(error), sdk_advice()))
        return
    reader = _Reader(sdk, subject, outbox)
    while True:
        reader.read_connection(host, port)
        time.sleep(_RETRY_DELAY)


def _knock(host: str, port: int) -> News | None:
    """The SDK takes another service's greeting for a packet's length, and labours over it for seconds."""
    with socket.socket() as probe:
        try:
            probe.connect((host, port))
            probe.settimeout(_GREETING_WAIT)
            with suppress(TimeoutError):
                if not _PACKET_TAG.startswith(probe.recv(len(_PACKET_TAG))):
                    return News.FOREIGN
        except OSError:
            return News.REFUSED
    return None


class _Reader:
    def __init__(self, sdk: Any, subject: str, outbox: Outbox) -> None:
        self._lifeline = Lifeline(2 * HUNG_AFTER)
        self._sdk = sdk
        self._client = sdk.PyViconDatastream()
        self._subject = subject
        self._outbox = outbox

    def read_connection(self, host: str, port: int) -> None:
        client, results = self._client, self._sdk.Result
        self._send(News.DIALLING)
        if (obstacle := _knock(host, port)) is not None:
            self._send(obstacle)
            return
        if client.connect(f"{host}:{port}") != results.Success:
            self._send(News.REFUSED)
            return
        client.enable_segment_data()
        client.set_buffer_size(MAX_BURST)  # It would otherwise keep only the last frame of a burst.
        client.set_stream_mode(self._sdk.StreamMode.ServerPush)
        silent_waits, warm_up = 0, 2  # the first frames may predate the request for segments
        while silent_waits < _SILENT_WAITS:
            result = client.get_frame()
            arrival = time.perf_counter()
            if result == results.Success:
                silent_waits, warm_up = 0, warm_up - 1
                frame = self._frame(arrival)
                if warm_up < 0 or frame[-1] is not None:
                    self._send(frame)
            elif result == results.NoFrame:
                silent_waits += 1
                self._send(News.SILENT)
            else:
                self._send(News.DROPPED)
                break
        client.disconnect()

    def _send(self, message: Message) -> None:
        self._lifeline.renew()
        try:
            self._outbox.send(message)
        except OSError:
            os._exit(0)  # nobody listens, and the SDK's destructor could hang

    def _frame(self, arrival: float) -> PlainFrame:
        client = self._client
        return (
            client.get_frame_number(),
            arrival,
            client.get_frame_rate(),
            client.get_latency_total(),
            self._subjects(),
            self._marker(),
        )

    def _subjects(self) -> tuple[str, ...]:
        names = []
        for index in range(min(self._client.get_subject_count(), MAX_SUBJECTS)):
            with suppress(UnicodeDecodeError):  # somebody else's object must not end our flight
                names.append(self._client.get_subject_name(index))
        return tuple(name for name in names if name and len(name) <= MAX_NAME_LENGTH)

    def _marker(self) -> list[float] | None:
        client, subject = self._client, self._subject
        if not subject or (segment := client.get_subject_root_segment_name(subject)) is None:
            return None
        position = client.get_segment_global_translation(subject, segment)
        attitude = client.get_segment_global_quaternion(subject, segment)
        matrix = client.get_segment_global_rotation_matrix(subject, segment)
        if position is None or attitude is None or matrix is None:
            return None
        # The SDK makes a unit quaternion of any matrix, even of zeros.
        a, b, c = (Vec3(*row) for row in matrix.tolist())
        if not abs(a.cross(b).dot(c) - 1) < 0.01:
            return None
        return [*position.tolist(), *attitude.tolist()]
