"""A path loaded and judged in one call, for a preview. It can take seconds, so give it a process."""

from collections.abc import Callable
from dataclasses import dataclass, replace

from gcs.paths.spec import PathSpec, build_path
from gcs.paths.survey import PathSurvey, survey
from gcs.safety.preflight import path_problems
from gcs.settings.model import Settings
from hardware.ports import Limits


@dataclass(frozen=True)
class Appraisal:
    spec: PathSpec
    duration: float  # s
    periodic: bool
    survey: PathSurvey  # without its samples
    problems: tuple[str, ...]  # every reason for which the station would refuse it
    account: tuple[str, ...] = ()  # how its file was read


def appraise(load: Callable[..., PathSpec], settings: Settings, limits: Limits) -> Appraisal:
    """`load` takes `tell`, as `load_path` does."""
    account: list[str] = []
    spec = load(tell=account.append)
    path = build_path(spec, settings.guidance.hover_point)
    found = survey(path)
    problems = tuple(path_problems(found, settings, limits))
    return Appraisal(
        spec,
        path.duration,
        path.periodic,
        replace(found, times=(), points=(), motion=()),
        problems,
        tuple(account),
    )
