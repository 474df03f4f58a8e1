"""The protocol's timing and ordering, on a simulated clock."""

import struct
from itertools import pairwise

import pytest
from hypothesis import given
from hypothesis import strategies as st

from controllers.records import Channels
from hardware.mambo.ble import BLE
from hardware.mambo.messages import Command, tables
from hardware.mambo.transport import Channel, Frame, LinkError
from hardware.mambo.wifi import WIFI
from hardware.ports import Alert, FlyingState
from tests.hardware.mambo.bench import TICK, Bench

pytestmark = pytest.mark.parametrize("medium", [WIFI, BLE], ids=["wifi", "ble"])


def sent(bench, command):
    return [(time, frame) for time, frame in bench.wire if frame.payload == tables().encode(command)]


def test_start_up_sets_the_limits_before_reading_them_back(medium):
    bench = Bench(medium).started()
    assert [c.name for c in bench.received() if c.name != "PCMD"] == [
        *("CurrentDate", "CurrentTime"),
        *("MaxTilt", "MaxVerticalSpeed", "MaxRotationSpeed", "MaxAltitude", "BankedTurn"),
        *("AutoTakeOffMode", "CutOutMode", "Wheels", "PreferredPilotingMode"),
        *("AllSettings", "AllStates", "CurrentDate"),
    ]
    assert set({frame.channel: frame.sequence for _, frame in reversed(bench.wire)}.values()) == {1}


def test_a_link_is_served_while_every_counter_wraps(medium):
    bench = Bench(medium).started()
    while bench.now < 100:
        bench.session.order(Command.FLAT_TRIM, bench.now)
        bench.run(0.25)
        assert bench.up
    for channel in (Channel.PCMD, Channel.COMMAND, Channel.EVENT_ACK):
        numbers = [frame.sequence for _, frame in bench.wire if frame.channel is channel]
        assert len(numbers) > 256
        assert numbers == [(n + 1) % 256 for n in range(len(numbers))]
    assert len(bench.received("PCMD")) == pytest.approx(2000, abs=6)
    bench.session.order(Command.TAKE_OFF, bench.now)
    bench.run_until(lambda: bench.memory.flying is FlyingState.HOVERING)
    assert (bench.dropped, bench.violations) == (False, [])


@pytest.mark.parametrize("seed", range(3))
def test_loss_and_jitter_neither_lose_nor_double_a_command(medium, seed):
    bench = Bench(medium, seed)
    bench.faults.loss, bench.faults.delay, bench.faults.jitter = 0.1, 0.02, 0.06
    bench.started().session.order(Command.TAKE_OFF, bench.now)
    bench.run_until(lambda: bench.memory.flying is FlyingState.HOVERING)
    for percent in range(100):
        bench.pacer.offer(Channels(yaw=bench.memory.limits.yaw_rate * percent / 100), bench.now)
        bench.run(0.05)
        assert bench.up
    yaws = [pcmd.numbers[3] for pcmd in bench.received("PCMD") if pcmd.numbers[0]]
    assert yaws == sorted(yaws)
    assert 70 < len(yaws) < 100
    bench.memory.demand(Command.LAND)
    bench.run_until(lambda: bench.memory.flying is FlyingState.LANDED)
    assert [c.name for c in bench.received("TakeOff", "Landing")] == ["TakeOff", "Landing"]
    assert bench.violations == []


@pytest.mark.parametrize("phase", [0.0, 0.13, 0.29, 0.41])
@pytest.mark.parametrize(("fault", "words"), [("deaf", "Uplink dead"), ("mute", "Downlink dead")])
def test_a_dead_direction_is_named_within_a_second_and_a_half(medium, fault, words, phase):
    bench = Bench(medium).started()
    bench.run(1 + phase)
    setattr(bench.faults, fault, True)
    assert bench.run_until(lambda: not bench.up) < 1.5
    bench.tick()
    assert bench.session.trouble.startswith(words)
    assert (bench.now - bench.memory.heard_at < 0.6) == (fault == "deaf")
    if medium.renewable:
        bench.run(1.5)
        assert bench.session.is_stale(bench.now)
    else:
        with pytest.raises(LinkError, match=words):
            bench.run(1.5)


def hovering(medium):
    bench = Bench(medium).started()
    bench.session.order(Command.TAKE_OFF, bench.now)
    bench.run_until(lambda: bench.memory.flying is FlyingState.HOVERING)
    return bench


@pytest.mark.parametrize("silence", [1.0, 2.5, 5.0, 12.0])
@pytest.mark.parametrize("since_take_off", [0.0, 3.0])
def test_stop_goes_straight_up_a_link_whose_downlink_is_dead(medium, silence, since_take_off):
    bench = Bench(medium).started()
    bench.session.order(Command.TAKE_OFF, bench.now)
    bench.run(since_take_off)
    bench.faults.mute = True
    bench.run(silence)
    assert bench.plant.state.airborne
    bench.memory.demand(Command.EMERGENCY)
    assert bench.run_until(lambda: not bench.plant.state.airborne) <= TICK * 1.5
    if medium.renewable:
        bench.run(10)
    else:  # Only a new connection can bring the acknowledgement.
        bench.run(4.9)
        with pytest.raises(LinkError, match="Downlink dead"):
            bench.run(0.5)


