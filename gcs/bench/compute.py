"""What a tick and a campaign cost, and whether that changes over a long flight."""

import statistics
import tempfile
import time
from collections.abc import Callable, Sequence
from importlib.util import find_spec
from itertools import count, islice, product
from pathlib import Path

from controllers.estimation.estimator import Estimator
from controllers.laws.interface import Adaptation
from controllers.learning.model import MAX_POINTS, NO_WRENCH, Model, Point
from controllers.records import PERIOD, RATE_HZ
from gcs.bench.rows import Row, growth_row, peak_memory
from gcs.experiments.campaign import run_campaign
from gcs.flight import requests as r
from gcs.flight.records import Beat, Setup, Tick
from gcs.flight.states import FlightState
from gcs.injection.presets import preset_injection
from gcs.paths.spec import SHAPES, PathSpec
from gcs.registry import LEARNING, VEHICLES, build_controller
from gcs.runtime.connection import open_station
from gcs.runtime.recording import Recording
from gcs.runtime.station import Station
from gcs.settings.model import Settings
from hardware.rig import Senses

Step = Callable[[], object]
BATCH = 100  # ticks timed at once
CAMPAIGN_TIME = 30.0  # s
# What the benchmarks fly, once the vehicle is holding.
WORKLOAD = (
    r.SetL1(on=True),
    r.FlyPath(path=PathSpec()),
    r.Inject(injection=preset_injection("case-2.3", Settings().level)),
)
LEARNING_WORKLOAD = (*WORKLOAD[:2], r.Inject(injection=preset_injection("fan", Settings().level)))


def get_under_way(station: Station, workload: Sequence[r.Request] = WORKLOAD) -> Callable[[], Tick]:
    """Take off and start the workload. Gives a function that makes one more tick."""
    slots = count()

    def step() -> Tick:
        return station.step(Beat(next(slots)))

    for requests, state in (
        ((), FlightState.LANDED),
        ((r.TakeOff(),), FlightState.HOLDING),
        (workload, None),
    ):
        for request in requests:
            station.submit(request)
        for _ in range((10 if state is FlightState.HOLDING else 5) * RATE_HZ):
            tick = step()
        if tick.state != (FlightState.TRACKING if state is None else state):
            raise RuntimeError(f"the benchmark's flight went wrong: {station.flight.supervisor.outcome}")
    return step


def microseconds(steps: list[Step], batches: int) -> list[float]:
    """Of this thread's time for one call of each. They take turns, so that they share the machine's moods."""
    times: list[list[float]] = [[] for _ in steps]
    for _ in range(batches):
        for step, taken in zip(steps, times, strict=True):
            began = time.thread_time()
            for _ in range(BATCH):
                step()
            taken.append(1e6 * (time.thread_time() - began) / BATCH)
    return [statistics.median(taken) for taken in times]


def tick_rows(batches: int) -> list[Row]:
    with open_station(Setup(), Recording(None)) as station:
        whole = get_under_way(station)
        inputs = []
        for _ in range(batches * BATCH):
            whole()
            inputs += [now.senses] if (now := station.flight.pilot.now) else []
        steps = [_law_alone(inputs), whole, *(_rotorpy() if find_spec("rotorpy") else ())]
        law, tick, *theirs = microseconds(steps, batches)
    their_law, their_tick = theirs or (None, None)
    missing = "" if theirs else " (install the extra `bench` to compare)"
    return [
        Row(
            "Estimator, geometric law and L1, per tick",
            law,
            their_law,
            "µs",
            None if their_law is None else law <= their_law,
            f"no slower than RotorPy's SE3Control.update{missing}",
        ),
        Row(
            "Whole simulated tick, headless",
            tick,
            their_tick,
            "µs",
            None if their_tick is None else 4 * tick <= their_tick,
            f"4 times faster than RotorPy's vehicle and controller{missing}",
        ),
    ]


