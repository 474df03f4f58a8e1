"""What must hold under any sequence of requests and faults."""

import math
from dataclasses import replace
from itertools import product

import pytest
from hypothesis import Phase, given, settings
from hypothesis import strategies as st

from controllers.geometry import ZERO, Vec3
from controllers.laws.rate_level import MAX_TILT_RATE, MAX_YAW_RATE
from gcs.flight import requests as r
from gcs.flight.states import FlightState
from gcs.injection.spec import CHANNELS, Injection
from gcs.paths.spec import SHAPES, PathSpec
from hardware.ports import LinkCondition
from tests.flying import SteppedStation
from tests.gcs.fault_flights import VEHICLES, failings, fly_one
from tests.gcs.safety_campaign import fly

signals = st.sampled_from(
    ("1e300", "-1e300*exp(t)", "1/t", "1/(t - 0.1)", "50*sin(40*t)", "vx/0", "0.001", "-3")
)
requests = st.one_of(
    st.sampled_from((r.TakeOff(), r.Land(), r.Stop(), r.Reset(), r.Hold(), r.Recover(), r.StopInjecting())),
    st.builds(r.SetL1, on=st.booleans()),
    st.builds(r.GoTo, position=st.tuples(*[st.floats(-3, 3)] * 3), yaw=st.none() | st.floats(-9, 9)),
    st.sampled_from([r.FlyPath(path=PathSpec(shape=shape)) for shape in SHAPES]),
    st.builds(r.ScaleInjections, scale=st.floats(0, 5)),
    st.dictionaries(st.sampled_from([c for c in CHANNELS if c != "delay"]), signals, min_size=1).map(
        lambda s: r.Inject(injection=Injection(**s))
    ),
    st.sampled_from([r.Inject(injection=Injection(delay=late)) for late in ("0.02", "exp(3*t - 30)", "-t")]),
    st.sampled_from(
        [
            r.Retune(changes=c)
            for c in ({"paper.kp": [5, 5, 5]}, {"stock.filter": 100}, {"rate.rate_filter": 100}, {"seed": 3})
        ]
    ),
)
faults = st.one_of(
    st.tuples(st.just("occluded"), st.booleans()),
    st.tuples(
        st.just("offset"), st.sampled_from((ZERO, Vec3(math.nan, 0, 0), Vec3(0, 0.7, 0), Vec3(1e200, 0, 0)))
    ),
    st.tuples(st.just("turn"), st.sampled_from((ZERO, Vec3(3.0, 0, 0), Vec3(0.5, 0, 0)))),
    st.tuples(st.just("battery"), st.sampled_from((5, 100))),
)


def limits_of(flight):
    if flight.settings.vehicle == "sim":
        return (flight.settings.airframe.max_thrust, *flight.settings.airframe.max_moment)
    if flight.settings.vehicle == "crazyflie-sim":
        return flight.settings.crazyflie.build.thrust_range[1], MAX_TILT_RATE, MAX_TILT_RATE, MAX_YAW_RATE
    limits = flight.settings.mambo.limits
    return limits.climb, limits.tilt, limits.tilt, limits.yaw_rate


@pytest.mark.parametrize("vehicle", VEHICLES)
@settings(max_examples=15, phases=[Phase.generate])  # Shrinking whole flights takes many minutes.
@given(st.lists(st.tuples(requests | faults, st.sampled_from((0, 1, 30, 200))), min_size=4, max_size=14))
def test_limits_hold_stop_wins_and_motors_never_restart_unasked(vehicle, sequence):
    flight = SteppedStation(vehicle, {"guidance.speed": 3.0, "guidance.acceleration": 8.0}).take_off(l1=True)
    stopped = take_off_asked = False
    # A Crazyflie hears STOP over its link, and its rotors run down.
    heard_in, since_stop = (50 if vehicle == "crazyflie-sim" else 0), 0
    for item, ticks in sequence:
        if not isinstance(item, tuple):
            flight.station.submit(item)
            stopped = isinstance(item, r.Stop) or (stopped and not isinstance(item, r.Reset))
            take_off_asked = not stopped and (take_off_asked or isinstance(item, r.TakeOff))
        elif item[0] == "battery":
            flight.rig.report = replace(flight.rig.report, battery=item[1], link=LinkCondition.UP)
        else:
            setattr(flight.rig.vicon.faults, *item)
        for _ in range(ticks):
            was_running = flight.motors_running
            tick = flight.step()
            command = (tick.command_thrust, tick.command_roll, tick.command_pitch, tick.command_yaw)
            assert all(
                abs(value) <= limit + 1e-12 for value, limit in zip(command, limits_of(flight), strict=True)
            )
            if stopped:
                assert flight.phase is FlightState.STOPPED and not any(command)
                assert not flight.motors_running or since_stop < heard_in
            since_stop = (since_stop + 1) * stopped
            if flight.motors_running and not was_running:
                assert take_off_asked
                take_off_asked = False


@pytest.mark.parametrize("vehicle", VEHICLES)
@pytest.mark.parametrize(
    ("kind", "seed"), [*product(["faulty"], range(8)), *product(["rough", "fault-free"], range(2))]
)
def test_a_slice_of_the_fault_campaign(vehicle, kind, seed):
    fate = fly_one((vehicle, kind, seed))
    assert failings(fate) == [], fate


@pytest.mark.parametrize("vehicle", VEHICLES)
@pytest.mark.parametrize(
    ("kind", "seed"), [*product(["failing"], range(6)), *product(["healthy"], range(4, 7))]
)
def test_a_slice_of_the_experiments(load_plugin, vehicle, kind, seed):
    fate, wrong = fly((vehicle, kind, seed))
    assert wrong == [], fate


HARDEST = {
    "wrong axes leave the IMU with a wrong level": ("sim", "faulty", 10129),
    "a chipped propeller is mended as the poses are lost": ("crazyflie-sim", "faulty", 10636),
    "a mirror flips the velocity": ("crazyflie-sim", "faulty", 73),
    "commands go unheard, and the poses are not to blame": ("crazyflie-sim", "faulty", 276),
    "a stuck pose that jumps back is still followed": ("crazyflie-sim", "faulty", 264),
    "a pose sticks in a calm hover": ("crazyflie-sim", "faulty", 559),
    "a mirror misleads the IMU before it is noticed": ("sim", "faulty", 416),
    "hidden latency makes the estimate late": ("sim", "faulty", 793),
    "a pose sticks at the edge of a standstill": ("stock-sim", "faulty", 526),
    "late poses have not yet shown the start of a path": ("sim", "rough", 125),
    "levelling out after a stop is no push": ("sim", "fault-free", 22),
    "a climb ends briskly": ("stock-sim", "rough", 126),
    "marker yaw and latency, extended": ("sim", "rough", 109),
    "marker yaw and latency, on a slow Mambo": ("stock-sim", "rough", 128),
    "poses stick for an instant in a swerve": ("sim", "faulty", 30128),
    "poses come back from a gap in other axes": ("sim", "faulty", 30361),
    "poses are stuck and late": ("sim", "faulty", 30978),
    "poses stick, and then end": ("crazyflie-sim", "faulty", 30304),
    "poses stick as the link drops out": ("crazyflie-sim", "faulty", 30677),
}


@pytest.mark.parametrize("name", HARDEST)
def test_the_hardest_flights_of_the_campaign(name):
    fate = fly_one(HARDEST[name])
    assert failings(fate) == [], fate


def test_a_small_jump_of_the_poses_is_no_impact():
    fate = fly_one(("stock-sim", "faulty", 344))
    assert fate.staged[0] == "static subject" and fate.cut_from is None
