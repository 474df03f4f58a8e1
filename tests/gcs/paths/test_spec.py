import math
from itertools import pairwise

import pytest
from hypothesis import given
from hypothesis import strategies as st

from controllers.geometry import ZERO, Vec3, wrap_angle
from controllers.records import GRAVITY
from controllers.trajectories.polynomial import Piece
from gcs.errors import InputError
from gcs.expressions import OPERATIONS, Expression
from gcs.paths.load import load_path, path_from_expressions
from gcs.paths.spec import SHAPES, Formulas, PathSpec, Pieces, build_path
from gcs.paths.survey import survey

HOVER = Vec3(0.0, 0.0, -1.0)
PLACEMENTS = st.fixed_dictionaries(
    {"scale": st.floats(0.2, 2), "speed": st.floats(0.2, 2), "heading": st.floats(-3, 3)}
)


def assert_derivatives_agree(path, t, step=1e-5):
    before, now, after = path.at(t - step), path.at(t), path.at(t + step)
    chains = ("position", "velocity", "acceleration", "jerk", "snap"), ("yaw", "yaw_rate", "yaw_acceleration")
    for chain, size in zip(chains, (Vec3.norm, abs), strict=True):
        for lower, higher in pairwise(chain):
            slope = (getattr(after, lower) - getattr(before, lower)) / (2 * step)
            assert size(slope - getattr(now, higher)) < 1e-6 * (1 + size(slope)), higher


@pytest.mark.parametrize(("name", "rise"), [("figure8", 0.0), ("tilted-figure8", 0.3)])
@given(t=st.floats(0, 100))
def test_the_figure_8s_are_the_reference_paths(name, rise, t):
    a = math.tau * t / 8.5
    point = build_path(load_path(name), HOVER).at(t)
    expected = (0.7 * math.sin(a), 0.35 * math.sin(2 * a), -1 - rise * math.sin(a))
    assert tuple(point.position) == pytest.approx(expected, abs=1e-12)
    assert point.yaw == 0


@pytest.mark.parametrize("name", SHAPES)
@given(placement=PLACEMENTS, nose=st.booleans(), laps=st.floats(0.001, 3) | st.sampled_from([1, 2]))
def test_shapes_are_smooth_and_periodic_however_placed(name, placement, nose, laps):
    hover = Vec3(0.3, -0.2, -1.4)
    path = build_path(load_path(name, nose_along_path=nose, **placement), hover)
    t = laps * path.duration
    assert_derivatives_agree(path, t)
    assert path.periodic
    assert (path.at(0).position - hover).norm() < 1e-12
    assert (path.at(t).position - path.at(t + path.duration).position).norm() < 1e-9


@pytest.mark.parametrize(("name", "turns"), [("figure8", 0), ("circle", 1), ("helix", 3)])
def test_the_nose_follows_the_path_without_a_jump(name, turns):
    path = build_path(load_path(name, nose_along_path=True, heading=1.0), HOVER)
    points = [path.at(path.duration * index / 500) for index in range(1001)]
    for last, point in pairwise(points):
        assert abs(wrap_angle(point.yaw - math.atan2(point.velocity.y, point.velocity.x))) < 1e-9
        assert abs(point.yaw - last.yaw) < 0.1
    assert points[-1].yaw - points[0].yaw == pytest.approx(2 * turns * math.tau)


def test_placement_scales_turns_and_paces_about_the_start():
    spec = path_from_expressions(
        {"x": "1 + t", "y": 2, "altitude": 3, "duration": 4}, "line", scale=0.5, speed=2, heading=math.pi / 2
    )
    path = build_path(spec, HOVER)
    assert tuple(path.at(2).position) == pytest.approx((0, 2, -1))
    assert tuple(path.at(2).velocity) == pytest.approx((0, 1, 0))
    assert (path.duration, path.at(0).yaw) == (2, math.pi / 2)
    assert (path.at(9).position, path.at(9).velocity) == (path.at(2).position, ZERO)
    in_room = build_path(spec.model_copy(update={"place": "room"}), HOVER)
    assert tuple(in_room.at(2).position) == pytest.approx((1, 4, -3))


FORMULAS = [
    "sin(t^2) * cos(3*t) - tan(t/2)",
    "exp(-t) / (1 + t^2) + log(1 + t^3) + sqrt(1 + sin(t))",
    "noise(t^2/4 + 3, 7)",
    "tanh(t^2) + (1 + t)^t + 2^t + (t - 1)^3",
    "asin(t/3) + 2*acos(t^2/5) + atan(t^3) + atan2(sin(t), 1 + t^2)",
    "abs(-t^5) + min(t^4, 99) + max(sin(t), -2) + clip(t^3, -1, 99) + (t^2 + 20) % (t/9 + 15)",
    "t^4 * (step(t) + sign(t) + square(t) + floor(t/9) + ceil(t/9) + (t<9) + (t<=9) + (t>9) + (t>=0))",
]


def test_the_formulas_cover_every_operation():
    assert [name for name in OPERATIONS if name not in "".join(FORMULAS)] == ["negate"]


