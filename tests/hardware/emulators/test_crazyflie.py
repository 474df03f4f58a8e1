"""The emulator against literal bytes, laid out as in the firmware's source, and against cflib's own client."""

import math
import socket
import struct
import threading
from contextlib import suppress

import pytest
from hypothesis import given
from hypothesis import strategies as st

from controllers.geometry import Vec3
from gcs.settings.model import Settings
from gcs.vehicles.crazyflie import KIT
from hardware.crazyflie.onboard import PROFILES, Info
from hardware.emulators.crazyflie import ATTENDANT_TIME, UdpCrazyflie
from hardware.emulators.crazyflie_protocol import Crtp
from hardware.emulators.crazyflie_tables import Violation
from hardware.emulators.lab import Lab
from hardware.sim.crazyflie_plant import CrazyfliePlant, CrazyflieSimSettings
from tests.lab import PATIENCE, wait_until

HOVER = 39_000  # counts
CALM = CrazyflieSimSettings(moment_bias=(0, 0, 0), gyro_noise=0)


class Client(UdpCrazyflie):
    """With a bare socket, in simulated time."""

    def __init__(self, height=0.0, profile="brushless"):
        self.plant = CrazyfliePlant(CALM, PROFILES[profile], position=Vec3(0, 0, -height))
        super().__init__(self.plant)
        self.socket = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
        self.socket.connect(("127.0.0.1", self.port))
        self.socket.setblocking(False)

    def close(self):
        self.socket.close()
        super().close()

    def run(self, seconds):
        replies = []
        for _ in range(round(seconds / 0.01)):
            self.pump(self.plant.time)
            self.plant.step(0.01)
            with suppress(BlockingIOError):
                while True:
                    replies.append(self.socket.recv(64))
        return replies

    def ask(self, packet):
        count = len(self.received())
        self.socket.send(bytes.fromhex(packet) if isinstance(packet, str) else packet)
        wait_until(lambda: self.pump(self.plant.time) or len(self.received()) > count)
        return b"".join(self.run(0.01))


@pytest.fixture
def client():
    with Client() as client:
        yield client


def test_the_greeting_byte_for_byte(client):
    assert client.ask("fd 00") == b"\xf1Bitcraze Crazyflie" + bytes(12)
    for request, reply in {
        "dd 00": "d1 00 0c000000",
        "5d 05": "51 05 00 00",
        "5c 02 0000": "50 02 0000 07" + b"gyro\0x\0".hex(),
        "4c 01": "40 01 00",
        "2c 02 0000": "20 02 0000 08" + b"flightmode\0stabModeRoll\0".hex(),
        "2d 0000": "21 0000 00 01",
        "2e 0000 00": "22 0000 00",
        "2e 0600 00": "",  # read-only
        "fc 010203040506070809": "f0 010203040506070809",
        "9c 0c": "90 8c 0100",
        "9d 01 01": "91 81 01 01",
        "9d 02": "91 82 01 01",
        "9d 03": "",
        "ff": "",
    }.items():
        assert client.ask(request) == bytes.fromhex(reply), request
    table = client.ask("5c 03")
    assert (table[:2], table[8:]) == (b"\x50\x03", bytes([16, 128])) and not client.violations


def test_log_blocks_have_the_firmwares_limits_and_end_after_a_second_of_silence(client):
    assert client.ask("5d 06 01" + "070000" * 7) == bytes.fromhex("51 06 01 07")
    assert client.ask("5d 06 01") == bytes.fromhex("51 06 01 11")
    assert client.ask("5d 03 02 0a") == bytes.fromhex("51 03 02 02")
    assert client.ask("5d 06 02 070d00 07") == bytes.fromhex("51 06 02 00")  # with cflib's stray byte
    client.ask("5d 03 02 0a")
    data = client.run(3)
    assert len(data) in (9, 10) and data[0][:2] == b"\x52\x02"
    assert struct.unpack("<f", data[0][5:]) == pytest.approx((4.2,))
    assert int.from_bytes(data[1][2:5], "little") - int.from_bytes(data[0][2:5], "little") in range(90, 111)


@pytest.mark.parametrize("axis", range(3))
@pytest.mark.parametrize("legacy", [False, True])
def test_the_signs_of_rates_on_the_wire(axis, legacy):
    with Client(height=2) as client:
        rates = [20.0 * (each == axis) for each in range(3)]
        if legacy:
            for packet in ("2e 0000 00", "2e 0100 00", b"\x3c" + bytes(14)):
                client.ask(packet)
            client.ask(b"\x3c" + struct.pack("<fffH", *rates, HOVER))
        else:
            client.ask(b"\x7c" + struct.pack("<BfffHB", 11, *rates, HOVER, 1))
        client.run(0.45)
        expected = [*rates[:2], rates[2] if legacy else -rates[2]]  # forward-right-down
        assert [math.degrees(rate) for rate in client.plant.rate] == pytest.approx(expected, abs=5)


