"""Flights of the controller `learning`, for its tests and for scripts/learning_tables.py."""

import random
from functools import cache
from typing import NamedTuple

from controllers.learning.model import LARGEST, Point
from controllers.trajectories.shapes import FIGURE_8
from gcs.experiments.card import load_card
from gcs.experiments.sequence import Sequencer
from gcs.flight import requests as r
from gcs.flight.states import FlightState
from gcs.runtime.headless import run_program
from gcs.settings.store import load_settings
from tests.flying import SteppedStation

VEHICLES = ("stock-sim", "crazyflie-sim", "sim")
LAP = FIGURE_8.duration
NOISY_ROOM = {"sim.pose_noise": 0.001, "sim.attitude_noise_deg": 0.5, "sim.pose_outliers": 0.01}
WRONGS = ("reversed", "five times too strong", "absurd")


def fly_step(vehicle, controller, changes=None, log=False, **step):
    """From the floor, as `l1gcs fly` does."""
    settings = load_settings(None, {"vehicle": vehicle, "controller": controller} | (changes or {}))
    card = load_card({"step": {"path": "figure8", "l1": "on"} | step}, settings)
    flown = run_program(settings, Sequencer.of_card(card), log=log)
    assert flown.outcome == "completed", flown
    return flown


def laps_of(flown):
    return flown.progress.results[0].laps


@cache
def through_the_fan(vehicle, laps=4):
    return fly_step(vehicle, "learning", inject="fan", duration=laps * LAP)


def made_wrong(model, how):
    """And fully trusted."""
    chance = random.Random(1)

    def spoilt(wrench):
        if how == "absurd":
            return tuple(chance.choice((-LARGEST, LARGEST)) for _ in wrench)
        return tuple(value * (-1 if how == "reversed" else 5) for value in wrench)

    points = tuple(Point(place=each.place, value=spoilt(each.value), doubt=0.0) for each in model.points)
    changes = {"points": points, "steady": spoilt(model.steady), "trust": (1.0,) * 6}
    return model.model_copy(update=changes | {"evidence": tuple(map(abs, spoilt(model.evidence)))})


class Survival(NamedTuple):
    """By the vehicle's true state."""

    outcome: str
    outside: float  # m beyond the fence
    lowest: float  # m, from the path's start until the landing
    peak: float  # m of tracking error
    recovered: bool  # The recovery controller took over.


def fly_wrong_model(vehicle, how, frozen, room=None, laps=2):
    flight = SteppedStation(vehicle, {"controller": "learning", "learning.frozen": frozen} | (room or {}))
    flight.ask(r.Learn(model=made_wrong(through_the_fan(vehicle).model, how)))
    flight.take_off(l1=True).ask(r.FlyPath(path={"shape": "figure8"}))
    flight.inject(fan=1.0)
    ticks = flight.run(laps * LAP)
    lowest, recovered = min(flight.altitudes[-len(ticks) :]), flight.phase is not FlightState.TRACKING
    flight.ask(r.Land())
    return Survival(flight.finish(), flight.outside, lowest, max(tick.error for tick in ticks), recovered)
