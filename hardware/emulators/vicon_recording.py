"""A recorded flight, played through a Vicon emulator."""

import itertools
import threading
import time
from dataclasses import dataclass

from controllers.geometry import Quaternion, Vec3
from hardware.emulators.mocap import MocapEmulator

Placement = tuple[Vec3, Quaternion]


@dataclass(frozen=True, slots=True)
class RecordedFrame:
    number: int  # from 0
    pose: Placement | None  # NED metres, and forward-right-down to NED; None while occluded


@dataclass(frozen=True, slots=True)
class Recording:
    rate_hz: float
    frames: tuple[RecordedFrame, ...]


def play(recording: Recording, emulator: MocapEmulator, stop: threading.Event, repeat: bool = False) -> None:
    """Publishes at the emulator's rate, which should be the recording's, until the end or `stop`."""
    start, length = time.perf_counter(), recording.frames[-1].number + 1
    for lap in itertools.count() if repeat else range(1):
        for frame in recording.frames:
            number = lap * length + frame.number
            if stop.wait(max(start + number / emulator.rate_hz - time.perf_counter(), 0.0)):
                return
            if frame.pose is None:
                emulator.publish_unseen(number)
            else:
                emulator.publish(*frame.pose, number)
