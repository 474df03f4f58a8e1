"""Both transports, through real sockets and real bleak, against the emulator."""

import math
import multiprocessing
import threading
import time

import pytest

from controllers.records import Channels
from hardware.mambo.ble import open_ble
from hardware.mambo.wifi import open_wifi
from hardware.ports import Alert, FlyingState, LinkCondition
from tests.hardware.mambo.conftest import until, until_link

pytestmark = pytest.mark.realtime


def test_a_whole_flight_with_the_limits_that_the_vehicle_grants(lab):
    link = lab.connected(max_tilt_deg=40.0, max_climb=1.0)
    status = link.status()
    assert status.limits == lab.plant.limits == pytest.approx((math.radians(25), 1.0, math.radians(100)))
    assert (status.flying, status.battery, status.message) == (FlyingState.LANDED, 100, "")
    assert lab.mambo.firmware.settings["BankedTurn"] == 0

    link.flat_trim()
    link.take_off()
    until(lambda: link.status().flying is FlyingState.HOVERING)
    forward_right_up = Channels(thrust=0.125, roll=math.radians(3.1), pitch=math.radians(-5), yaw=0.0)
    until(lambda: link.send(forward_right_up) or min(lab.plant.position.x, lab.plant.position.y) > 0.3)
    assert (1, 12, 20, 0, 12, 0) in [pcmd.numbers for pcmd in lab.mambo.received("PCMD")]
    assert link.status().flying is FlyingState.HOVERING
    until(lambda: lab.mambo.received("PCMD")[-1].numbers == (0,) * 6)

    lab.faults.battery = 12
    until(lambda: link.status().alert is Alert.LOW_BATTERY and link.status().battery == 12)
    link.land()
    until(lambda: link.status().flying is FlyingState.LANDED)
    orders = lab.mambo.received("FlatTrim", "TakeOff", "Landing")
    assert [order.name for order in orders][:3] == ["FlatTrim", "TakeOff", "Landing"]


def test_a_lost_vehicle_hovers_and_is_landed_first_on_reconnection(lab):
    link = lab.flying(link_timeout=0.6)
    lab.faults.disconnected = True
    assert "will not land by itself" in until_link(link, LinkCondition.LOST).message
    assert lab.plant.state is FlyingState.HOVERING
    link.land()
    link.take_off()
    before = len(lab.mambo.received())
    lab.faults.disconnected = False
    until_link(link, LinkCondition.UP)
    until(lambda: link.status().flying is FlyingState.LANDED)
    assert next(c.name for c in lab.mambo.received()[before:] if c.name != "PCMD") == "Landing"
    assert len(lab.mambo.received("TakeOff")) == 1


def test_a_dead_downlink_is_named_and_emergency_still_gets_through(lab):
    link = lab.flying(link_timeout=0.6)
    lab.faults.mute = True
    status = until_link(link, LinkCondition.LOST)
    assert status.message.startswith("Downlink dead")
    assert ("firewall" in status.message) == (lab.transport == "wifi")
    link.emergency()
    until(lambda: lab.plant.state is FlyingState.LANDED)
    assert not link.wait_acknowledged(0)
    lab.faults.mute = False
    assert link.wait_acknowledged(15)


def test_a_connection_with_only_time_outs_fails_with_causes_and_then_recovers(lab):
    lab.faults.deaf = True
    link = lab.link(link_timeout=0.4)
    assert "Likely causes" in until_link(link, LinkCondition.FAILED).message
    lab.faults.deaf = False
    until_link(link, LinkCondition.UP)


def test_closing_right_after_land_still_lands_and_leaves_no_thread(lab):
    others = set(threading.enumerate())
    link = lab.flying(close_timeout=15.0)
    lab.faults.deaf = True
    threading.Timer(0.2, setattr, (lab.faults, "deaf", False)).start()
    link.land()
    link.close()
    assert lab.mambo.received("Landing")
    assert link.status().link is LinkCondition.LOST
    until(lambda: set(threading.enumerate()) <= others)


def test_no_call_waits_for_a_vehicle_that_is_gone(lab):
    lab.faults.disconnected = True
    link = lab.link(close_timeout=0.1)
    link.emergency()
    link.send(Channels())
    assert "Switch it on" in until_link(link, LinkCondition.FAILED).message
    link.close()
    assert not link.wait_acknowledged(0)
    assert lab.mambo.received() == []


def test_a_second_station_cannot_take_over(lab):
    first = lab.connected()
    second = lab.link()
    assert "Another station" in until_link(second, LinkCondition.FAILED).message
    assert (first.status().link, lab.mambo.connections) == (LinkCondition.UP, 1)


def _fly_until_killed(settings, backend):
    link = open_ble(settings, backend) if backend else open_wifi(settings)
    link.start()
    until_link(link, LinkCondition.UP)
    link.take_off()
    time.sleep(60)


def test_a_fresh_link_lands_the_vehicle_of_a_killed_process(lab):
    backend = lab.radio.backend if lab.transport == "ble" else None
    process = multiprocessing.get_context("spawn").Process(
        target=_fly_until_killed, args=(lab.settings(), backend), daemon=True
    )
    process.start()
    try:
        until(lambda: lab.plant.state is FlyingState.HOVERING, timeout=60)
    finally:
        process.kill()
        process.join(10)
    rescue = lab.link()
    rescue.land()
    assert rescue.wait_acknowledged(15)
    until(lambda: lab.plant.state is FlyingState.LANDED)
