"""`l1gcs emulate` stages a fault, `l1gcs fly` meets it with the default limits, and the lab tells the truth."""

import itertools
import json
import queue
import re
import subprocess
import threading
from contextlib import contextmanager
from typing import NamedTuple

import pytest

from gcs.logs.reader import open_log
from gcs.logs.verify import verify
from hardware.emulators.faults import LinkFaults
from hardware.emulators.mocap import MocapFaults
from hardware.emulators.vicon_udp import free_udp_port
from tests.cli import L1GCS, run
from tests.conftest import HAS_VICON_SDK
from tests.lab import wait_until
from ui.cli.drill import Drill


class Truth(NamedTuple):
    seconds: float
    furthest: float
    highest: float
    touchdown_speed: float


@contextmanager
def drill(*faults):
    """Gives a function that flies there, and returns the station's result, what it said, and the truth."""
    poses = [] if HAS_VICON_SDK else ["--udp", str(free_udp_port())]
    command = [*L1GCS, "emulate", "--json", "--duration", "300", *poses, *faults]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True) as lab:
        told = queue.SimpleQueue()
        listener = threading.Thread(target=lambda: [told.put(line) for line in lab.stderr])
        listener.start()

        def fly(*options):
            done = run("fly", "--json", *announced["arguments"], *options)
            result = json.loads(done.stdout)
            assert done.returncode == (result["outcome"] != "completed")
            wait_until(lambda: not told.empty(), 5, account=lambda: f"No flight has ended. {done.stderr}")
            return result, done.stderr, Truth(*map(float, re.findall(r"\d+\.\d+", told.get())))

        try:
            announced = json.loads("".join(itertools.takewhile(lambda line: line != "}\n", lab.stdout)) + "}")
            assert announced["settings"]["mambo.host"] == "127.0.0.1"
            yield fly
        finally:
            lab.terminate()
            listener.join()
    assert told.empty(), told.get()


@pytest.mark.realtime
@pytest.mark.again_if_stalled
def test_a_turned_marker_body_is_landed_and_then_flies_with_the_correction_on_offer():
    with drill("--marker-yaw", "90", "--loss", "0.02") as fly:
        result, said, truth = fly()
        assert result["outcome"] == "marker_yaw"
        assert truth.furthest < 0.5 and truth.touchdown_speed < 0.6
        correction = re.search(r"vicon.marker_yaw_deg=-?\d+", said)[0]

        # The vehicle grants 25°. Commands scaled by what was asked would not replay.
        more = ["--set", correction, "--set", "mambo.max_tilt_deg=45"]
        result, _, truth = fly("--trajectory", "hover", "--duration", 1, *more)
        assert result["outcome"] == "completed"
        assert truth.furthest < 0.5 and truth.highest > 0.9 and truth.touchdown_speed < 0.6
    assert verify(open_log(result["log"])).identical


@pytest.mark.realtime
@pytest.mark.again_if_stalled
def test_a_pose_that_freezes_on_a_path_leaves_the_landing_to_the_firmware():
    with drill("--freeze", "--after", "12") as fly:
        result, _, truth = fly("--duration", 60)
    assert result["outcome"] == "pose_timeout"
    assert 12 < truth.seconds < 17 and 0.3 < truth.furthest < 2 and truth.touchdown_speed < 0.6


@pytest.mark.realtime
@pytest.mark.again_if_stalled
def test_ignored_sticks_are_named_and_the_vehicle_is_down_within_seconds():
    with drill("--ignore-sticks") as fly:
        result, said, truth = fly()
    assert result["outcome"] == "sticks_ignored" and "gamepad" in said
    assert truth.seconds < 8 and truth.furthest < 0.5 and truth.touchdown_speed < 0.6


def test_faults_that_wait_for_lift_off_end_on_the_floor():
    drill = Drill(90, True, True, True, True, 0.3, 0.04, 0.09, 4, True, 0.01, 0.1, 30, 1, 3, after=5)
    poses, link = MocapFaults(), LinkFaults()
    for aloft, staged in [(None, False), (4.9, False), (5.1, True), (None, False)]:
        drill.stage(poses, link, 100.0, aloft)
        some = (poses.turn.z, poses.frozen, poses.occluded, link.ignore_sticks, link.disconnected)
        assert all(some) if staged else (poses, link) == (MocapFaults(_chance=poses._chance), LinkFaults())
