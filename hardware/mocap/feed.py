"""What every motion capture source shares: frames go in, poses and a status come out."""

import math
import threading
import time
from abc import ABC, abstractmethod
from collections import deque
from dataclasses import replace
from typing import NamedTuple

from controllers.geometry import ZERO, Quaternion, Vec3
from controllers.records import Pose
from hardware.mocap.clock import FrameClock
from hardware.mocap.mounting import Mounting
from hardware.mocap.settings import MocapSettings
from hardware.ports import PoseCondition, PoseStatus

MAX_SUBJECTS = 256
MAX_BURST = 32  # frames kept between two ticks: 130 ms at 240 Hz
STALE_AFTER = 0.25  # s
_NAMES_IN_MESSAGE = 8
_MAX_RANGE_MM = 1e6
_MAX_LATENCY = 10.0  # s
_CLOSE_TIMEOUT = 5.0  # s
_NOTABLE_RATE_ERROR = 0.1


class Frame(NamedTuple):
    """As the server gave it, unchecked."""

    number: int
    arrival: float  # s, on time.perf_counter
    rate_hz: float  # 0 if unknown. It is a hint, and the measured rate overrules it
    latency: float  # s from capture to arrival, as far as it is reported
    subjects: tuple[str, ...]
    marker: tuple[Vec3, Quaternion] | None  # the subject in the room's axes, mm
    up: str = ""  # the room's up axis, such as "+y", if the server tells it
    stamp: float | None = None  # s on the server's clock, if that is better than the number


def _is_measurement(position_mm: Vec3, attitude: Quaternion) -> bool:
    """Mocap never measures exactly zero: that is a blank for an occluded body. NaN fails both bounds."""
    return position_mm != ZERO and position_mm.norm() < _MAX_RANGE_MM and abs(attitude.norm() - 1) < 0.01


