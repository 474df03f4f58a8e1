"""What the machine itself can do in real time, and how soon a frame of motion capture is used."""

import gc
import multiprocessing
import socket
import threading
import time
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from multiprocessing.connection import Connection
from pkgutil import resolve_name

from controllers.geometry import LEVEL, Vec3
from controllers.records import PERIOD, RATE_HZ
from gcs.bench.rows import Row, p99
from gcs.flight.records import Beat
from gcs.priority import at_full_priority
from gcs.runtime.pacing import Pacer, ask_for_real_time, favoured
from gcs.settings.model import Settings
from hardware.emulators.mocap import LOOPBACK, Capture, MocapEmulator, RoomPose, udp_socket
from hardware.mocap.sources import SOURCES, emulated_sources, open_pose_source
from hardware.sim.sensors import VICON_RATE_HZ

PATIENCE = 30.0  # s
STAMP_RANGE = 5.0  # s that a position can stand for
CLOCK_DRIFT = 1.002  # so that frames, or a second loop, meet the ticks at every phase and not at a lucky few


def paced(seconds: float, work: Callable[[], None] = lambda: None, period: float = PERIOD) -> list[Beat]:
    """A 200 Hz loop on a thread of its own, as the station runs it."""
    beats: list[Beat] = []

    def run() -> None:
        ask_for_real_time()
        pacer = Pacer(period)
        while not beats or beats[-1].slot < seconds * RATE_HZ:
            beats.append(pacer.wait())
            work()

    gc.disable()
    thread = threading.Thread(target=run, daemon=True)
    thread.start()
    thread.join(seconds + PATIENCE)
    gc.enable()
    return beats


def empty_loop(seconds: float) -> list[Beat]:
    """To run beside a flight. In step with it, this might interrupt every one of its ticks, or none."""
    return paced(seconds, period=PERIOD * CLOCK_DRIFT)


def late_share(late: Sequence[float], missed: Sequence[float]) -> float:
    """In percent, from the running counts at each tick. A tick that was skipped counts as late."""
    skipped = missed[-1] - missed[0]
    return 100 * (late[-1] - late[0] + skipped) / (len(late) - 1 + skipped)


def round_trip(trials: int, over_udp: bool) -> float:
    """The 99th percentile, in ms, of a word sent to another process and back, through a pipe or a socket."""
    context = multiprocessing.get_context("spawn")
    ours, theirs = context.Pipe()
    with loopback_socket() as near:
        echo = context.Process(target=_echo, args=(theirs, near.getsockname()[1] if over_udp else None))
        at_full_priority(echo.start)
        try:
            if not ours.poll(PATIENCE):
                raise TimeoutError("the echo process did not start")
            near.connect((LOOPBACK, ours.recv()))
            send = partial(near.send if over_udp else ours.send_bytes, b"?")
            receive = partial(near.recv, 8) if over_udp else ours.recv_bytes
            times = []
            for _ in range(trials):
                time.sleep(PERIOD)
                began = time.perf_counter()
                send()
                receive()
                times.append(time.perf_counter() - began)
        finally:
            echo.kill()
    return 1e3 * p99(times)


def loopback_socket() -> socket.socket:
    opened = udp_socket()
    opened.settimeout(PATIENCE)
    return opened


def _echo(pipe: Connection, port: int | None) -> None:
    with loopback_socket() as far:
        pipe.send(far.getsockname()[1])
        while True:
            if port is None:
                pipe.send_bytes(pipe.recv_bytes())
            else:
                far.sendto(far.recv(8), (LOOPBACK, port))


def usable_sources() -> list[str]:
    """Those that can be emulated, and read on this computer."""
    return [name for name in emulated_sources() if not SOURCES[name].failed_checks()]


def start_cameras(
    source: str, on_send: Callable[[Capture], Capture]
) -> tuple[MocapEmulator, dict[str, object]]:
    """With the settings that reach it. `on_send` sees each frame as it leaves, after the emulator's own queue."""
    cameras: MocapEmulator = resolve_name(SOURCES[source].emulator)(0, VICON_RATE_HZ)
    send = cameras._send
    cameras._send = lambda capture: send(on_send(capture))  # type: ignore[method-assign]
    return cameras, {"vicon.source": source, **cameras.reach}


@favoured()
def mocap_rows(seconds: float) -> list[Row]:
    return [_frame_to_tick(source, seconds) for source in usable_sources()]


def _frame_to_tick(name: str, seconds: float) -> Row:
    """The emulator runs in another process, and writes the time of each frame into its position."""
    context = multiprocessing.get_context("spawn")
    ours, theirs = context.Pipe()
    server = context.Process(target=_publish_times, args=(theirs, name))
    server.start()
    ages: list[float] = []
    try:
        if not ours.poll(PATIENCE):
            raise TimeoutError(f"the emulator of {name} did not start")
        source = open_pose_source(Settings().changed(ours.recv()).vicon)

        def use() -> None:
            if (pose := source.poll()) is not None:
                ages.append((time.perf_counter() - pose.position.x) % STAMP_RANGE)

        try:
            source.start()
            give_up = time.perf_counter() + PATIENCE
            while len(ages) < VICON_RATE_HZ / 4 and time.perf_counter() < give_up:
                paced(0.1, use)
            ages.clear()
            paced(seconds, use)
        finally:
            source.close()
    finally:
        server.kill()
    age, limit = 1e3 * p99(ages) if ages else None, 1e3 * PERIOD + 1
    title = f"{SOURCES[name].title}: frame to first use in a tick, p99"
    return Row(title, age, None, "ms", age is not None and age <= limit, "one tick plus 1 ms")


def _stamped(capture: Capture) -> Capture:
    return replace(capture, pose=RoomPose.from_ned(Vec3(time.perf_counter() % STAMP_RANGE, 0.0, -1.0), LEVEL))


def _publish_times(pipe: Connection, source: str) -> None:
    ask_for_real_time()  # A real server has a computer to itself.
    emulator, reach = start_cameras(source, _stamped)
    pipe.send(reach)
    start, frames = time.perf_counter(), 0
    while not pipe.poll(0):  # until the other end closes
        frames += 1
        time.sleep(max(0.0, start + frames * CLOCK_DRIFT / VICON_RATE_HZ - time.perf_counter()))
        emulator.publish_unseen()
