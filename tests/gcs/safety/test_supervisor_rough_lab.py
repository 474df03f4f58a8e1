"""Faults of real labs, staged outside the station, with the default limits, and judged on the true state."""

import math
from dataclasses import replace

import pytest

from controllers.geometry import ZERO, Vec3
from controllers.laws.interface import Adaptation
from gcs.flight import requests as r
from gcs.flight.states import FlightState
from hardware.ports import LinkCondition
from hardware.sim.pose_faults import PoseFaults
from tests.flying import SIMULATORS, SteppedStation


def yawed(degrees):
    return {"turn": Vec3(0.0, 0.0, math.radians(degrees))}


def assert_down_inside(flight):
    flight.run_until(lambda: flight.altitude == 0, 3)
    assert not flight.motors_running and flight.outside == 0


def assert_landed_inside(flight):
    assert_down_inside(flight)
    assert flight.phase is FlightState.LANDED and flight.plant.touchdown_speed < 0.6


def launched(vehicle="stock-sim", changes=None, **faults):
    flight = SteppedStation(vehicle, changes, faults=faults)
    flight.ask(r.SetL1(on=True), r.TakeOff())
    return flight


def set_link(flight, condition):
    flight.rig.report = replace(flight.rig.report, link=condition)


# The proof of the loop.


def test_the_proof_takes_under_four_seconds_and_half_a_metre():
    flight = launched()
    flight.run_until(lambda: flight.station.flight.pilot.launch.nudge is not None)
    start, began, furthest = flight.plant.position, flight.ticks[-1].t, 0.0
    while flight.phase is FlightState.LAUNCHING:
        flight.step()
        furthest = max(furthest, (flight.plant.position - start).norm())
    assert flight.phase is FlightState.CLIMBING and flight.alarms == []
    assert 1 < flight.ticks[-1].t - began < 4 and 0.03 < furthest < 0.5


@pytest.mark.parametrize("degrees", [35, 60, 90, 180, -120])
def test_a_turned_marker_body_is_landed_and_its_correction_offered(degrees):
    flight = launched(**yawed(degrees))
    assert flight.finish() == "marker_yaw"
    assert_landed_inside(flight)
    offered = flight.station.status().marker_yaw_deg
    assert abs(math.remainder(offered - degrees, 360)) < 8
    assert any(f"vicon.marker_yaw_deg={offered}" in event.text for event in flight.events)


@pytest.mark.parametrize(
    ("faults", "outcome", "cause"),
    [
        ({"mirrored": True}, "wrong_axes", "mirrored"),
        ({"mirrored": True} | yawed(90), "wrong_axes", "mirrored"),
        ({"y_up": True}, "wrong_axes", "vicon.down"),
        ({"stuck": True}, "wrong_subject", "vicon.subject"),
        ({"frozen": True}, "wrong_subject", "frozen"),
    ],
)
def test_poses_that_are_wrong_from_the_start_are_landed_and_named(faults, outcome, cause):
    flight = launched(**faults)
    assert flight.finish() == outcome
    assert_landed_inside(flight)
    assert cause in " ".join(alarm.text for alarm in flight.station.status().alarms)


@pytest.mark.parametrize("degrees", [-18, 0, 18])
def test_a_slightly_turned_marker_body_is_allowed_for_and_said(degrees):
    flight = SteppedStation("stock-sim", faults={"turn": Vec3(0.0, 0.0, math.radians(degrees))}).take_off()
    flight.run(3)
    believed = flight.station.flight.pilot.now.state.rotation.yaw()
    assert abs(flight.plant.attitude.rotation().yaw() - believed) < math.radians(4)
    assert any("vicon.marker_yaw_deg=" in event.text for event in flight.events) == bool(degrees)


def test_ignored_sticks_are_landed_and_named():
    flight = launched()
    flight.plant.ignores_sticks = True
    assert flight.finish(10) == "sticks_ignored"
    assert_landed_inside(flight)
    assert any("gamepad" in event.text for event in flight.events)


def test_a_vehicle_far_slower_than_its_model_is_never_steered():
    flight = launched(changes={"stock_sim.delay": 0.7})
    assert flight.finish() == "wrong_response"
    assert_landed_inside(flight)


