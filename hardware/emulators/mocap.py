"""What the motion capture emulators share: the caller publishes frames, and faults decide what becomes of them."""

import math
import random
import select
import socket
import threading
import time
from abc import ABC, abstractmethod
from collections import deque
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Self

from controllers.geometry import Quaternion, Rotation, Vec3
from hardware.sim.pose_faults import PoseFaults

LOOPBACK = "127.0.0.1"
_WAKE_PERIOD = 0.02  # s
_MAX_QUEUED = 10_000  # frames


@dataclass(slots=True)
class MocapFaults(PoseFaults):
    """Change these at any time, from any thread. The frame counter runs on through all of them."""

    occluded: bool = False
    delay: float = 0.0  # s; a server that can reports it as latency
    loss: float = 0.0  # the chance that a frame is never sent
    every: int = 1  # Only one frame in this many is sent.
    bunch: float = 0.0  # s between deliveries. The network holds them back, so it is not reported as latency
    stalled: bool = False  # The network holds every frame back, and then delivers them together.
    paused: bool = False  # connections stay open, and nothing is sent
    disconnected: bool = False  # connections are closed and refused
    repeating: bool = False  # the last frame is sent again and again
    playback: bool = False  # The server says that it plays a recording, if it can say so.
    y_is_up: bool = False  # The server says so, if it can. Some have y up in any case.


@dataclass(frozen=True, slots=True)
class RoomPose:
    """With x forward, and either y left and z up, or y up and z right, for the room and the body alike."""

    position_mm: tuple[float, ...]
    matrix: tuple[float, ...]  # body to room, row by row

    @staticmethod
    def from_ned(position: Vec3, attitude: Quaternion, y_is_up: bool = False) -> "RoomPose":
        def in_room(v: Vec3) -> Vec3:
            return Vec3(v.x, -v.z, v.y) if y_is_up else Vec3(v.x, -v.y, -v.z)

        w, *axis = attitude
        a, b, c = Quaternion(w, *in_room(Vec3(*axis))).rotation()
        return RoomPose(tuple(in_room(position) * 1000), (a.x, b.x, c.x, a.y, b.y, c.y, a.z, b.z, c.z))

    @property
    def columns(self) -> Rotation:
        return Rotation(*(Vec3(*self.matrix[start::3]) for start in range(3)))


@dataclass(frozen=True, slots=True)
class Capture:
    number: int
    time: float  # s, on time.perf_counter
    pose: RoomPose | None  # None while occluded


class MocapEmulator(ABC):
    """Serves from a thread of its own from construction until `close`.

    Each is made from a port, of which 0 is any free one, and `rate_hz`. One that cannot be had raises OSError.
    """

    port: int
    tells_playback = False

    def __init__(self, rate_hz: float, subject: str, seed: int) -> None:
        """Subclasses check their arguments with `check`, open their sockets, and call this last."""
        self.rate_hz = rate_hz
        self.subject = subject
        self.faults = MocapFaults()
        self._random = random.Random(seed)
        self._number = 0
        self._last: Capture | None = None
        self._queue: deque[Capture] = deque(maxlen=_MAX_QUEUED)
        self._closing = False
        self._bell, self._ringer = socket.socketpair()
        self._ringer.setblocking(False)
        self._thread = threading.Thread(target=self._serve, name="mocap-emulator", daemon=True)
        self._thread.start()

    @property
    def reach(self) -> dict[str, object]:
        """The settings that connect to it, other than the source's name."""
        return {"vicon.host": LOOPBACK, "vicon.port": self.port, "vicon.subject": self.subject}

    @property
    def y_is_up(self) -> bool:
        return self.faults.y_is_up

    @staticmethod
    def check(rate_hz: float, subject: str, max_name_bytes: int) -> None:
        if not 1 <= rate_hz <= 2000:
            raise ValueError(f"the frame rate must be 1 to 2000 Hz, not {rate_hz}")
        if not 1 <= len(subject.encode()) <= max_name_bytes:
            raise ValueError(f"the subject's name must have 1 to {max_name_bytes} bytes")

    def publish(self, position: Vec3, attitude: Quaternion, frame: int | None = None) -> None:
        """One frame, captured now: NED metres, and forward-right-down to NED. Never blocks.

        Frames count up by one. A caller that skips some gives `frame`, since readers tell time by it.
        Readers take a position of exactly zero for an unseen body, so stand the vehicle off the origin.
        """
        self._capture(RoomPose.from_ned(*self.faults.shown(position, attitude), self.y_is_up), frame)

    def publish_unseen(self, frame: int | None = None) -> None:
        """One frame in which the subject is occluded."""
        self._capture(None, frame)

    def close(self) -> None:
        self._closing = True
        self._ring()
        self._thread.join(5.0)
        self._bell.close()
        self._ringer.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    @abstractmethod
    def _send(self, capture: Capture) -> None: ...

    @abstractmethod
    def _release(self) -> None:
        """Close every socket."""

    def _wait(self, timeout: float) -> None:
        """Until `_bell` is readable or the time is up, attending to any clients."""
        select.select([self._bell], [], [], timeout)

    def _capture(self, pose: RoomPose | None, frame: int | None) -> None:
        faults = self.faults
        self._number = (self._number + 1 if frame is None else frame) % 0xFFFF_FFFF
        if faults.repeating and self._last is not None:
            self._last = Capture(self._last.number, time.perf_counter(), self._last.pose)
        else:
            self._last = Capture(self._number, time.perf_counter(), None if faults.occluded else pose)
        lost = self._number % faults.every or self._random.random() < faults.loss
        if not (faults.paused or faults.disconnected or lost):
            self._queue.append(self._last)
            self._ring()

    def _ring(self) -> None:
        with suppress(OSError):  # already ringing, or closed
            self._ringer.send(b"\0")

    def _serve(self) -> None:
        self._bell.setblocking(False)
        stalled_at = -math.inf
        try:
            while not self._closing:
                due = self._queue[0].time + self.faults.delay if self._queue else math.inf
                if self.faults.stalled:
                    due, stalled_at = math.inf, time.perf_counter()
                held = -due % bunch if (bunch := self.faults.bunch) and due < math.inf else 0.0
                held = max(held, stalled_at - due)
                remaining = due + held - time.perf_counter()
                if remaining <= 0:
                    capture = self._queue.popleft()
                    self._send(replace(capture, time=capture.time + held) if held else capture)
                self._wait(0.0 if remaining <= 0 else min(remaining, _WAKE_PERIOD))
                with suppress(BlockingIOError):
                    self._bell.recv(4096)
        finally:
            self._release()


def udp_socket(port: int = 0) -> socket.socket:
    """On loopback. It does not block."""
    opened = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
    try:
        opened.bind((LOOPBACK, port))
    except OSError:
        opened.close()
        raise
    opened.setblocking(False)
    return opened
