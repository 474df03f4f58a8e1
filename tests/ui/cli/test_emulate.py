"""What `l1gcs emulate` really sends, read from its UDP stream."""

import itertools
import json
import math
import re
import socket
import struct
import subprocess
import time
from contextlib import closing, contextmanager

import numpy as np
import pytest

from controllers.geometry import ZERO
from gcs.registry import VEHICLES
from gcs.settings.model import Settings
from hardware.emulators.vicon_udp import free_udp_port
from hardware.ports import FlyingState, LinkCondition
from hardware.sim.stock_plant import TAKE_OFF_ALTITUDE
from tests.cli import L1GCS, options_for, run
from tests.lab import LENIENT, PATIENCE, wait_until
from ui.cli.drill import Drill, Floor

pytestmark = pytest.mark.realtime


class Stream:
    def __init__(self, listener, settings):
        self._listener, self.settings = listener, settings

    def frames(self, count):
        """Rows of position (m, z up), XYZ Euler angles (degrees), and the time of arrival."""
        rows = []
        for _ in range(count):
            values = struct.unpack_from("<6d", self._listener.recv(1024), 32)
            rows.append(
                [*(mm / 1000 for mm in values[:3]), *map(math.degrees, values[3:]), time.perf_counter()]
            )
        return np.array(rows)

    def until(self, condition):
        deadline = time.monotonic() + PATIENCE
        while not condition(frame := self.frames(1)[0]):
            assert time.monotonic() < deadline, frame
        return frame

    @contextmanager
    def mambo(self):
        """The link alone, with no station to judge the poses."""
        elsewhere = {"vehicle": "mambo-wifi", "vicon.udp_port": free_udp_port()}
        settings = Settings().changed(LENIENT | self.settings | elsewhere)
        assert settings.mambo.host == "127.0.0.1"
        with closing(settings.vehicle_kind.open(settings, ZERO, 0.0)) as rig:
            rig.start()
            status = rig.vehicle.status
            wait_until(lambda: (status().link, status().flying) == (LinkCondition.UP, FlyingState.LANDED))
            yield rig.vehicle


@contextmanager
def emulating(*options):
    with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as listener:
        listener.bind(("127.0.0.1", 0))
        listener.settimeout(PATIENCE)
        port = listener.getsockname()[1]
        command = [*L1GCS, *map(str, ("emulate", "--json", "--duration", 300, "--udp", port, *options))]
        with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as lab:
            try:
                lines = itertools.takewhile(lambda line: line != "}\n", lab.stdout)
                yield Stream(listener, json.loads("".join(lines) + "}")["settings"])
            finally:
                lab.terminate()


def test_the_noise_and_the_rate_follow_the_settings():
    room = {"sim.pose_noise": 0.002, "sim.attitude_noise_deg": 1, "sim.pose_rate_hz": 300}
    with emulating(*options_for(room)) as stream:
        frames = stream.frames(600)
    assert stream.settings["vicon.udp_rate_hz"] == 300
    assert frames[:, :6].std(axis=0) == pytest.approx([0.002] * 3 + [1.0] * 3, rel=0.15)


def test_a_frame_is_off_now_and_then():
    with emulating(*options_for({"sim.pose_noise": 0, "sim.pose_outliers": 0.2})) as stream:
        positions = stream.frames(200)[:, :3]
    off = np.linalg.norm(positions - np.median(positions, axis=0), axis=1)
    assert (off > 1e-6).mean() == pytest.approx(0.2, abs=0.1)
    assert off[off > 1e-6].min() > 0.00299 and off.max() < 0.01001


def test_a_frozen_attitude_of_a_body_out_of_level():
    with emulating("--freeze-attitude", "--marker-roll", 8) as stream:
        frames = stream.frames(50)
    assert len(np.unique(frames[:, :3], axis=0)) == 50 and len(np.unique(frames[:, 3:6], axis=0)) == 1
    assert frames[0, 3:6] == pytest.approx([8, 0, 0], abs=0.5)


