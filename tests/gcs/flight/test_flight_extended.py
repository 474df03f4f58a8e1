"""The extended controller in ordinary, supervised flight."""

import numpy as np
import pytest

from controllers.records import Channels
from gcs.flight import requests as r
from tests.flying import SteppedStation

# Per tick, in N and N·m: a few times the noise, and a small part of what L1 is carrying in `disturbed`.
SMOOTH = Channels(0.006, 1e-4, 1e-4, 1e-4)


def station(**changes):
    return SteppedStation(changes={"controller": "extended"} | changes)


def disturbed():
    flying = station().take_off(l1=True).fly()
    flying.inject(thrust="-0.1", roll="0.0015", wind=(2.0, 0.0, 0.0))
    flying.run(3)
    return flying


def is_smooth(ticks):
    commands = [[getattr(tick, f"command_{channel}") for channel in Channels._fields] for tick in ticks]
    return np.all(np.abs(np.diff(commands, axis=0)) < SMOOTH)


@pytest.mark.parametrize(
    ("l1", "room"), [(True, {}), (False, {}), (True, {"sim.delay": 0.02, "sim.wind": [2.0, 0.0, 0.0]})]
)
def test_it_takes_off_flies_and_lands_without_an_alarm(l1, room):
    flying = station(**room).take_off(l1).fly("tilted-figure8")
    flying.run(3)
    flying.ask(r.Land())
    assert flying.finish() == "completed"
    assert flying.alarms == []
    assert flying.plant.touchdown_speed < 0.6


def test_switching_l1_the_controller_or_a_filter_puts_no_step_in_the_command():
    flying = disturbed()
    start = len(flying.ticks) - 1
    for request in (
        r.SetL1(on=False),
        r.SetL1(on=True),
        r.Retune(changes={"controller": "paper"}),
        r.Retune(changes={"controller": "extended"}),
        r.Retune(changes={"extended.moment_filters": [10.0, 40.0]}),
    ):
        flying.ask(request)
        flying.run(2)
    assert is_smooth(flying.ticks[start:])
    assert flying.alarms == flying.refusals == []
    assert flying.ticks[-1].error < 0.02


def test_short_gaps_in_the_poses_go_unnoticed():
    flying = disturbed()
    start = len(flying.ticks)
    for _ in range(5):
        flying.rig.vicon.faults.occluded = True
        flying.run(0.04)
        flying.rig.vicon.faults.occluded = False
        flying.run(0.2)
    assert max(tick.error for tick in flying.ticks[start:]) < 0.015
    assert flying.alarms == []


def test_it_holds_its_place_against_the_disturbance_through_a_long_gap():
    flying = disturbed()
    flying.rig.vicon.faults.occluded = True
    flying.run(0.3)
    flying.rig.vicon.faults.occluded = False
    assert max(tick.error for tick in flying.run(2)) < 0.1
    assert set(flying.alarms) == {"pose_gap", "pose_lost"}
