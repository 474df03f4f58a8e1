"""How much of a battery some steps will take."""

from collections.abc import Iterable

from controllers.trajectories.guidance import Guidance
from controllers.trajectories.path import Path
from gcs.experiments.steps import Run
from gcs.levels import level_of
from gcs.paths.spec import build_path
from gcs.settings.model import Settings


def flight_time(runs: Iterable[Run], settings: Settings) -> float:
    """Seconds from a hold at the hover point to the end of the last run, with the moves between runs."""
    hover = settings.guidance.hover_point
    guidance, now = Guidance(settings.guidance, hover), 0.0
    paths: dict[int, Path] = {}
    for run in runs:
        step = run.step
        if id(step.path) not in paths:
            paths[id(step.path)] = build_path(step.path, hover)
        path = paths[id(step.path)]
        scored = step.duration or (path.duration if path.periodic else None)
        if run.from_rest:
            start = path.at(0.0)
            guidance.go_to(now, start.position, start.yaw)
            now = max(now, guidance.end) + level_of(settings).usual_rest
        guidance.fly(now + step.wait, path, None if scored is None else step.settle + scored)
        now = now if guidance.run is None else guidance.run.finish
    return now