# Responses that do not work.


@pytest.mark.parametrize("faults", [yawed(60), yawed(90), yawed(180), {"mirrored": True}], ids=str)
@pytest.mark.parametrize("vehicle", SIMULATORS)
def test_a_wrong_frame_is_contained_without_the_proof_too(vehicle, faults):
    flight = launched(vehicle, {"safety.prove_loop": False}, **faults)
    flight.run_until(lambda: flight.phase is FlightState.HOLDING or not flight.station.in_progress)
    flight.ask(r.FlyPath(path={"shape": "figure8"}))
    # On bare motors a small turn shows late, and by then the descent drifts toward the geofence.
    cut = vehicle == "sim" and faults == yawed(60)
    assert flight.finish() == ("fall_outside" if cut else "poses_disagree")
    assert "poses_disagree" in flight.alarms
    flight.run_until(lambda: flight.altitude == 0, 3)
    assert not flight.motors_running and flight.outside <= (0.5 if vehicle == "stock-sim" else 0)


@pytest.mark.parametrize("moving", [False, True])
@pytest.mark.parametrize(("fault", "outcome"), [("frozen", "pose_timeout"), ("stuck", "pose_stuck")])
@pytest.mark.parametrize("vehicle", SIMULATORS)
def test_a_pose_that_freezes_in_flight_brings_it_down_inside_the_fence(vehicle, fault, outcome, moving):
    flight = SteppedStation(vehicle).take_off(l1=True)
    if moving:
        flight.fly().run(1)
    setattr(flight.rig.vicon.faults, fault, True)
    assert flight.finish() == outcome
    assert_down_inside(flight)


@pytest.mark.parametrize(
    ("turn", "outcome"),
    [(Vec3(0.04, 0.0, 0.0), "fall_outside"), (Vec3(0.0, 0.0, 0.4), "poses_disagree")],
    ids=["tilted", "yawed"],
)
def test_an_imu_that_false_poses_have_misled_does_not_carry_it_out_blind(turn, outcome):
    flight = SteppedStation("sim").take_off(l1=True).fly()
    flight.stage(turn=turn)
    flight.run(2)
    flight.stage(occluded=True)
    assert flight.finish() == outcome
    flight.run(1)
    assert flight.outside == 0


@pytest.mark.parametrize("vehicle", ["sim", "crazyflie-sim"])
def test_a_gust_is_not_taken_for_a_wrong_frame(vehicle):
    flight = SteppedStation(vehicle, {"controller": "extended"}).take_off(l1=True).fly()
    flight.inject(name="gust", wind=(6.0, 0.0, 0.0))
    flight.run(6)
    assert flight.phase is FlightState.TRACKING and flight.alarms == []


WARPS = {
    "only the position mirrored": lambda p, q: (Vec3(p.x, -p.y, p.z), q),
    "x and y swapped": lambda p, q: (Vec3(p.y, p.x, p.z), q),
    "attitude inverted": lambda p, q: (p, q.inverse()),
}


@pytest.mark.parametrize(
    ("vehicle", "warp", "alarms"),
    [
        ("sim", "only the position mirrored", ["wrong_axes", "fall_outside"]),
        ("sim", "x and y swapped", ["wrong_axes"]),
        ("sim", "attitude inverted", ["wrong_axes"]),
        *[("stock-sim", warp, ["wrong_axes"]) for warp in WARPS],
        ("crazyflie-sim", "only the position mirrored", ["wrong_axes"]),
        ("crazyflie-sim", "x and y swapped", ["wrong_axes"]),
        ("crazyflie-sim", "attitude inverted", ["marker_yaw"]),  # Near level, that is a half turn.
    ],
)
def test_a_position_and_an_attitude_in_different_frames_are_contained(monkeypatch, vehicle, warp, alarms):
    shown = PoseFaults.shown
    monkeypatch.setattr(PoseFaults, "shown", lambda *pose: WARPS[warp](*shown(*pose)))
    flight = SteppedStation(vehicle)
    flight.ask(r.SetL1(on=True), r.TakeOff())
    assert flight.finish(20) == alarms[-1] and flight.alarms == alarms
    flight.run(1)
    assert flight.outside == 0


