import math

import numpy as np
import pytest

from controllers.geometry import E3, LEVEL, ZERO, Vec3
from controllers.records import PERIOD
from gcs.errors import InputError
from gcs.settings.model import Settings
from hardware.sim.quadrotor import SimSettings
from hardware.sim.sensors import SimulatedVicon

HOVER = Vec3(0.5, 0.0, -1.0)


def film(vicon, ticks, start=0, pace=0.0):
    """Every frame of a body that moves north and turns at this pace, in m/s and rad/s."""
    poses = []
    for t in (k * PERIOD for k in range(start, start + ticks)):
        if pose := vicon.watch(t, HOVER + Vec3(pace * t, 0.0, 0.0), LEVEL.advanced(E3 * (pace * t))):
            poses += [*vicon.earlier, pose]
    return poses


def cameras(**room):
    return SimulatedVicon(0, HOVER, LEVEL, SimSettings(**room))


def yaws(poses):
    return np.degrees([pose.attitude.rotation().yaw() for pose in poses])


@pytest.mark.parametrize("vehicle", ["sim", "stock-sim", "crazyflie-sim"])
@pytest.mark.parametrize("rate", [50, 1000])
def test_every_simulator_takes_the_noise_and_the_rate(vehicle, rate):
    room = {"sim.pose_noise": 0.002, "sim.attitude_noise_deg": 1.0, "sim.pose_rate_hz": rate}
    settings = Settings(vehicle=vehicle).changed(room)
    rig = settings.vehicle_kind.open(settings, ZERO, 0.0)
    senses = [rig.sense(slot, math.inf) for slot in range(1000)]
    poses = [pose for each in senses if each.pose for pose in (*each.earlier, each.pose)]
    assert {each.tracking.rate_hz for each in senses} == {rate}
    assert len(poses) == pytest.approx(5 * rate, rel=0.01)
    assert np.std([tuple(pose.position) for pose in poses], axis=0) == pytest.approx([0.002] * 3, rel=0.15)
    assert yaws(poses).std() == pytest.approx(1.0, rel=0.15)


def test_outliers_point_anywhere_and_leave_the_other_frames_as_they_were():
    clean, rough = film(cameras(), 4000), film(cameras(pose_outliers=0.1, pose_outlier_size=0.02), 4000)
    off = np.array([tuple(b.position - a.position) for a, b in zip(clean, rough, strict=True) if a != b])
    sizes = np.linalg.norm(off, axis=1)
    assert len(off) == pytest.approx(0.1 * len(clean), rel=0.2)
    assert 0.006 <= sizes.min() < 0.007 and 0.019 < sizes.max() <= 0.02
    assert np.abs((off / sizes[:, None]).mean(axis=0)).max() < 0.15
    assert [pose.attitude for pose in clean] == [pose.attitude for pose in rough]


def test_without_noise_no_pose_repeats():
    poses = film(cameras(pose_noise=0, attitude_noise_deg=0), 200)
    assert len({pose.position for pose in poses}) == len({pose.attitude for pose in poses}) == len(poses)
    assert max((pose.position - HOVER).norm() for pose in poses) < 1e-8


@pytest.mark.parametrize("change", [{"pose_noise": -1}, {"pose_outliers": 1.1}, {"pose_rate_hz": 5}])
def test_a_room_out_of_range_is_refused(change):
    with pytest.raises(InputError, match=f"sim.{next(iter(change))}"):
        Settings().changed({"sim": change})


@pytest.mark.parametrize(
    ("fault", "moves", "turns", "repeats"),
    [
        ("attitude_frozen", True, False, "attitude"),
        ("position_frozen", False, True, "position"),
        ("attitude_stuck", True, False, None),
    ],
)
def test_half_a_pose_dies_and_comes_back(fault, moves, turns, repeats):
    vicon = cameras()
    film(vicon, 20, pace=0.5)
    setattr(vicon.faults, fault, True)
    poses = film(vicon, 200, 20, pace=0.5)
    assert np.ptp([pose.position.x for pose in poses]) == pytest.approx(0.5 * moves, abs=0.02)
    assert np.ptp(yaws(poses)) == pytest.approx(28.6 * turns, abs=1)
    for part in ("position", "attitude"):
        assert len({getattr(pose, part) for pose in poses}) == (1 if part == repeats else len(poses))
    setattr(vicon.faults, fault, False)
    last = film(vicon, 20, 220, pace=0.5)[-1]
    assert last.position.x == pytest.approx(HOVER.x + 0.5 * last.time, abs=1e-3)
    assert last.attitude.rotation().yaw() == pytest.approx(0.5 * last.time, abs=0.01)


def test_a_wrong_scale_multiplies_positions():
    vicon = cameras()
    vicon.faults.scale = 0.3
    assert (film(vicon, 10)[-1].position - HOVER * 0.3).norm() < 1e-3