def test_in_flight_the_uplink_is_proved_without_commanding_anything(medium):
    bench = hovering(medium)
    bench.run(1)
    before = len(bench.received())
    for _ in range(150):
        bench.run(0.1)
        assert bench.up
    assert {c.name for c in bench.received()[before:]} == {"PCMD"}


def test_an_idle_vehicle_is_asked_for_its_states(medium):
    bench = Bench(medium).started()
    bench.run(20)
    assert bench.now - bench.memory.battery_at < 6


def test_firmware_that_never_acknowledges_a_repeat_keeps_its_link(medium):
    bench = hovering(medium)
    inject, last = bench.inject, []

    def only_once(frame):
        if frame.channel is Channel.COMMAND:
            if [frame] == last:
                return
            last[:] = [frame]
        inject(frame)

    bench.inject = only_once
    for _ in range(100):
        bench.run(0.1)
        assert bench.up


def test_a_short_outage_is_mended_without_setting_everything_again(medium):
    bench = hovering(medium)
    bench.faults.deaf = True
    bench.run_until(lambda: not bench.up)
    bench.faults.deaf = False
    bench.started()
    assert (len(bench.received("MaxTilt")), len(bench.received("AllStates"))) == (1, 2)


def test_take_off_is_repeated_until_the_state_changes_but_not_for_ever(medium):
    bench = Bench(medium).started()
    bench.faults.ignore_take_off = True
    bench.session.order(Command.TAKE_OFF, bench.now)
    bench.run(10)
    assert [round(c.time - bench.received("TakeOff")[0].time) for c in bench.received("TakeOff")] == [0, 1, 2]
    bench.session.order(Command.TAKE_OFF, bench.now)
    bench.run(0.5)
    bench.faults.ignore_take_off = False
    bench.run(5)
    assert len(bench.received("TakeOff")) == 5 and bench.plant.state is FlyingState.HOVERING


@pytest.mark.parametrize("stop", [Command.LAND, Command.EMERGENCY])
def test_a_stop_ends_the_repeats_of_take_off(medium, stop):
    bench = Bench(medium).started()
    bench.faults.ignore_take_off = True
    bench.session.order(Command.TAKE_OFF, bench.now)
    bench.run(0.5)
    bench.faults.ignore_take_off = False
    bench.memory.demand(stop)
    bench.run(5)
    assert len(bench.received("TakeOff")) == 1 and bench.plant.state is FlyingState.LANDED


def test_what_an_app_left_switched_on_is_set_right_or_shown(medium):
    bench = Bench(medium).started()
    wanted = {"AutoTakeOffMode": 0, "CutOutMode": 1, "Wheels": 0, "PreferredPilotingMode": 0}
    assert wanted.items() <= bench.firmware.settings.items() and not bench.memory.remark
    stubborn = Bench(medium)
    stubborn.faults.ignore_switches = True
    assert all(word in stubborn.started().memory.remark for word in ("thrown", "impact", "wheels"))


def test_a_take_off_is_not_kept_across_a_loss(medium):
    bench = Bench(medium).started()
    bench.faults.deaf = True
    bench.session.order(Command.TAKE_OFF, bench.now)
    bench.run_until(lambda: not bench.up)
    bench.session.order(Command.TAKE_OFF, bench.now)
    bench.faults.deaf = False
    bench.started().run(2)
    assert sent(bench, Command.TAKE_OFF)
    assert bench.received("TakeOff") == []


def test_emergency_displaces_everything_and_repeats_until_acknowledged(medium):
    bench = Bench(medium).started()
    bench.faults.deaf = True
    bench.session.order(Command.FLAT_TRIM, bench.now)
    bench.session.order(Command.TAKE_OFF, bench.now)
    bench.tick()
    bench.memory.demand(Command.EMERGENCY)
    bench.memory.demand(Command.LAND)
    bench.session.order(Command.TAKE_OFF, bench.now)
    before = len(bench.wire)
    bench.tick()
    assert bench.wire[before:][:1] == sent(bench, Command.EMERGENCY) != []
    bench.run(0.7)
    bench.faults.deaf = False
    bench.run_until(lambda: bench.memory.stop is None)
    times, frames = zip(*sent(bench, Command.EMERGENCY), strict=True)
    assert len(set(frames)) == 1
    assert all(b - a <= medium.emergency_resend + 1.5 * TICK for a, b in pairwise(times))
    bench.run(2)
    assert len(sent(bench, Command.EMERGENCY)) == len(times)
    assert [c.name for c in bench.received("FlatTrim", "TakeOff", "Landing", "Emergency")] == ["Emergency"]


