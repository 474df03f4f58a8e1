"""Real faults, caused in real processes, and judged by what becomes of the emulated vehicle."""

import multiprocessing
import os
import signal
import subprocess
import time
from dataclasses import dataclass

import pytest

from controllers.geometry import ZERO, Vec3
from gcs.flight import requests as r
from gcs.flight.states import FlightState
from gcs.injection.spec import Injection
from gcs.logs.reader import open_log
from gcs.runtime.client import Health
from gcs.runtime.program import Progress
from tests.cli import L1GCS, options_for
from tests.lab import PATIENCE, EmulatedLab, Operator, is_running, wait_until

pytestmark = pytest.mark.realtime
# A low, brisk take-off keeps these tests short.
QUICK = {"guidance.hover_altitude": 0.7}


@pytest.fixture
def lab():
    with EmulatedLab() as lab:
        lab.changes |= QUICK
        yield lab


@pytest.fixture
def connect(lab):
    operators = []

    def start(changes=None):
        operators.append(Operator(lab.changes | (changes or {})))
        return operators[-1]

    yield start
    for operator in operators:
        operator.client.send(r.Stop())
        operator.client.close()


def alarms_in(log):
    return [event.name for event in log.events if event.kind == "alarm"]


def is_neutral(lab):
    return not any(lab.mambo.received("PCMD")[-1].numbers[:5])


@dataclass
class Sabotage:
    """Programs run inside the loop, so this one can hang it or break it."""

    pause: float | None  # s; None raises
    progress = Progress("test", "Sabotage")

    def prepare(self, settings, order):
        pass

    def run(self, controls):
        yield
        if self.pause is None:
            raise ZeroDivisionError("sabotage")
        time.sleep(self.pause)


def test_a_stopped_vicon_server_gives_a_blind_hover_and_then_a_landing(lab, connect):
    operator = connect({"safety.pose_gap": 0.6, "safety.pose_timeout": 2.0}).take_off()
    lab.vicon.faults.disconnected = True
    operator.reach(FlightState.BLIND_HOVER)
    assert not operator.status.injections
    operator.wait(lambda: is_neutral(lab))
    assert {"pose_lost", "pose_timeout"} <= set(alarms_in(operator.whole_log("pose_timeout")))
    lab.assert_landed_softly()


def test_poses_that_come_back_leave_it_holding(lab, connect):
    operator = connect().take_off()
    lab.vicon.faults.occluded = True
    operator.reach(FlightState.BLIND_HOVER)
    lab.vicon.faults.occluded = False
    operator.reach(FlightState.SAFE_HOLD)
    operator.watch(1)
    assert operator.status.phase is FlightState.SAFE_HOLD and lab.altitude > 0.5
    assert any(event.name == "pose_lost" and "mambo" in event.text for event in operator.events)


def test_a_lost_link_comes_back_to_a_hold_and_waits_to_be_landed(lab, connect):
    operator = connect({"mambo.link_timeout": 1.2}).take_off()
    lab.mambo.faults.disconnected = True
    operator.reach(FlightState.BLIND_HOVER)
    lab.mambo.faults.disconnected = False
    operator.reach(FlightState.SAFE_HOLD)
    assert lab.mambo.connections >= 2 and lab.altitude > 0.5 and not operator.status.injections
    operator.client.send(r.Land())
    assert "link_lost" in alarms_in(operator.whole_log("link_lost"))
    lab.assert_landed_softly()


def test_a_draining_battery_warns_and_then_lands(lab, connect):
    operator = connect().take_off()
    lab.mambo.faults.battery, lab.mambo.faults.drain = 20.0, 5.0
    operator.reach(FlightState.LANDING)
    lab.mambo.faults.drain = 0.0
    assert {"battery_low", "battery_critical"} <= set(alarms_in(operator.whole_log("battery_critical")))
    lab.assert_landed_softly()


