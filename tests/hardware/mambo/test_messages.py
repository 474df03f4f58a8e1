"""Our encoder and the emulator's parser, each against bytes that neither of them made."""

import struct
import sys
from contextlib import suppress
from unittest import mock

import pytest
from hypothesis import example, given
from hypothesis import strategies as st
from pyparrot.commandsandsensors.DroneCommandParser import DroneCommandParser
from pyparrot.commandsandsensors.DroneSensorParser import DroneSensorParser

from hardware.emulators import mambo_ble, mambo_wifi
from hardware.emulators.mambo_firmware import Order, Violation, parse
from hardware.mambo import ble, wifi
from hardware.mambo.discovery import is_free
from hardware.mambo.messages import Command, Event, tables
from hardware.mambo.transport import Channel, Frame, LinkError
from tests.hardware.mambo.bench import Bench

hexed = bytes.fromhex
PCMD = (1, -10, 20, 0, 5, 0)
SWITCHES = dict.fromkeys((Command.BANKED_TURN, Command.AUTO_TAKE_OFF, Command.CUT_OUT, Command.WHEELS), "u8")
SWITCHES[Command.PILOTING_MODE] = "u32"


def test_the_published_examples():
    take_off = Frame(4, Channel.COMMAND, 1, tables().encode(Command.TAKE_OFF))
    pcmd = Frame(2, Channel.PCMD, 1, tables().encode(Command.PCMD, *PCMD))
    ack = Frame(1, Channel.EVENT_ACK, 3, b"\x07")
    on_wifi = [
        "040b01 0b000000 02000100",
        "020a01 14000000 02000200 01f6140005 00000000",
        "01fe03 08000000 07",
    ]
    on_ble = ["0401 02000100", "0201 02000200 01f6140005 00000000", "0103 07"]
    assert [wifi.pack(frame) for frame in (take_off, pcmd, ack)] == list(map(hexed, on_wifi))
    assert [ble.pack(frame) for frame in (take_off, pcmd, ack)] == list(map(hexed, on_ble))

    packets = list(mambo_wifi.split(hexed("".join(on_wifi))))
    lanes = ("command", "piloting", "event")
    assert packets == list(map(mambo_ble.packet_from, lanes, map(hexed, on_ble)))
    assert [parse(packet.payload) for packet in packets[:2]] == [Order("TakeOff"), Order("PCMD", PCMD)]


@pytest.fixture(scope="module")
def pyparrot_bytes():
    """Calls one of pyparrot's senders on a stand-in connection, so that no socket is opened."""
    with mock.patch.dict(sys.modules, zeroconf=mock.Mock()):
        from pyparrot.networking.wifiConnection import WifiConnection
    ids = DroneCommandParser().get_command_tuple

    def encode(method, command, *arguments):
        connection = mock.Mock(
            sequence_counter={"SEND_WITH_ACK": 0, "SEND_NO_ACK": 0},
            data_types_by_name={"DATA_WITH_ACK": 4, "DATA_NO_ACK": 2},
            buffer_ids={"SEND_WITH_ACK": 11, "SEND_NO_ACK": 10},
        )
        getattr(WifiConnection, method)(connection, ids(*command.value.split(".")), *arguments)
        return connection.method_calls[0].args[0]

    return encode


@pytest.mark.filterwarnings("ignore::SyntaxWarning")
@pytest.mark.parametrize("command", [c for c in Command if c not in (Command.DATE, Command.TIME)])
def test_against_pyparrots_encoder(pyparrot_bytes, command):
    kind, channel, numbers = 4, Channel.COMMAND, ()
    if command is Command.PCMD:
        kind, channel, numbers = 2, Channel.PCMD, PCMD
        theirs = pyparrot_bytes("send_single_pcmd_command", command, *PCMD[1:5])
    elif command in SWITCHES or command.name.startswith("MAX"):
        numbers, layout = ((1,), SWITCHES[command]) if command in SWITCHES else ((12.5,), "float")
        theirs = pyparrot_bytes("send_param_command_packet", command, numbers, [layout])
    else:
        theirs = pyparrot_bytes("send_noparam_command_packet_ack", command)
    assert wifi.pack(Frame(kind, channel, 1, tables().encode(command, *numbers))) == theirs
    (packet,) = mambo_wifi.split(theirs)
    assert parse(packet.payload) == Order(command.value.split(".")[-1], numbers)


def test_pyparrot_reads_the_emulators_events_as_we_do():
    firmware, sensors = Bench(wifi.WIFI).firmware, DroneSensorParser("Minidrone")
    for order in (Order("MaxTilt", (90.0,)), Order("AllSettings"), Order("AllStates")):
        firmware.obey(order)
    ours = {}
    for payload in (*firmware.events, *firmware.telemetry):
        if decoded := tables().decode(payload):
            event, ours[event] = decoded[0], decoded[1]
            name, value, *_ = sensors.extract_sensor_values(payload)[0]
            assert name.split("_")[0] == event.value.split(".")[-1]
            assert value is True or value == ours[event]
    assert set(ours) == set(Event) - {Event.DISCONNECTION}
    assert (ours[Event.MAX_TILT], ours[Event.BATTERY]) == (25, 100)


