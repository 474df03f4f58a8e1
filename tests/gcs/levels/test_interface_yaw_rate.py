import math
from functools import partial

import numpy as np
import pytest

from gcs.experiments.card import Card, Step
from gcs.experiments.sequence import Sequencer
from gcs.levels import level_of
from gcs.logs import load_log
from gcs.paths.load import path_from_expressions
from gcs.runtime.headless import run_program
from gcs.safety.appraisal import appraise
from gcs.safety.preflight import AUTHORITY_SHARE
from gcs.settings.store import load_settings


def spin(rate, **options):
    return path_from_expressions({"yaw": f"{rate}*t", "duration": 4 * math.tau / rate}, "spin", **options)


def allowed(settings):
    level = level_of(settings)
    return AUTHORITY_SHARE * level.reach(settings, level.asked_limits(settings)).yaw_rate


@pytest.mark.parametrize(
    ("changes", "degrees"),
    [
        ({"vehicle": "sim"}, 147),
        ({"vehicle": "sim", "controller": "extended"}, 366),
        ({"vehicle": "sim", "airframe.max_moment": [0.029, 0.029, 0.0001]}, 91),
        ({"vehicle": "stock-sim"}, 90),
        ({"vehicle": "crazyflie-sim"}, 155),
    ],
)
def test_every_level_limits_the_yaw_rate(changes, degrees):
    settings = load_settings(None, changes)
    limits = level_of(settings).asked_limits(settings)
    slower, faster = (
        appraise(partial(spin, math.radians(degrees + extra)), settings, limits).problems for extra in (-1, 1)
    )
    assert not slower and "needs a yaw rate" in faster[0]


@pytest.mark.parametrize("controller", ["paper", "extended"])
def test_the_fastest_spin_that_is_allowed_keeps_its_heading(controller, tmp_path):
    settings = load_settings(None, {"controller": controller})
    card = Card(step=(Step(path=spin(0.999 * allowed(settings)), l1="on"),))
    flown = run_program(settings, Sequencer.of_card(card), log=tmp_path / "spin.mcap")
    assert flown.outcome == "completed"
    ticks = load_log(flown.log)
    yaw = 2 * np.arctan2(ticks["qz"], ticks["qw"])
    assert np.abs(np.unwrap(yaw - ticks["yaw_ref"])).max() < math.pi / 2
