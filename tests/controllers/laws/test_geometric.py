import numpy as np
import pytest
from hypothesis import given

from controllers.geometry import E3, ZERO, Quaternion, Vec3
from controllers.laws.geometric import body_moment, desired_attitude, desired_force
from controllers.records import Reference
from tests.controllers.test_geometry import matrix, vectors

INERTIA, KR, KOMEGA = Vec3(5.8e-5, 7.2e-5, 1e-4), Vec3(0.015, 0.015, 0.002), Vec3(0.0022, 0.0022, 0.0007)


@given(vectors, vectors, vectors, vectors, vectors)
def test_the_moment_is_the_whole_law_in_matrix_form(a, b, rate, desired_rate, desired_acceleration):
    rotation, desired = (Quaternion.from_rotation_vector(turn).rotation() for turn in (a, b))
    r, rd, j = matrix(rotation), matrix(desired), np.diag([*INERTIA])
    w, wd, wd_dot = (np.array([*v]) for v in (rate, desired_rate, desired_acceleration))
    skew = (rd.T @ r - r.T @ rd) / 2
    expected = (
        -np.diag([*KR]) @ [skew[2, 1], skew[0, 2], skew[1, 0]]
        - np.diag([*KOMEGA]) @ (w - r.T @ rd @ wd)
        + np.cross(w, j @ w)
        - j @ (np.cross(w, r.T @ rd @ wd) - r.T @ rd @ wd_dot)
    )
    moment = body_moment(rotation, rate, desired, desired_rate, desired_acceleration, KR, KOMEGA, INERTIA)
    assert [*moment] == pytest.approx(expected, abs=1e-14)


def test_a_hover_is_upright_in_ned():
    force = desired_force(ZERO, ZERO, Reference(ZERO), KR, KOMEGA, 0.075)
    assert [*force] == pytest.approx([0, 0, -0.075 * 9.81])
    assert desired_attitude(force, 2.0).b3 == E3
    assert desired_attitude(force, 2.0).yaw() == pytest.approx(2.0)


@given(vectors)
def test_the_desired_attitude_is_always_a_rotation_along_the_force(force):
    desired = matrix(desired_attitude(force, 0.0))
    assert desired.T @ desired == pytest.approx(np.eye(3), abs=1e-8)
    assert np.linalg.det(desired) == pytest.approx(1)
    assert -desired[:, 2] * force.norm() == pytest.approx([*force], abs=1e-8)
