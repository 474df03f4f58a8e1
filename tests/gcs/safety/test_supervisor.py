"""Each row of the table of responses, on both simulators, judged by what the plant really does."""

import math
from dataclasses import replace

import pytest

from controllers.geometry import ZERO, Quaternion, Vec3
from controllers.laws.interface import Adaptation
from controllers.records import Channels
from gcs.flight import requests as r
from gcs.flight.states import FlightState
from gcs.safety.gate import Sending
from hardware.ports import Alert, LinkCondition
from hardware.rig import PhysicalFaults
from tests.flying import SIMULATORS, SteppedStation


@pytest.fixture(params=SIMULATORS)
def flight(request):
    """On the figure 8 with L1 on and a small injection."""
    flight = SteppedStation(request.param).take_off(l1=True).fly()
    flight.inject(pitch="0.0005*sin(t)")
    flight.run(2.5)
    return flight


def assert_landed_softly(flight, outcome):
    assert flight.finish() == outcome
    assert flight.phase is FlightState.LANDED
    assert not flight.motors_running and flight.altitude == 0
    assert 0 < flight.plant.touchdown_speed < 0.6


def test_an_ordinary_flight_raises_no_alarm(flight):
    flight.ask(r.Land())
    assert flight.ticks[-1].injecting == 0
    assert_landed_softly(flight, "completed")
    assert flight.alarms == []


def test_a_short_gap_is_bridged_with_adaptation_held(flight):
    flight.rig.vicon.faults.occluded = True
    gap = flight.run(0.12)
    flight.rig.vicon.faults.occluded = False
    after = flight.run(2)
    assert gap[-1].adaptation == Adaptation.HELD and gap[-1].sigma_hat_pitch == pytest.approx(
        gap[-8].sigma_hat_pitch, rel=0.05
    )
    assert after[-1].adaptation == Adaptation.RUNNING and after[-1].injecting == 1
    assert flight.phase is FlightState.TRACKING and flight.alarms == ["pose_gap"]
    assert max(tick.error for tick in after) < 0.12


def test_a_longer_gap_hovers_level_and_does_not_resume(flight):
    flight.rig.vicon.faults.occluded = True
    flight.run(0.9)
    assert flight.phase is FlightState.BLIND_HOVER and flight.ticks[-1].injecting == 0
    assert flight.altitude == pytest.approx(1, abs=0.1)
    flight.rig.vicon.faults.occluded = False
    flight.run(8)
    assert flight.phase is FlightState.SAFE_HOLD and flight.plant.velocity.norm() < 0.05
    flight.ask(r.FlyPath(path={"shape": "circle"}))
    assert "Hold to resume" in flight.refusals[-1]
    flight.ask(r.Hold())
    assert flight.phase is FlightState.HOLDING


@pytest.mark.parametrize(
    ("field", "value"),
    [("occluded", True), ("offset", Vec3(math.nan, 0.0, 0.0)), ("turn", Vec3(math.pi, 0.0, 0.0))],
    ids=["occluded", "nan", "flipped"],
)
def test_poses_lost_for_good_land_the_vehicle_and_never_cut_it(flight, field, value):
    setattr(flight.rig.vicon.faults, field, value)
    assert_landed_softly(flight, "pose_timeout")


def test_a_brief_jump_is_ignored(flight):
    flight.rig.vicon.faults.offset = Vec3(0.0, 1.5, 0.0)
    flight.run(0.1)
    flight.rig.vicon.faults.offset = ZERO
    assert max(tick.error for tick in flight.run(1)) < 0.12
    assert flight.phase is FlightState.TRACKING


@pytest.mark.parametrize("vehicle", SIMULATORS)
def test_a_large_error_stops_the_injection_and_holds(vehicle):
    flight = SteppedStation(vehicle, {"safety.max_error": 0.2}).take_off()
    flight.inject(roll="0.003*min(t/4, 1)")
    flight.reach(FlightState.SAFE_HOLD)
    flight.run(8)
    assert flight.alarms == ["tracking_error"] and flight.ticks[-1].injecting == 0
    assert flight.phase is FlightState.SAFE_HOLD and flight.ticks[-1].error < 0.1


