import time

import numpy as np
import pytest

from controllers.geometry import ZERO, Vec3
from gcs.flight import requests as r
from gcs.flight.records import Setup
from gcs.flight.states import FlightState
from gcs.injection.spec import Injection
from gcs.logs.reader import open_log
from gcs.logs.verify import verify
from gcs.logs.writer import FlightLog
from gcs.paths.spec import PathSpec
from gcs.runtime.connection import open_station
from gcs.runtime.loop import RealTimeLoop
from gcs.runtime.recording import Recording
from gcs.settings.model import Settings
from tests.conftest import ROOT
from tests.flying import SteppedStation
from tests.gcs.logs.flights import close

GAINS = {"sim": "paper.thrust_filter", "stock-sim": "stock.position_gain"}


def gain_of(settings, factor):
    section, name = (key := GAINS[settings.vehicle]).split(".")
    return {key: factor * getattr(getattr(settings, section), name)}


def operator(station):
    """Acts from outside the loop, at whatever tick it happens to meet."""

    def pause(seconds):
        end = station.latest.clock + seconds
        while station.latest.clock < end:
            yield

    while station.take_off_problems():
        yield
    station.submit(r.TakeOff())
    while station.flight.pilot.phase is not FlightState.HOLDING:
        yield
    for request in (
        r.FlyPath(path=PathSpec(shape="circle", scale=0.3)),
        r.Inject(injection=Injection(roll="0.0003*sin(3*t)", thrust="0.02*z")),
        r.SetL1(on=True),
        r.Retune(changes=gain_of(station.flight.settings, 0.8)),
        r.SetL1(on=False),
        r.SetL1(on=True),
    ):
        station.submit(request)
        yield from pause(0.1)
    for gap in (0.06, 0.3):  # one that is bridged, and one that is not
        station.rig.vicon.faults.occluded = True
        yield from pause(gap)
        station.rig.vicon.faults.occluded = False
        yield from pause(0.3)
    station.submit(r.Stop())
    while station.busy:
        yield


@pytest.mark.realtime
@pytest.mark.parametrize("vehicle", GAINS)
def test_a_real_time_flight_is_reproduced_until_a_gain_is_altered(vehicle, tmp_path):
    settings = Settings().changed({"vehicle": vehicle, "guidance.hover_altitude": 0.8})
    recording, give_up = Recording(tmp_path), time.monotonic() + 150
    with open_station(Setup(settings=settings), recording) as station:
        script = operator(station)
        RealTimeLoop(station).run(
            lambda: None, lambda: bool(next(script, True)) or time.monotonic() > give_up
        )
    log = open_log(recording.path)
    ticks = log.ticks()
    assert {"set_l1", "retune", "inject", "fly_path"} <= {action.request.kind for action in log.actions}
    assert ticks["pose_gap"].max() > 0.25 and ticks["injected_roll"].any() and ticks["u_ad_thrust"].any()
    assert ticks["period"].any() and not log.damage

    result = verify(log)
    assert result.identical and result.ticks == len(ticks["t"]), result.describe()
    altered = verify(log, gain_of(settings, 1.05))
    assert not altered.identical and altered.difference.field.startswith(("u_ad", "control"))
    assert altered.difference.recorded == ticks[altered.difference.field][altered.difference.tick]


def test_every_kind_of_request_is_replayed(flown):
    assert verify(open_log(flown)).identical


@pytest.mark.parametrize("changes", [{"controller": "extended"}, {"sim.ideal_sensors": True}])
def test_invalid_poses_and_other_set_ups_are_reproduced(changes, tmp_path):
    station = SteppedStation(changes={"guidance.hover_altitude": 0.4} | changes, log_folder=tmp_path)
    faults = station.take_off(l1=True).rig.vicon.faults
    for offset in (Vec3(np.nan, 0, 0), Vec3(0, 0.7, 0)):
        faults.offset = offset
        station.run(0.05)
        faults.offset = ZERO
        station.run(0.1)
    station.ask(r.Stop())
    result = verify(open_log(close(station)))
    assert result.identical, result.describe()


def forge(flown, path, changes):
    """The first two seconds, with `command_roll` changed at some ticks."""
    log = open_log(flown)
    forged = FlightLog(path, log.setup, patient=True)
    for action in log.actions:
        forged.action(action)
    for index in range(400):
        tick = log.tick_at(index / 200)
        forged.tick(tick._replace(command_roll=tick.command_roll + changes.get(index, 0.0)))
    forged.close("completed")
    assert forged.wait(60)
    return verify(open_log(path))


def test_rounding_is_not_exact_and_the_largest_is_given(flown, tmp_path):
    result = forge(flown, tmp_path / "a.mcap", {100: 1e-17, 321: 3e-13, 350: 1e-15})
    assert (result.verdict, result.reproduced, result.identical) == ("same_to_rounding", True, False)
    assert "400 ticks are the same to rounding" in result.describe()
    assert "3.0e-13, in command_roll at t = 1.605 s" in result.describe()


@pytest.mark.parametrize("change", [1e-9, np.nan, np.inf])
def test_more_than_rounding_is_found_at_its_tick(flown, tmp_path, change):
    result = forge(flown, tmp_path / "a.mcap", {100: 1e-15, 321: change})
    assert (result.verdict, result.difference.tick, result.difference.field) == (
        "differs",
        321,
        "command_roll",
    )
    assert "Tick 321 (t = 1.605 s) is the first to differ" in result.describe()


@pytest.mark.parametrize("gain", ["kp", "kv", "kr", "komega"])
@pytest.mark.parametrize("axis", range(3))
def test_a_gain_that_is_off_by_a_thousandth_differs(flown, gain, axis):
    log = open_log(flown)
    values = list(getattr(log.setup.settings.paper, gain))
    values[axis] *= 1.001
    assert verify(log, {f"paper.{gain}": values}).verdict == "differs"


def test_a_log_from_another_computer_is_reproduced():
    result = verify(open_log(ROOT / "tests" / "fixtures" / "logs" / "format-1.mcap"))
    assert result.reproduced, result.describe()
