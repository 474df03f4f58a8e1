"""The guide, with the emulator's unsteady hand, in a noisy room and in simulated time."""

import itertools
import math

import pytest

from controllers.geometry import Quaternion
from controllers.records import Pose
from gcs.frame_guide import FrameGuide
from gcs.settings.model import Settings
from hardware.emulators.hand import Hand
from hardware.mocap.frame_check import Verdict
from hardware.sim.sensors import PoseNoise
from hardware.sim.stock_plant import StockPlant, StockSimSettings

NOISY = {"sim.pose_noise": 0.0015, "sim.attitude_noise_deg": 1, "sim.pose_outliers": 0.01}


@pytest.mark.parametrize("seed", range(5))
def test_it_follows_the_hand_by_itself_and_finds_the_tilt_through_the_noise(seed):
    settings, marker = (
        Settings().changed(NOISY),
        Quaternion.from_euler(math.radians(3), math.radians(-2), 0.0),
    )
    hand, noise = Hand(StockPlant(StockSimSettings())), PoseNoise(settings.sim, seed)
    guide = FrameGuide(settings.vicon)
    assert hand.carry() and not hand.carry()
    for frame in itertools.takewhile(lambda _: guide.result is None, range(2000)):
        hand.step(0.01)
        guide.add(Pose(frame / 100, frame, *noise.measure(hand.position, hand.attitude * marker)))
    assert guide.result.verdict is Verdict.OK and not hand.carrying
    found = guide.result.corrected
    assert (found.marker_roll_deg, found.marker_pitch_deg) == pytest.approx((3, -2), abs=0.31)