class MocapFeed(ABC):
    """A PoseSource. One thread at a time writes here, and reading takes no lock."""

    def __init__(self, settings: MocapSettings, where: str) -> None:
        self._settings, self._program = settings, settings.kind.program
        self._where = where
        self._closing = threading.Event()
        self._thread = threading.Thread(target=self._read, name="mocap", daemon=True)
        self._mounting, self._up = Mounting(settings), ""
        self._clock = FrameClock()
        self.earlier: tuple[Pose, ...] = ()
        self._unread: deque[Pose] = deque(maxlen=MAX_BURST)
        self._dropped = 0  # packets that were short, malformed or from another host
        self._seen_count = -math.inf  # the last frame that showed the subject
        self._heard = -math.inf  # when the last frame arrived, even a repeat
        self._fresh = -math.inf  # when the last new frame arrived
        self._stream = PoseStatus()  # as of that frame
        self._trouble: PoseStatus | None = PoseStatus(PoseCondition.CONNECTING, f"Connecting to {where}.")

    @abstractmethod
    def _read(self) -> None:
        """Until `_closing` is set, call `_receive`, `_report` and `_report_silence`."""

    def start(self) -> None:
        self._thread.start()

    def poll(self) -> Pose | None:
        poses = [self._unread.popleft() for _ in range(len(self._unread))]
        self.earlier = tuple(poses[:-1])
        return poses[-1] if poses else None

    def status(self) -> PoseStatus:
        now, program = time.perf_counter(), self._program
        if (trouble := self._trouble) is not None:
            return trouble if trouble.dropped == self._dropped else replace(trouble, dropped=self._dropped)
        if now - self._fresh < STALE_AFTER:
            return self._stream
        if now - self._heard < STALE_AFTER:
            message = f"{program} at {self._where} keeps repeating one frame. Check that it is live."
        else:
            message = f"Frames from {self._where} have stopped. Check the cable, and that {program} is live."
        return PoseStatus(PoseCondition.STALE, message, 0.0, self._stream.subjects, dropped=self._dropped)

    def close(self) -> None:
        self._closing.set()
        if self._thread.is_alive():
            self._thread.join(_CLOSE_TIMEOUT)

    def _report(self, condition: PoseCondition, message: str, subjects: tuple[str, ...] = ()) -> None:
        """Stands until the next frame."""
        self._trouble = PoseStatus(condition, message, subjects=subjects, dropped=self._dropped)

    def _report_silence(self, message: str) -> None:
        """The way is open but nothing comes: `message` if nothing ever did, and otherwise stale."""
        if self._clock.number is None:
            self._report(PoseCondition.NO_FRAMES, message)
        else:
            self._trouble = None

    def _report_playback(self, subjects: tuple[str, ...]) -> None:
        """In place of `_receive`, for a frame that the server says is not live."""
        message = f"{self._program} is playing a recording, which is never flown on. Switch it to live."
        self._report(PoseCondition.PLAYBACK, message, subjects)

    def _receive(self, frame: Frame) -> None:
        clock = self._clock
        rate_hz = frame.rate_hz if 1 <= frame.rate_hz <= 10_000 else 0.0
        latency = frame.latency if 0 <= frame.latency <= _MAX_LATENCY else 0.0
        is_new = clock.advance(frame.number, frame.arrival, rate_hz, latency, frame.stamp)
        if frame.up != self._up:
            self._mounting, self._up = Mounting(self._settings.upright(frame.up)), frame.up
        pose = None
        # One frame may come in several datagrams, of which a later one holds the subject.
        wanted = frame.number == clock.number and self._seen_count < clock.count
        if wanted and frame.marker is not None and _is_measurement(*frame.marker):
            attitude = self._mounting.vehicle_attitude(frame.marker[1].normalized())
            position = self._mounting.vehicle_position(frame.marker[0] / 1000, attitude)
            pose = Pose(clock.time, clock.count, position, attitude)
            self._seen_count = clock.count
        if is_new or pose is not None:
            condition, message = self._diagnose(frame.subjects, rate_hz)
            self._stream = PoseStatus(
                condition, message, clock.rate_hz, frame.subjects, frame.up, latency, self._dropped
            )
            self._fresh = frame.arrival
        self._heard = frame.arrival
        self._trouble = None
        if pose is not None:
            self._unread.append(pose)

    def _diagnose(self, subjects: tuple[str, ...], stated_hz: float) -> tuple[PoseCondition, str]:
        clock, subject, program = self._clock, self._settings.subject, self._program
        if clock.count - self._seen_count > 1:  # one frame's grace, for those in several datagrams
            if subjects.count(subject) > 1:
                return PoseCondition.UNKNOWN_SUBJECT, (
                    f"Several bodies in {program} answer to {subject!r}. Give each a name and an id of its own."
                )
            if subject in subjects:
                return PoseCondition.OCCLUDED, (
                    f"Motion capture cannot see {subject!r}. Check that it is in view, with no marker occluded."
                )
            problem = (
                f"{program} at {self._where} shows no {subject!r}" if subject else "No subject is chosen"
            )
            return PoseCondition.UNKNOWN_SUBJECT, f"{problem}. {_offer(subjects, program)}"
        if clock.arrival - clock.time > STALE_AFTER:
            return PoseCondition.STALE, (
                f"Frames from {self._where} arrive over {STALE_AFTER} s late. "
                "Check the network, the frame rate and the load on that computer."
            )
        if abs(clock.rate_hz - stated_hz) > _NOTABLE_RATE_ERROR * stated_hz > 0:
            return PoseCondition.TRACKING, (
                f"Frames come at {clock.rate_hz:.0f} Hz, not {stated_hz:.0f} Hz. The measured rate is used."
            )
        return PoseCondition.TRACKING, ""


def _offer(subjects: tuple[str, ...], program: str) -> str:
    if not subjects:
        return (
            f"No subjects were seen: in {program}, enable the vehicle's rigid body, and stream rigid bodies."
        )
    names = ", ".join(repr(name) for name in subjects[:_NAMES_IN_MESSAGE])
    more = len(subjects) - _NAMES_IN_MESSAGE
    return f"Choose one of those seen (case matters): {names}" + (f" and {more} more." if more > 0 else ".")
