"""The safety table of a vehicle that cannot hover by itself, judged on `crazyflie-sim`'s true state."""

import math
from dataclasses import replace

import pytest

from controllers.geometry import E3, ZERO, Vec3
from gcs.flight import requests as r
from gcs.flight.states import FlightState
from gcs.levels import level_of
from gcs.settings.model import Settings
from hardware.crazyflie.onboard import Info
from hardware.ports import LinkCondition
from tests.flying import SteppedStation
from tests.gcs.experiments.crazyflie_spread import CORNERS, HARDEST

LOW = 0.3  # m
REAL = {"vehicle": "crazyflie", "crazyflie.uri": "udp://127.0.0.1:9"}


class Crazyflie(SteppedStation):
    highest = furthest = steepest = 0.0

    def __init__(self, changes=None, position=ZERO, **faults):
        super().__init__("crazyflie-sim", changes, position=position, faults=faults)

    def stage(self, **faults):
        super().stage(**faults)
        return self

    def link(self, condition):
        self.rig.report = replace(self.rig.report, link=condition)

    def step(self):
        place = self.plant.position
        self.highest, self.furthest = (
            max(self.highest, -place.z),
            max(self.furthest, abs(place.x), abs(place.y)),
        )
        self.steepest = max(self.steepest, self.plant.attitude.rotation().tilt() * self.phase.in_flight)
        return super().step()

    def try_to_take_off(self):
        self.ask(r.TakeOff())
        return self.come_down()

    def come_down(self, seconds=10):
        self.run_until(
            lambda: not (self.station.in_progress or self.motors_running or self.altitude), seconds
        )
        return self.station.outcome

    @property
    def said(self):
        return " ".join(event.text for event in self.events if event.kind == "alarm")

    @property
    def locked(self):
        return Info.LOCKED in self.plant.firmware.info


def two_one_plus(mass, profile="2.1+"):
    believed = Settings().changed({"crazyflie": {"profile": profile, "mass": mass}})
    return level_of(Settings(vehicle="crazyflie-sim")).stand_in(believed)


def light(mass, profile="2.1+"):
    settings = two_one_plus(mass, profile)
    return {
        "crazyflie": settings.crazyflie.model_dump(),
        "crazyflie_sim": settings.crazyflie_sim.model_dump(),
    }


@pytest.mark.parametrize(
    "changes",
    [{}, light(0.034), light(0.036, "thrust-upgrade"), light(0.042, "thrust-upgrade")],
    ids=["brushless", "2.1+", "kit", "heavy kit"],
)
def test_it_lands_softly_and_flies_again_without_a_restart(changes):
    flight = Crazyflie(changes)
    for _ in range(2):
        flight.take_off(l1=True).ask(r.Land())
        assert flight.come_down() == "completed" and flight.plant.touchdown_speed < 0.4
        flight.run(1.2)
    assert not flight.alarms and not flight.locked


@pytest.mark.parametrize(
    ("changes", "faults"),
    [
        (next(iter(CORNERS.values())), {}),
        (HARDEST, {}),
        ({"crazyflie_sim.loss": 0.3}, {"every": 2}),
        ({"crazyflie_sim.moment_bias": [1.2e-3, -1.8e-3, 0.0]}, {}),
        ({"crazyflie_sim.mass": 0.054}, {"bunch": 0.04}),
        ({}, {"turn": E3 * math.radians(15)}),
    ],
    ids=["quickest", "slowest", "lossy", "unbalanced", "heavy", "askew"],
)
def test_a_sound_vehicle_passes_its_lift_off(changes, faults):
    flight = Crazyflie(changes, **faults).take_off()
    assert not flight.alarms and flight.furthest < 0.9


@pytest.mark.parametrize(
    ("faults", "outcome", "advice"),
    [
        ({"stuck": True}, "not_risen", "vicon.subject"),
        ({"frozen": True}, "not_risen", "frozen"),
        ({"y_up": True}, "wrong_axes", "vicon.down"),
        ({"mirrored": True}, "wrong_axes", "mirrored"),
        ({"hidden_latency": 0.09}, "wrong_response", "a filter in Tracker"),
        ({"latency": 0.09}, "wrong_response", "late or comes in bursts"),
        ({"latency": 0.06, "bunch": 0.06}, "wrong_response", "late or comes in bursts"),
    ],
    ids=["static subject", "frozen", "y up", "mirrored", "filtered", "late", "bunched and late"],
)
def test_wrong_poses_are_named_while_it_is_low_and_level(faults, outcome, advice):
    flight = Crazyflie(**faults)
    assert flight.try_to_take_off() == outcome and advice in flight.said
    assert flight.highest < LOW and flight.furthest < 0.4 and flight.steepest < math.radians(15)


