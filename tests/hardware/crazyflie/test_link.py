"""The link's real processes and cflib's real drivers: over UDP, and over radio on a stand-in dongle."""

import errno
import math
import multiprocessing
import os
import signal
import struct
import sys
import threading
import time
from contextlib import ExitStack
from functools import partial

import pytest

from controllers.records import NO_CHANNELS, Channels
from gcs.runtime.pacing import favoured
from hardware.crazyflie.link import CrazyflieLink
from hardware.crazyflie.onboard import PROFILES, Info
from hardware.crazyflie.settings import CrazyflieSettings
from hardware.emulators.crazyflie import UdpCrazyflie
from hardware.emulators.lab import Lab
from hardware.emulators.vicon_udp import free_udp_port
from hardware.ports import FlyingState, LinkCondition
from hardware.sim.crazyflie_plant import CrazyfliePlant, CrazyflieSimSettings
from tests.hardware.crazyflie.dongle import URI, Dongle
from tests.hardware.crazyflie.test_session import toward
from tests.lab import wait_until

# On Windows, multiprocessing reports a process that is killed as it starts through the exception hook.
pytestmark = [pytest.mark.realtime, pytest.mark.qt_no_exception_capture]
pytest.importorskip("cflib")
MANUAL, EMERGENCY = b"\x70\x0b", b"\x91\x03"


def processes():
    """The one at work, and then its spare."""
    ours = [each for each in multiprocessing.active_children() if each.name == "crazyflie-link"]
    return sorted(ours, key=lambda each: each._identity)


class Bench(ExitStack):
    @favoured()
    def __init__(self, radio=False, protocol=12):
        super().__init__()
        self.plant = CrazyfliePlant(CrazyflieSimSettings(), PROFILES["brushless"])
        self.vehicle = self.enter_context(UdpCrazyflie(self.plant, protocol=protocol))
        self.callback(Lab(self.plant, self.vehicle, None).close)
        self.dongle = Dongle(self.vehicle.port)
        self.air, self.uri = self.dongle.air, URI if radio else self.vehicle.uri

    @favoured()
    def connect(self, prepare=None, **settings):
        self.link = link = CrazyflieLink(
            CrazyflieSettings(**{"uri": self.uri} | settings), prepare or self.dongle
        )
        self.callback(link.close)
        link.start()
        return link

    status = property(lambda self: self.link.status())
    height = property(lambda self: -self.plant.position.z)
    info = property(lambda self: self.plant.firmware.info)

    def until(self, condition, height=None):
        steer = (lambda: None) if height is None else lambda: self.link.send(toward(self.plant, height))
        wait_until(condition, each_look=steer, account=lambda: f"{self.status} {self.info!r} {self.height}")

    def hover(self, seconds):
        end = time.perf_counter() + seconds
        self.until(lambda: time.perf_counter() > end, 0.5)

    def says(self, link, words):
        self.until(lambda: (status := self.status).link is link and words in status.message)

    def take_off(self):
        self.until(lambda: self.status.link is LinkCondition.UP and self.status.flying is FlyingState.LANDED)
        self.until(lambda: self.link.take_off() or self.status.flying is FlyingState.HOVERING)
        self.until(lambda: self.height > 0.4, 0.5)

    def assert_down_and_unlocked(self):
        assert self.height == 0 and self.plant.touchdown_speed < 1.5
        assert not self.info & ~Info.CAN_ARM and not self.vehicle.violations
        wait_until(lambda: self.info == Info.CAN_ARM)  # Just after disarming it says nothing at all.


def test_over_a_lossy_radio_it_flies_again_and_closing_in_the_air_does_not_drop_it():
    threads = set(threading.enumerate())
    with Bench(radio=True) as bench:
        bench.air.loss = 0.2
        link = bench.connect()
        bench.take_off()
        bench.until(lambda: bench.status.battery, 0.5)
        bench.until(lambda: bench.height == 0, -0.1)
        link.send(NO_CHANNELS)
        link.land()
        bench.take_off()
        link.close()
        bench.assert_down_and_unlocked()
        link.send(Channels(0.5))  # Whatever races the closing is harmless.
        link.take_off()
        link.close()
        assert bench.status.message == "The link is closed."
    assert not processes() and set(threading.enumerate()) <= threads


