"""Requests made ready for the loop: whatever takes time is done here, on the thread that submits them."""

from dataclasses import dataclass

from controllers.trajectories.path import Path
from gcs.flight.requests import FlyPath, Inject, Request, TakeOff
from gcs.injection.injector import CompiledInjection
from gcs.paths.spec import build_path
from gcs.paths.survey import PathSurvey, survey
from gcs.safety.preflight import path_problems
from gcs.settings.model import Settings
from hardware.ports import Limits


@dataclass(frozen=True)
class Order:
    request: Request
    source: str = "operator"  # or "program", or "station"
    path: Path | None = None
    injection: CompiledInjection | None = None
    problems: tuple[str, ...] = ()  # why it can never be carried out with these settings
    survey: PathSurvey | None = None  # of the path


def prepare(
    request: Request, settings: Settings, limits: Limits, source: str = "operator", guarded: bool = True
) -> Order:
    if isinstance(request, FlyPath | TakeOff) and request.path is not None:
        path = build_path(request.path, settings.guidance.hover_point)
        surveyed = survey(path)
        problems = tuple(path_problems(surveyed, settings, limits, guarded))
        return Order(request, source, path=path, problems=problems, survey=surveyed)
    if isinstance(request, Inject):
        refusal = request.injection.refusal(settings)
        problems = () if refusal is None else (f"Cannot inject {request.injection.name}: {refusal}.",)
        return Order(request, source, injection=CompiledInjection.of(request.injection), problems=problems)
    return Order(request, source)