@pytest.mark.parametrize("vehicle", SIMULATORS)
def test_it_brakes_before_the_fence(vehicle):
    flight = SteppedStation(vehicle, position=Vec3(0.0, 1.75, 0.0)).take_off()
    flight.inject(roll="0.003*min(t/2, 1)")
    flight.run(10)
    assert flight.alarms == ["fence_ahead"] and flight.phase is FlightState.SAFE_HOLD
    assert max(tick.y for tick in flight.ticks) < 2.0
    assert flight.plant.position.y == pytest.approx(1.5, abs=0.1)


def test_outside_the_fence_the_firmware_lands():
    flight = SteppedStation("stock-sim", position=Vec3(1.75, 0.0, 0.0)).take_off()
    flight.plant.velocity = Vec3(1.3, 0.0, 0.0)  # a shove
    assert_landed_softly(flight, "fence_overrun")
    assert "outside_fence" in flight.alarms and flight.outside < 0.5


@pytest.mark.parametrize("report", [{"battery": 9}, {"alert": Alert.CRITICAL_BATTERY}])
def test_a_low_battery_warns_and_a_critical_one_lands(flight, report):
    flight.rig.report = replace(flight.rig.report, battery=18)
    flight.run(1)
    assert flight.alarms == ["battery_low"] and flight.ticks[-1].injecting == 1
    flight.rig.report = replace(flight.rig.report, **report)
    assert_landed_softly(flight, "battery_critical")


def test_a_command_that_is_not_a_number_never_leaves_and_lands_the_vehicle(flight):
    controller = flight.station.flight.law.controller
    update = controller.update
    controller.update = lambda *given: replace(update(*given), command=Channels(math.nan, 0.0, 0.0, 0.0))
    assert_landed_softly(flight, "not_finite")
    assert all(math.isfinite(tick.command_thrust) for tick in flight.ticks)


def test_an_injection_that_is_not_a_number_is_dropped_alone(flight):
    flight.inject(name="root", thrust="0.01*sqrt(1 - t)")
    flight.run(2)
    assert flight.alarms == ["injection_undefined"] and flight.phase is FlightState.TRACKING
    assert [each.name for each in flight.station.status().injections] == ["custom"]


def test_turning_over_cuts_the_motors():
    flight = SteppedStation().take_off()
    flight.plant.attitude = Quaternion.from_euler(0.3, 0.0, 0.0)
    flight.plant.rate = Vec3(35.0, 0.0, 0.0)  # a blow
    assert flight.finish() == "tilted"
    assert flight.phase is FlightState.STOPPED and not flight.motors_running


def test_striking_the_floor_cuts_the_motors():
    flight = SteppedStation().take_off()
    flight.plant.mass *= 3  # more than the rotors can carry
    assert flight.finish() == "impact"
    assert flight.plant.touchdown_speed > 1.5 and not flight.motors_running


def test_flying_into_a_net_cuts_the_motors():
    room = {"safety.fence": {"north": [-6, 6], "east": [-6, 6]}}
    flight = SteppedStation("stock-sim", room).take_off().fly("circle", scale=2.5, speed=1.5)
    flight.run_until(lambda: flight.plant.velocity.norm() > 1.8)
    caught = flight.plant.position
    for _ in range(100):
        flight.plant.position, flight.plant.velocity = caught, ZERO
        flight.step()
    assert "impact" in flight.alarms and not flight.motors_running


def test_long_saturation_ends_the_experiment_and_a_load_that_stays_lands_it():
    flight = SteppedStation("sim", {"airframe.max_thrust": 0.9}).take_off(l1=True)
    flight.plant.faults = PhysicalFaults(slung_mass=0.0125)
    flight.rig.disturb = lambda faults: None  # A real weight stays on when the injection stops.
    assert_landed_softly(flight, "hold_failed")
    assert flight.alarms == ["saturated", "hold_failed"]


@pytest.mark.parametrize(
    ("vehicle", "gains"),
    [
        ("sim", {"paper.kv": [0.06, 0.06, 0.15]}),
        ("stock-sim", {"stock.filter": 9.0, "stock.model.delay": 0.0}),
    ],
)
def test_a_growing_oscillation_is_stopped_and_held(vehicle, gains):
    flight = SteppedStation(vehicle).take_off(l1=True).fly()
    flight.ask(r.Retune(changes=gains))
    flight.reach(FlightState.SAFE_HOLD, seconds=90)
    assert flight.alarms == ["oscillation"]
    flight.run(5)
    assert flight.phase is FlightState.SAFE_HOLD and flight.plant.velocity.norm() < 0.05