def test_a_stall_recurs_and_loses_no_frame():
    quiet = ("--set", "sim.pose_rate_hz=40")
    with emulating(*quiet) as stream:
        usual = stream.frames(120)
    with emulating(*quiet, "--stall", 0.5, "--every", 0.5) as stream:
        stalled = stream.frames(120)
    assert (np.diff(stalled[:, 6]) > 0.35).sum() >= 2
    assert (stalled[:, :6] == usual[:, :6]).all()


def test_a_wrong_scale_and_a_draught_show_in_flight():
    with emulating("--scale", 3, "--set", "sim.wind=[3,0,0]") as stream, stream.mambo() as mambo:
        start = stream.frames(1)[0]
        mambo.take_off()
        high = stream.until(lambda frame: frame[2] > 2.5 * TAKE_OFF_ALTITUDE)
    assert high[0] - start[0] > 0.5 and abs(high[1] - start[1]) < (high[0] - start[0]) / 2


def test_the_fan_blows_where_the_settings_put_it():
    with emulating("--fan", "--set", "sim.fan.place=0") as stream, stream.mambo() as mambo:
        start = stream.frames(1)[0]
        mambo.take_off()
        high = stream.until(lambda frame: frame[2] > 0.85 * TAKE_OFF_ALTITUDE)
    assert start[1] - high[1] > 0.15 and abs(high[0] - start[0]) < 0.05  # The room's y is to the west.


def test_it_comes_down_a_step_higher():
    with emulating("--landing-step", 0.2, "--after", 0) as stream, stream.mambo() as mambo:
        assert stream.frames(1)[0, 2] == pytest.approx(0, abs=0.001)
        mambo.take_off()
        stream.until(lambda frame: frame[2] > TAKE_OFF_ALTITUDE + 0.1)
        mambo.land()
        stream.until(lambda _: mambo.status().flying is FlyingState.LANDED)
        assert stream.frames(240)[-20:, 2] == pytest.approx(0.2, abs=0.001)


def test_a_landing_step_is_eased_in_and_each_flight_adds_its_own():
    floor = Floor(Drill(landing_step=-0.1))
    flight = [None, *np.arange(0, 6, 0.01), None]
    depths = np.array([floor.offset(aloft).z for aloft in flight * 2])
    assert not depths[:300].any() and np.abs(np.diff(depths)).max() < 0.002
    assert (depths[len(flight) - 1], depths[-1]) == pytest.approx((0.1, 0.2))


@pytest.mark.parametrize("option", ["--scale=0", "--stall=-1", "--landing-step=nan", "--marker-roll=200"])
def test_a_fault_out_of_range_is_refused(option):
    done = run("emulate", "--duration", 0, option)
    assert done.returncode == 2 and "must be from" in done.stderr


@pytest.mark.parametrize(
    ("options", "saying"),
    [
        (["--mocap", "optitrak"], "did you mean optitrack"),
        (["--mocap", "qtm", "--udp", 5000], "--mocap-port"),
        (["--mocap", "udp", "--playback"], "does not say when"),
        (["--deck-fault"], "for a Crazyflie"),
        (["--vehicle", "crazyflie", "--param", "stabilizer.controler=2"], "stabilizer.controller"),
    ],
)
def test_options_that_cannot_be_staged_are_refused(options, saying):
    done = run("emulate", "--duration", 0, *options)
    assert done.returncode == 2 and saying in done.stderr


def test_the_lists_in_the_help_and_the_settings_come_from_the_tables():
    assert all(name in run("emulate", "--help").stdout.replace("\n", "") for name in ("natnet", "qtm"))
    listed = Settings.model_fields["vehicle"].description, run("--help").stdout, run("fly", "--help").stdout
    for text in listed:
        assert (
            set(VEHICLES) <= set(re.findall(r"[\w-]+", re.sub(r"-\n\s+", "-", text)))
            and "{vehicles}" not in text
        )