@pytest.mark.parametrize("text", FORMULAS)
@given(t=st.floats(0.3, 1.7) | st.just(1.0))
def test_expressions_have_exact_derivatives(text, t):
    shape = Formulas(x=text, y="t", altitude=text, yaw=text, duration=2.0)
    path = build_path(PathSpec(shape=shape, place="room"), HOVER)
    value = Expression(text, ["t"])(t)
    assert tuple(path.at(t).position) == pytest.approx((value, t, -value))
    assert_derivatives_agree(path, t)


def test_a_toml_file_of_expressions_matches_the_built_in_shape(tmp_path):
    file = tmp_path / "Eight.TOML"
    file.write_text(
        'X = "0.7*sin(2*pi*t/8.5)"\ny = "0.35*sin(4*pi*t/8.5)"\nduration = "17/2"\nscale = 3\nspeed = 2'
    )
    own = build_path(load_path(str(file), scale=0.5, speed=None), HOVER)
    built_in = build_path(load_path("Figure_8", scale=0.5, speed=2), HOVER)
    assert own.periodic
    assert tuple(own.at(11).snap) == pytest.approx(tuple(built_in.at(11).snap))


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"x": "0.1*step(t - 2)"}, "near t = 2.00 s the position jumps by 0.1 m"),
        ({"x": "abs(t - 2.005)"}, "the velocity jumps by 2 m/s"),
        ({"yaw": "t % 3"}, "the yaw jumps"),
        ({"x": "tan(t)"}, "near t = 1.5"),
        ({"altitude": "sqrt(t)"}, "t = 0.00 s.*no finite value"),
        ({"x": "t", "periodic": True}, "periodic = true, but .* jumps by 5 m"),
        ({"x": "sin(y)"}, r"x: expression 'sin\(y\)': unknown name 'y'"),
        ({"format": 2}, "needs a newer l1gcs"),
        ({"duration": 601}, "duration = 601"),
        ({"nose_along_path": True}, "built-in shapes"),
    ],
)
def test_unflyable_expressions_are_refused(keys, message):
    with pytest.raises(InputError, match=f"mine: .*{message}"):
        path_from_expressions({"duration": 5} | keys, "mine")


def test_a_step_in_acceleration_is_flyable():
    spec = path_from_expressions({"x": "3*max(t - 0.503, 0)^2", "duration": 1}, "mine")
    assert build_path(spec, HOVER).at(0.9).acceleration.x == 6


def test_unknown_names_and_options_get_advice():
    with pytest.raises(InputError, match="did you mean helix"):
        load_path("helics")
    with pytest.raises(InputError, match="scale = 0"):
        load_path("helix", scale=0)


COEFFICIENTS = st.lists(st.floats(allow_nan=False, allow_infinity=False), max_size=8).map(tuple)
PIECES = st.lists(st.builds(Piece, st.floats(0.01, 9), *[COEFFICIENTS] * 4), min_size=1, max_size=2)


@given(
    st.sampled_from([*SHAPES, Formulas(x="sin(t)", duration=math.pi)])
    | PIECES.map(lambda pieces: Pieces(pieces=pieces)),
    PLACEMENTS,
)
def test_a_spec_survives_json_bit_for_bit(shape, placement):
    spec = PathSpec(shape=shape, **placement)
    assert repr(PathSpec.model_validate_json(spec.model_dump_json())) == repr(spec)


def test_survey_of_a_circle():
    found = survey(build_path(load_path("circle", nose_along_path=True), HOVER))
    rate = math.tau / 6
    assert (*found.low, *found.high) == pytest.approx((-0.5, 0, -1, 0.5, 1, -1))
    assert (found.peak_speed, found.peak_climb_rate, found.peak_yaw_rate) == pytest.approx(
        (rate / 2, 0, rate)
    )
    assert found.peak_tilt == pytest.approx(math.atan(rate**2 / 2 / GRAVITY))
    assert found.first_outside(Vec3(-2, -2, -2), Vec3(2, 2, 0)) is None
    t, place = found.first_outside(Vec3(-2, -2, -2), Vec3(2, 0.5, 0))
    assert (t, *place) == pytest.approx((1.5, 0.5, 0.5, -1), abs=0.011)


def test_survey_of_a_bob():
    spec = path_from_expressions({"altitude": "0.5*sin(2*t)", "duration": "pi"}, "bob")
    found = survey(build_path(spec, HOVER))
    expected = (1, GRAVITY + 2)
    assert (found.peak_climb_rate, found.peak_thrust) == pytest.approx(expected)


def test_survey_sees_a_brief_piece_in_a_long_path():
    still, dart = Piece(1500.0, (), (), (), ()), Piece(0.002, (0.0, 6e3, -3e6), (), (), ())
    found = survey(build_path(PathSpec(shape=Pieces(pieces=(still, dart, still))), HOVER))
    assert found.high.x == pytest.approx(3)
    assert len(found.times) < 21_000


def test_an_undefined_path_fails_every_limit():
    found = survey(build_path(PathSpec(shape=Formulas(x="sqrt(1 - t)", duration=2.0)), HOVER))
    assert found.peak_speed == math.inf
    assert found.first_outside(Vec3(-9, -9, -9), Vec3(9, 9, 9))[0] == pytest.approx(1)
