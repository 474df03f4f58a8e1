import numpy as np
import pytest

from controllers.learning.trust import Trust

WAVE = np.sin(2 * np.arange(0, 20, 0.05))


def judged(trust, missed, foreseen):
    for pair in zip(missed, foreseen, strict=True):
        trust.judge(*np.array(pair)[:, None], 0.05)
    return trust.shares[0]


@pytest.mark.parametrize(("truth", "share"), [(1.0, 1.0), (3.0, 1.0), (0.5, 0.5), (0.0, 0.0), (-1.0, 0.0)])
@pytest.mark.parametrize("unit", [1e-2, 1e2])
def test_it_is_the_share_that_came_true_in_any_unit(truth, share, unit):
    assert judged(Trust((0.0,), (0.0,)), unit * truth * WAVE, unit * WAVE) == pytest.approx(share, abs=0.02)


def test_it_outlasts_a_hover_but_not_a_wrong_second():
    trust, noise = Trust((1.0,), (0.5,)), np.random.default_rng(0).normal(0, 0.05, 200)
    assert judged(trust, noise, 0 * noise) > 0.95
    assert judged(trust, -WAVE[:20], WAVE[:20]) == 0
