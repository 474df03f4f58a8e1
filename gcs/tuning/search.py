"""From an identified vehicle to settings that suit it."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator
from dataclasses import replace

from controllers.analysis.margins import least_margins
from controllers.analysis.response_fit import AxisFit
from controllers.analysis.stock_loop import StockLoop
from controllers.analysis.stock_search import Search
from controllers.laws.tuning import StockModel, StockTuning
from gcs.parallel import OnProgress, map_on_all_cores
from gcs.settings.model import Settings
from gcs.tuning import BUDGET, DEFAULT_MARGIN
from gcs.tuning.excitation import require_stock
from gcs.tuning.flown_search import tune_by_flying
from gcs.tuning.identification import Identified
from gcs.tuning.outcome import NoTuning, Prediction, Tuned, check_margin, on_its_model

# However narrow a fit's ranges are, the next flight has another battery and another radio channel.
LEAST_GAIN_DOUBT = 0.05  # share of the gain
LEAST_TIME_DOUBT = 0.01  # s
BASELINE_SHARE = (
    0.95  # of the default tuning's L1-off drift; under one, since real disturbances have other spectra
)
HORIZONTAL_STARTS, VERTICAL_STARTS = 7, 1
SHORTEST_CLIMB_LAG = 0.02  # s; the controller divides by it


def tune(
    settings: Settings,
    identified: Identified,
    margin: float = DEFAULT_MARGIN,
    progress: OnProgress | None = None,
    budget: int = BUDGET,
) -> Tuned:
    """`margin` is the delay, in s, that may be added on any vehicle within the identified uncertainty.

    A controller that has no linear model is tuned by flying, on the fitted vehicle alone, in `budget` tries.
    """
    require_stock(settings)
    check_margin(margin)
    fits = identified.trusted
    climb, tilts = fits.pop("climb", None), list(fits.values())
    if not tilts:
        raise NoTuning(
            f"{' '.join(identified.warnings[:2])} Fly the identification flight, and tune from its log."
        )
    warnings = [f"The {next(iter(fits))} axis is used for both roll and pitch."] if len(tilts) == 1 else []
    tuning = settings.stock.model_copy(update={"model": _model(settings.stock.model, tilts, climb)})
    if not settings.has_l1:
        fitted = settings.changed({"stock.model": tuning.model.model_dump()}, "tuning")
        flown = tune_by_flying(fitted, margin, budget, progress, on_its_model(fitted))
        return replace(flown, original=settings, warnings=(*warnings, *flown.warnings))

    def search(vehicles: list[StockModel], vertical: bool) -> Search:
        rate, bandwidth = settings.mambo.command_rate_hz, settings.estimator.pose_bandwidth
        loops = tuple(StockLoop(tuning, vehicle, True, rate, bandwidth) for vehicle in vehicles)
        free = Search(loops, vertical, margin)
        usual = free.appraise(StockTuning())
        return replace(
            free, most_drift_off=BASELINE_SHARE * usual.drift_off, most_steady_off=usual.steady_off
        )

    horizontal = search(list(_tilt_corners(tuning.model, tilts)), False)
    vertical = search([tuning.model] if climb is None else list(_climb_corners(tuning.model, climb)), True)
    searched = {horizontal: HORIZONTAL_STARTS} | ({} if climb is None else {vertical: VERTICAL_STARTS})
    if climb is None:
        warnings.append("Climb was not identified, so its model and gains are as they were.")
    gains, weaker = _best_gains(searched, progress)
    if weaker:
        warnings.append("This margin needs a baseline that tracks worse than the default one, with L1 off.")
    tuned = settings.changed({"stock": gains | {"model": tuning.model.model_dump()}}, "tuning")
    before, after = (_prediction(each.stock, horizontal, vertical) for each in (settings, tuned))
    if after.delay_margin_s < margin:
        warnings.append(f"The climb gains leave a delay margin of only {1000 * after.delay_margin_s:.0f} ms.")
    return Tuned(settings, tuned, margin, before, after, tuple(warnings))


def _best_gains(starts: dict[Search, int], progress: OnProgress | None) -> tuple[dict[str, float], bool]:
    """Also says whether the baseline had to be let fall behind the default one."""
    jobs = [(search, seed) for search, count in starts.items() for seed in range(count)]
    found = map_on_all_cores(_evolve, jobs, progress)
    gains, weaker = dict[str, float](), False
    for search in starts:
        results = [result for job, result in zip(jobs, found, strict=True) if job[0] is search and result]
        if not results:
            raise NoTuning(
                f"no gains were found with a delay margin of {1000 * search.delay_margin:.0f} ms on this vehicle; "
                "ask for less"
            )
        relaxed, _, best = min(results, key=lambda result: result[:2])
        gains, weaker = gains | best, weaker or relaxed
    return gains, weaker


def _evolve(job: tuple[Search, int]) -> tuple[bool, float, dict[str, float]] | None:
    search, seed = job
    if found := search.evolve(seed):
        return False, *found
    found = replace(search, most_drift_off=math.inf, most_steady_off=math.inf).evolve(seed)
    return None if found is None else (True, *found)


def _model(model: StockModel, tilts: list[AxisFit], climb: AxisFit | None) -> StockModel:
    """The controller has one model for both tilts, so each counts by how well its timing is known."""
    weights = [max(_reach(fit.ranges.delay_plus_lag_s), LEAST_TIME_DOUBT) ** -2 for fit in tilts]
    values = {
        name: sum(weight * getattr(fit, field) for weight, fit in zip(weights, tilts, strict=True))
        / sum(weights)
        for name, field in {"gain": "gain", "delay": "delay_s", "lag": "lag_s", "drag": "drag"}.items()
    }
    if climb is not None:
        lag = max(climb.lag_s, SHORTEST_CLIMB_LAG)
        delay = max(climb.delay_s + climb.lag_s - lag, 0.0)
        values |= {"climb_gain": climb.gain, "climb_delay": delay, "climb_lag": lag}
    return model.model_copy(update={name: round(value, 3) for name, value in values.items()})


def _tilt_corners(model: StockModel, tilts: list[AxisFit]) -> Iterator[StockModel]:
    for gain, delay, lag in _corners(tilts, model.lag):
        yield model.model_copy(update={"gain": gain, "delay": delay, "lag": lag})


def _climb_corners(model: StockModel, climb: AxisFit) -> Iterator[StockModel]:
    for gain, delay, lag in _corners([climb], model.climb_lag):
        yield model.model_copy(update={"climb_gain": gain, "climb_delay": delay, "climb_lag": max(lag, 1e-3)})


def _corners(fits: list[AxisFit], lag: float) -> Iterator[tuple[float, float, float]]:
    """Gain, delay and lag at the corners of a box that holds the ranges of all the fits."""
    gains, times = list[float](), list[float]()
    for fit in fits:
        time = fit.delay_s + fit.lag_s
        gains += [*fit.ranges.gain, fit.gain * (1 - LEAST_GAIN_DOUBT), fit.gain * (1 + LEAST_GAIN_DOUBT)]
        times += [*fit.ranges.delay_plus_lag_s, max(time - LEAST_TIME_DOUBT, 0.0), time + LEAST_TIME_DOUBT]
    # With their sum fixed, a little doubt about how delay and lag share it changes next to nothing.
    lags = [limit for fit in fits for limit in fit.ranges.lag_s]
    shares = (min(lags), max(lags)) if max(lags) - min(lags) > 4 * LEAST_TIME_DOUBT else (lag,)
    for gain, time, share in itertools.product((min(gains), max(gains)), (min(times), max(times)), shares):
        yield gain, max(time - share, 0.0), min(share, time)


def _reach(limits: tuple[float, float]) -> float:
    return (limits[1] - limits[0]) / 2


def _prediction(tuning: StockTuning, horizontal: Search, vertical: Search) -> Prediction:
    level = horizontal.appraise(tuning)
    margins = least_margins([level.margins, vertical.appraise(tuning).margins])
    return Prediction(margins.stable, margins.delay, margins.gain_up, level.error_off, level.error_on)