def test_a_second_land_hands_over_to_the_firmware():
    flight = SteppedStation("stock-sim").take_off()
    flight.ask(r.Land())
    assert flight.phase is FlightState.LANDING
    flight.ask(r.Land())
    flight.run(0.1)
    assert flight.plant.state.name == "LANDING" and flight.altitude > 0.8


def test_a_descent_that_does_not_descend_hands_over_to_the_firmware():
    flight = SteppedStation("stock-sim").take_off()
    flight.plant.ignores_sticks = True
    flight.ask(r.Land())
    assert flight.finish(8) == "descent_failed"
    assert_landed_inside(flight)


def test_a_path_from_which_a_fall_would_leave_the_fence_is_refused():
    flight = SteppedStation("sim", {"safety.stopping": 10.0, "guidance.hover_altitude": 2.0})
    flight.ask(r.TakeOff(path={"shape": "figure8", "scale": 2.3, "speed": 1.3}))
    assert "A fall from the path" in flight.refusals[0]


# Poses as they come.

ROUGH = [{"bunch": 0.04}, {"bunch": 0.06}, {"latency": 0.085}, {"bunch": 0.06, "latency": 0.06, "loss": 0.1}]


@pytest.mark.parametrize("faults", ROUGH, ids=str)
def test_bunched_or_late_frames_leave_l1_working(faults):
    flight = SteppedStation("stock-sim", faults=faults).take_off()
    flight.inject(pitch="0.001*sin(0.75*t)")
    flight.run(2)
    off = flight.run(8)
    flight.ask(r.SetL1(on=True))
    flight.run(2)
    on = flight.run(8)
    assert math.hypot(*(t.error for t in off)) > 1.8 * math.hypot(*(t.error for t in on))
    assert sum(tick.adaptation != Adaptation.RUNNING for tick in on) < 0.05 * len(on)
    assert set(flight.alarms) <= {"pose_gap"}


@pytest.mark.parametrize(
    ("faults", "alarms"),
    [
        ({"bunch": 0.04}, ["fence_ahead"]),
        ({"bunch": 0.13}, ["pose_gap", "fence_ahead", "poses_poor"]),
        ({"latency": 0.2}, ["pose_gap", "pose_lost", "poses_poor"]),
    ],
    ids=str,
)
def test_the_fence_stays_on_whatever_the_poses_are_like(faults, alarms):
    flight = SteppedStation("stock-sim", position=Vec3(0.0, 1.6, 0.0)).take_off()
    flight.stage(**faults)
    flight.inject(roll="0.003*min(t/2, 1)")
    flight.run(10)
    assert flight.outside == 0 and flight.alarms == alarms


def test_distrust_that_lasts_lands_the_vehicle():
    flight = SteppedStation("stock-sim").take_off()
    flight.stage(bunch=0.13)
    assert flight.finish(10) == "poses_poor"
    assert_landed_inside(flight)


def test_many_flipped_poses_are_reported_and_flown_through():
    flight = SteppedStation("stock-sim").take_off(l1=True)
    flight.stage(flipped=0.3)
    flight.run(4)
    assert "poses_rejected" in flight.alarms and flight.phase is FlightState.HOLDING


def test_the_rate_before_take_off_is_that_of_poses_delivered():
    flight = SteppedStation("stock-sim", faults={"every": 4})
    flight.ask(r.TakeOff())
    assert "30 Hz, of the 120 Hz" in flight.refusals[0] and not flight.motors_running


def carry(flight, seconds):
    for _ in range(round(seconds * 200)):
        flight.plant.position += Vec3(0.44 / 200, 0.0, 0.0)
        flight.step()


def test_still_means_still_for_a_second():
    flight = SteppedStation("stock-sim")
    carry(flight, 0.5)
    flight.run(0.6)
    flight.ask(r.TakeOff())
    assert "not yet been still" in flight.refusals[0]
    flight.run(0.6)
    flight.ask(r.TakeOff())
    assert flight.phase is FlightState.LAUNCHING


