"""A Crazyflie as its last user left it, in simulated time. Judged on the plant's true state."""

import math
from collections import Counter

import pytest

from controllers.records import NO_CHANNELS, PERIOD, Channels
from hardware.crazyflie import packets
from hardware.crazyflie.onboard import Info
from hardware.crazyflie.parameters import NEEDED
from hardware.ports import FlyingState
from tests.hardware.crazyflie.test_session import Bench, toward

CRAZYSWARM = {"stabilizer.controller": 2, "stabilizer.estimator": 2}
ARM = b"\x91\x01\x01"


def writes(bench):
    return [at for at, packet in bench.sent if packet.startswith(packets.PARAMETER_BY_NAME)]


def fly_on_rates(bench, seconds, yaw=0.0):
    """The most that it tilted, rad, and turned, rad/s."""
    tilt = turning = 0.0
    for _ in range(round(seconds / PERIOD)):
        roll, pitch, _ = bench.plant.attitude.rotation().euler()
        bench.session.command(
            Channels(toward(bench.plant, 1.0).thrust, -5 * roll, -5 * pitch, yaw), bench.now
        )
        bench.run(PERIOD)
        tilt, turning = (
            max(tilt, bench.plant.attitude.rotation().tilt()),
            max(turning, abs(bench.plant.rate.z)),
        )
    return tilt, turning


def land(bench):
    bench.run(3.5, height=-0.1)
    bench.session.command(NO_CHANNELS, bench.now)
    bench.session.land(bench.now)


@pytest.mark.parametrize(("model", "loss"), [("brushless", 0.0), ("2.1+", 0.25)])
def test_both_parameters_are_set_before_every_arming_and_never_in_the_air(model, loss):
    bench = Bench(model, loss=loss, left=CRAZYSWARM)
    assert not writes(bench) and bench.crtp.parameters.values.items() >= CRAZYSWARM.items()
    told = "stabilizer.controller from Mellinger to PID and stabilizer.estimator from Kalman to complementary"
    for left, changes in (
        ({}, told),
        ({}, ""),
        ({"stabilizer.controller": 5}, "controller from Lee to PID,"),
    ):
        bench.crtp.parameters.values |= left  # with no time to notice
        bench.sent.clear()
        assert bench.take_off() > 0.4
        assert changes in bench.status.changes and bool(changes) == bool(bench.status.changes)
        moving = min(at for at, packet in bench.sent if packet == ARM or packet.startswith(b"\x70\x0b"))
        assert fly_on_rates(bench, 1)[0] < 0.1
        land(bench)
        assert len(writes(bench)) >= 2 and max(writes(bench)) < moving
        assert all(bench.crtp.parameters.values[name] == 1 for name in NEEDED)


def test_the_emulator_flips_on_mellinger_and_spins_on_kalman():
    """So the test above could fail. The parameters are changed behind the station's back."""
    bench = Bench()
    bench.take_off()
    fly_on_rates(bench, 2, yaw=1.0)
    bench.crtp.parameters.values["stabilizer.estimator"] = 2
    fly_on_rates(bench, 1)
    assert fly_on_rates(bench, 12)[1] < 0.2 and fly_on_rates(bench, 3)[1] > 3
    bench.crtp.parameters.values["stabilizer.controller"] = 2
    written = len(writes(bench))
    assert fly_on_rates(bench, 1)[0] > math.pi / 2 and len(writes(bench)) == written


@pytest.mark.parametrize(
    ("answer", "saying"),
    [(b"\x16", "answered with error 22"), (b"\0", "it stays at 2"), (None, "did not confirm")],
)
@pytest.mark.parametrize("model", ["brushless", "2.1+"])
def test_without_the_vehicles_confirmation_it_stays_down_and_says_why(model, answer, saying):
    bench = Bench(model, left=CRAZYSWARM)
    bench.crtp.parameters._set_by_name = lambda data: answer and data[:-2] + answer
    assert bench.take_off() == 0 and max(bench.plant.rotors) == 0
    assert ARM not in (packet for _, packet in bench.sent) and saying in bench.status.message
    del bench.crtp.parameters._set_by_name
    assert bench.take_off() > 0.4 and not bench.status.message


@pytest.mark.parametrize("order", ["land", "emergency"])
def test_a_take_off_that_is_called_off_writes_nothing_more(order):
    bench = Bench(left=CRAZYSWARM)
    bench.session.take_off(bench.now)
    bench.run(2 * PERIOD)
    getattr(bench.session, order)(bench.now)
    bench.run(4)
    assert not writes(bench) and max(bench.plant.rotors) == 0