def test_a_take_off_that_arrives_after_an_emergency_is_stopped_again(medium):
    bench = Bench(medium).started()
    bench.memory.demand(Command.EMERGENCY)
    bench.run(0.1)
    bench.plant.take_off()
    bench.run(0.3)
    assert len(bench.received("Emergency")) == 2
    assert bench.plant.state is FlyingState.LANDED
    bench.session.order(Command.TAKE_OFF, bench.now)
    bench.run_until(lambda: bench.memory.flying is FlyingState.HOVERING)


def test_a_stop_during_start_up_loses_no_step(medium):
    bench = Bench(medium)
    bench.faults.delay = 0.03
    bench.run_until(lambda: bench.received("CurrentTime"))
    bench.faults.deaf = True
    bench.run(0.1)
    bench.faults.deaf = False
    bench.memory.demand(Command.LAND)
    bench.started()
    assert bench.received("Landing")[0].time < bench.received("MaxTilt")[0].time


def test_sticks_stay_neutral_until_the_limits_are_known(medium):
    bench = Bench(medium)
    while not bench.up:
        assert not any(pcmd.numbers[0] for pcmd in bench.received("PCMD"))
        bench.pacer.offer(Channels(roll=0.2), bench.now)
        bench.tick()
    assert bench.received("PCMD")


def test_a_vehicle_that_never_reports_is_asked_again_and_then_given_up(medium):
    bench = Bench(medium)
    bench.firmware.events = type(bench.firmware.events)(maxlen=0)
    with pytest.raises(LinkError, match="has not reported its limits"):
        bench.run(11)
    assert len(bench.received("AllSettings")) > 3


def test_an_answer_that_is_lost_for_good_is_asked_for_again(medium):
    bench = Bench(medium)
    bench.run_until(lambda: bench.received("AllSettings"))
    bench.firmware.events.clear()
    bench.started()
    assert len(bench.received("AllSettings")) == 2


def test_an_ignored_order_is_not_taken_for_success(medium):
    bench = Bench(medium).started()
    bench.faults.ignore_take_off = True
    bench.session.order(Command.TAKE_OFF, bench.now)
    bench.run(2)
    assert bench.received("TakeOff")
    assert bench.memory.flying is FlyingState.LANDED
    bench.faults.ignore_take_off, bench.faults.ignore_land = False, True
    bench.session.order(Command.TAKE_OFF, bench.now)
    bench.run(2)
    bench.memory.demand(Command.LAND)
    bench.run(2)
    assert (bench.memory.stop, bench.memory.flying) == (None, FlyingState.HOVERING)


def test_a_draining_battery_raises_both_alerts(medium):
    bench = Bench(medium).started()
    bench.faults.drain = 20
    bench.run_until(lambda: bench.memory.alert is Alert.LOW_BATTERY)
    assert bench.memory.battery == 15
    bench.run_until(lambda: bench.memory.alert is Alert.CRITICAL_BATTERY)
    assert bench.memory.battery == 5


def test_a_repeated_event_is_acknowledged_but_not_counted_as_new(medium):
    bench = Bench(medium)
    for sequence, state, believed in [(254, 1, 1), (255, 2, 2), (0, 4, 4), (255, 2, 4), (0, 3, 4), (1, 0, 0)]:
        bench.session.receive(Frame(4, Channel.EVENT, sequence, struct.pack("<BBHI", 2, 3, 1, state)), 0.0)
        assert bench.memory.flying == believed
        assert bench.session.service(0.0)[-1].payload == bytes([sequence])


def test_switching_the_vehicle_off_ends_the_session(medium):
    bench = Bench(medium).started()
    bench.firmware.events.append(struct.pack("<BBHI", 0, 1, 0, 0))
    with pytest.raises(LinkError, match="switched off"):
        bench.run(0.1)


KNOWN_IDS = ["02030100", "02030200", "02050000", "02050100", "02090100", "00050100", "00030000", ""]
FRAMES = st.builds(
    Frame,
    st.integers(0, 5),
    st.sampled_from([Channel.EVENT, Channel.TELEMETRY, Channel.COMMAND_ACK, Channel.EMERGENCY_ACK]),
    st.integers(0, 255),
    st.builds(
        lambda ids, rest: bytes.fromhex(ids) + rest,
        st.sampled_from(KNOWN_IDS),
        st.binary(max_size=16) | st.floats(width=32).map(lambda value: struct.pack("<fff", value, 0, 0)),
    ),
)


@given(frames=st.lists(FRAMES, max_size=12))
def test_no_frame_upsets_the_session(medium, frames):
    bench = Bench(medium).started()
    for frame in frames:
        bench.session.receive(frame, bench.now)
        assert all(0 < limit < 1e4 for limit in bench.memory.limits)
        assert 0 <= bench.memory.battery <= 100
        bench.pacer.offer(Channels(1.0, 1.0, 1.0, 1.0), bench.now)
        bench.tick()
    assert bench.violations == []
