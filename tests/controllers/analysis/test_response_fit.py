"""The fit against a plain simulation of its model, with noise that the simulators do not have."""

import numpy as np
import pytest
from scipy.signal import lfilter

from controllers.analysis.response_fit import STEP, Stretch, fit_axis

GAIN, DELAY, LAG, DRAG = 1.05, 0.15, 0.08, 0.4


def stretch(seed, size, gusts):
    random, fine = np.random.default_rng(seed), 0.001
    commands = size * random.standard_normal(100)
    held = np.concatenate([np.zeros(round(DELAY / fine)), np.repeat(commands, 300)])[:30_000]
    tilt = lfilter([fine / LAG], [1, fine / LAG - 1], GAIN * held)
    push = 9.81 * np.tan(tilt) + gusts * np.repeat(random.standard_normal(300), 100)
    velocity = lfilter([fine], [1, fine * DRAG - 1], push)
    acceleration = (push - DRAG * velocity).reshape(-1, 10).mean(axis=1)
    return Stretch(
        (np.arange(3000) + 0.5) * STEP, velocity[5::10], acceleration, np.arange(100) * 0.3, commands, 0.08
    )


def test_the_ranges_hold_the_truth_and_are_not_idly_wide():
    fits = [fit_axis([stretch(seed, 0.05, 0.1)], climb=False)[0] for seed in range(12)]
    assert all(fit.trusted for fit in fits)
    for name, truth in {"gain": GAIN, "delay_plus_lag_s": DELAY + LAG, "drag": DRAG}.items():
        low, high = np.array([getattr(fit.ranges, name) for fit in fits]).T
        assert np.sum((low < truth) & (truth < high)) >= 10, name
        assert np.mean(high - low) < 10 * np.sqrt(np.mean(((low + high) / 2 - truth) ** 2)), name


def test_commands_lost_in_gusts_are_not_trusted():
    fit, trace = fit_axis([stretch(0, 0.003, 0.2)], climb=False)
    assert "too little excited" in fit.doubt
    assert fit.r2_held_out < fit.r2
    assert 1 - np.var(trace.measured - trace.predicted) / np.var(trace.measured) == pytest.approx(
        fit.r2_held_out, abs=0.05
    )
