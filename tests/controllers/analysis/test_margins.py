import math

import numpy as np
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st

from controllers.analysis.margins import FREQUENCIES, UNSTABLE, Loop, least_margins, margins_of

S = 1j * FREQUENCIES


def delayed_integrator(gain, delay):
    return Loop(FREQUENCIES, gain * np.exp(-S * delay), S, order=1)


@given(st.floats(0.5, 20), st.floats(0.02, 0.5))
def test_a_delayed_integrator_has_its_textbook_margins(gain, delay):
    limit = math.pi / 2 / gain
    assume(abs(delay / limit - 1) > 0.02)
    margins = margins_of(delayed_integrator(gain, delay))
    if delay > limit:
        assert margins is UNSTABLE
    else:
        assert margins == pytest.approx((True, limit - delay, limit / delay, 0.0, gain), rel=2e-3)


@given(st.lists(st.floats(0.2, 8), min_size=4, max_size=4))
def test_stability_agrees_with_the_roots_of_a_polynomial(coefficients):
    rightmost = np.roots([1, *coefficients]).real.max()
    assume(abs(rightmost) > 0.01)
    loop = Loop(FREQUENCIES, np.polyval(coefficients[2:], S), np.polyval([1, *coefficients[:2], 0, 0], S), 4)
    assert margins_of(loop).stable == (rightmost < 0)


def test_too_little_gain_is_a_limit_too():
    # s³ + k (s² + s + 0.5) is stable for k above 0.5.
    margins = margins_of(Loop(FREQUENCIES, 2 * (S**2 + S + 0.5), S**3, 3))
    assert (margins.gain_down, margins.gain_up) == pytest.approx((0.25, math.inf), rel=1e-3)


def test_an_unstable_plant_can_be_stabilised():
    assert margins_of(Loop(FREQUENCIES, 3 + 0 * S, S - 1, 1)).stable
    assert not margins_of(Loop(FREQUENCIES, 0.5 + 0 * S, S - 1, 1)).stable


def test_a_weak_loop_takes_any_delay():
    assert margins_of(Loop(FREQUENCIES, 0.5 + 0 * S, S + 1, 1)).delay == math.inf


def test_several_loops_have_the_least_of_each_margin():
    quick, late = margins_of(delayed_integrator(10, 0.02)), margins_of(delayed_integrator(2, 0.5))
    least = least_margins([quick, late])
    assert (least.delay, least.frequency, least.gain_up) == (quick.delay, quick.frequency, late.gain_up)
    assert least_margins([quick, UNSTABLE]) is UNSTABLE
