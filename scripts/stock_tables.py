"""Prints the figures in docs/stock-firmware.md and docs/tuning.md: `python scripts/stock_tables.py [TABLE...]`."""

import random
import sys
import tempfile
from pathlib import Path

sys.path.insert(0, str(Path(__file__).resolve().parents[1]))

from gcs.experiments.card import Step
from gcs.experiments.steps import Run
from gcs.experiments.trial import fly_trial
from gcs.levels.margins import margins_of
from gcs.paths.spec import PathSpec
from gcs.settings.model import Settings
from gcs.tuning import Identified, identify, tune
from scripts.tables import print_chosen
from tests.gcs.tuning.vehicles import CORNERS, campaign_case, identification_log, stock_sim

RANDOM_VEHICLES = 20


def identified(settings: Settings) -> Identified:
    with tempfile.TemporaryDirectory() as folder:
        return identify([identification_log(settings, Path(folder) / "flight.mcap")])


def defaults() -> None:
    minute = Run(Step(path=PathSpec(), settle=3, duration=60), True)
    for corner in CORNERS:
        result = fly_trial(stock_sim(corner), minute)
        print(corner, result.outcome, f"{100 * (result.score.rmse or 0):.1f} cm", flush=True)


def recovery() -> None:
    for seed in range(RANDOM_VEHICLES):
        chance = random.Random(seed)
        gain, delay, lag, drag = (chance.uniform(min(ends), max(ends)) for ends in zip(*CORNERS, strict=True))
        axes = identified(stock_sim((gain, delay, lag, drag)).changed({"seed": seed})).trusted
        fits = [axes["roll"], axes["pitch"]]
        gain_miss = max(abs(fit.gain / gain - 1) for fit in fits)
        time_miss = max(abs(fit.delay_s + fit.lag_s - delay - lag) for fit in fits)
        print(seed, f"gain off by {gain_miss:.1%}, delay plus lag by {1000 * time_miss:.1f} ms", flush=True)


def tuned() -> None:
    for corner in [(), *CORNERS]:
        before = stock_sim(corner)
        after = before.changed(tune(stock_sim(), identified(before)).changes)
        (was_off, was_on), (off, on) = campaign_case(before, 2), campaign_case(after, 2)
        margin = min(margins_of(after, l1).delay_s for l1 in (False, True))
        errors = f"{100 * was_off:.1f}, {100 * was_on:.1f} cm to {100 * off:.1f}, {100 * on:.1f} cm"
        print(corner or "default", errors, f"ratio {off / on:.1f}, margin {1000 * margin:.0f} ms", flush=True)


TABLES = {"defaults": defaults, "recovery": recovery, "tuned": tuned}

if __name__ == "__main__":
    print_chosen(TABLES)
