"""Margins found by flying: delay or gain is changed until a disturbed hover no longer settles.

It runs the station's own tick, with sensors and limits. A linear model only says where to look first, so any
controller can be measured.
"""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from enum import Enum

import numpy as np

from controllers.geometry import Vec3
from controllers.records import RATE_HZ
from gcs.flight.flight import Flight
from gcs.flight.records import Beat, Setup
from gcs.flight.states import FlightState
from gcs.injection.injector import CompiledInjection
from gcs.injection.spec import Injection
from gcs.levels import level_of, stand_in
from gcs.levels.margins import TuningMargins, has_model, margins_of
from gcs.parallel import OnProgress, map_on_all_cores
from gcs.runtime.recording import Recording
from gcs.settings.model import Settings

HOVER = (0.0, 0.0, -20.0)  # m; high, so that the floor ends no oscillation
RESOLUTION = 1.03  # the search ends when its bounds are within this factor
FIRST_STRIDE, STRIDES = 1.06, 6  # each stride is the square of the last, so it looks 39 times either way
CYCLES, SHORTEST, LONGEST = 12, 9.0, 40.0  # of the predicted oscillation in a flight, and bounds in s
SHORTEST_UNPREDICTED = 16.0  # s
DECAY = 0.9  # a swing that keeps this share of its size is not dying away


class Margin(Enum):
    """The values are the fields of `TuningMargins`."""

    DELAY = "delay_s"
    GAIN_UP = "gain_up"
    GAIN_DOWN = "gain_down"


@dataclass(frozen=True)
class Hover:
    settings: Settings
    l1: bool
    predicted: TuningMargins | None  # None if the controller has no linear model
    guide: TuningMargins  # that, or else L1's on such a vehicle

    @staticmethod
    def of(settings: Settings, l1: bool) -> "Hover":
        if has_model(settings.require_controller(), l1):
            return Hover(settings, l1, predicted := margins_of(settings, l1), predicted)
        return Hover(settings, l1, None, margins_of(Settings(vehicle=settings.vehicle), l1))

    def delay_margin(self) -> float | None:
        """As `margin`, but zero if it is not stable to begin with."""
        return self.margin(Margin.DELAY) if self.guide.stable and self.settles() else 0.0

    def margin(self, which: Margin) -> float | None:
        """Within 1.5 %. None if no finite margin is predicted, or none is found."""
        guess: float = getattr(self.guide, which.value)
        if not (self.guide.stable and 0 < guess < math.inf):
            return None
        if which is Margin.DELAY:
            return _edge(lambda delay: self.settles(delay=delay), guess)
        if which is Margin.GAIN_UP:
            return _edge(lambda gain: self.settles(gain=gain), guess)
        return _edge(lambda gain: not self.settles(gain=gain), guess)

    def settles(self, delay: float = 0.0, gain: float = 1.0) -> bool:
        """With `delay` seconds added to every command, and every response `gain` times as strong."""
        return not self.unrest(delay, gain)

    def unrest(self, delay: float = 0.0, gain: float = 1.0) -> float:
        """Zero if it settles. Otherwise it grows with the swing that is left, and most with an early crash."""
        flight = _nudged_flight(stand_in(self.settings), self.l1, delay, gain)
        quiet, watched = level_of(self.settings).linear.quiet, []
        for slot in range(round(self._seconds * RATE_HZ)):
            tick = flight.tick(Beat(slot))
            if flight.pilot.phase is not FlightState.HOLDING:
                return 1e6 / (1 + slot / RATE_HZ)
            watched.append([getattr(tick, field) for field in quiet])
        sixth = len(watched) // 6
        early, late = np.std(watched[sixth : 3 * sixth], axis=0), np.std(watched[-2 * sixth :], axis=0)
        swings = late / list(quiet.values())
        return float(np.sum(swings, where=(late >= DECAY * early) & (swings >= 1)))

    @property
    def _seconds(self) -> float:
        frequency = self.guide.axes[self.guide.axis].frequency
        least = SHORTEST if self.predicted else SHORTEST_UNPREDICTED
        return min(max(CYCLES * math.tau / frequency, least), LONGEST) if frequency > 0 else LONGEST


@dataclass(frozen=True)
class FlownMargins:
    stable: bool
    found: Mapping[Margin, float | None]  # as `Hover.margin` gives them; all None if it is not stable


def fly_margins(hover: Hover, on_progress: OnProgress | None = None) -> FlownMargins:
    stable = hover.settles()
    if not (stable and hover.guide.stable):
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
    level = level_of(settings)
    altered, signals = level.linear.altered(settings, delay, gain)
    rig = settings.vehicle_kind.open(altered, Vec3(*HOVER), 0.0)
    setup = Setup(settings=settings, limits=level.asked_limits(settings), l1=l1, trial_start=HOVER)
    flight = Flight(setup, rig, Recording(None))
    for name, fields in (("nudge", level.linear.nudge), ("gain", signals)):
        if fields:
            flight.injector.start(
                CompiledInjection.of(Injection.model_validate({"name": name, **fields})), 0.0
            )
    return flight
