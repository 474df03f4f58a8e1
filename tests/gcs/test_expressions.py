import math
import pickle
import re

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from gcs.errors import InputError
from gcs.expressions import Expression


def value(text, t=2.0, x=3.0):
    return Expression(text, ["t", "x"])(t, x)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("2*x^2", 18),
        ("-x^2", -9),
        ("t^x^t", 512),
        ("t^-1 + x**2", 9.5),
        ("x - t - 1", 0),
        ("1e-3*(2*SIN(t) + .2*T)", 1e-3 * (2 * math.sin(2) + 0.4)),
        ("−2 × π × x²", -18 * math.pi),
        ("t⁻¹ ÷ 2", 0.25),
        (" ln(e)\n+ 1 ", 2),
        ("-t % x", 1),
        ("min(t,x) + max(1,2)", 4),
        ("clip(x, 0, t)", 2),
        ("floor(-0.5) + 10*ceil(0.5)", 9),
        ("step(0) + 2*step(-t) + 4*sign(-t) + sign(0)", -3),
        ("square(t) - 2*square(2*t)", 3),
        ("(t > 2) + 2*(t >= 2) + 4*(t < x) + 8*(x <= t)", 6),
    ],
)
def test_values(text, expected):
    assert value(text) == pytest.approx(expected)


@pytest.mark.parametrize(
    "text",
    ["1/(t-2)", "t%0", "sqrt(-t)", "log(0)", "(-t)^0.5", "9^9^9^9", "exp(1000)", "1e300*1e300", "asin(t)"],
)
def test_no_finite_real_value_is_nan(text):
    assert math.isnan(value(text))


@pytest.mark.parametrize(
    "text",
    ["min(1, t)", "max(1, t)", "clip(t, 0, 1)", "step(t)", "sign(t)", "square(t)", "floor(t)", "t > 0"],
)
def test_a_nan_state_is_not_hidden(text):
    assert math.isnan(value(text, t=math.nan))


@pytest.mark.parametrize(
    ("text", "advice"),
    [
        ("", "empty"),
        ("2sin(t)", "2*sin"),
        ("2π", "2*pi"),
        ("(t)(x)", ")*("),
        ("t(1+x)", "t*(...)"),
        ("sin t", "sin(t)"),
        ("0,5*t", "0.5"),
        ("sin(0,5*t)", "0.5"),
        ("0,05*t", "0.05"),
        ("sinn(t)", "did you mean sin?"),
        ("q", "use t, x"),
        ("np.sin(t)", "write just sin"),
        ("sin + 1", "brackets"),
        ("sin(t", "do not pair up"),
        ("y = t", "follows the ="),
        ("1 < t < 2", "two values at a time"),
        ("t # note", "'#' is not allowed"),
        ("open('file')", "not allowed"),
        ("t if x else 1", "missing|allowed"),
        ("t // 2", "only numbers"),
        ("1e999", "too large"),
        ("t+" * 600 + "t", "longer than 1000"),
        ("-" * 900 + "t", "nested"),
        ("(" * 300 + "t" + ")" * 300, "nested"),
        ("+".join(["(t*t*t*t*t*t)"] * 20), "more than 200"),
    ],
    ids=lambda text: text[:20],
)
def test_mistakes_get_advice(text, advice):
    with pytest.raises(InputError, match="|".join(map(re.escape, advice.split("|")))):
        value(text)


def test_crosses_to_another_process():
    assert pickle.loads(pickle.dumps(Expression("t - x^2", ["t", "x"])))(1.0, 2.0) == -3


TOKENS = [*"tx()+-*/^%,.<>= 0129", "sin(", "min(", "sqrt(", "floor(", "exp(", "1e300", "pi", "²"]


@given(st.text(max_size=20) | st.lists(st.sampled_from(TOKENS), max_size=8).map("".join), st.floats())
def test_any_text_is_refused_or_gives_a_float(text, t):
    try:
        expression = Expression(text, ["t", "x"])
    except InputError:
        return
    result = expression(t, 1.0)
    assert isinstance(result, float)
    assert not math.isinf(result)


def test_noise_is_bounded_smooth_unbiased_and_unrelated_between_seeds():
    first, second = (np.array([value(f"noise(t, {seed})", t / 10) for t in range(20_000)]) for seed in (1, 2))
    assert 0.99 < abs(first).max() <= 1 and abs(np.diff(first)).max() < 0.375
    assert abs(first.mean()) < 0.04 and first[::10].std() == pytest.approx(3**-0.5, abs=0.02)
    for other in (second, np.roll(second, 10), np.roll(second, -10), np.roll(first, 20)):
        assert abs(np.corrcoef(first, other)[0, 1]) < 0.07
    assert math.isnan(value("noise(log(-1), 1)")) and math.isnan(value("noise(t, 1e300*1e300)"))


def test_noise_never_changes_since_logs_hold_only_its_formula():
    assert [value("noise(t, 1)", t).hex() for t in (0, 0.3, -2.75, 1e6 + 0.5)] == [
        "-0x1.0df2a7bc5e350p-2",
        "-0x1.b200a8bc94246p-3",
        "-0x1.32896eef8c1f6p-1",
        "0x1.4170fd6d11534p-3",
    ]
