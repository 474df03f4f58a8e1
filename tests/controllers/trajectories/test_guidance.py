import itertools
import math

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from controllers.geometry import Vec3
from controllers.trajectories.guidance import Guidance, GuidanceSettings
from controllers.trajectories.motions import PathRun
from gcs.paths.spec import SHAPES, Formulas, PathSpec, build_path

HOVER = Vec3(0.0, 0.0, -1.0)
PATHS = [build_path(PathSpec(shape=name), HOVER) for name in SHAPES]
PATHS.append(build_path(PathSpec(shape=Formulas(x="0.3*t", yaw="0.2*t", duration=4.0)), HOVER))
coordinate = st.floats(-1.5, 1.5)
orders = st.one_of(
    st.tuples(st.just("go_to"), st.builds(Vec3, coordinate, coordinate, coordinate), st.floats(-4, 4)),
    st.tuples(st.just("fly"), st.sampled_from(PATHS), st.none() | st.floats(0.1, 6)),
    st.tuples(st.just("stop")),
    st.tuples(st.just("descend")),
)


@settings(max_examples=30)
@given(st.lists(st.tuples(st.integers(1, 500), orders), min_size=1, max_size=4))
def test_any_orders_give_a_reference_whose_derivatives_are_its_own(plan):
    guidance, dt, tick, references = Guidance(GuidanceSettings(), HOVER), 0.01, 0, []
    for ticks, (name, *arguments) in plan:
        getattr(guidance, name)(tick * dt, *arguments)
        references += [guidance.at(k * dt) for k in range(tick, tick + ticks)]
        tick += ticks
    for a, b in itertools.pairwise(references):
        assert ((b.position - a.position) / dt - (a.velocity + b.velocity) / 2).norm() < 2e-3
        assert ((b.velocity - a.velocity) / dt - (a.acceleration + b.acceleration) / 2).norm() < 0.03
        assert ((b.acceleration - a.acceleration) / dt - (a.jerk + b.jerk) / 2).norm() < 2.5
        assert abs(math.remainder(b.yaw - a.yaw, math.tau) / dt - (a.yaw_rate + b.yaw_rate) / 2) < 0.02


def test_the_figure_8_follows_the_reference_phase_law():
    run = PathRun(build_path(PathSpec(shape="figure8"), HOVER), begin=2.0)
    for t in (1.0, 2.7, 3.5, 9.0):
        u = (t - 2) / 2
        phase = 0 if t < 2 else 2 * (2.5 * u**4 - 3 * u**5 + u**6) if t < 4 else t - 3
        a = math.tau * phase / 8.5
        assert [*run.at(t).position] == pytest.approx([0.7 * math.sin(a), 0.35 * math.sin(2 * a), -1])
        snap = (run.at(t + 1e-5).jerk - run.at(t - 1e-5).jerk) / 2e-5
        assert [*run.at(t).snap] == pytest.approx([*snap], abs=1e-5)


def test_an_open_path_is_flown_to_its_very_end():
    run = PathRun(PATHS[-1], begin=0.0)
    assert run.at(run.end).position.x == pytest.approx(1.2)
    assert run.at(run.end + 1).velocity.norm() == 0


def test_a_transfer_keeps_to_its_limits_and_turns_the_short_way():
    limits = GuidanceSettings()
    guidance = Guidance(limits, HOVER, yaw=3.0)
    guidance.go_to(0.0, Vec3(1.5, 0.0, -2.0), yaw=-3.0)
    references = [guidance.at(k * guidance.end / 500) for k in range(501)]
    assert max(each.velocity.norm() for each in references) == pytest.approx(limits.speed, rel=1e-3)
    assert max(each.acceleration.norm() for each in references) < limits.acceleration
    assert references[-1].yaw == pytest.approx(math.tau - 3.0)


@pytest.mark.parametrize("start_speed", [-1.0, 0.0, 0.4, 3.0])
def test_a_sink_reaches_its_speed_smoothly_from_the_one_that_it_had(start_speed):
    guidance = Guidance(GuidanceSettings(), HOVER)
    guidance.sink(5.0, 1.0, start_speed)
    assert guidance.at(5.0).position == HOVER and guidance.at(5.0).velocity.z == min(max(start_speed, 0), 1)
    assert guidance.at(7.0).velocity == Vec3(0.0, 0.0, 1.0)
    for t in (5.2, 5.9, 6.5):
        slope = (guidance.at(t + 1e-4).position - guidance.at(t - 1e-4).position).z / 2e-4
        assert slope == pytest.approx(guidance.at(t).velocity.z, abs=1e-4)
