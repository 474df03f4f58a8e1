"""The station's side of the protocol against the emulator's, in simulated time."""

import math
import random
import struct
from collections import Counter
from types import SimpleNamespace

import pytest
from hypothesis import given
from hypothesis import strategies as st
from pydantic import ValidationError

from controllers.records import GRAVITY, NO_CHANNELS, PERIOD, Channels, Levelled
from hardware.crazyflie import packets
from hardware.crazyflie.helm import Request
from hardware.crazyflie.onboard import LEAST_COUNTS, MOST_COUNTS, PROFILES, Info, Setpoint
from hardware.crazyflie.session import Session
from hardware.crazyflie.settings import CrazyflieSettings
from hardware.emulators.crazyflie_protocol import Crtp, log_variables
from hardware.emulators.crazyflie_tables import Log
from hardware.ports import FlyingState
from hardware.sim.crazyflie_plant import CrazyfliePlant, CrazyflieSimSettings

MASSES = {"brushless": 0.046, "2.1+": 0.034, "thrust-upgrade": 0.042}


def toward(plant, height):
    """A command that needs no poses to keep it upright."""
    climb = max(min(2 * (height + plant.position.z), 0.8), -0.4)
    return Levelled(plant.mass / plant.settings.thrust_scale * (GRAVITY + 4 * (climb + plant.velocity.z)))


class Bench:
    def __init__(self, model="brushless", believed=None, protocol=12, loss=0.0, ahead=0, log=(), left=None):
        """`ahead` is the number of log variables that come before the usual ones. `left` gives parameters."""
        self.session = Session(CrazyflieSettings(profile=believed or model, mass=MASSES[model], log=log))
        self.now, self.volts, self.sent, self.loss, self._chance = 0.0, 4.1, [], loss, random.Random(1)
        self.switch_on(model, protocol, ahead)
        self.crtp.parameters.values |= left or {}
        self.run(0.7)
        while loss and self.status.flying is FlyingState.INIT:
            self.run(0.1)

    def switch_on(self, model="brushless", protocol=12, ahead=0):
        self.plant = CrazyfliePlant(CrazyflieSimSettings(mass=MASSES[model]), PROFILES[model])
        self.crtp = Crtp(self.plant, lambda: self.volts, protocol)
        others = {f"other.v{n}": (7, lambda n=n: n) for n in range(ahead)}
        self.crtp.log = Log(others | log_variables(self.plant, lambda: self.volts))

    status = property(lambda self: self.session.status())

    def run(self, seconds, height=None):
        for _ in range(round(seconds / PERIOD)):
            self.now += PERIOD
            if height is not None:
                self.session.command(toward(self.plant, height), self.now)
            replies = [b"\x52" + data for data in self.crtp.log.due(self.plant.firmware.time)]
            for packet in self.session.due(self.now):
                self.sent.append((self.now, packet))
                if self._arrives() and (reply := self.crtp.answer(packet[0] >> 4, packet[0] & 3, packet[1:])):
                    replies.append(packet[:1] + reply)
            for reply in replies:
                if self._arrives():
                    self.session.hear(reply, self.now)
            self.crtp.pass_time()
            self.plant.step(PERIOD)

    def _arrives(self):
        return self._chance.random() >= self.loss

    def take_off(self):
        self.session.take_off(self.now)
        while self.status.flying is FlyingState.TAKING_OFF:
            self.run(PERIOD)
        self.run(2.5, height=0.5)
        return -self.plant.position.z


