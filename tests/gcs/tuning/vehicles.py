"""Simulated stock vehicles, and the flights by which they are judged."""

import itertools

from gcs.experiments.card import load_card
from gcs.experiments.steps import runs_of
from gcs.experiments.trial import fly_trial
from gcs.runtime.headless import run_program
from gcs.settings.store import load_settings
from gcs.tuning import identification_flight

# Gain, delay, lag and drag, over the range seen in single published flights.
CORNERS = list(itertools.product((0.8, 1.15), (0.10, 0.25), (0.03, 0.12), (0.25, 0.7)))


def stock_sim(response=(), **others):
    plant = dict(zip(("gain", "delay", "lag", "drag"), response, strict=False)) | others
    return load_settings(None, {"vehicle": "stock-sim", "stock_sim": plant})


def campaign_case(settings, case):
    """RMSE with L1 off and on, as `l1gcs campaign` flies Experiment 1."""
    step = load_card("paper-experiment-1", settings).step[case - 1]
    results = [fly_trial(settings, run) for run in runs_of(step)]
    assert all(result.completed for result in results)
    return [result.score.rmse for result in results]


def identification_log(settings, file):
    events = []
    flown = run_program(settings, identification_flight(settings), log=file, on_event=events.append)
    assert flown.outcome == "completed"
    assert [event.text for event in events if event.severity] == []
    return flown.log
