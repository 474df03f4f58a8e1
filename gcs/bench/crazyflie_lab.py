"""An emulated Crazyflie and Vicon in a process of their own, which notes when frames leave and packets arrive."""

import multiprocessing
import random
import select
import socket
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from multiprocessing.connection import Connection
from typing import NamedTuple

from controllers.records import PERIOD
from gcs.bench.timing import PATIENCE, loopback_socket, start_cameras, usable_sources
from gcs.levels import level_of
from gcs.parallel import end_with_parent
from gcs.runtime.pacing import ask_for_real_time, favoured
from gcs.settings.model import Settings
from hardware.crazyflie.packets import LINK_BITS
from hardware.emulators.lab import Lab
from hardware.emulators.mocap import LOOPBACK, Capture


class Traffic(NamedTuple):
    """Each with its time on `time.perf_counter`."""

    frames: list[tuple[float, float]]  # with the position north, m. The SDK numbers frames its own way
    packets: list[tuple[float, bytes]]


@contextmanager
def watched_lab() -> Iterator[tuple[Settings, Traffic]]:
    """The settings that reach it, and its traffic, which is filled in on leaving."""
    context = multiprocessing.get_context("spawn")
    (ours, theirs), traffic = context.Pipe(), Traffic([], [])
    lab = context.Process(target=_serve, args=(theirs,))
    with favoured():
        lab.start()
    try:
        if not ours.poll(PATIENCE):
            raise TimeoutError("the emulated lab did not start")
        yield ours.recv(), traffic
        ours.send("done")
        if not ours.poll(PATIENCE):
            raise TimeoutError("the emulated lab did not finish")
        traffic.frames[:], traffic.packets[:] = ours.recv()
    finally:
        lab.kill()


def _serve(pipe: Connection) -> None:
    end_with_parent()
    traffic, chance = Traffic([], []), random.Random(0)

    def noted(capture: Capture) -> Capture:
        time.sleep(chance.uniform(0, PERIOD / 3))  # or frames would meet the ticks at three phases only
        if capture.pose is not None:
            traffic.frames.append((time.perf_counter(), capture.pose.position_mm[0] / 1000))
        return capture

    vicon, reach = start_cameras(usable_sources()[0], noted)
    settings = Settings().changed({"vehicle": "crazyflie"})
    emulator = settings.vehicle_kind.kit.emulator
    assert emulator is not None
    with ExitStack() as stack:
        emulated, tap = stack.enter_context(emulator(settings, 0)), stack.enter_context(loopback_socket())
        stack.callback(Lab(emulated.plant, emulated.front, vicon).close)
        reach |= {**emulated.reach, "crazyflie.uri": f"udp://{LOOPBACK}:{tap.getsockname()[1]}"}
        settings = settings.changed(reach)
        pipe.send(settings.changed(level_of(settings).frames_passed(settings)))
        _relay(tap, (LOOPBACK, int(str(emulated.reach["crazyflie.uri"]).rpartition(":")[2])), pipe, traffic)
    pipe.send(traffic)


def _relay(tap: socket.socket, vehicle: tuple[str, int], pipe: Connection, traffic: Traffic) -> None:
    """The emulator reads its socket only between steps of the plant, which is too coarse to time by."""
    ask_for_real_time()
    station = vehicle
    while not pipe.poll(0):
        if select.select([tap], [], [], 0.1)[0]:
            try:
                packet, sender = tap.recvfrom(64)
            except ConnectionResetError:  # on Windows, once the station has gone
                continue
            if sender != vehicle:
                station = sender
                traffic.packets.append((time.perf_counter(), bytes([packet[0] & ~LINK_BITS]) + packet[1:]))
            tap.sendto(packet, station if sender == vehicle else vehicle)
