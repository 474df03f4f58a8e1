"""Experiments that go wrong, with the default limits, judged on the true state."""

import math

import pytest

from controllers.geometry import Vec3
from gcs.errors import InputError
from gcs.experiments.card import Card
from gcs.experiments.sequence import Sequencer
from gcs.flight import requests as r
from gcs.flight.states import FlightState
from gcs.logs.reader import open_log
from gcs.logs.verify import verify
from gcs.paths.spec import PathSpec
from gcs.safety.phases import FlownBy
from tests.conftest import BUGGY_PLUGIN
from tests.flying import SteppedStation
from tests.gcs.fault_flights import VEHICLES
from tests.gcs.logs.flights import close

each_vehicle = pytest.mark.parametrize("vehicle", VEHICLES)


def buggy(bug):
    return {"controller": "buggy", "plugins.buggy.bug": bug}


def flown(flight, *steps):
    program = Sequencer.of_card(Card(step=[{"l1": "on", "settle": 0.0, **step} for step in steps]))
    flight.station.start(program)
    flight.run_until(lambda: program.progress.finished, 90)
    return [result.outcome for result in program.progress.results]


def assert_unharmed(flight):
    assert flight.cut_from is None and flight.outside == 0


CAUGHT_BY = {
    "roll sign": "tilt_ahead",
    "swapped": "tilt_ahead",
    "weak": "floor_ahead",
    "nothing": "floor_ahead",
    "most": "tilt_ahead",
    "degrees": "tilt_ahead",
}


@pytest.mark.parametrize(
    ("vehicle", "bug", "alarm"),
    [
        *[(vehicle, *caught) for vehicle in ("sim", "crazyflie-sim") for caught in CAUGHT_BY.items()],
        ("sim", "thrust alone", "tilt_ahead"),
        ("crazyflie-sim", "thrust alone", "fence_ahead"),  # Its firmware holds the attitude that it had.
    ],
)
def test_a_plugins_everyday_bug_is_caught(load_plugin, vehicle, bug, alarm):
    load_plugin(BUGGY_PLUGIN)
    flight = SteppedStation(vehicle).take_off(l1=True).fly()
    flight.run(2)
    began = len(flight.altitudes)
    flight.ask(r.Retune(changes=buggy(bug)))
    flight.run(7)
    assert_unharmed(flight)
    assert min(flight.altitudes[began:]) > 0.1
    assert flight.phase is FlightState.SAFE_HOLD and flight.alarms == [alarm]


@each_vehicle
def test_the_lap_fails_the_next_is_flown_and_the_log_verifies(load_plugin, tmp_path, vehicle):
    load_plugin(BUGGY_PLUGIN)
    flight = SteppedStation(vehicle, log_folder=tmp_path)
    wrong = {"path": {"shape": "figure8"}, "duration": 15.0, "set": buggy("pitch sign")}
    failed, after = flown(flight, wrong, {"path": {"shape": "hover"}, "duration": 1.0})
    assert failed == ("fence_ahead" if vehicle == "stock-sim" else "tilt_ahead") and after == "completed"
    assert_unharmed(flight)
    assert flight.said[0].startswith("Recovery: ") and "(limit " in flight.said[0]
    assert verify(open_log(close(flight))).identical


@each_vehicle
def test_a_plugin_that_cannot_fly_at_all_is_taken_up_failed_and_landed(load_plugin, vehicle):
    load_plugin(BUGGY_PLUGIN)
    flight = SteppedStation(vehicle, buggy("least"))
    (outcome,) = flown(flight, {"path": {"shape": "hover"}, "duration": 5.0})
    assert outcome == ("floor_ahead" if vehicle == "stock-sim" else "tilt_ahead")
    assert max(flight.altitudes) > 0.9
    assert_unharmed(flight)
    assert flight.phase is FlightState.LANDED and flight.plant.touchdown_speed < 0.6


@each_vehicle
def test_a_plugin_flies_only_between_take_off_and_landing(load_plugin, vehicle):
    load_plugin(BUGGY_PLUGIN)
    flight = SteppedStation(vehicle, buggy("none"))
    assert (
        flown(flight, {"path": {"shape": "figure8"}, "duration": 2.0}) == ["completed"] and not flight.alarms
    )
    who = {(tick.state, tick.flown_by) for tick in flight.ticks if tick.flown_by <= FlownBy.RECOVERY}
    assert who == {
        (FlightState.CLIMBING, FlownBy.RECOVERY),
        (FlightState.HOLDING, FlownBy.EXPERIMENT),
        (FlightState.TRACKING, FlownBy.EXPERIMENT),
        (FlightState.LANDING, FlownBy.RECOVERY),
    }


