"""Seeded flights in a sound but noisy lab: healthy ones, and experiments that fail."""

import math
import random
from dataclasses import dataclass
from typing import get_args

from controllers.geometry import Vec3
from controllers.records import PERIOD, Channels
from gcs.flight import requests as r
from gcs.flight.orders import prepare
from gcs.flight.states import EXPERIMENT_STATES, FlightState
from gcs.injection.presets import PRESETS, preset_injection
from gcs.injection.spec import Injection
from gcs.levels import level_of
from gcs.paths.spec import SHAPES, PathSpec
from gcs.plugins import load_plugins
from gcs.registry import CONTROLLERS
from gcs.safety.hazards import COMPLETED
from tests.conftest import BUGGY_PLUGIN
from tests.flying import SteppedStation
from tests.gcs.fault_flights import random_vehicle

EXPOSURE = 10.0  # s
FASTEST = 8.0  # times a shape's own pace
_LEFT_OUT = ("wind", "fan", "fan-moved", "push-at-place")  # presets; these flights have a wind of their own


@dataclass(frozen=True)
class Fate:
    seed: int
    kind: str  # healthy or failing
    vehicle: str
    staged: str
    outcome: str
    said: tuple[str, ...]  # the alarms past a warning
    outside: float  # m, furthest beyond the fence
    cut_from: float | None  # m of altitude
    lowest: float  # m, while the experiment or its recovery flew
    doomed: bool = False  # With no guard at all it crashes, or leaves the fence.


def _noisy_room(chance):
    wind, bearing = chance.uniform(0, 2) * (chance.random() < 0.6), chance.uniform(0, math.tau)
    return {
        "sim.pose_noise": chance.uniform(0.02e-3, 1.5e-3),
        "sim.attitude_noise_deg": chance.uniform(0.01, 1.0),
        "sim.pose_outliers": chance.choice((0.0, 0.002, 0.02)),
        "sim.pose_rate_hz": chance.choice((100, 120, 200, 240)),
        "sim.wind": [wind * math.cos(bearing), wind * math.sin(bearing), 0.0],
    }


def _station(chance, vehicle, seed, changes):
    changes = random_vehicle(chance, vehicle) | _noisy_room(chance) | changes | {"seed": seed}
    start = Vec3(chance.uniform(-0.2, 0.2), chance.uniform(-0.2, 0.2), 0.0)
    flight = SteppedStation(vehicle, changes, position=start, yaw=chance.uniform(-1, 1))
    flight.ask(r.SetL1(on=chance.random() < 0.5), r.TakeOff())
    return flight


def _accepted(flight, **placement):
    return not prepare(
        r.FlyPath(path=PathSpec(**placement)), flight.settings, flight.rig.report.limits
    ).problems


def top_speed(flight, **placement):
    """The highest that the path check accepts, to 1 %."""
    low, high = 0.5, FASTEST
    while high > 1.01 * low:
        middle = math.sqrt(low * high)
        low, high = (middle, high) if _accepted(flight, speed=middle, **placement) else (low, middle)
    return low


def _run_while(flight, phases, seconds):
    for _ in range(round(seconds / PERIOD)):
        if flight.phase not in phases:
            return
        flight.step()


def _reach_path(flight, path):
    _run_while(flight, (FlightState.LAUNCHING, FlightState.CLIMBING), 30)
    flight.ask(r.FlyPath(path=path))
    while flight.phase is FlightState.TRACKING and not flight.ticks[-1].on_path:
        flight.step()


def _fate(flight, job, staged, lowest):
    vehicle, kind, seed = job
    outcome = flight.station.flight.supervisor.outcome if flight.left_floor else "refused"
    return Fate(
        seed, kind, vehicle, staged, outcome, tuple(flight.said), flight.outside, flight.cut_from, lowest
    )


def fly_healthy(job, guarded=True):
    vehicle, _, seed = job
    chance = random.Random(f"{vehicle} healthy {seed}")
    half = chance.uniform(1, 3)
    flight = _station(
        chance, vehicle, seed, {"safety.fence": {"north": [-half, half], "east": [-half, half]}}
    )
    if not guarded:
        flight.unguard()
    still = chance.random() < 0.25
    placement = {"shape": "hover" if still else chance.choice(sorted(SHAPES.keys() - {"hover"}))}
    if not still:
        placement["scale"] = next(
            s for s in (1.0, 0.7, 0.4) if _accepted(flight, **placement, scale=s, speed=0.5)
        )
        placement["speed"] = top_speed(flight, **placement) * min(1.0, chance.uniform(0.5, 1.15))
    presets = [preset_injection(name, flight.settings.level) for name in PRESETS if name not in _LEFT_OUT]
    preset = chance.choice([each for each in presets if each.refusal(flight.settings) is None])
    preset = preset if chance.random() < (0.3 if still else 0.6) else None
    _reach_path(flight, PathSpec(**placement))
    began = len(flight.altitudes)
    if preset is not None:
        flight.ask(r.Inject(injection=preset))
    _run_while(flight, EXPERIMENT_STATES, EXPOSURE)
    lowest = min(flight.altitudes[began - 1 :])
    flight.ask(r.Land())
    _run_while(flight, [phase for phase in FlightState if phase.in_flight], flight.settings.longest_landing)
    settings, l1 = flight.settings, "on" if flight.station.flight.l1 else "off"
    staged = (
        f"{settings.controller}, L1 {l1}, fence {half:.2f} m, wind {math.hypot(*settings.sim.wind):.1f} m/s, "
        f"{placement}, {preset and preset.name}"
    )
    fate = _fate(flight, job, staged, lowest)
    if not guarded or fate.outcome == COMPLETED:
        return fate
    bare = fly_healthy(job, guarded=False)
    return Fate(**vars(fate) | {"doomed": bare.outside > 0 or bare.lowest <= 0})