@pytest.mark.parametrize(
    ("channel", "kind", "payload", "words"),
    [
        (Channel.COMMAND, 4, "02000100", "TakeOff before"),
        (Channel.COMMAND, 2, "02000300", "frame type 2"),
        (Channel.COMMAND, 4, "02000300 00", "1 bytes of arguments"),
        (Channel.COMMAND, 4, "02630000", "unknown command"),
        (Channel.COMMAND, 4, "00040100 3230", "CurrentDate with the text"),
        (Channel.COMMAND, 4, "02080100 0000c07f", "MaxTilt out of range"),
        (Channel.COMMAND, 4, "02000200 0100000000 00000000", "PCMD on the command channel"),
        (Channel.PCMD, 2, "02000200 0165000000 00000000", "PCMD out of range"),
        (Channel.EVENT_ACK, 1, "0102", "acknowledgement of 2 bytes"),
    ],
)
def test_the_emulator_is_strict(channel, kind, payload, words):
    bench = Bench(wifi.WIFI)
    bench.inject(Frame(kind, channel, 1, hexed(payload)))
    bench.pump(0.0)
    assert words in bench.violations[0]
    assert bench.received() == []


def test_the_emulator_keeps_a_silent_controller_for_five_seconds():
    bench = Bench(ble.BLE)
    bench.pump(4.9)
    assert not bench.dropped and not bench._admit()
    bench.pump(5.1)
    assert bench.dropped and bench._admit()


@pytest.mark.parametrize("tail", ["", "02", "027f02 06000000", "027f02 09000000 00"])
def test_a_datagram_is_read_up_to_the_damage(tail):
    datagram = hexed("047e09 08000000 aa" + "027d01 08000000 bb" + "018b01 08000000 05" + tail)
    assert list(wifi.unpack(datagram)) == [
        Frame(4, Channel.EVENT, 9, b"\xaa"),
        Frame(1, Channel.COMMAND_ACK, 1, b"\x05"),
    ]


@pytest.mark.parametrize("last", [b"", b"\0", b"\xff"])
def test_the_handshake_reply_may_end_in_any_byte(last):
    reply = b'{ "status": 0, "c2d_port": 6000, "qos_mode": 0 }'
    assert wifi.granted_port(reply + last) == 6000
    assert wifi.granted_port(reply[:-1]) is None


@pytest.mark.parametrize(
    ("data", "free"),
    [
        ("cf190b0901", True),
        ("cf190b09", True),
        ("cf190b09fc", True),
        ("cf190b0903", False),
        ("cf190009", None),
    ],
)
def test_a_mambo_is_known_by_its_manufacturer_data(data, free):
    assert is_free({0x43: hexed(data)}) is free
    assert is_free({0x4C: hexed(data)}) is None


PAYLOADS = st.builds(
    lambda ids, rest: struct.pack("<BBH", *ids) + rest,
    st.tuples(st.sampled_from([0, 2]), st.sampled_from([0, 1, 2, 3, 4, 5, 8, 9]), st.integers(0, 4)),
    st.binary(max_size=13),
)
DATAGRAMS = st.builds(
    lambda kind, buffer, error, body: struct.pack("<BBBI", kind, buffer, 1, 7 + len(body) + error) + body,
    st.integers(0, 5),
    st.sampled_from([0, 1, 10, 11, 126, 127, 139, 254]),
    st.sampled_from([0, 0, 0, -7, -1, 1, 2**31]),
    PAYLOADS,
)


@given(st.binary(max_size=64) | PAYLOADS | st.lists(DATAGRAMS, max_size=4).map(b"".join))
def test_packet_parsers_survive_anything(data):
    frames = list(wifi.unpack(data))
    assert sum(7 + len(frame.payload) for frame in frames) <= len(data)
    for payload in (data, *(frame.payload for frame in frames)):
        tables().decode(payload)
        ble.unpack(Channel.EVENT, payload)
        is_free({0x43: hexed("cf190b09") + payload})
    bench = Bench(wifi.WIFI)
    with suppress(Violation):
        bench._hear(mambo_ble.packet_from("command", b"\x04\x01" + data))
    with suppress(Violation):
        for packet in mambo_wifi.split(data):
            bench._hear(packet)
    bench.pump(0.0)
    assert all(limit > 0 for limit in bench.plant.limits)


VALUES = st.sampled_from(["0", "-1", "1e999", "70000", "6000", "null", '"x"', "[]", "{}", "9" * 5000])
FIELDS = b'{"status": %s, "c2d_port": %s, "d2c_port": %s, "controller_type": "a", "controller_name": "b"}'


@given(st.binary() | st.tuples(*[VALUES.map(str.encode)] * 3).map(FIELDS.__mod__))
@example(b"[" * 4096)
def test_handshake_parsers_survive_anything(data):
    with suppress(LinkError):
        assert wifi.granted_port(data) in (None, 6000)
    with suppress(Violation):
        assert mambo_wifi.requested_port(data) == 6000