@given(st.integers(LEAST_COUNTS, MOST_COUNTS), st.tuples(*[st.floats(-30, 30)] * 3), st.booleans())
def test_every_packet_is_the_one_that_cflib_makes(counts, rates, takes_rates):
    commander = pytest.importorskip("cflib.crazyflie.commander")
    from cflib.crazyflie.supervisor import Supervisor

    made = []
    vehicle = SimpleNamespace(
        send_packet=lambda packet: made.append(bytes([packet.header & 0xF3]) + packet.data),
        add_port_callback=lambda *_: None,
        platform=SimpleNamespace(get_protocol_version=lambda: 12),
    )
    p, q, r = map(math.degrees, rates)
    percent = min(100, 100 * (counts + 0.5 - LEAST_COUNTS) / (MOST_COUNTS - LEAST_COUNTS))
    commander.Commander(vehicle).send_setpoint_manual(p, -q, -r, percent, takes_rates)
    commander.Commander(vehicle).send_stop_setpoint()
    supervisor = Supervisor(vehicle)
    supervisor.send_arming_request(True)
    supervisor.send_arming_request(False)
    supervisor.send_crash_recovery_request()
    supervisor.send_emergency_stop()
    setpoints = [packets.encode(Setpoint(counts, *rates, takes_rates)), packets.encode(Setpoint())]
    assert made == setpoints + [packets.REQUESTS[request] for request in Request]


@pytest.mark.parametrize("axis", ["roll", "pitch", "yaw"])
def test_a_rate_is_taken_as_a_rate_and_turns_it_the_right_way(axis):
    bench = Bench()
    bench.take_off()
    for _ in range(90):
        bench.session.command(Channels(0.48)._replace(**{axis: 0.5}), bench.now)
        bench.run(PERIOD)
    expected = [0.5 * (name == axis) for name in ("roll", "pitch", "yaw")]
    assert list(bench.plant.rate) == pytest.approx(expected, abs=0.12)


@pytest.mark.parametrize(("model", "loss"), [("brushless", 0.25), ("2.1+", 0), ("thrust-upgrade", 0)])
def test_it_flies_twice_within_the_radios_budget_and_needs_no_pose(model, loss):
    bench = Bench(model, loss=loss, ahead=0 if loss else 570)
    bench.run(3)
    for _ in range(2):
        assert bench.take_off() == pytest.approx(0.5, abs=0.1)
        bench.run(2, height=-0.1)
        bench.session.command(NO_CHANNELS, bench.now)
        bench.session.land(bench.now)
        bench.run(3)
        assert bench.status.flying is FlyingState.LANDED and max(bench.plant.rotors) < 1e-3
    assert bench.status.battery == 90
    assert 200 < max(Counter(int(time) for time, _ in bench.sent).values()) < 300
    assert {packet[0] >> 4 for _, packet in bench.sent} == {2, 5, 7, 9, 13}
    assert [block.period for block in bench.crtp.log.blocks.values()] == [0.02, 0.02]


def test_a_flood_of_commands_stays_within_the_budget_and_the_newest_wins():
    bench = Bench()
    bench.take_off()
    setpoints = []
    for step in range(2000):
        now = bench.now + step / 2000
        bench.session.command(Channels(0.4, roll=step / 100), now)
        setpoints += [(step, each) for each in bench.session.due(now) if each.startswith(packets.SETPOINT)]
    assert 195 <= len(setpoints) <= 202
    for step, packet in setpoints:
        assert struct.unpack_from("<f", packet, 2)[0] == pytest.approx(math.degrees(step / 100))


def test_a_late_tick_does_not_hold_back_the_next():
    bench, chance = Bench(), random.Random(2)
    bench.take_off()
    for step in range(2, 200):
        now = bench.now + PERIOD * (step + chance.uniform(0, 0.95))
        bench.session.command(Channels(0.4), now)
        assert any(each.startswith(packets.SETPOINT) for each in bench.session.due(now))


def test_old_firmware_is_told_nothing_and_an_update_is_noticed():
    bench = Bench("2.1+", protocol=11)
    assert bench.take_off() == 0 and {packet for _, packet in bench.sent} == {packets.ASK_PROTOCOL}
    assert "protocol 11" in bench.session.too_old and "2026.04" in bench.session.too_old
    bench.switch_on("2.1+")
    bench.run(0.7)
    assert not bench.session.too_old and bench.status.flying is FlyingState.LANDED