def test_on_a_slow_radio_the_newest_setpoint_wins_and_stop_goes_first():
    with Bench(radio=True) as bench:
        link = bench.connect(link_timeout=2)
        bench.take_off()
        bench.air.exchange_time, sent, first = 0.02, {}, len(bench.vehicle.received(MANUAL))
        for number in range(1, 201):  # four times what it can carry, each numbered by its yaw rate
            sent[number] = time.perf_counter()
            link.send(toward(bench.plant, 0.5)._replace(yaw=math.radians(-number / 1000)))
            time.sleep(0.005)
        heard = [
            round(1000 * struct.unpack_from("<f", each.packet, 10)[0])
            for each in bench.vehicle.received(MANUAL)[first:]
        ]
        assert heard == sorted(heard) and heard[-1] > 170 and len(heard) < 150
        assert bench.status.link is LinkCondition.UP  # The questions to its supervisor still get their turn.

        bench.air.loss = 1  # so that there is something to overtake
        bench.hover(0.2)
        link.emergency()
        assert bench.status.unacknowledged
        bench.hover(0.2)
        before, bench.air.loss = len(bench.vehicle.received()), 0
        bench.says(LinkCondition.UP, "Switch it off and on")
        packets = [each.packet for each in bench.vehicle.received()[before:]]
        # The one that was on the air cannot be called back.
        assert EMERGENCY in packets[:4] and not any(each.startswith(MANUAL) for each in packets[1:])
        assert (bench.status.flying, bench.status.unacknowledged) == (FlyingState.EMERGENCY, False)

        bench.vehicle.faults.restart, bench.air.counting, bench.air.exchange_time = True, False, 0.002
        bench.until(lambda: bench.status.flying is FlyingState.LANDED)


def test_a_dongle_that_stalls_for_2_5_s_blocks_no_call_and_the_lock_is_then_explained():
    with Bench(radio=True) as bench:
        link = bench.connect()
        bench.take_off()
        bench.hover(1)
        bench.air.stalled_until = end = time.perf_counter() + 2.5
        bench.until(lambda: "Crazyradio has stopped answering" in bench.status.message, 0.5)
        assert bench.status.link is LinkCondition.LOST and time.perf_counter() < end
        bench.until(lambda: bench.status.link is LinkCondition.UP, 0.5)
        assert bench.info == Info.LOCKED and "locked" in bench.status.message and bench.air.resets > 1
        bench.vehicle.faults.restart = True
        bench.take_off()
        link.emergency()
        bench.until(lambda: bench.info == Info.LOCKED)


def test_the_flight_outlasts_a_radio_gap_a_stall_that_a_reset_cures_and_does_not_reset_for_mere_loss():
    with Bench(radio=True) as bench:
        link = bench.connect()
        bench.take_off()
        bench.air.loss = 1
        bench.hover(0.9)
        assert bench.status.link is LinkCondition.LOST and "after 2 s" in bench.status.message
        bench.air.loss = 0
        bench.until(lambda: bench.status.link is LinkCondition.UP, 0.5)
        assert bench.air.resets == 1
        bench.hover(0.5)
        bench.air.reset_cures, bench.air.stalled_until = True, math.inf
        bench.until(lambda: bench.air.resets > 1 and bench.status.heard_age < 0.1, 0.5)
        bench.hover(0.3)
        assert bench.status.flying is FlyingState.HOVERING and bench.info & Info.FLYING
        link.emergency()


