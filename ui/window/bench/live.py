"""The loop's timing behind a busy window, and how soon a click takes effect."""

import os
import random
import tempfile
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import closing, contextmanager
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np

from gcs.bench import compute
from gcs.bench.busy import busy_cores, renounce_priority
from gcs.bench.rows import Row, alongside, p99
from gcs.bench.timing import empty_loop, late_share, round_trip
from gcs.flight.records import Beat, Tick
from gcs.flight.requests import Learn, Request, TakeOff
from gcs.flight.states import FlightState
from gcs.registry import LEARNING
from gcs.runtime.bindings import Binding
from gcs.settings.model import Settings
from hardware.emulators.gamepad import VirtualGamepad
from hardware.emulators.mambo_wifi import HOST, WifiMambo
from hardware.emulators.vicon_udp import free_udp_port
from hardware.ports import LinkCondition
from hardware.sim.stock_plant import StockPlant, StockSimSettings
from ui.window.bench.harness import application, open_window, run_for, run_until
from ui.window.main_window import MainWindow
from ui.window.plots.track import Array

LOOK_PERIOD = 0.0002  # s between looks for an effect
LONGEST_WAIT = 1.0  # s
STALL = 1.0  # s
QUIET = 0.1  # s between one STOP and the next
_LATE, _PROMPT = "Ticks finishing over 5 ms late", "within 0.5 ms of an empty loop"


class _Timing(NamedTuple):
    lateness: float  # of a tick's start, p99, ms
    late_share: float  # %


def live_rows(seconds: float, clicks: int) -> list[Row]:
    with application():
        with _flying_window() as window:
            rows = _lateness_rows(window, seconds)
            click = _latency(clicks, partial(_toggle_l1, window))
        stop = _stop_latency(clicks)
    return [
        *rows,
        Row("Click to effect in the loop, p99", click, round_trip(clicks, False), "ms", click <= 10, "10 ms"),
        Row("STOP to bytes on the link, p99", stop, round_trip(clicks, True), "ms", stop <= 20, "20 ms"),
    ]


def busy_rows(seconds: float) -> list[Row]:
    renounce_priority()
    with application(), _flying_window() as window:
        return _busy_rows(window, seconds)


def learning_rows(seconds: float, batches: int) -> list[Row]:
    """The tick's cost, and then the loop's rows again, with a full map on show."""
    costs = compute.learning_rows(batches)
    workload = (Learn(model=compute.full_model()), *compute.LEARNING_WORKLOAD)
    with application():
        with _flying_window(LEARNING, workload) as window:
            rows = _lateness_rows(window, seconds)
        renounce_priority()
        with _flying_window(LEARNING, workload) as window:
            rows += _busy_rows(window, seconds)
    return [*costs, *(row._replace(name=f"Learning: {row.name[0].lower()}{row.name[1:]}") for row in rows)]


def _lateness_rows(window: MainWindow, seconds: float) -> list[Row]:
    ours, empty = _timing(window, seconds, stalling=False)
    prompt = ours.lateness <= empty.lateness + 0.5
    return [
        Row("Tick start lateness, p99", ours.lateness, empty.lateness, "ms", prompt, _PROMPT),
        _late_row(_LATE, ours, empty, 0.1),
        _late_row(f"{_LATE}, window stalling", *_timing(window, seconds / 3, stalling=True), 0.1),
    ]


def _busy_rows(window: MainWindow, seconds: float) -> list[Row]:
    with busy_cores():
        return [
            _late_row(f"Busy laptop: {_LATE.lower()}{name}", *_timing(window, seconds, stalling), 0.2)
            for name, stalling in (("", False), (", window stalling", True))
        ]


def _late_row(name: str, ours: _Timing, empty: _Timing, margin: float) -> Row:
    holds, target = (
        ours.late_share <= empty.late_share + margin,
        f"at most {margin} % more than an empty loop",
    )
    return Row(name, ours.late_share, empty.late_share, "%", holds, target)


@contextmanager
def _flying_window(
    controller: str = "paper", workload: Sequence[Request] = compute.WORKLOAD
) -> Iterator[MainWindow]:
    with open_window(Settings(controller=controller)) as window:
        session = window.session
        run_until(lambda: not session.status.take_off_problems)
        session.send(TakeOff())
        run_until(lambda: session.status.phase is FlightState.HOLDING)
        for request in workload:
            session.send(request)
        yield window


def _timing(window: MainWindow, seconds: float, stalling: bool) -> tuple[_Timing, _Timing]:
    """Of the flight, and of an empty loop that runs at the same time, and so meets the same noise."""
    batches: list[Array] = []
    with alongside(partial(empty_loop, seconds)) as baseline:
        run_for(0.3)  # while it starts
        listening = window.session.ticks_arrived.connect(batches.append)
        while not baseline.done():
            run_for(0.2)
            end = time.perf_counter() + STALL * stalling
            while time.perf_counter() < end:
                pass
        window.session.poll()
        window.session.ticks_arrived.disconnect(listening)
    if window.session.status.phase is not FlightState.TRACKING:
        raise RuntimeError(f"the benchmark's flight went wrong: {window.session.status.alarms}")
    return _timing_of([Tick._make(row) for row in np.concatenate(batches).tolist()]), _timing_of(
        baseline.result()
    )


def _timing_of(ticks: Sequence[Tick | Beat]) -> _Timing:
    share = late_share([tick.late_ticks for tick in ticks], [tick.missed_ticks for tick in ticks])
    return _Timing(1e3 * p99(tick.lateness for tick in ticks), share)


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


def gamepad_rows(presses: int) -> list[Row]:
    with (
        tempfile.TemporaryDirectory() as folder,
        closing(VirtualGamepad(Path(folder, "pad"))) as pad,
        application(),
    ):
        os.environ.update(pad.environment)
        stop = _stop_latency(presses, pad)
    name = "Gamepad's STOP to bytes on the link, p99"
    return [Row(name, stop, round_trip(presses, True), "ms", stop <= 20, "20 ms")]


def _stop_latency(clicks: int, pad: VirtualGamepad | None = None) -> float:
    """Until an emulated WiFi Mambo has read Emergency from its socket. The window is frozen meanwhile."""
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
            if pad is None:
                window.strip.stop.click()
            else:
                pad.press(*Binding.STOP.buttons)
            while (
                len(heard := mambo.received("Emergency")) == seen
                and time.perf_counter() - began < LONGEST_WAIT
            ):
                time.sleep(0.001)
            if pad is not None:
                run_until(lambda: window.session.status.gamepad.lit)
                pad.release()
                run_until(lambda: not window.session.status.gamepad.lit)
            return heard[seen].time - began if heard[seen:] else LONGEST_WAIT

        server = threading.Thread(target=serve, daemon=True)
        server.start()
        reach = {"vehicle": "mambo-wifi", "mambo.host": HOST, "mambo.port": mambo.port}
        no_poses = {"vicon.source": "udp", "vicon.udp_address": HOST, "vicon.udp_port": free_udp_port()}
        try:
            with open_window(Settings().changed(reach | no_poses)) as window:
                run_until(lambda: window.session.status.vehicle.link is LinkCondition.UP)
                run_until(lambda: pad is None or window.session.status.gamepad.names)
                return _latency(clicks, stop)
        finally:
            over.set()
            server.join(LONGEST_WAIT)
