import math
import random

import numpy as np
import pytest

from controllers.estimation.estimator import Estimator
from controllers.estimation.screen import PoseScreen, PoseVerdict
from controllers.geometry import E3, LEVEL, ZERO, Quaternion, Vec3
from controllers.records import GRAVITY, PERIOD, Imu, Pose
from tests.flying import SIMULATORS, SteppedStation

FLIGHTS = ("B2_circle_slow_rep1", "B3_figure8_fast_rep1", "B5_helix_fast_rep1", "B6_linear_ramp_rep3")


def velocity_error(file, turning=False, dropped=0.0):
    """RMS against the published velocity while airborne, screened and at 200 Hz, with poses one tick late."""
    data = np.genfromtxt(file, delimiter=",", names=True)
    chance, screen, estimator, errors = random.Random(1), PoseScreen(), Estimator(), []
    frames = np.round((data["t"] - data["t"][0]) / 0.01).astype(int)
    rows, arriving = dict(zip(frames.tolist(), data.tolist(), strict=True)), None
    for tick in range(2 * frames[-1]):
        good = screen.judge(arriving, flying=True) is PoseVerdict.GOOD
        state, arriving = estimator.update(tick * PERIOD, arriving if good else None), None
        if tick % 2 or (row := rows.get(tick // 2)) is None:
            continue
        _, px, py, pz, qx, qy, qz, qw, vx, vy, vz = row[:11]
        turn = math.pi if turning else 0.0  # Headings then fall on both sides of ±180°.
        attitude = Quaternion.from_euler(0.0, 0.0, turn) * Quaternion(qw, qx, -qy, -qz)
        if turning and chance.random() < 0.5:
            attitude = Quaternion(*(-part for part in attitude))
        if chance.random() >= dropped:
            arriving = Pose(tick * PERIOD, tick, Vec3(px, -py, -pz).turned(turn), attitude)
        if pz > 0.2:
            errors.append((state.velocity - Vec3(vx, -vy, -vz).turned(turn)).norm())
            assert state.attitude.turn_to(attitude).norm() < 0.25
    return math.sqrt(np.mean(np.square(errors)))


@pytest.mark.parametrize("name", FLIGHTS)
def test_velocity_on_real_flights(real_data, name):
    assert velocity_error(real_data(f"vicon/{name}.csv")) < 0.03


@pytest.mark.parametrize("name", FLIGHTS)
def test_velocity_on_real_flights_turned_flipped_and_thinned(real_data, name):
    assert velocity_error(real_data(f"vicon/{name}.csv"), turning=True, dropped=0.1) < 0.03


@pytest.mark.parametrize(("vehicle", "speed_error"), list(zip(SIMULATORS, (0.005, 0.02), strict=True)))
def test_the_estimate_follows_the_simulators_truth_without_seeing_it(vehicle, speed_error):
    flight = SteppedStation(vehicle, yaw=3.0).take_off().fly("tilted-figure8")
    position, velocity = [], []
    for _ in range(1000):
        tick = flight.step()
        position.append((Vec3(tick.x, tick.y, tick.z) - flight.plant.position).norm())
        velocity.append((Vec3(tick.vx, tick.vy, tick.vz) - flight.plant.velocity).norm())
    assert min(position) > 0 and max(position) < 0.001
    assert np.mean(velocity) < speed_error


def test_a_short_gap_is_bridged_and_a_long_one_gives_no_velocity_spike():
    estimator = Estimator()
    for tick in range(600):
        t = tick * PERIOD
        seen = not (1.0 < t < 1.12 or 2.0 < t < 2.5)
        x = 0.5 * t + (1.0 if t > 2.2 else 0.0)
        state = estimator.update(t, Pose(t, tick, Vec3(x, 0.0, -1.0), LEVEL) if seen else None)
        assert state.velocity.norm() < 0.55
        if 0.5 < t < 2.0:
            assert state.position.x == pytest.approx(x, abs=1e-3)
    assert state.velocity.x == pytest.approx(0.5, abs=1e-3)


def pose(frame, position=None, attitude=LEVEL):
    return Pose(frame / 120, frame, Vec3(0.0, 0.0, -1.0) if position is None else position, attitude)


@pytest.mark.parametrize(
    ("bad", "verdict"),
    [
        (pose(2), PoseVerdict.REPEATED),
        (pose(1), PoseVerdict.REPEATED),
        (pose(3, ZERO), PoseVerdict.INVALID),
        (pose(3, Vec3(math.nan, 0.0, -1.0)), PoseVerdict.INVALID),
        (pose(3, attitude=Quaternion(0.0, 0.0, 0.0, 0.0)), PoseVerdict.INVALID),
        (pose(3, attitude=Quaternion(math.nan, 0.0, 0.0, 0.0)), PoseVerdict.INVALID),
        (pose(3, Vec3(0.1, 0.0, -1.0)), PoseVerdict.JUMPED),
        (pose(3, attitude=Quaternion.from_euler(math.pi, 0.0, 0.0)), PoseVerdict.FLIPPED),
        (pose(3, attitude=Quaternion(-1.0, 0.0, 0.0, 0.0)), PoseVerdict.GOOD),
    ],
)
def test_the_screen_names_what_is_wrong_and_then_carries_on(bad, verdict):
    screen = PoseScreen()
    assert [screen.judge(each, flying=True) for each in (pose(1), pose(2), bad, pose(4))] == [
        PoseVerdict.GOOD,
        PoseVerdict.GOOD,
        verdict,
        PoseVerdict.GOOD,
    ]


@pytest.mark.parametrize("flying", [True, False])
def test_a_body_that_stays_flipped_is_believed_only_on_the_ground(flying):
    screen, turned = PoseScreen(), Quaternion.from_euler(0.0, 0.0, math.pi / 2)
    screen.judge(pose(1), flying)
    verdicts = [screen.judge(pose(frame, attitude=turned), flying) for frame in range(2, 240)]
    assert (PoseVerdict.GOOD in verdicts) is not flying


@pytest.mark.parametrize(
    "has_imu", [lambda tick: tick % 4 == 0, lambda tick: not 200 < tick < 300, lambda t: t > 200]
)
def test_an_imu_that_is_slow_or_comes_and_goes_leaves_the_estimate_whole(has_imu):
    estimator, velocity, start = Estimator(), Vec3(0.5, 0.0, 0.0), Vec3(1.0, 2.0, -1.0)
    for tick in range(400):
        time = tick * 0.005
        pose = Pose(time, tick, start.plus(velocity, time), LEVEL) if tick % 3 == 0 else None
        state = estimator.update(time, pose, Imu(ZERO, E3 * -GRAVITY) if has_imu(tick) else None)
        if tick > 150:
            assert (state.position - start.plus(velocity, time)).norm() < 0.001
            assert (state.velocity - velocity).norm() < 0.01