@pytest.mark.parametrize("degrees", [35, 90, 180, -120])
def test_a_turned_marker_body_is_measured_and_does_not_flip_it(degrees):
    flight = Crazyflie(turn=E3 * math.radians(degrees))
    assert flight.try_to_take_off() == "marker_yaw"
    found = flight.station.flight.pilot.launch.check.marker_yaw_deg
    assert abs(math.remainder(found - degrees, 360)) < 6 and f"vicon.marker_yaw_deg={found}" in flight.said
    assert flight.highest < LOW and flight.steepest < math.radians(15) and not flight.locked


@pytest.mark.parametrize(
    ("changes", "outcome"),
    [
        ({"crazyflie_sim.thrust_scale": 1.6}, "thrust_mismatch"),
        ({"crazyflie_sim.thrust_scale": 0.6}, "not_risen"),
        (light(0.036) | {"crazyflie_sim.thrust_scale": 0.87}, "thrust_mismatch"),
    ],
    ids=["too strong", "too weak", "none to spare"],
)
def test_a_thrust_curve_that_does_not_match_is_found_at_lift_off(changes, outcome):
    flight = Crazyflie(changes)
    assert flight.try_to_take_off() == outcome and "propellers" in flight.said
    assert flight.highest < 0.6 and not flight.locked


def test_poses_lost_during_lift_off_end_it():
    flight = Crazyflie()
    flight.ask(r.TakeOff())
    flight.run_until(lambda: flight.altitude > 0.1)
    assert flight.stage(occluded=True).come_down() == "lift_off_broken" and flight.highest < 0.4


def test_with_too_little_thrust_take_off_is_refused():
    flight = Crazyflie(light(0.040))
    flight.ask(r.TakeOff())
    assert flight.phase is FlightState.LANDED and "it may weigh 37.3 g" in flight.refusals[0]


def test_caps_shrink_with_the_thrust_that_is_left():
    ample, spare, scant = Settings(vehicle="crazyflie-sim"), two_one_plus(0.032), two_one_plus(0.037)
    caps = [level_of(each).caps(each) for each in (ample, spare, scant)]
    assert caps[0] == (0.7, 0.003, 0.003, 0.003)
    assert all(a > b > c > 0 for a, b, c in zip(*caps, strict=True))
    flight = Crazyflie(light(0.037)).take_off(l1=True)
    flight.inject(thrust="-0.7*min(t/2, 1)")
    flight.run(5)
    assert "injection_capped" in flight.alarms and flight.altitude > 0.7


def test_a_real_one_needs_the_frame_check_and_again_when_the_frames_change():
    def problems(settings):
        return " ".join(level_of(settings).take_off_problems(settings))

    fresh = Settings().changed(REAL)
    checked = fresh.changed(level_of(fresh).frames_passed(fresh))
    assert "have not passed the frame check" in problems(fresh) and not problems(checked)
    assert "have changed since" in problems(checked.changed({"vicon.marker_yaw_deg": 90}))


def test_without_poses_it_levels_sinks_and_can_fly_again():
    flight = Crazyflie().take_off(l1=True)
    flight.inject(pitch="0.002")
    flight.run(2)
    assert flight.stage(occluded=True).come_down(10) == "pose_timeout"
    assert flight.plant.touchdown_speed < 1.6 and flight.furthest < 0.6 and not flight.locked
    flight.stage(occluded=False).run(2.5)
    flight.take_off()


def test_a_landing_for_a_flat_battery_hurries_down_without_poses():
    flight = Crazyflie().take_off(l1=True).fly()
    flight.run(3)
    flight.rig.report = replace(flight.rig.report, battery=5)
    flight.run(0.3)
    flight.stage(occluded=True).run(0.2)
    assert flight.phase is FlightState.AUTO_LANDING
    assert flight.come_down() == "pose_timeout" and flight.outside == 0


def test_poses_that_come_back_in_time_catch_it():
    flight = Crazyflie().take_off(l1=True).stage(occluded=True)
    flight.run(0.7)
    assert flight.phase is FlightState.BLIND_HOVER
    flight.stage(occluded=False).reach(FlightState.SAFE_HOLD, 0.5)
    flight.run(3)
    assert flight.phase is FlightState.SAFE_HOLD and flight.altitude > 0.4


