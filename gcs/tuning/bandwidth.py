"""What L1's filters trade: tracking error against delay margin, as all their bandwidths are scaled together."""

from dataclasses import dataclass
from typing import Any

from gcs.experiments.card import Step, load_card
from gcs.experiments.steps import Run
from gcs.experiments.trial import fly_trial
from gcs.levels import level_of, stand_in
from gcs.levels.margins import TuningMargins, margins_of
from gcs.parallel import OnProgress, map_on_all_cores
from gcs.settings.model import Settings

FACTORS = tuple(2 ** (step / 2) for step in range(-4, 7))  # from a quarter to eight times
NARROWEST, WIDEST = 0.1, 100.0  # rad/s, as the settings allow


@dataclass(frozen=True)
class Point:
    factor: float  # on the bandwidths in the settings
    bandwidth: float  # rad/s, of the first filter on tilt
    margins: TuningMargins
    rmse: float | None  # m; None if the flight failed


@dataclass(frozen=True)
class Sweep:
    settings: Settings
    case: str
    points: tuple[Point, ...]
    rmse_off: float | None  # m, with L1 off, where no filter matters


def sweep_bandwidth(settings: Settings, on_progress: OnProgress | None = None) -> Sweep:
    """Flies the campaign's case 1.2 in simulation, at each factor that keeps the plotted filter in range."""
    settings = stand_in(settings)
    step = load_card("paper-experiment-1", settings).step[1]
    bandwidth = _bandwidth(settings)
    factors = [factor for factor in FACTORS if NARROWEST <= factor * bandwidth <= WIDEST]
    tunings = [_with_filters_scaled(settings, factor) for factor in factors]
    jobs = [(settings, step, False), *((tuning, step, True) for tuning in tunings)]
    off, *errors = map_on_all_cores(_rmse, jobs, on_progress)
    points = (
        Point(factor, factor * bandwidth, margins_of(tuning), error)
        for factor, tuning, error in zip(factors, tunings, errors, strict=True)
    )
    return Sweep(settings, step.name, tuple(points), off)


def _filters(settings: Settings) -> dict[str, Any]:
    gains = getattr(settings, settings.baseline_section).model_dump()
    return {key: gains[key] for key in level_of(settings).linear.filters if key in gains}


def _bandwidth(settings: Settings) -> float:
    first = next(iter(_filters(settings).values()))
    return float(first[0] if isinstance(first, tuple) else first)


def _with_filters_scaled(settings: Settings, factor: float) -> Settings:
    def scaled(value: Any) -> Any:
        if isinstance(value, tuple):
            return tuple(map(scaled, value))
        # A bandwidth of zero is a filter switched off, and stays so.
        return min(max(value * factor, min(value, NARROWEST)), max(value, WIDEST))

    filters = {key: scaled(value) for key, value in _filters(settings).items()}
    return settings.changed({settings.baseline_section: filters})


def _rmse(job: tuple[Settings, Step, bool]) -> float | None:
    settings, step, l1 = job
    result = fly_trial(settings, Run(step, l1))
    return result.score.rmse if result.completed else None
