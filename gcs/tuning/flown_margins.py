"""Margins found by flying: delay or gain is changed until a nudged hover no longer settles.

It runs the station's own tick, with sensors and limits. The linear model only says where to look first.
"""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from enum import Enum

import numpy as np

from controllers.geometry import Vec3
from controllers.records import RATE_HZ, Channels, Level
from gcs.experiments.rehearsal import stand_in
from gcs.flight.flight import Flight
from gcs.flight.records import Beat, Setup
from gcs.flight.states import FlightState
from gcs.injection.injector import CompiledInjection
from gcs.injection.spec import Injection
from gcs.parallel import OnProgress, map_on_all_cores
from gcs.runtime.recording import Recording
from gcs.settings.model import Settings
from gcs.tuning.margins import TuningMargins
from hardware.sim import quadrotor

HOVER = (0.0, 0.0, -20.0)  # m; high, so that the floor ends no oscillation
RESOLUTION = 1.03  # the search ends when its bounds are within this factor
FIRST_STRIDE, STRIDES = 1.06, 5  # each stride is the square of the last, so it looks six times either way
CYCLES, SHORTEST, LONGEST = 12, 9.0, 40.0  # of the predicted oscillation in a flight, and bounds in s
DECAY = 0.9  # a swing that keeps this share of its size is not dying away

# By level: the nudge, and for each watched field of `Tick` the swing that noise and rounding can keep up.
_NUDGE = {
    Level.MOMENT: Injection(
        name="nudge", thrust="0.1", roll="0.001", pitch="0.001", yaw="0.0002", duration=0.05
    ),
    Level.STOCK: Injection(
        name="nudge", thrust="0.2", roll="0.001", pitch="0.001", yaw="0.0004", duration=0.4
    ),
}
_QUIET = {
    Level.MOMENT: {"vx": 0.01, "vy": 0.01, "vz": 0.01, "wx": 0.1, "wy": 0.1, "wz": 0.1},
    Level.STOCK: {"vx": 0.04, "vy": 0.04, "vz": 0.03, "qz": 0.015},
}


class Margin(Enum):
    """The values are the fields of `TuningMargins`."""

    DELAY = "delay_s"
    GAIN_UP = "gain_up"
    GAIN_DOWN = "gain_down"


@dataclass(frozen=True)
class Hover:
    settings: Settings
    l1: bool
    predicted: TuningMargins

    def margin(self, which: Margin) -> float | None:
        """Within 1.5 %. None if no finite margin is predicted, or none lies within six times the prediction."""
        guess: float = getattr(self.predicted, which.value)
        if not (self.predicted.stable and 0 < guess < math.inf):
            return None
        if which is Margin.DELAY:
            return _edge(lambda delay: self.settles(delay=delay), guess)
        if which is Margin.GAIN_UP:
            return _edge(lambda gain: self.settles(gain=gain), guess)
        return _edge(lambda gain: not self.settles(gain=gain), guess)

    def settles(self, delay: float = 0.0, gain: float = 1.0) -> bool:
        """With `delay` seconds added to every command, and every response `gain` times as strong."""
        flight = _nudged_flight(stand_in(self.settings), self.l1, delay, gain)
        quiet, watched = _QUIET[self.settings.level], []
        for slot in range(round(self._seconds * RATE_HZ)):
            tick = flight.tick(Beat(slot))
            if flight.pilot.phase is not FlightState.HOLDING:
                return False
            watched.append([getattr(tick, field) for field in quiet])
        sixth = len(watched) // 6
        early, late = np.std(watched[sixth : 3 * sixth], axis=0), np.std(watched[-2 * sixth :], axis=0)
        return bool(np.all(late < np.maximum(DECAY * early, list(quiet.values()))))

    @property
    def _seconds(self) -> float:
        frequency = self.predicted.axes[self.predicted.axis].frequency
        return min(max(CYCLES * math.tau / frequency, SHORTEST), LONGEST) if frequency > 0 else LONGEST


@dataclass(frozen=True)
class FlownMargins:
    stable: bool
    found: Mapping[Margin, float | None]  # as `Hover.margin` gives them; all None if it is not stable


def fly_margins(hover: Hover, on_progress: OnProgress | None = None) -> FlownMargins:
    stable = hover.settles()
    if not (stable and hover.predicted.stable):
        return FlownMargins(stable, dict.fromkeys(Margin))
    found = map_on_all_cores(hover.margin, list(Margin), on_progress)
    return FlownMargins(True, dict(zip(Margin, found, strict=True)))


def _edge(below: Callable[[float], bool], guess: float) -> float | None:
    """Where `below` turns false: strides away from `guess` until it is passed, then bisects."""
    rising, near, stride = below(guess), guess, FIRST_STRIDE
    for _ in range(STRIDES):
        far = near * stride if rising else near / stride
        if below(far) != rising:
            low, high = sorted((near, far))
            while high > low * RESOLUTION:
                middle = math.sqrt(low * high)
                low, high = (middle, high) if below(middle) else (low, middle)
            return math.sqrt(low * high)
        near, stride = far, stride**2
    return None


def _nudged_flight(settings: Settings, l1: bool, delay: float, gain: float) -> Flight:
    # Copies skip validation, because a margin may lie outside the range that a user may set.
    stronger = {key: getattr(settings.stock_sim, key) * gain for key in ("gain", "climb_gain", "yaw_gain")}
    vehicle = {
        "sim": settings.sim.model_copy(update={"delay": settings.sim.delay + delay}),
        "stock_sim": settings.stock_sim.model_copy(update=stronger),
    }
    rig = settings.vehicle_kind.open(settings.model_copy(update=vehicle), Vec3(*HOVER), 0.0)
    setup = Setup(settings=settings, limits=settings.mambo.limits, l1=l1, trial_start=HOVER)
    flight = Flight(setup, rig, Recording(None))
    flight.injector.start(CompiledInjection.of(_NUDGE[settings.level]), 0.0)
    if settings.level is Level.MOMENT:
        flight.injector.start(CompiledInjection.of(_gain_about_trim(settings.sim, gain)), 0.0)
    return flight


def _gain_about_trim(sim: quadrotor.SimSettings, gain: float) -> Injection:
    """β u + (1 − β) u_trim: a gain margin is about departures from hover, and the weight must still be carried."""
    needed = (quadrotor.MASS * quadrotor.G, *(-bias for bias in sim.moment_bias))
    signals: dict[str, float] = {}
    for channel, trim in zip(Channels._fields, needed, strict=True):
        signals |= {channel: (1 - gain) * trim / sim.thrust_scale, f"{channel}_gain": gain}
    return Injection.model_validate({"name": "gain"} | signals)