def test_a_push_toward_the_fence_brakes_and_a_gust_beyond_it_lands(lab, connect):
    operator = connect({"safety.fence.east": [-1.5, 0.3]}).take_off()
    operator.client.send(r.SetL1(on=False))
    operator.client.send(r.Inject(injection=Injection(roll="0.003*min(t/2, 1)")))
    operator.reach(FlightState.SAFE_HOLD)
    assert "fence_ahead" in operator.alarms and not operator.status.injections
    lab.plant.wind = Vec3(0.0, 8.0, 0.0)
    operator.wait(lambda: "outside_fence" in operator.alarms)
    lab.plant.wind = ZERO
    operator.whole_log("fence_overrun")
    lab.assert_landed_softly()


def test_a_take_off_that_is_acknowledged_but_not_obeyed_is_given_up(lab, connect):
    lab.mambo.faults.ignore_take_off = True
    operator = connect({"safety.take_off_time": 2.0})
    operator.launch()
    operator.whole_log("take_off_failed")
    assert lab.mambo.received("TakeOff") and lab.mambo.received("Landing") and lab.altitude == 0


def test_an_ignored_land_is_repeated_and_the_motors_are_not_cut_in_the_air(lab, connect):
    lab.mambo.faults.ignore_land = True
    operator = connect({"safety.landing_time": 2.0}).take_off()
    operator.client.send(r.Land())
    operator.wait(lambda: "landing_overdue" in operator.alarms and len(lab.mambo.received("Landing")) >= 4)
    assert lab.altitude > 0.15
    lab.mambo.faults.ignore_land = False
    operator.whole_log("landing_overdue")
    lab.assert_landed_softly()


def test_a_landing_stuck_at_the_floor_cuts_the_motors(lab, connect):
    lab.mambo.faults.ignore_land = True
    operator = connect().take_off()
    operator.client.send(r.Land())
    operator.reach(FlightState.AUTO_LANDING)

    def sunk():
        north, east, down = lab.plant.position
        lab.plant.position = Vec3(north, east, min(down + 0.002, -0.05))
        return operator.status.phase is FlightState.STOPPED

    operator.wait(sunk)
    operator.whole_log("landing_stuck")
    assert lab.mambo.received("Emergency") and not lab.plant.state.airborne


def test_a_hung_window_lands_the_vehicle_and_ends_the_flight_process(lab, connect):
    operator = connect({"safety.window_timeout": 2.0}).take_off()
    wait_until(lambda: operator.client.health is Health.ENDED)  # without polling
    lab.assert_landed_softly()
    operator.whole_log("window_lost")


def _be_a_window(changes, pipe):
    operator = Operator(changes).take_off()
    pipe.send((operator.client.pid, operator.status.log))
    operator.watch(PATIENCE)


def test_a_killed_window_lands_the_vehicle_and_leaves_no_process(lab):
    context = multiprocessing.get_context("spawn")
    ours, theirs = context.Pipe(False)
    window = context.Process(target=_be_a_window, args=(lab.changes, theirs))
    window.start()
    try:
        assert ours.poll(2 * PATIENCE)
        pid, log = ours.recv()
        assert is_running(pid)
    finally:
        window.kill()
    lab.assert_landed_softly()
    wait_until(lambda: not is_running(pid))
    assert (open_log(log).outcome, open_log(log).damage) == ("window_lost", "")


def test_a_closed_window_waits_for_the_landing(lab, connect):
    operator = connect().take_off()
    operator.client.close()
    assert not lab.plant.state.airborne
    lab.assert_landed_softly()
    operator.whole_log("interrupted")


@pytest.mark.posix("signals")
@pytest.mark.parametrize(
    ("name", "outcome"), [("SIGINT", "interrupted"), ("SIGTERM", "interrupted"), ("SIGQUIT", "stopped")]
)
def test_signals_to_a_flight_without_a_window(lab, tmp_path, name, outcome):
    log = tmp_path / "flight.mcap"
    command = [*L1GCS, "fly", "--duration", "100", "--log", log, *options_for(lab.changes)]
    with subprocess.Popen(command, start_new_session=True, stdout=subprocess.DEVNULL) as process:
        try:
            wait_until(lambda: lab.altitude > 0.65)
            os.killpg(process.pid, signal.Signals[name])  # as a terminal does: the Vicon reader gets it too
            assert process.wait(PATIENCE) == 1
        finally:
            process.kill()
    assert not lab.plant.state.airborne
    assert (open_log(log).outcome, open_log(log).damage) == (outcome, "")
    if outcome == "interrupted":
        lab.assert_landed_softly()


