import math
from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from controllers.trajectories.minimum_snap import along_samples, through_states, through_waypoints
from controllers.trajectories.polynomial import PiecewiseCurve


def points_along_x(x):
    return np.column_stack([x, np.zeros((len(x), 3))])


def largest_jump(pieces):
    return max(
        (getattr(a.at(a.duration), name) - getattr(b.at(0), name)).norm()
        for a, b in pairwise(pieces)
        for name in ("position", "velocity", "acceleration", "jerk", "snap")
    )


def test_one_leg_is_the_known_rest_to_rest_polynomial():
    (piece,) = through_waypoints(np.array([0.0, 1.0]), points_along_x([0, 1]), closed=False)
    assert piece.x == pytest.approx((0, 0, 0, 0, 35, -84, 70, -20), abs=1e-9)


def test_a_waypoint_on_the_optimum_leaves_it_unchanged():
    direct = PiecewiseCurve(through_waypoints(np.array([0.0, 3.0]), points_along_x([0, 1]), False))
    points = points_along_x([0, direct.at(1.0).position.x, 1])
    by_way = PiecewiseCurve(through_waypoints(np.array([0.0, 1.0, 3.0]), points, False))
    assert by_way.at(2.2).snap.x == pytest.approx(direct.at(2.2).snap.x)


@given(st.integers(0, 10_000), st.integers(3, 12), st.booleans())
def test_waypoints_are_met_smoothly(seed, count, closed):
    random = np.random.default_rng(seed)
    times = np.cumsum([0, *random.uniform(0.7, 5, count - 1)])
    points = random.uniform(-1, 1, (count, 4))
    if closed:
        points[-1] = points[0]
    pieces = through_waypoints(times, points, closed)
    curve = PiecewiseCurve(pieces)
    for t, point in zip(times, points, strict=True):
        assert (*curve.at(t).position, curve.at(t).yaw) == pytest.approx(point, abs=1e-7)
    assert largest_jump(pieces + pieces[:closed]) < 1e-5
    assert closed or curve.at(times[-1]).velocity.norm() < 1e-7


@pytest.mark.parametrize("closed", [False, True])
def test_thousands_of_waypoints_stay_exact(closed):
    times = np.arange(4001) * 0.8
    curve = PiecewiseCurve(through_waypoints(times, points_along_x(np.sin(times * math.tau / 16)), closed))
    assert curve.at(3001.3).position.x == pytest.approx(math.sin(3001.3 * math.tau / 16), abs=1e-6)


@given(st.integers(0, 10_000), st.integers(3, 9), st.booleans(), st.booleans())
def test_with_every_derivative_free_states_give_the_spline(seed, count, closed, pause):
    random = np.random.default_rng(seed)
    times = np.cumsum([0, *random.uniform(0.7, 5, count - 1)])
    states = np.full((count, 4, 4), np.nan)
    states[:, 0] = random.uniform(-1, 1, (count, 4))
    if pause and count > 3:
        states[2, 0, :3] = states[1, 0, :3]
    if closed:
        states[-1] = states[0]
    spline = PiecewiseCurve(through_waypoints(times, states[:, 0], closed))
    curve = PiecewiseCurve(through_states(times, states, closed))
    for t in random.uniform(0, times[-1], 5):
        assert (*curve.at(t).position, curve.at(t).yaw) == pytest.approx(
            (*spline.at(t).position, spline.at(t).yaw), abs=1e-5
        )


@given(st.integers(0, 10_000))
def test_given_derivatives_are_met_and_free_ones_give_the_least_snap(seed):
    random = np.random.default_rng(seed)
    times = np.cumsum([0, *random.uniform(1, 3, 3)])
    states = random.uniform(-1, 1, (4, 4, 4))
    order = random.integers(1, 4)
    states[1, order] = np.nan
    pieces = through_states(times, states)
    before, after = np.polynomial.Polynomial(pieces[0].x), np.polynomial.Polynomial(pieces[1].x)
    for each in {0, 1, 2, 3} - {order}:
        assert after.deriv(each)(0) == pytest.approx(states[1, each, 0])
    # At the optimum, a free derivative of order k leaves that of order 7 − k continuous.
    for each in (order, 7 - order):
        assert before.deriv(each)(times[1]) == pytest.approx(after.deriv(each)(0), rel=1e-6, abs=1e-6)


def test_a_repeated_waypoint_is_a_pause():
    curve = PiecewiseCurve(through_waypoints(np.array([0.0, 2, 7, 9]), points_along_x([0, 1, 1, 0]), True))
    assert {curve.at(t).position.x for t in np.linspace(2, 7, 20)} == {1}


def test_uneven_timing_does_not_swing_wide():
    curve = PiecewiseCurve(
        through_waypoints(np.array([0.0, 1, 30, 31]), points_along_x([0, 0.5, 1, 0.5]), False)
    )
    assert max(abs(curve.at(t).position.x - 0.75) for t in np.linspace(1, 30, 500)) < 0.45


@pytest.mark.parametrize("closed", [False, True])
def test_noise_does_not_become_acceleration(closed):
    times = np.linspace(0, math.tau, 701)
    noisy = np.sin(times) + np.random.default_rng(0).normal(0, 0.001, 701)
    pieces = along_samples(times, points_along_x(noisy), closed, 5000)
    curve = PiecewiseCurve(pieces)
    assert max(abs(curve.at(t).position.x - math.sin(t)) for t in times) < 0.002
    assert max(abs(curve.at(t).acceleration.x + math.sin(t)) for t in times[30:-30]) < 0.06
    assert largest_jump(pieces + pieces[:closed]) < 1e-5


def test_a_gap_in_the_samples_is_bridged_straight():
    times = np.concatenate([np.arange(0, 2, 0.01), np.arange(30, 32, 0.01)])
    curve = PiecewiseCurve(along_samples(times, points_along_x(0.3 * np.sin(times)), False, 5000))
    assert max(abs(curve.at(t).position.x) for t in np.linspace(0, 31.9, 500)) < 0.31