@pytest.mark.parametrize("name", ["SIGKILL", pytest.param("SIGSTOP", marks=pytest.mark.posix("SIGSTOP"))])
def test_a_spare_takes_over_in_flight_from_a_process_that_dies_or_hangs(name):
    with Bench() as bench:
        link = bench.connect()
        bench.take_off()
        bench.hover(0.5)
        working, spare = processes()
        os.kill(working.pid, getattr(signal, name, signal.SIGTERM))
        bench.until(lambda: processes() == [spare], 0.5)
        count = len(bench.vehicle.received(MANUAL))
        bench.until(lambda: len(bench.vehicle.received(MANUAL)) > count + 30, 0.5)
        assert bench.status.flying is FlyingState.HOVERING and bench.height > 0.2
        spare.kill()  # Now there is no other, and STOP must wait for a new one.
        link.emergency()
        bench.until(lambda: bench.vehicle.received(EMERGENCY) and not bench.status.unacknowledged)


def test_each_reason_for_not_connecting_is_named_and_it_connects_once_that_is_mended():
    with Bench(radio=True) as bench:
        for bench.air.error, words in (
            (errno.ENODEV, "No Crazyradio was found"),
            (errno.EACCES, "no permission"),
            (errno.EBUSY, "Another program"),
        ):
            if bench.air.error == errno.ENODEV:
                bench.connect(connect_timeout=0.5)
            bench.says(LinkCondition.FAILED, words)
        bench.air.loss, bench.air.counting, bench.air.error = 1, True, 0  # out of range, and in safe mode
        bench.says(LinkCondition.FAILED, f"No Crazyflie answers at {URI}. Switch it on")
        time.sleep(0.2)
        bench.air.loss = 0
        bench.says(LinkCondition.UP, "")

        first, resets = bench.link, bench.air.resets
        bench.connect(uri=URI.replace("/90/", "/91/"))
        bench.says(LinkCondition.FAILED, "Another station")
        assert bench.air.resets == resets and first.status().link is LinkCondition.UP


def test_old_firmware_and_a_closed_port_are_named():
    with Bench(protocol=11) as bench:
        bench.connect()
        bench.says(LinkCondition.FAILED, "Update its firmware")
        bench.connect(uri=f"udp://127.0.0.1:{free_udp_port()}", connect_timeout=0.2)
        bench.says(LinkCondition.FAILED, "l1gcs emulate")


def test_without_cflib_it_says_what_to_install():
    with Bench() as bench:
        bench.connect(partial(exec, "import sys; sys.modules['cflib'] = None", {}))
        bench.says(LinkCondition.FAILED, 'pip install ".[crazyflie]"')


def _be_a_station(dongle, pipe):
    if sys.platform != "win32":
        os.setpgid(0, 0)
    link = CrazyflieLink(CrazyflieSettings(uri=URI), dongle)
    link.start()
    while True:
        link.take_off()
        link.send(pipe.recv())


@pytest.mark.parametrize("stop", [False, True])
def test_the_link_outlives_its_station_and_a_rescuer_waits_for_it_but_can_stop_it(stop):
    context = multiprocessing.get_context("spawn")
    with Bench(radio=True) as bench:
        theirs, ours = context.Pipe(False)
        station = context.Process(target=_be_a_station, args=(bench.dongle, theirs))
        with favoured():
            station.start()
        try:
            wait_until(lambda: bench.height > 0.9, each_look=lambda: ours.send(toward(bench.plant, 1.0)))
        finally:
            os.killpg(station.pid, signal.SIGKILL) if sys.platform != "win32" else station.kill()
        rescuer = bench.connect()
        rescuer.land()
        bench.says(LinkCondition.FAILED, "bringing the vehicle down")
        assert bench.air.resets == 1
        if stop:
            rescuer.emergency()
            bench.until(lambda: bench.info == Info.LOCKED)
            assert bench.vehicle.received(EMERGENCY)[0].time - bench.vehicle.received(MANUAL)[-1].time < 0.5
        bench.until(lambda: bench.status.link is LinkCondition.UP and not bench.status.unacknowledged)
        assert not bench.status.flying.airborne
        if not stop:
            bench.assert_down_and_unlocked()