@pytest.mark.parametrize(("model", "believed"), [("brushless", "2.1+"), ("2.1+", "brushless")])
def test_the_wrong_model_is_named_and_not_flown(model, believed):
    bench = Bench(model, believed)
    assert bench.take_off() == 0 and max(bench.plant.rotors) == 0
    assert bench.status.flying is FlyingState.INIT and f'Set it to "{model}"' in bench.status.message


def test_the_battery_reads_alike_at_rest_and_under_load_and_ignores_a_dip():
    bench = Bench("2.1+")
    assert bench.status.battery == 90
    bench.take_off()
    bench.volts = 3.6  # which at rest would be nearly flat
    bench.run(8, height=0.5)
    assert 58 < bench.status.battery < 65
    bench.volts = 3.0
    bench.run(0.5, height=0.5)
    assert bench.status.battery > 40
    bench.volts = 3.15  # The firmware calls this low.
    bench.run(6, height=0.5)
    assert bench.status.battery <= 10


def test_the_voltage_is_found_again_in_another_vehicles_table():
    bench = Bench(ahead=30)
    bench.switch_on(ahead=5)
    bench.volts = 3.87
    bench.run(4)
    assert bench.status.battery < 45 and bench.now - bench.session.battery.read_at < 0.3


def test_a_stop_that_never_arrived_does_not_lock_the_vehicle_again_after_its_restart():
    bench = Bench("2.1+")
    bench.take_off()
    bench.loss = 1
    bench.session.emergency(bench.now)
    bench.run(5)
    assert bench.status.unacknowledged and bench.plant.firmware.info & Info.LOCKED
    bench.switch_on("2.1+")
    bench.loss = 0
    bench.run(0.5, height=1)
    assert (bench.status.flying, bench.status.unacknowledged) == (FlyingState.LANDED, False)
    assert max(bench.plant.rotors) == 0


def test_a_vehicle_that_restarted_unheard_gets_no_thrust_on_reconnecting():
    bench = Bench("2.1+")
    bench.take_off()
    bench.switch_on("2.1+")
    bench.session.reconnect()
    bench.sent.clear()
    bench.run(0.5, height=1)
    assert {packet for _, packet in bench.sent if packet.startswith(packets.SETPOINT)} == {b"\x70\0"}


STARTS = ("2003", "20020000", "21", "5003", "50020000", "51", "5201", "908c", "d100")


@given(st.lists(st.tuples(st.sampled_from(STARTS).map(bytes.fromhex), st.binary(max_size=9))))
def test_no_reply_can_break_it(replies):
    session = Session(CrazyflieSettings())
    for now, (start, rest) in enumerate([(b"\xd1\0", b"\x0c"), (b"\x90\x8c", b"\1"), *replies]):
        session.hear(start + rest, now)
        assert all(len(packet) <= 31 for packet in session.due(now))
        assert 0 <= (session.status().battery or 0) <= 100


@pytest.mark.parametrize(
    ("typed", "meant"),
    [
        ("radio://0/60/2M/0xE7E7E7E702", "radio://0/60/2M/E7E7E7E702"),
        (" Radio://0/80/2m/e7e7e7e701/ ", "radio://0/80/2M/E7E7E7E701"),
        ("radio://1/10/250k", "radio://1/10/250K/E7E7E7E7E7"),
        ("radio://0/080/1M/1", "radio://0/80/1M/0000000001"),
        ("udp://localhost:19850", "udp://127.0.0.1:19850"),
    ],
)
def test_a_uri_has_one_spelling(typed, meant):
    assert CrazyflieSettings(uri=typed).uri == meant


@pytest.mark.parametrize(
    "uri",
    [
        "",
        "usb://0",
        "radio://0/80",
        "radio://0/126/2M",
        "radio://0/80/3M",
        "udp://lab:1",
        "udp://1.2.3:4",
        "udp://127.0.0.1:0",
    ],
)
def test_a_uri_that_cflib_would_misread_is_refused(uri):
    with pytest.raises(ValidationError, match="uri"):
        CrazyflieSettings(uri=uri)
