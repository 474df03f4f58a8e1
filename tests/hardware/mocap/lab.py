"""An emulator of motion capture that streams one pose, and the waits that tests of a live source need."""

import multiprocessing
import threading
import time

from controllers.geometry import Quaternion, Vec3

POSITION = Vec3(1.25, -0.5, -0.75)
ATTITUDE = Quaternion.from_euler(0.6, -0.4, 2.5)
PATIENCE = 30.0  # s


def until(look, describe=lambda: ""):
    deadline = time.perf_counter() + PATIENCE
    while not (found := look()):
        assert time.perf_counter() < deadline, f"gave up waiting: {describe()}"
        time.sleep(0.002)
    return found


def reaches(source, condition, saying=""):
    def look():
        status = source.status()
        return status.condition is condition and saying in status.message and status

    return until(look, source.status)


def collect(source, count):
    return [until(source.poll, source.status) for _ in range(count)]


def fresh_pose(source):
    """One that was captured after this call, with a margin for the error of its time."""
    start = time.perf_counter() + 0.05
    return until(lambda: (pose := source.poll()) and pose.time > start and pose, source.status)


def readers():
    return [child for child in multiprocessing.active_children() if child.name == "vicon-reader"]


class Cameras:
    """Publishes `pose` at the emulator's rate, until closed."""

    def __init__(self, emulator):
        self.emulator = emulator
        self.pose = (POSITION, ATTITUDE)
        self.start = time.perf_counter()
        self._stop = threading.Event()
        self._thread = threading.Thread(target=self._run)
        self._thread.start()

    def time_of(self, number):
        return self.start + number / self.emulator.rate_hz

    def _run(self):
        number = 0
        while not self._stop.wait(max(self.time_of(number) - time.perf_counter(), 0)):
            self.emulator.publish(*self.pose, number)
            number += 1

    def close(self):
        self._stop.set()
        self._thread.join()
        self.emulator.close()