def test_stored_gains_are_warned_of_until_they_are_cleared():
    bench = Bench(left={"pid_rate.roll_kp": 250.0, "pid_attitude.yaw_kff": 0.5})
    (warning,) = bench.status.warnings
    assert "pid_rate.roll_kp is 250, not 200; pid_attitude.yaw_kff is 0.5, not 0." in warning
    assert bench.status.flying is FlyingState.LANDED
    bench.switch_on()
    bench.run(3)
    assert not bench.status.warnings and not Bench("2.1+").status.warnings


@pytest.mark.parametrize(("model", "lands"), [("brushless", True), ("2.1+", False)])
def test_each_models_battery_is_critical_where_its_firmware_calls_it_low(model, lands):
    bench = Bench(model)
    bench.take_off()
    bench.volts = 3.34
    bench.run(12, height=0.5)
    assert (bench.status.battery <= 10) == lands and bench.status.volts == 3.34


@pytest.mark.parametrize("model", ["brushless", "2.1+"])
def test_a_deck_fault_is_named(model):
    bench = Bench(model)
    bench.plant.firmware.supervisor.deck_fault = True
    bench.run(0.2)
    assert bench.take_off() == 0 and "deck fault" in bench.status.message


def test_a_failed_motor_check_is_named_at_once_and_not_tried_again():
    bench = Bench()
    bench.plant.firmware.supervisor.dead_motor = True
    bench.session.take_off(bench.now)
    bench.run(1, height=0.5)
    assert bench.status.flying is FlyingState.LANDED and "motor check" in bench.status.message
    bench.sent.clear()
    bench.run(3, height=0.5)
    assert ARM not in (packet for _, packet in bench.sent) and bench.plant.position.z == 0


@pytest.mark.parametrize("model", ["brushless", "2.1+"])
def test_the_supervisors_passing_state_after_a_landing_is_not_taken_for_a_fault(model):
    bench, passed = Bench(model), False
    bench.take_off()
    land(bench)
    for _ in range(1400):
        bench.run(PERIOD)
        passed |= not bench.session.helm.info & (Info.CAN_ARM | Info.ARMED)
        assert (bench.status.flying, bench.status.message) == (FlyingState.LANDED, "")
    assert passed


@pytest.mark.parametrize("after", range(0, 400, 25))
def test_a_take_off_rides_through_a_passing_state_at_any_moment(after):
    bench = Bench("2.1+")
    supervisor = bench.plant.firmware.supervisor
    supervisor._disarm_at = supervisor.time + 0.1 + after / 1000  # as it does every 30 s
    bench.run(0.15)
    bench.session.take_off(bench.now)
    bench.run(1.5, height=0.5)
    assert bench.status.flying is FlyingState.HOVERING and bench.plant.position.z < -0.2


def test_readings_are_si_and_forward_right_down_and_further_variables_are_raw():
    bench = Bench(log=("acc.z", "GYRO.Y", "no.such"))
    assert bench.status.warnings == ("The Crazyflie has no no.such to log. cfclient lists its variables.",)
    bench.take_off()
    for _ in range(40):
        bench.session.command(Channels(0.48, 0.5, -1.0, 1.5), bench.now)
        bench.run(PERIOD)
    bench.plant.step = lambda _: None
    bench.plant.firmware.supervisor.time += 0.02
    bench.run(PERIOD)
    values, plant = bench.session.telemetry.unread[-1].values, bench.plant
    assert [values[name] for name in ("wx", "wy", "wz")] == pytest.approx([*plant.rate], rel=1e-5)
    angles = [values[name] for name in ("roll", "pitch", "yaw")]
    assert (
        angles == pytest.approx([*plant.attitude.rotation().euler()], rel=1e-5)
        and min(map(abs, angles)) > 0.02
    )
    assert [values[f"motor{n}"] for n in range(1, 5)] == pytest.approx(
        [f / 0.2 for f in plant.rotors], abs=1e-4
    )
    assert values["GYRO.Y"] == pytest.approx(-math.degrees(plant.rate.y)) and 0.8 < values["acc.z"] < 1.2
    assert values["voltage"] == pytest.approx(4.1) and "no.such" not in values


@pytest.mark.parametrize("count", [0, 3, 4, 24])
def test_any_number_of_variables_stays_within_the_radios_budget(count):
    names = [f"other.v{n}" for n in range(count)]
    bench = Bench(ahead=30, log=names)
    bench.take_off()
    heard, hear = Counter(), bench.session.hear
    bench.session.hear = lambda packet, now: heard.update([packet[0] >> 4]) or hear(packet, now)
    bench.run(2, height=0.5)
    assert 80 <= heard[5] / 2 <= 103 and heard.total() / 2 < 125
    assert [bench.session.telemetry.unread[-1].values[name] for name in names] == list(range(count))


def test_what_a_lost_packet_held_is_left_out_and_not_repeated():
    bench = Bench(loss=0.3)
    bench.run(3)
    kinds = {("wx" in each.values, "voltage" in each.values) for each in bench.session.telemetry.unread}
    assert kinds == {(True, True), (True, False), (False, True)}