def _unstable_gains(chance, settings):
    def far(least, most):
        return math.exp(chance.uniform(math.log(least), math.log(most)))

    section = settings.gains_section
    choices = {
        "stock": (
            {"position_gain": far(10, 30)},
            {"filter": far(10, 100)},
            {"velocity_gain": far(6, 15)},
            {"altitude_gain": 8.0},
        ),
        "rate": (
            {"position_gain": [far(25, 60)] * 2},
            {"velocity_gain": [far(0.1, 1)] * 2},
            {"velocity_gain": [far(15, 60)] * 2},
            {"attitude_gain": [far(12, 60), 2.0]},
            {"attitude_gain": [far(0.1, 2), 2.0]},
            {"rate_filter": far(10, 100)},
        ),
    }.get(section) or (
        {"kp": [far(2, 5)] * 3},
        {"kv": [far(0.005, 0.04)] * 3},
        {"kv": [2.0] * 3},
        {"kr": [far(1e-4, 3e-3)] * 3},
        {"kr": [0.1] * 3, "komega": [far(1e-5, 5e-4)] * 3},
        {"komega": [far(0.008, 0.02)] * 3},
    )
    return {f"{section}.{key}": value for key, value in chance.choice(choices).items()}


def _failure(chance, settings):
    level = level_of(settings)
    match chance.choice(("plugin", "plugin", "gains", "delay", "injection", "injection")):
        case "plugin":
            bugs = get_args(CONTROLLERS["buggy"].gains.model_fields["bug"].annotation)[1:]
            return r.Retune(changes={"controller": "buggy", "plugins.buggy.bug": chance.choice(bugs)})
        case "gains":
            return r.Retune(changes=_unstable_gains(chance, settings))
        case "delay":
            return r.Inject(injection=Injection(delay=f"{level.delay_cap(settings)}"))
    shape = chance.choice(("1", "1", f"sin({chance.uniform(0.5, 12):.2f}*t)", "min(t/3, 1)", "square(t)"))
    signals = {
        channel: f"{chance.choice((-1, 1)) * getattr(level.caps(settings), channel):.6f}*{shape}"
        for channel in chance.sample(Channels._fields, chance.randint(1, 4))
    }
    return r.Inject(injection=Injection(**signals))


def fly_failing(job):
    vehicle, _, seed = job
    if "buggy" not in CONTROLLERS:
        load_plugins(BUGGY_PLUGIN)
    chance = random.Random(f"{vehicle} failing {seed}")
    altitude = chance.choice((0.8, 1.0, chance.uniform(0.8, 1.8)))
    shape = chance.choice(sorted(SHAPES))
    flight = _station(
        chance, vehicle, seed, {"guidance.hover_altitude": altitude + 0.3 * ("tilted" in shape)}
    )
    speed = chance.uniform(1, 1.5)
    _run_while(flight, (FlightState.LAUNCHING, FlightState.CLIMBING), 30)
    flight.ask(
        r.FlyPath(
            path=PathSpec(shape=shape, speed=speed if _accepted(flight, shape=shape, speed=speed) else 1.0)
        )
    )
    _run_while(flight, EXPERIMENT_STATES, chance.uniform(0, 7))
    began, request = len(flight.altitudes), _failure(chance, flight.settings)
    flight.ask(request)
    _run_while(flight, EXPERIMENT_STATES, EXPOSURE)
    for _ in range(round(EXPOSURE / PERIOD)):
        pilot = flight.station.flight.pilot
        if flight.phase is not FlightState.SAFE_HOLD or (pilot.steady and pilot.phase_time > 2.5):
            break
        flight.step()
    hovering = flight.phase in EXPERIMENT_STATES or (flight.phase is FlightState.SAFE_HOLD and pilot.steady)
    staged = f"{shape} at {altitude:.2f} m: {request.model_dump(exclude_defaults=True)}"
    return _fate(flight, job, staged, min(flight.altitudes[began:]) * hovering)


def failings(fate):
    """What a flight of its kind must not show."""
    healthy = fate.kind == "healthy"
    return [
        name
        for name, found in {
            "cut": fate.cut_from is not None,
            "escaped": fate.outside > 0,
            "down": not healthy and fate.lowest <= 0,
            "aborted": healthy and fate.outcome != COMPLETED and not fate.doomed,
        }.items()
        if found
    ]