def test_a_vehicle_that_is_picked_up_after_the_order_does_not_take_off():
    flight = launched()
    carry(flight, 0.3)
    assert flight.finish() == "moved"
    assert not flight.motors_running and max(-tick.z for tick in flight.ticks) < 0.01


# Cuts that must not happen.


def test_a_brisk_climb_that_our_own_commands_end_is_no_impact():
    flight = SteppedStation("stock-sim", {"stock_sim.climb_delay": 0.4, "stock_sim.climb_gain": 1.1})
    flight.ask(r.SetL1(on=True), r.TakeOff())
    flight.run(20)
    flight.ask(r.Land())
    flight.finish()
    assert "impact" not in flight.alarms and flight.phase is FlightState.LANDED


def test_no_timer_runs_while_no_land_can_arrive():
    flight = SteppedStation("stock-sim").take_off()
    set_link(flight, LinkCondition.LOST)
    flight.stage(occluded=True)
    flight.run(25)
    set_link(flight, LinkCondition.UP)
    assert flight.finish() == "pose_timeout"
    assert_landed_inside(flight)


# Roughness that no monitor may abort.


def restart_counter(flight):
    watch = flight.rig.vicon.watch

    def renumbered(*truth):
        pose = watch(*truth)
        return pose and replace(pose, frame=pose.frame % 500)

    flight.rig.vicon.watch = renumbered


def bursts(seconds):
    def stage(flight):
        plant, command = flight.plant, flight.plant.command
        # Once a second the radio stalls, and then hands over all that it held.
        plant.command = lambda sticks, steer, late: command(
            sticks, steer, late + max(0.0, seconds - plant.time % 1)
        )

    return stage


def dead_band(flight):
    command = flight.plant.command
    flight.plant.command = lambda sticks, *rest, **named: command(
        sticks._make(0 if abs(stick) < 5 else stick for stick in sticks), *rest, **named
    )


def second_order(frequency, damping, rate_limit):
    def stage(flight):
        plant, target, angles, rates = flight.plant, flight.plant._tilt_target, [0.0, 0.0], [0.0, 0.0]

        def swung():
            for axis, wanted in enumerate(target()):
                rates[axis] += (
                    (frequency * (wanted - angles[axis]) - 2 * damping * rates[axis]) * frequency / 200
                )
                rates[axis] = max(-rate_limit, min(rate_limit, rates[axis]))
                angles[axis] += rates[axis] / 200
            return tuple(angles)

        plant.settings = plant.settings.model_copy(update={"delay": 0.1, "lag": 0.0})
        plant._tilt_target = swung

    return stage


HELD = {
    "nose at 90°": {"yaw": math.pi / 2},
    "nose at 180°": {"yaw": math.pi},
    "floor 0.28 m off": {"faults": {"offset": Vec3(0.0, 0.0, -0.28)}},
    "50 Hz": {"changes": {"sim.pose_rate_hz": 50.0}},
    "240 Hz": {"changes": {"sim.pose_rate_hz": 240.0}},
    "counter restarts": {"stage": restart_counter},
    "bursts of 0.1 s": {"stage": bursts(0.1)},
    "bursts of 0.3 s": {"stage": bursts(0.3)},
    "dead band": {"stage": dead_band},
    "second order, springy": {"stage": second_order(12.0, 0.5, 3.0)},
    "second order, sluggish": {"stage": second_order(9.0, 0.8, 1.5)},
    "marker yaw of 15°": {"faults": yawed(15)},
}


@pytest.mark.parametrize("name", HELD)
def test_ordinary_roughness_is_flown_through(name):
    lab = dict(HELD[name])
    stage = lab.pop("stage", lambda flight: None)
    flight = SteppedStation("stock-sim", position=ZERO, **lab)
    stage(flight)
    flight.take_off(l1=True).fly()
    flight.inject(pitch="0.001*sin(0.75*t)")
    assert max(tick.error for tick in flight.run(5)) < 0.4
    flight.ask(r.Land())
    assert flight.finish() == "completed" and flight.alarms == []
    assert_landed_inside(flight)