def test_legacy_thrust_is_locked_until_a_zero_and_a_brushless_is_still_until_armed():
    thrust = b"\x3c" + struct.pack("<fffH", 0, 0, 0, 20_000)
    for profile, key in (("2.1+", b"\x3c" + bytes(14)), ("brushless", "9d 01 01")):
        with Client(profile=profile) as client:
            if profile == "brushless":
                client.ask(b"\x3c" + bytes(14))
            client.ask(thrust)
            client.run(0.2)
            assert max(client.plant.rotors) == 0
            client.ask(key)
            client.ask(thrust)
            client.run(0.3)
            assert min(client.plant.rotors) > 0.03


@pytest.mark.parametrize(
    "packet",
    [
        b"\x7c\x0b" + bytes(14),
        b"\x7c\x0b" + bytes(16),
        b"\x7c\x06" + bytes(27),
        b"\x7d\x00",
        b"\xfc" + bytes(31),
        b"\x7c" + struct.pack("<BfffHB", 11, math.nan, 0, 0, HOVER, 1),
    ],
)
def test_a_packet_of_the_wrong_length_drops_it_and_silences_it_until_a_restart(packet):
    with Client(height=1) as client:
        client.ask(packet)
        client.socket.send(b"\x9c\x0c")
        assert not client.run(1) and client.plant.position.z == 0 and client.plant.touchdown_speed > 3
        assert len(client.violations) == 1
        client.faults.restart = True
        assert client.ask("9c 0c") == bytes.fromhex("90 8c 0100")


@pytest.mark.parametrize(("staged", "mass"), [({}, 0.034), ({"crazyflie_sim.mass": 0.04}, 0.04)])
def test_the_emulated_vehicle_is_the_profiles_unless_another_is_staged(staged, mass):
    settings = Settings().changed({"crazyflie.profile": "2.1+", "crazyflie.mass": 0.034} | staged)
    with KIT.emulator(settings, 0) as lab:
        assert (lab.plant.mass, lab.reach["crazyflie.mass"]) == (mass, 0.034)
        assert lab.plant.inertia.x < CALM.inertia[0] and lab.plant.firmware.profile.arms_itself


def test_a_locked_vehicle_is_restarted_after_a_while(client):
    client.ask("9d 03")
    client.run(ATTENDANT_TIME - 1)
    assert client.plant.firmware.info == Info.LOCKED
    client.run(1.5)
    assert client.plant.firmware.info == Info.CAN_ARM


@given(st.lists(st.tuples(st.sampled_from([2, 3, 5, 7, 9, 13]), st.integers(0, 3), st.binary(max_size=32))))
def test_any_packet_gets_a_reply_that_fits_or_is_named_as_a_violation(packets):
    crtp = Crtp(CrazyfliePlant(CALM, PROFILES["2.1+"]), lambda: 4.0, 12)
    for packet in packets:
        with suppress(Violation):
            assert len(crtp.answer(*packet) or b"") <= 30


@pytest.mark.realtime
def test_cflibs_own_client_connects_sets_a_parameter_logs_and_flies(monkeypatch):
    crtp = pytest.importorskip("cflib.crtp")
    from cflib.crazyflie import Crazyflie
    from cflib.crazyflie.log import LogConfig

    monkeypatch.setattr(crtp, "CLASSES", [crtp.UdpDriver])
    plant = CrazyfliePlant(CALM, PROFILES["brushless"], position=Vec3(1, 2, 0))
    with UdpCrazyflie(plant) as emulator:
        lab, vehicle, ready, rows = Lab(plant, emulator, None), Crazyflie(), threading.Event(), []
        try:
            vehicle.fully_connected.add_callback(lambda uri: ready.set())
            vehicle.open_link(emulator.uri)
            assert ready.wait(PATIENCE)
            vehicle.param.set_value("stabilizer.estimator", 2)
            wait_until(lambda: vehicle.param.get_value("stabilizer.estimator") == "2")
            block = LogConfig("state", 20)
            for name in ("stateEstimate.y", "stateEstimate.z", "supervisor.info"):
                block.add_variable(name)
            vehicle.log.add_config(block)
            block.data_received_cb.add_callback(lambda time, row, block: rows.append(row))
            block.start()
            vehicle.supervisor.send_arming_request(True)
            wait_until(
                lambda: rows and rows[-1]["stateEstimate.z"] > 0.1,
                each_look=lambda: vehicle.commander.send_setpoint_manual(0, 0, 0, 70, False),
            )
            assert rows[0]["stateEstimate.y"] == -2 and rows[-1]["supervisor.info"] & Info.FLYING
        finally:
            vehicle.close_link()
            lab.close()
    assert not emulator.violations
