"""σ̂ as it is shown: less the vehicle's own bias if the operator asks, and as a force."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from controllers.geometry import ZERO, Quaternion, Vec3
from controllers.records import NO_CHANNELS, Channels
from gcs.flight.records import Tick
from gcs.flight.states import EXPERIMENT_STATES
from gcs.levels import level_of
from gcs.looks import SMOOTHING
from gcs.settings.model import Settings
from ui.window.plots.track import Track

LEAST_TIME, MOST_TIME = 1.0, 10.0  # s of flight from which the bias is taken


class Forces(NamedTuple):
    """In the world frame, N."""

    injected: Vec3 = ZERO
    estimated: Vec3 = ZERO
    least: float = 0.1  # The arrows' scale reaches at least this far, so that noise looks small.
    zeroed: bool = False
    unit: tuple[float, str] = (1.0, "N")  # of the thrust plot: how many make one N, and its name


def own_bias(track: Track) -> Channels | None:
    """The mean of σ̂ over the latest flight with nothing injected, or failing that, of σ̂ less the injected.

    The first is preferred because σ̂ lags what is injected, and holds physical faults too.
    """
    if len(track) < 2:
        return None
    step = float(np.median(np.diff(track["t"])))
    flying = np.isin(track["state"], list(EXPERIMENT_STATES))
    for usable in (flying & (track["injecting"] == 0), flying):
        places = np.flatnonzero(usable)[-round(MOST_TIME / step) :]
        if len(places) * step >= LEAST_TIME:
            gaps = (track[f"sigma_hat_{name}"] - track[f"injected_{name}"] for name in Channels._fields)
            return Channels(*(float(gap[places].mean()) for gap in gaps))
    return None


def less_bias(track: Track, bias: Channels | None) -> Track:
    """u_ad cancels the bias too, so it is shifted while L1 is on. On the floor there is no bias to take off."""
    columns = dict(track.columns)
    for name, value in zip(Channels._fields, bias or NO_CHANNELS, strict=True):
        if value:
            estimating = track[f"sigma_hat_{name}"] != 0
            columns[f"sigma_hat_{name}"] = track[f"sigma_hat_{name}"] - value * estimating
            columns[f"u_ad_{name}"] = track[f"u_ad_{name}"] + value * estimating * track["l1"]
    return replace(track, columns=columns)


def forces_on(tick: Tick, trail: Track, settings: Settings, bias: Channels | None) -> Forces:
    """Means over the last moments of `trail`, turned by the attitude of `tick`."""
    end = float(trail["t"][-1]) if len(trail) else 0.0
    recent, level = less_bias(trail.between(end - SMOOTHING, end), bias), level_of(settings)
    up, right, backward = level.pushes(settings)

    def mean(name: str) -> float:
        return float(recent[name].sum()) / max(len(recent), 1)

    def force(signal: str) -> Vec3:
        thrust, roll, pitch = (mean(f"{signal}_{name}") for name in ("thrust", "roll", "pitch"))
        return Vec3(-backward * pitch, right * roll, -up * thrust)

    attitude = Quaternion(tick.qw, tick.qx, tick.qy, tick.qz).rotation()
    if not level.estimates_unmatched:  # σ̂ is then on level axes.
        attitude = Quaternion.from_euler(0.0, 0.0, attitude.yaw()).rotation()
    estimated = force("sigma_hat") + Vec3(mean("sigma_um_forward"), mean("sigma_um_right"), 0.0)
    roll = level.signals["roll"]
    least = right * roll.least / roll.factor
    return Forces(
        attitude.to_world(force("injected")),
        attitude.to_world(estimated),
        least,
        bias is not None,
        (1 / up, level.signals["thrust"].unit),
    )
