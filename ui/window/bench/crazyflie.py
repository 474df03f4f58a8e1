"""How soon a pose, and STOP, reach a Crazyflie's link: from the real window, through cflib, in flight."""

import math
import random
import time
from bisect import bisect_left
from collections.abc import Iterator

import numpy as np

from controllers.records import Channels
from gcs.bench.crazyflie_lab import Traffic, watched_lab
from gcs.bench.rows import Row, p99
from gcs.bench.timing import round_trip
from gcs.flight.records import Tick
from gcs.flight.requests import TakeOff
from gcs.flight.states import FlightState
from hardware.crazyflie.helm import Request
from hardware.crazyflie.onboard import Profile, setpoint_for
from hardware.crazyflie.packets import REQUESTS, encode
from ui.window.bench.harness import application, open_window, run_for, run_until
from ui.window.plots.track import Array

QUIET = 0.1  # s after a STOP is confirmed, so that its repeats cannot pass for the next
# A pause of the computer should show in the figures, and not end the flight.
PATIENT = {
    "safety.stall_time": 3.0,
    "safety.pose_gap": 1.0,
    "safety.pose_timeout": 5.0,
    "crazyflie.link_timeout": 5.0,
}


def crazyflie_rows(seconds: float, clicks: int) -> list[Row]:
    batches: list[Array] = []
    stops, chance = [], random.Random(0)
    with (
        application(),
        watched_lab() as (settings, traffic),
        open_window(settings.changed(PATIENT)) as window,
    ):
        session = window.session
        while session.status.phase is FlightState.LANDED:
            run_until(lambda: not session.status.take_off_problems)
            session.send(TakeOff())
            run_for(0.5)
        run_until(lambda: session.status.phase is FlightState.HOLDING)
        listening = session.ticks_arrived.connect(batches.append)
        run_for(seconds)
        session.ticks_arrived.disconnect(listening)
        if not session.status.phase.in_flight:
            raise RuntimeError(f"the benchmark's flight went wrong: {session.status.outcome}")
        for _ in range(clicks):
            stops.append(time.perf_counter())
            window.strip.stop.click()
            run_for(QUIET)
            run_until(lambda: not session.status.vehicle.unacknowledged)
            run_for(chance.uniform(0.5, 1) * QUIET)
    ticks = [Tick._make(row) for row in np.concatenate(batches).tolist()]
    heard = [at for at, packet in traffic.packets if packet == REQUESTS[Request.EMERGENCY]] + [math.inf]
    pose = 1e3 * p99(frames_to_wire(ticks, traffic, settings.crazyflie.build))
    stop = 1e3 * p99(heard[bisect_left(heard, at)] - at for at in stops)
    bare = round_trip(max(clicks, round(20 * seconds)), over_udp=True)
    return [
        Row("Crazyflie: Vicon frame to setpoint on the link, p99", pose, bare, "ms", pose <= 12, "12 ms"),
        Row("Crazyflie: STOP to bytes on the link, p99", stop, bare, "ms", stop <= 5, "5 ms"),
    ]


def frames_to_wire(ticks: list[Tick], traffic: Traffic, build: Profile) -> Iterator[float]:
    """For each frame, seconds until the first setpoint that was worked out from it or from a later one.

    A frame is known by its position, and a tick's setpoint by its bytes. The noise of the poses makes both unique.
    """
    arrivals = {packet: at for at, packet in reversed(traffic.packets)}
    numbers = {round(north, 11): number for number, (_, north) in enumerate(traffic.frames)}
    newest, frames, times = 0, [], []
    for tick in ticks:
        newest = max(newest, numbers.get(round(tick.pose_x, 11), 0))
        command = Channels(tick.command_thrust, tick.command_roll, tick.command_pitch, tick.command_yaw)
        if newest and command.thrust > 0 and (at := arrivals.get(encode(setpoint_for(command, build)))):
            frames.append(newest)
            times.append(at)
    for number, (sent_at, _) in enumerate(traffic.frames):
        if frames[0] < number <= frames[-1]:
            yield times[bisect_left(frames, number)] - sent_at