def test_once_it_has_sunk_to_the_floor_it_is_not_sent_up_again():
    flight = Crazyflie({"guidance.hover_altitude": 0.3}).take_off(l1=True).stage(occluded=True)
    flight.run(0.95)
    assert flight.stage(occluded=False).come_down(3) == "vehicle_landed" and flight.highest < 0.4


def test_blind_and_drifting_toward_the_fence_it_is_cut_in_time():
    flight = Crazyflie({"guidance.speed": 1.5, "guidance.acceleration": 3.0}).take_off(l1=True)
    flight.ask(r.GoTo(position=(1.5, 0.0, -1.5)))
    flight.run_until(lambda: flight.plant.position.x > 0.6)
    assert flight.stage(occluded=True).come_down() == "fall_outside" and flight.furthest < 2


def test_a_draught_is_reckoned_with():
    flight = Crazyflie({"sim.wind": [3.0, 0.0, 0.0]}, Vec3(-0.5, 0.0, 0.0)).take_off(l1=True)
    flight.ask(r.GoTo(position=(1.0, 0.0, -1.0)))
    flight.run(4)
    assert flight.stage(occluded=True).come_down() == "pose_timeout" and flight.furthest < 1.6


def test_a_short_loss_of_the_link_ends_in_a_hold():
    flight = Crazyflie().take_off(l1=True)
    flight.link(LinkCondition.LOST)
    flight.run(0.8)
    flight.link(LinkCondition.UP)
    flight.run(3)
    assert flight.phase is FlightState.SAFE_HOLD and flight.altitude > 0.5


def test_a_long_loss_of_the_link_drops_and_locks_it_and_the_station_says_what_to_do():
    flight = Crazyflie().take_off(l1=True)
    flight.link(LinkCondition.LOST)
    flight.run(3)
    assert flight.locked and flight.altitude == 0
    flight.link(LinkCondition.UP)
    assert flight.come_down(1) == "link_timeout"
    flight.ask(r.Reset(), r.TakeOff())
    assert "is locked" in flight.refusals[-1] and "Switch it off and on" in flight.refusals[-1]


def test_the_station_follows_a_vehicle_that_cuts_out():
    flight = Crazyflie().take_off()
    flight.plant.firmware.emergency_stop()
    assert flight.come_down(3) == "vehicle_cut_out"


@pytest.mark.parametrize("faults", [{"latency": 0.09}, {"latency": 0.06, "bunch": 0.06}])
def test_poses_that_grow_late_in_flight_end_in_a_calm_hold_from_which_it_lands(faults):
    flight = Crazyflie().take_off(l1=True).stage(**faults)
    flight.reach(FlightState.SAFE_HOLD, 8)
    flight.run(5)
    assert max(abs(tick.vz) for tick in flight.run(1)) < 0.05
    flight.ask(r.Land())
    assert flight.come_down() == "oscillation" and flight.plant.touchdown_speed < 0.5


def test_a_swing_that_the_recovery_cannot_calm_brings_it_down_inside_the_fence():
    flight = Crazyflie().take_off(l1=True).fly().stage(hidden_latency=0.11)
    assert flight.come_down(15) == "fall_outside" and flight.furthest < 2
    assert flight.alarms == ["pose_gap", "tilt_ahead", "poses_disagree", "fall_outside"]


@pytest.mark.parametrize(("fault", "outcome"), [("stuck", "pose_stuck"), ("frozen", "pose_timeout")])
def test_a_pose_that_stops_in_flight_brings_it_down(fault, outcome):
    flight = Crazyflie().take_off(l1=True).fly().stage(**{fault: True})
    assert flight.come_down(7) == outcome and flight.furthest < 2 and flight.highest < 1.6


def test_a_second_land_gives_up_on_the_controller():
    flight = Crazyflie().take_off()
    flight.ask(r.Land())
    flight.run(0.5)
    flight.ask(r.Land())
    assert flight.phase is FlightState.AUTO_LANDING
    assert flight.come_down(3) == "completed" and not flight.locked


def test_stop_cuts_at_once_and_locks_it():
    flight = Crazyflie().take_off()
    flight.ask(r.Stop())
    flight.run(0.2)
    assert not flight.motors_running and flight.come_down(2) == "stopped" and flight.locked


def test_a_descent_ends_even_if_false_poses_are_never_found_out():
    flight = Crazyflie().take_off().stage(occluded=True)
    flight.reach(FlightState.AUTO_LANDING)
    flight.unguard()
    flight.rig.vicon.faults.offset = E3 * -0.5  # They come back, and say that it never gets down.
    flight.stage(occluded=False)
    assert flight.come_down(20) == "pose_timeout" and flight.phase is FlightState.LANDED
