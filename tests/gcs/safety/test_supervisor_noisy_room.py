"""Rooms as they really are, with the default limits, judged on the true state."""

import random

import pytest

from controllers.geometry import E1, E2, E3, Vec3
from gcs.flight import requests as r
from gcs.flight.states import FlightState
from tests.flying import SteppedStation
from tests.gcs.experiment_flights import fly_healthy
from tests.gcs.fault_flights import VEHICLES

each_vehicle = pytest.mark.parametrize("vehicle", VEHICLES)
NOISY = {"sim.pose_noise": 0.0015, "sim.attitude_noise_deg": 1.0, "sim.pose_outliers": 0.01}
ROOMS = {
    "stray frames": {"sim.pose_outliers": 0.002, "sim.pose_rate_hz": 240},
    "position noise alone": {
        "sim.pose_noise": 0.0005,
        "sim.attitude_noise_deg": 0.01,
        "sim.pose_rate_hz": 100,
    },
    "large stray frames": {"sim.pose_outliers": 0.01, "sim.pose_outlier_size": 0.06},
    "no noise": {"sim.pose_noise": 0.0, "sim.attitude_noise_deg": 0.0},
    "noisy": NOISY,
}


def assert_down_unharmed(flight, outcome, touchdown=0.6):
    assert flight.finish() == outcome
    assert flight.phase is FlightState.LANDED and flight.cut_from is None and flight.outside == 0
    assert flight.altitude == 0 and not flight.motors_running and flight.plant.touchdown_speed < touchdown


@each_vehicle
@pytest.mark.parametrize("room", ROOMS)
def test_a_still_hover_is_left_alone(vehicle, room):
    flight = SteppedStation(vehicle, ROOMS[room]).take_off(l1=True)
    flight.run(12)
    flight.ask(r.Land())
    assert_down_unharmed(flight, "completed")
    assert flight.alarms == []


@each_vehicle
def test_stray_attitudes_and_a_marker_body_out_of_level_are_flown_through(vehicle):
    flight = SteppedStation(vehicle, faults={"turn": E1 * 0.14}).take_off(l1=True)
    chance = random.Random(0)
    for tick in range(1500):
        flight.stage(turn=E1 * 0.14 + E2 * (chance.uniform(-0.5, 0.5) if tick % 97 < 2 else 0.0))
        flight.step()
    flight.ask(r.Land())
    assert_down_unharmed(flight, "completed")


@each_vehicle
@pytest.mark.parametrize("moving", [False, True])
@pytest.mark.parametrize(
    ("fault", "outcome"), [("attitude_frozen", "attitude_frozen"), ("stuck", "pose_stuck")]
)
def test_poses_that_stop_answering_are_named_and_it_is_not_dropped(vehicle, moving, fault, outcome):
    flight = SteppedStation(vehicle, {"sim.pose_noise": 0.0005}).take_off(l1=True)
    (flight.fly() if moving else flight).run(3)
    flight.stage(**{fault: True})
    assert_down_unharmed(flight, outcome, touchdown=1.3 if fault == "stuck" else 0.6)


@each_vehicle
def test_an_attitude_that_is_frozen_from_the_start_is_named(vehicle):
    flight = SteppedStation(vehicle, faults={"attitude_frozen": True})
    flight.ask(r.TakeOff())
    assert_down_unharmed(flight, "attitude_frozen", touchdown=1.0)
    assert max(flight.altitudes) < 0.7


@pytest.mark.parametrize("fault", ["stuck", "occluded"])
def test_a_marker_body_out_of_level_does_not_carry_it_out_on_the_imu(fault):
    flight = SteppedStation("sim", faults={"turn": E1 * 0.1}).take_off(l1=True).fly()
    flight.run(2)
    flight.stage(**{fault: True})
    assert flight.finish() == ("pose_stuck" if fault == "stuck" else "fall_outside") and flight.outside == 0


@each_vehicle
def test_a_landing_ends_though_the_markers_have_slipped(vehicle):
    """With a false tilt, an IMU has the vehicle still sinking as it stands on the floor."""
    flight = SteppedStation(vehicle, {"sim.pose_noise": 0.0005}).take_off(l1=True)
    for tick in range(2500):
        flight.stage(turn=E1 * (0.44 * tick / 2500))
        flight.step()
    flight.ask(r.Land())
    flight.run_until(lambda: flight.altitude == 0)
    flight.run(3)
    assert flight.phase is FlightState.LANDED and not flight.motors_running
    assert flight.cut_from is None and flight.outside == 0


def test_a_mirror_in_flight_is_flown_down_without_the_poses():
    flight = SteppedStation("crazyflie-sim").take_off(l1=True)
    flight.stage(mirrored=True)
    assert_down_unharmed(flight, "poses_disagree", touchdown=1.5)


@each_vehicle
@pytest.mark.parametrize("scale", [0.1, 0.3, 0.5, 2.0])
def test_positions_of_the_wrong_scale_are_landed(vehicle, scale):
    flight = SteppedStation(vehicle, faults={"scale": scale})
    flight.ask(r.SetL1(on=True), r.TakeOff())
    unseen = vehicle == "stock-sim" and scale < 0.4  # Its firmware's whole take-off is then under 0.2 m.
    assert_down_unharmed(flight, "wrong_subject" if unseen else "wrong_scale")
    assert max(flight.altitudes) < 1.8


@each_vehicle
@pytest.mark.parametrize(("wind", "half"), [(3.0, 2), (1.0, 1), (2.0, 1)])
def test_a_launch_in_a_draught_stays_inside_the_fence(vehicle, wind, half):
    fence = {"north": [-half, half], "east": [-half, half]}
    flight = SteppedStation(vehicle, {"sim.wind": [wind, 0.0, 0.0], "safety.fence": fence}).take_off()
    flight.ask(r.Land())
    assert_down_unharmed(flight, "completed")


@each_vehicle
@pytest.mark.parametrize("higher", [0.02, 0.05, 0.28, -0.28])
def test_it_lands_on_a_spot_that_is_not_level_with_the_take_off(vehicle, higher):
    flight = SteppedStation(vehicle, position=Vec3(0.3, 0.0, 0.0)).take_off(l1=True)
    for tick in range(300):  # The poses creep, so that they meet the floor at another height.
        flight.stage(offset=E3 * (-higher * tick / 300))
        flight.step()
    flight.ask(r.Land())
    assert_down_unharmed(flight, "completed")


@pytest.mark.parametrize("seed", [20064, 20076, 20598, 20875, 20980])
def test_the_jolt_of_an_injection_that_starts_or_stops_is_no_growing_oscillation(seed):
    """With L1 on, a chipped propeller sets the paper's loop ringing, and the ringing dies away."""
    fate = fly_healthy(("sim", "healthy", seed))
    assert "L1 on" in fate.staged and "chipped-propeller" in fate.staged
    assert fate.outcome == "completed"