@pytest.mark.parametrize("vehicle", SIMULATORS)
@pytest.mark.parametrize("l1", [False, True])
def test_swinging_that_a_path_or_an_injection_explains_is_no_alarm(vehicle, l1):
    flight = SteppedStation(vehicle).take_off(l1).fly(speed=1.7)
    flight.run(12)
    flight.ask(r.Hold())
    flight.inject(pitch="0.001*sin(2*t)")
    flight.run(12)
    assert flight.alarms == []


def test_an_injection_that_destabilises_is_not_taken_for_forcing():
    flight = SteppedStation().take_off().fly()
    flight.inject(pitch="-0.002*vx")
    flight.reach(FlightState.SAFE_HOLD, seconds=60)
    assert flight.alarms == ["oscillation"]


def test_after_a_lost_link_it_holds_and_waits():
    flight = SteppedStation("stock-sim").take_off(l1=True).fly()
    flight.run(2)
    flight.rig.report = replace(flight.rig.report, link=LinkCondition.LOST)
    assert all(tick.sending != Sending.COMMAND for tick in flight.run(4))
    flight.rig.report = replace(flight.rig.report, link=LinkCondition.UP)
    flight.run(10)
    assert flight.phase is FlightState.SAFE_HOLD and flight.altitude == pytest.approx(1, abs=0.05)
    assert [alarm.hazard.reason for alarm in flight.station.status().alarms] == ["link_lost"]


def test_a_vehicle_that_cannot_lift_off_gives_up():
    flight = SteppedStation("sim", {"sim.thrust_scale": 0.3})
    flight.ask(r.TakeOff())
    assert flight.finish() == "take_off_failed"
    assert not flight.motors_running


def test_stop_latches_and_only_reset_then_take_off_flies_again(flight):
    flight.station.submit(r.Stop())
    assert not flight.motors_running  # before the next tick
    assert flight.finish() == "stopped"
    flight.ask(r.TakeOff(), r.Hold(), r.Land())
    flight.run(2)
    assert flight.phase is FlightState.STOPPED and len(flight.refusals) == 3
    flight.ask(r.Reset())
    flight.run(1)
    assert flight.phase is FlightState.LANDED and not flight.motors_running
    assert flight.take_off().altitude > 0.8


def test_stop_voids_what_was_asked_before_it():
    flight = SteppedStation()
    flight.station.submit(r.Stop())
    flight.station.submit(r.Reset(), stops=0)
    flight.station.submit(r.TakeOff(), stops=0)
    flight.run(2)
    assert flight.phase is FlightState.STOPPED


def test_repeats_of_an_alarm_are_merged(flight):
    for _ in range(5):
        flight.rig.vicon.faults.occluded = True
        flight.run(0.1)
        flight.rig.vicon.faults.occluded = False
        flight.run(0.4)
    assert flight.alarms == ["pose_gap"]
    assert [alarm.repeats for alarm in flight.station.status().alarms] == [5]


def test_a_link_that_comes_back_does_not_bring_an_old_estimate_with_it():
    flight = SteppedStation("stock-sim").take_off(l1=True)
    flight.inject(pitch="0.002*min(t/2, 1)")
    flight.run(6)
    flight.rig.report = replace(flight.rig.report, link=LinkCondition.LOST)
    flight.run(4)
    flight.rig.report = replace(flight.rig.report, link=LinkCondition.UP)
    after = flight.run(5)
    assert flight.phase is FlightState.SAFE_HOLD and max(tick.error for tick in after) < 0.05


def test_stock_firmware_takes_over_from_a_recovery_that_is_unstable_too():
    flight = SteppedStation("stock-sim").take_off(l1=True).fly()
    flight.plant.settings = flight.plant.settings.model_copy(update={"delay": 0.6})
    flight.ask(r.Recover())
    assert_landed_softly(flight, "unstable")
    assert "oscillation" in flight.alarms and flight.outside == 0
