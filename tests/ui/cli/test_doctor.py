import re
import sys
from contextlib import closing
from pkgutil import resolve_name

import pytest

from controllers.geometry import E1, E3, LEVEL
from gcs import doctor
from gcs.settings.model import Settings
from gcs.settings.store import save_settings
from hardware.mocap.sources import SOURCES
from hardware.sim.sensors import USUAL_ROOM, PoseNoise
from tests.cli import options_for, run_json
from tests.conftest import HAS_VICON_SDK
from tests.hardware.mocap.lab import Cameras
from tests.lab import EmulatedLab

pytestmark = pytest.mark.realtime


def verdicts(result):
    return {check["name"]: check["verdict"] for check in result["checks"]}


def test_links_are_dialled_only_for_a_profile_and_failures_say_what_to_do(tmp_path):
    profile = tmp_path / "lab.toml"
    with EmulatedLab() as lab:
        found = verdicts(result := run_json("doctor", *options_for(lab.changes)))
        assert (found["Libraries"], found["Links"]) == ("ok", "skipped")
        assert found["Vicon SDK"] == ("ok" if HAS_VICON_SDK else "warning")
        assert sys.platform == "linux" or not re.search("sudo|systemctl|limits.conf", str(result))
        assert lab.mambo.connections == 0

        save_settings(Settings().changed(lab.changes), profile)
        found = verdicts(run_json("doctor", "--config", profile))
        assert (found["Vicon"], found["Mambo"]) == ("ok", "ok")
        assert not lab.mambo.received("TakeOff")

        lab.mambo.faults.disconnected = True
        result = run_json("doctor", "--config", profile, "--set", "vicon.subject=other", status=1)
    fixes = {check["name"]: check["fix"] for check in result["checks"] if check["verdict"] == "failed"}
    assert "mambo" in fixes["Vicon"] and "127.0.0.1" in fixes["Mambo"]


@pytest.mark.parametrize(
    ("fault", "size", "verdict", "words"),
    [
        ("every", 4, "failed", "needs 50"),
        ("frozen", True, "warning", "frozen"),
        ("bunch", 0.12, "warning", "bursts"),
    ],
)
def test_poses_are_judged_as_they_arrive_and_not_by_their_counter(fault, size, verdict, words):
    with EmulatedLab() as lab:
        setattr(lab.vicon.faults, fault, size)
        finding = doctor._poses(Settings().changed(lab.changes))
    assert finding.verdict == verdict and words in finding.fix, finding


@pytest.mark.parametrize(
    ("source", "faults", "verdict", "words"),
    [
        ("natnet", {}, "ok", "+y up"),
        ("natnet", {"turn": E1 * 0.1, "offset": E3 * -0.8}, "warning", "0.80 m.*6° out of level"),
        ("qtm", {"playback": True}, "failed", "playing a recording"),
    ],
)
def test_other_systems_are_named_and_so_are_the_usual_mistakes(source, faults, verdict, words, monkeypatch):
    monkeypatch.setattr(doctor, "POSE_TIME", 2.0)
    with closing(Cameras(resolve_name(SOURCES[source].emulator)())) as cameras:
        noise = PoseNoise(USUAL_ROOM, 0)
        publish = cameras.emulator.publish
        cameras.emulator.publish = lambda *given: publish(*noise.measure(E1, LEVEL), given[-1])
        for name, value in faults.items():
            setattr(cameras.emulator.faults, name, value)
        finding = doctor._poses(Settings().changed({"vicon.source": source} | cameras.emulator.reach))
    assert (finding.name, finding.verdict) == (SOURCES[source].system, verdict), finding
    assert re.search(words.replace("+", r"\+"), finding.detail + finding.fix), finding
