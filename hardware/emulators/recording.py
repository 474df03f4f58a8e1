"""A recorded flight, played through an emulator of motion capture."""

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


def on_whole_frames(places: list[float], poses: list[Placement | None]) -> tuple[RecordedFrame, ...]:
    """`places` are the poses' times, in frames from 0. A frame is lost unless one is less than a frame away.

    Readers tell time by a frame's number, so a pose from between two frames cannot be served as it is.
    """
    frames = [RecordedFrame(0, poses[0])]
    for (start, before), (end, after) in itertools.pairwise(zip(places, poses, strict=True)):
        for number in sorted({int(start) + 1, int(end)}):
            if start < number <= end and min(number - start, end - number) < 1:
                pose = after if number == end else _between(before, after, (number - start) / (end - start))
                frames.append(RecordedFrame(number, pose))
    return tuple(frames)


def _between(before: Placement | None, after: Placement | None, share: float) -> Placement | None:
    if before is None or after is None:
        return None
    (position, attitude), (next_position, next_attitude) = before, after
    return (
        position + (next_position - position) * share,
        attitude.advanced(attitude.turn_to(next_attitude) * share),
    )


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