@pytest.mark.parametrize(
    ("pause", "outcome"), [(None, "loop_failed"), (2.0, "loop_stalled"), (1000.0, "loop_stalled")]
)
def test_a_loop_that_raises_or_stalls_goes_neutral_and_lands(lab, connect, pause, outcome):
    operator = connect({"safety.stall_time": 1.0}).take_off()
    operator.client.start(Sabotage(pause))
    operator.wait(lambda: lab.mambo.received("Landing"))
    assert is_neutral(lab)
    log = operator.whole_log(outcome)
    assert outcome in alarms_in(log) and (pause or any("sabotage" in event.text for event in log.events))
    lab.assert_landed_softly()


def test_stop_cuts_the_motors_while_the_loop_is_hung(lab, connect):
    operator = connect({"safety.stall_time": 60.0}).take_off()
    operator.client.start(Sabotage(4.0))
    operator.wait(lambda: is_neutral(lab))
    hung_at = operator.client.latest.t
    operator.client.send(r.Stop())
    operator.wait(lambda: lab.mambo.received("Emergency"))
    assert operator.client.latest.t == hung_at and not lab.plant.state.airborne
    operator.whole_log("stopped")


@pytest.mark.parametrize("name", ["SIGKILL", pytest.param("SIGSTOP", marks=pytest.mark.posix("SIGSTOP"))])
def test_when_the_flight_process_dies_or_freezes_the_window_lands_the_vehicle(lab, connect, name):
    operator = connect().take_off()
    os.kill(operator.client.pid, getattr(signal, name, signal.SIGTERM))  # On Windows that kills.
    operator.wait(lambda: operator.client.health is Health.ENDED)
    assert operator.status.outcome == "process_died" and "confirmed down" in operator.client.ending
    lab.assert_landed_softly()
    log = open_log(operator.status.log)
    assert "cut" in log.damage and log.ticks()["z"][-1] < -0.5  # How little is lost, the writer's tests show.


def test_the_pads_stop_outlives_the_flight_process(lab, pad, connect):
    operator = connect().take_off()
    operator.wait(lambda: operator.status.gamepad.names)
    os.kill(operator.client.pid, getattr(signal, "SIGKILL", signal.SIGTERM))
    operator.wait(lambda: operator.client.health is Health.RESCUING)
    pad.press("b")
    operator.wait(lambda: lab.mambo.received("Emergency"))


def test_a_dead_loop_in_sim_ends_the_flight_with_its_reason(connect):
    operator = connect({"vehicle": "sim"}).take_off()
    operator.client.start(Sabotage(None))
    operator.wait(lambda: operator.client.health is Health.ENDED)
    assert operator.client.ending == "The control loop failed."
    operator.whole_log("loop_failed")


@pytest.mark.linux("prlimit")
def test_a_full_disk_alarms_and_the_flight_goes_on(lab, connect):
    import resource

    operator = connect().take_off()
    unlimited = resource.RLIM_INFINITY
    resource.prlimit(
        operator.client.pid, resource.RLIMIT_FSIZE, (operator.status.log.stat().st_size, unlimited)
    )
    operator.wait(lambda: "log_failing" in operator.alarms)
    assert operator.status.phase is FlightState.HOLDING and operator.status.injections
    resource.prlimit(operator.client.pid, resource.RLIMIT_FSIZE, (unlimited, unlimited))
    operator.client.send(r.Land())
    assert "log_failing" in alarms_in(operator.whole_log("completed"))
    lab.assert_landed_softly()


def test_a_second_station_cannot_take_the_vehicle(lab, connect, monkeypatch, tmp_path):
    first = connect().take_off()
    second = connect()
    second.wait(lambda: second.client.health is Health.ENDED)
    assert "Another station on this computer" in second.client.ending

    monkeypatch.setenv("L1GCS_HOME", str(tmp_path / "another-computer"))
    third = connect()
    third.wait(lambda: third.status.vehicle.link.name == "FAILED")
    assert any("refused the connection" in problem for problem in third.status.take_off_problems)
    first.poll()
    assert lab.mambo.connections == 1 and first.status.phase is FlightState.HOLDING
