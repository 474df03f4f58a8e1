import math
from dataclasses import replace

import pytest

from controllers.geometry import Vec3
from gcs.flight import requests as r
from gcs.flight.states import FlightState
from gcs.logs.reader import open_log
from gcs.paths.load import load_path
from gcs.paths.spec import SHAPES, PathSpec
from hardware.ports import LinkCondition
from tests.flying import SIMULATORS, SteppedStation


def test_every_failing_reason_is_given_at_once(tmp_path):
    (tmp_path / "file").write_text("in the way")
    flight = SteppedStation("stock-sim", position=Vec3(2.5, 0.0, 0.0), log_folder=tmp_path / "file" / "logs")
    flight.recording.check()
    flight.rig.report = replace(flight.rig.report, battery=12, link=LinkCondition.LOST, message="No link.")
    flight.rig.vicon.faults.turn = Vec3(0.3, 0.0, 0.0)
    for tick in range(100):
        flight.plant.position = Vec3(2.5, 0.002 * tick, 0.0)
        flight.step()
    flight.ask(r.TakeOff(path=PathSpec(shape="figure8", scale=4.0)))
    (refusal,) = flight.refusals
    for reason in (
        "No link",
        "12 %",
        "tilted by 17°",
        "moving at",
        "north 2.50 m",
        "logs",
        "path leaves the geofence",
    ):
        assert reason in refusal
    assert flight.phase is FlightState.LANDED and not flight.motors_running


@pytest.mark.parametrize("vehicle", SIMULATORS)
def test_no_take_off_without_fresh_poses(vehicle):
    flight = SteppedStation(vehicle)
    flight.rig.vicon.faults.occluded = True
    flight.run(0.3)
    flight.ask(r.TakeOff())
    assert "cannot see" in flight.refusals[0]


@pytest.mark.parametrize("vehicle", SIMULATORS)
@pytest.mark.parametrize("shape", SHAPES)
def test_the_built_in_paths_pass(vehicle, shape):
    flight = SteppedStation(vehicle)
    flight.ask(r.TakeOff(path=PathSpec(shape=shape)))
    assert flight.phase is FlightState.LAUNCHING


@pytest.mark.parametrize(
    ("vehicle", "placement", "reason"),
    [
        ("stock-sim", {"speed": 2.5}, "needs a tilt"),
        ("sim", {"speed": 9.0, "scale": 0.3}, "needs a thrust"),
        ("sim", {"scale": 2.6, "speed": 1.6}, "too fast to stop"),
        ("sim", {"shape": "tilted-figure8", "scale": 2.7, "speed": 0.3}, "too near the floor"),
    ],
)
def test_a_path_beyond_the_vehicle_is_refused_in_flight_too(vehicle, placement, reason):
    flight = SteppedStation(vehicle).take_off()
    flight.ask(r.FlyPath(path=PathSpec(**placement)))
    assert reason in flight.refusals[0] and flight.phase is FlightState.HOLDING


def test_a_real_file_in_room_coordinates_is_refused_with_the_place(real_data):
    flight = SteppedStation()
    flight.ask(r.TakeOff(path=load_path(str(real_data("trajectories/swap6v_pp1.csv")), place="room")))
    assert "leaves the geofence at north -3.30 m, east 0.00 m, altitude 2.00 m" in flight.refusals[0]


def test_a_hold_point_at_the_fence_is_refused():
    flight = SteppedStation().take_off()
    flight.ask(r.GoTo(position=(1.9, 0.0, -1.0)), r.GoTo(position=(1.8, -1.8, -2.3)))
    flight.run(12)
    assert len(flight.refusals) == 1 and flight.alarms == []
    assert (flight.plant.position - Vec3(1.8, -1.8, -2.3)).norm() < 0.1


@pytest.mark.parametrize("degrees", [0, 4])
def test_a_tilted_marker_body_is_warned_of_and_logged_and_noise_is_not_taken_for_one(degrees, tmp_path):
    turn = {"turn": Vec3(math.radians(degrees), 0.0, 0.0)}
    flight = SteppedStation("crazyflie-sim", {"sim.attitude_noise_deg": 1}, faults=turn, log_folder=tmp_path)
    flight.run(1)
    warnings = flight.station.status().take_off_warnings
    assert [("tilted by 4°" in each) for each in warnings] == [True] * bool(degrees)
    flight.take_off()
    flight.station.end_flight("completed")
    flight.recording.wait_closed()
    log = open_log(flight.recording.path)
    assert log.setup.marker_tilt_deg == pytest.approx(degrees, abs=0.35)
    assert tuple(event.text for event in log.events if event.kind == "warning") == warnings


def test_a_crazyflie_that_gives_up_arming_ends_the_take_off_at_once_with_its_reason():
    flight = SteppedStation("crazyflie-sim")
    supervisor = flight.plant.firmware.supervisor
    supervisor.spin_up_time, supervisor.dead_motor = 0.2, True
    flight.station.submit(r.TakeOff())
    flight.run(1.5)
    assert flight.alarms[0] == "take_off_failed" and "motor check" in flight.said[0]
    flight.run(5)
    assert flight.phase is FlightState.LANDED and max(flight.altitudes) == 0