def learning_rows(batches: int) -> list[Row]:
    """With a full map, which is the most that a tick can cost."""
    rows = []
    for vehicle in (name for name, kind in VEHICLES.items() if kind.simulated):
        plain, learning = (Settings(vehicle=vehicle, controller=name) for name in ("paper", LEARNING))
        with (
            open_station(Setup(settings=plain), Recording(None)) as without,
            open_station(Setup(settings=learning, model=full_model()), Recording(None)) as station,
        ):
            steps: list[Step] = [get_under_way(each, LEARNING_WORKLOAD) for each in (station, without)]
            ours, theirs = microseconds(steps, batches)
        name = f"Whole simulated tick with learning, {vehicle}"
        rows.append(Row(name, ours, theirs, "µs", ours <= 2 * theirs, "at most twice a tick without"))
    return rows


def full_model() -> Model:
    """Of calm air, all round the figure 8."""
    places = islice(product((-1.0, -1.5), range(-4, 4), range(-3, 3)), MAX_POINTS)
    points = (Point(place=(x / 4, y / 4, z), value=NO_WRENCH, doubt=0.5) for z, x, y in places)
    return Model(length=Settings().learning.length, points=tuple(points))


def _law_alone(inputs: list[Senses]) -> Step:
    settings = Settings()
    estimator, law = Estimator(), build_controller(settings, settings.mambo.limits)
    given = iter([(senses, SHAPES["figure8"].at(senses.time)) for senses in inputs])

    def step() -> object:
        senses, reference = next(given)
        state = estimator.update(senses.time, senses.pose, senses.imu)
        return law.update(state, reference, PERIOD, True, Adaptation.RUNNING)

    return step


def _rotorpy() -> tuple[Step, Step]:
    """Its controller alone, and its controller with its vehicle, both with their defaults, on a circle."""
    import numpy as np
    from rotorpy.controllers.quadrotor_control import SE3Control
    from rotorpy.trajectories.circular_traj import ThreeDCircularTraj
    from rotorpy.vehicles.crazyflie_params import quad_params
    from rotorpy.vehicles.multirotor import Multirotor

    vehicle, law = Multirotor(quad_params), SE3Control(quad_params)
    circle = ThreeDCircularTraj(radius=np.array([0.5, 0.5, 0.0]), freq=np.array([0.2, 0.2, 0.0]))
    lap = [circle.update(tick * PERIOD) for tick in range(5 * RATE_HZ)]
    state, ticks = vehicle.initial_state | {"x": lap[0]["x"], "v": lap[0]["x_dot"]}, 0

    def control() -> object:
        return law.update(ticks * PERIOD, state, lap[ticks % len(lap)])

    def fly() -> None:
        nonlocal state, ticks
        state, ticks = vehicle.step(state, control(), PERIOD), ticks + 1

    return control, fly


def campaign_rows() -> list[Row]:
    began = time.perf_counter()
    run_campaign(Settings())
    taken = time.perf_counter() - began
    return [Row("Paper campaign", taken, None, "s", taken < CAMPAIGN_TIME, "under 30 s on two cores")]


def endurance_rows(minutes: float) -> list[Row]:
    """One logged flight, flat out, looked at after a tenth of it and at its end.

    The machine's own speed drifts, so each look times a young flight in turn with the old one, and the tick time
    of the second look is scaled by how much the young flight's has changed.
    """
    times, memory = [], []
    with tempfile.TemporaryDirectory(prefix="l1gcs-bench-") as folder:
        recording = Recording(Path(folder), patient=True)
        with open_station(Setup(), recording) as station:
            step = get_under_way(station)
            for until in (6 * minutes, 60 * minutes):
                while step().t < until:
                    pass
                with open_station(Setup(), Recording(None)) as young:
                    times.append(microseconds([step, get_under_way(young)], 15))
                memory.append(peak_memory())
            station.end_flight("completed")
    (early, yardstick), (late, later_yardstick) = times
    after = f"after {minutes:g} min of flight, against {minutes / 10:g}"
    return [
        growth_row(f"Memory {after}", memory[1], memory[0], "MB"),
        growth_row(f"Tick time {after}", late * yardstick / later_yardstick, early, "µs"),
    ]
