import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial.transform import Rotation as SciPyRotation

from controllers.geometry import Quaternion, Vec3, clamp, wrap_angle
from controllers.records import Channels
from controllers.sticks import CommandSlots, StickLimits, Sticks

component = st.floats(-1.7, 1.7)
vectors = st.builds(Vec3, component, component, component)


def matrix(rotation):
    return np.array([[*axis] for axis in rotation]).T


@given(vectors, vectors)
def test_rotations_agree_with_scipy(turn, vector):
    rotation, reference = Quaternion.from_rotation_vector(turn).rotation(), SciPyRotation.from_rotvec([*turn])
    assert matrix(rotation) == pytest.approx(reference.as_matrix(), abs=1e-12)
    assert [*rotation.to_world(vector)] == pytest.approx(reference.apply([*vector]), abs=1e-12)
    assert [*rotation.to_body(vector)] == pytest.approx(reference.inv().apply([*vector]), abs=1e-12)


@given(st.floats(-3, 3), st.floats(-1.5, 1.5), st.floats(-3, 3))
def test_euler_angles_are_aerospace_zyx(roll, pitch, yaw):
    rotation = Quaternion.from_euler(roll, pitch, yaw).rotation()
    assert matrix(rotation) == pytest.approx(
        SciPyRotation.from_euler("ZYX", [yaw, pitch, roll]).as_matrix(), abs=1e-12
    )
    assert [*rotation.euler()] == pytest.approx([roll, pitch, yaw], abs=1e-9)


@given(vectors, vectors, st.sampled_from((1, -1)))
def test_turn_to_undoes_advanced_whatever_the_sign(start, turn, sign):
    before = Quaternion.from_rotation_vector(start)
    after = Quaternion(*(sign * part for part in before.advanced(turn)))
    assert [*before.turn_to(after)] == pytest.approx([*turn], abs=1e-9)


@given(vectors, vectors)
def test_attitude_error_is_the_matrix_formula(a, b):
    actual, desired = (Quaternion.from_rotation_vector(turn).rotation() for turn in (a, b))
    skew = (matrix(desired).T @ matrix(actual) - matrix(actual).T @ matrix(desired)) / 2
    assert [*actual.error_from(desired)] == pytest.approx([skew[2, 1], skew[0, 2], skew[1, 0]], abs=1e-12)


def test_clamp_does_not_hide_nan_and_angles_wrap():
    assert math.isnan(clamp(math.nan, 1.0))
    assert wrap_angle(3 * math.pi / 2) == pytest.approx(-math.pi / 2)


def test_sticks_have_the_mambos_signs_and_follow_the_limits_in_force():
    limits = StickLimits(tilt=math.radians(10), climb=1.0, yaw_rate=2.0)
    nose_up_right_climbing = Channels(thrust=0.5, roll=math.radians(1.26), pitch=math.radians(5), yaw=-9.0)
    assert limits.to_sticks(nose_up_right_climbing) == Sticks(roll=13, pitch=-50, yaw=-100, gaz=50)


@given(st.builds(Channels, *[st.floats()] * 4))
def test_any_command_becomes_whole_percent_in_range(command):
    sticks = StickLimits().to_sticks(command)
    assert all(type(value) is int and -100 <= value <= 100 for value in sticks)
    assert StickLimits().to_sticks(StickLimits().to_command(sticks)) == sticks


@pytest.mark.parametrize("rate", [20, 30, 7.5])
def test_command_slots_keep_their_rate(rate):
    slots = CommandSlots(rate)
    assert sum(slots.due(0.005) for _ in range(20_000)) == 100 * rate


@given(st.tuples(*[st.floats(-4, 4)] * 3))
def test_a_rotation_gives_its_quaternion_back_at_any_angle(turn):
    attitude = Quaternion.from_rotation_vector(Vec3(*turn))
    assert Quaternion.from_rotation(attitude.rotation()).turn_to(attitude).norm() < 1e-12