@each_vehicle
def test_the_operator_asks_for_it_and_hands_back_once_it_is_at_rest(vehicle):
    flight = SteppedStation(vehicle).take_off(l1=True).fly(speed=1.5)
    flight.inject(pitch="0.0005")
    flight.run(2)
    flight.ask(r.Recover())
    assert (flight.ticks[-1].flown_by, flight.ticks[-1].injecting) == (FlownBy.RECOVERY, 0)
    flight.run(0.1)
    flight.ask(r.Hold(), r.Recover())
    assert "still bringing it to rest" in flight.refusals[0] and "already" in flight.refusals[1]
    flight.run_until(lambda: "hold" not in flight.station.status().refusals, 5)
    flight.ask(r.Hold())
    assert max(tick.error for tick in flight.run(3)) < 0.2
    assert flight.station.status().flown_by is FlownBy.EXPERIMENT and flight.alarms == ["recovery_requested"]


def test_an_unattended_card_lands_when_the_operator_has_asked_for_recovery():
    flight, program = SteppedStation(), Sequencer.of_card(Card(step=[{"duration": 9.0}]))
    flight.station.start(program)
    flight.run_until(lambda: flight.ticks[-1].segment)
    flight.ask(r.Recover())
    assert flight.finish() == "recovery_requested"
    assert [result.outcome for result in program.progress.results] == ["recovery_requested"]


@each_vehicle
def test_nothing_that_an_experiment_can_change_reaches_it(vehicle):
    wild = {"paper.kp": [5, 5, 5], "rate.attitude_gain": [60, 2], "stock.model.delay": 0.8}
    commands = []
    for changes in ({"paper.thrust_filter": 8.0}, wild):
        flight = SteppedStation(vehicle).take_off(l1=True).fly()
        flight.ask(r.Recover())
        flight.ask(r.Retune(changes=changes), r.Retune(changes={"recovery.velocity_gain": 1.0}))
        commands.append([(tick.command_thrust, tick.command_pitch) for tick in flight.run(2)])
        assert "recovery cannot change" in flight.refusals[0]
    assert commands[0] == commands[1]
    with pytest.raises(InputError, match="recovery"):
        flown(flight, {"duration": 1.0, "set": {"recovery.speed": 2.0}})


def test_a_wild_command_is_stopped_before_it_has_turned_the_vehicle():
    flight = SteppedStation("sim").take_off()
    flight.inject(pitch="0.035")
    tilts = [flight.step() and flight.plant.attitude.rotation().tilt() for _ in range(600)]
    assert flight.alarms == ["tilt_ahead"] and max(tilts) < math.radians(45) and flight.altitude > 0.8


@each_vehicle
def test_a_poor_baseline_is_measured_and_not_rescued(vehicle):
    flight = SteppedStation(vehicle, {"safety.fence": {"north": [-3, 3], "east": [-3, 3]}}).take_off()
    weak = {"paper.kp": [0.2, 0.2, 0.69], "rate.position_gain": [2.0, 15.0], "stock.position_gain": 1.5}
    flight.ask(r.Retune(changes=weak))
    flight.inject(roll=f"{0.005 if vehicle == 'sim' else 0.003}*min(t/8, 1)")
    assert flight.run(11)[-1].error > 1.1 and flight.phase is FlightState.HOLDING and not flight.alarms


@pytest.mark.parametrize("controller", ["paper", "extended"])
def test_a_fast_circle_that_the_check_accepts_is_flown(controller):
    flight = SteppedStation("sim", {"controller": controller}).take_off(l1=True).fly("circle", speed=2.3)
    flight.run(10)
    flight.ask(r.Land())
    assert flight.finish() == "completed"


def test_a_path_is_refused_if_this_controller_would_be_carried_out_of_the_envelope():
    request = r.TakeOff(path=PathSpec(shape="circle", speed=2.8))
    resonant, fed_forward = SteppedStation("sim"), SteppedStation("sim", {"controller": "extended"})
    resonant.ask(request)
    fed_forward.ask(request)
    assert "this controller strays by about" in resonant.refusals[0] and not fed_forward.refusals


def test_a_wind_that_it_cannot_hold_against_ends_in_a_descent():
    room = {"safety.fence": {"north": [-30, 30], "east": [-30, 30]}, "recovery.max_tilt_deg": 10.0}
    flight = SteppedStation("crazyflie-sim", room).take_off(l1=True)
    flight.ask(r.Recover())
    flight.plant.wind = Vec3(5.5, 0.0, 0.0)
    assert flight.finish() == "hold_failed"
    assert_unharmed(flight)
