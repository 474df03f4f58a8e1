"""The loop's timing behind a busy window, and how soon a click takes effect."""

import random
import threading
import time
from collections.abc import Callable
from functools import partial

import numpy as np

from gcs.bench.compute import WORKLOAD
from gcs.bench.rows import Row, alongside, p99
from gcs.bench.timing import free_udp_port, late_share, paced, round_trip
from gcs.flight.records import Tick
from gcs.flight.requests import TakeOff
from gcs.flight.states import FlightState
from gcs.settings.model import Settings
from hardware.emulators.mambo_wifi import HOST, WifiMambo
from hardware.ports import LinkCondition
from hardware.sim.stock_plant import StockPlant, StockSimSettings
from ui.window.bench.harness import application, open_window, run_for, run_until
from ui.window.main_window import MainWindow
from ui.window.plots.track import Array

LOOK_PERIOD = 0.0002  # s between looks for an effect
LONGEST_WAIT = 1.0  # s
STALL = 1.0  # s
QUIET = 0.1  # s between one STOP and the next


def live_rows(seconds: float, clicks: int) -> list[Row]:
    with application():
        with open_window(Settings()) as window:
            session = window.session
            run_until(lambda: not session.status.take_off_problems)
            session.send(TakeOff())
            run_until(lambda: session.status.phase is FlightState.HOLDING)
            for request in WORKLOAD:
                session.send(request)
            rows = _timing(window, seconds, stalling=False) + _timing(window, seconds / 3, stalling=True)[1:]
            click = _latency(clicks, partial(_toggle_l1, window))
        stop = _stop_latency(clicks)
    return [
        *rows,
        Row("Click to effect in the loop, p99", click, round_trip(clicks, False), "ms", click <= 10, "10 ms"),
        Row("STOP to bytes on the link, p99", stop, round_trip(clicks, True), "ms", stop <= 20, "20 ms"),
    ]


def _timing(window: MainWindow, seconds: float, stalling: bool) -> list[Row]:
    """The empty loop runs at the same time, and so meets the same noise."""
    batches: list[Array] = []
    with alongside(partial(paced, seconds)) as empty_loop:
        run_for(0.3)  # while it starts
        listening = window.session.ticks_arrived.connect(batches.append)
        while not empty_loop.done():
            run_for(0.2)
            end = time.perf_counter() + STALL * stalling
            while time.perf_counter() < end:
                pass
        window.session.poll()
        window.session.ticks_arrived.disconnect(listening)
    if window.session.status.phase is not FlightState.TRACKING:
        raise RuntimeError(f"the benchmark's flight went wrong: {window.session.status.alarms}")
    ticks, empty = (
        dict(zip(Tick._fields, np.concatenate(batches).T.tolist(), strict=True)),
        empty_loop.result(),
    )
    lateness, least = 1e3 * p99(ticks["lateness"]), 1e3 * p99(beat.lateness for beat in empty)
    share = late_share(ticks["late_ticks"], ticks["missed_ticks"])
    fewest = late_share([beat.late_ticks for beat in empty], [beat.missed_ticks for beat in empty])
    name = "Ticks finishing over 5 ms late" + ", window stalling" * stalling
    return [
        Row(
            "Tick start lateness, p99",
            lateness,
            least,
            "ms",
            lateness <= least + 0.5,
            "within 0.5 ms of an empty loop",
        ),
        Row(name, share, fewest, "%", share <= fewest + 0.1, "at most 0.1 % more than an empty loop"),
    ]


def _latency(clicks: int, click: Callable[[], float]) -> float:
    chance, times = random.Random(0), []
    for _ in range(clicks):
        run_for(chance.uniform(0.005, 0.02))
        times.append(click())
    return 1e3 * p99(times)


def _toggle_l1(window: MainWindow) -> float:
    """Until a tick with the new state is read back, so this includes that tick's work and the way home."""
    session = window.session
    run_until(lambda: session.latest is not None and session.status.l1 == session.latest.l1)
    before, began = session.status.l1, time.perf_counter()
    window.controls.l1.click()
    while (
        session.latest is not None
        and session.latest.l1 == before
        and time.perf_counter() - began < LONGEST_WAIT
    ):
        time.sleep(LOOK_PERIOD)
        session.client.poll()
    return time.perf_counter() - began


def _stop_latency(clicks: int) -> float:
    """Until an emulated WiFi Mambo has read Emergency from its socket."""
    with WifiMambo(StockPlant(StockSimSettings())) as mambo:
        over = threading.Event()

        def serve() -> None:
            while not over.wait(LOOK_PERIOD):
                mambo.pump(time.perf_counter())

        def stop() -> float:
            # The last STOP must be over: its repeat would pass for this one, or this one be merged into it.
            run_until(
                lambda: all(
                    time.perf_counter() - each.time > QUIET for each in mambo.received("Emergency")[-1:]
                )
            )
            seen, began = len(mambo.received("Emergency")), time.perf_counter()
            window.strip.stop.click()
            while (
                len(heard := mambo.received("Emergency")) == seen
                and time.perf_counter() - began < LONGEST_WAIT
            ):
                time.sleep(0.001)
            return heard[seen].time - began if heard[seen:] else LONGEST_WAIT

        server = threading.Thread(target=serve, daemon=True)
        server.start()
        reach = {"vehicle": "mambo-wifi", "mambo.host": HOST, "mambo.port": mambo.port}
        no_poses = {"vicon.source": "udp", "vicon.udp_address": HOST, "vicon.udp_port": free_udp_port()}
        try:
            with open_window(Settings().changed(reach | no_poses)) as window:
                run_until(lambda: window.session.status.vehicle.link is LinkCondition.UP)
                return _latency(clicks, stop)
        finally:
            over.set()
            server.join(LONGEST_WAIT)
