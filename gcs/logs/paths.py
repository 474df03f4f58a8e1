"""The paths that a log flew."""

from __future__ import annotations

from bisect import bisect_left
from collections.abc import Callable
from functools import cache
from typing import TYPE_CHECKING

from gcs.flight.requests import FlyPath
from gcs.paths.spec import PathSpec, build_path

if TYPE_CHECKING:
    from gcs.logs.reader import Log


def lap_times(log: Log) -> Callable[[float], float | None]:
    """For the tick at any time, the seconds in a lap of the last path asked for. None unless that is closed."""
    asked = [(action.t, action.request.path) for action in log.actions if isinstance(action.request, FlyPath)]
    times = [t for t, _ in asked]

    @cache  # A card flies one path many times, and fitting one can take seconds.
    def of_path(spec: PathSpec) -> float | None:
        path = build_path(spec, log.setup.settings.guidance.hover_point)
        return path.duration if path.periodic else None

    @cache  # Hashing a long path is slow too.
    def lap_time(count: int) -> float | None:
        return of_path(asked[count - 1][1]) if count else None

    return lambda t: lap_time(bisect_left(times, t))
