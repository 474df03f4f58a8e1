"""The commands `fly`, `compare` and `study`, as functions."""

import sys
import warnings
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any, TypedDict, Unpack

from gcs import models
from gcs.errors import InputError
from gcs.experiments.card import CardSource, flyable_card, one_step_card
from gcs.experiments.compare import PAIRS, SETTLE, comparison, ratios_of
from gcs.experiments.plan import plan_study
from gcs.experiments.sequence import Sequencer
from gcs.experiments.study import Study, fly_study
from gcs.flight.records import Event
from gcs.injection.presets import parse_injections
from gcs.injection.spec import Injection
from gcs.notebook.result import Result
from gcs.paths.load import load_path
from gcs.paths.spec import PathSpec
from gcs.plugins import load_plugins
from gcs.runtime.headless import run_program
from gcs.settings.model import Settings
from gcs.settings.store import load_settings

Trajectory = str | Path | PathSpec
Inject = str | Injection | Sequence[str | Injection]


class Choices(TypedDict, total=False):
    """The options that choose the settings, as on the command line."""

    vehicle: str
    controller: str
    seed: int
    config: str | Path | Settings
    set: Mapping[str, Any]  # by dotted key
    plugins: str | Path | Sequence[str | Path]


def fly(
    trajectory: Trajectory | None = None,
    *,
    inject: Inject = (),
    l1: bool | None = None,
    duration: float | None = None,
    settle: float | None = None,
    card: CardSource | None = None,
    log: str | Path | bool = True,
    save_model: str | Path | None = None,
    **choices: Unpack[Choices],
) -> Result:
    """One lap of a trajectory, by default the figure 8 with the switch on; or a test card."""
    settings = _settings(choices)
    if card is None:
        path = _path("figure8" if trajectory is None else trajectory)
        plan = one_step_card(
            path, _injections(inject, settings), True if l1 is None else l1, duration, settle or 0.0
        )
    elif inject or (trajectory, l1, duration, settle) != (None,) * 4:
        raise InputError(
            "a card gives the path, the times, the switch and the injections itself; leave those out"
        )
    else:
        plan, left_out = flyable_card(card, settings)
        _warn(left_out)
    return _flown(settings, Sequencer.of_card(plan), log, save_model)


def compare(
    trajectory: Trajectory = "figure8",
    *,
    inject: Inject = (),
    against: str | Sequence[str] | None = None,
    pairs: int = PAIRS,
    duration: float | None = None,
    settle: float = SETTLE,
    log: str | Path | bool = True,
    **choices: Unpack[Choices],
) -> Result:
    """Counterbalanced laps with the switch off and on, or of the controller in use and those `against` it."""
    settings = _settings(choices)
    injections = _injections(inject, settings)
    program = comparison(
        _path(trajectory), injections, pairs=pairs, duration=duration, settle=settle, against=against
    )
    return _flown(settings, program, log)


def study(
    card: CardSource,
    out: str | Path | None = None,
    *,
    repeats: int | None = None,
    margins: bool = True,
    afresh: bool = False,
    progress: bool = True,
    **choices: Unpack[Choices],
) -> Result:
    """On a simulator. `card` is a name, a file or a dict. With `out`, it writes its report there, and resumes."""
    from gcs.reports.study_files import check_folder

    plan, folder = plan_study(card, _settings(choices), repeats), None if out is None else Path(out)
    if folder is not None:
        check_folder(folder)
    _warn(plan.warnings)
    with _bar(f"{plan.size} flights", progress) as on_progress:
        flown = fly_study(plan, folder, on_progress, margins=margins, afresh=afresh)
    if folder is None:
        return Result(flown)
    from gcs.reports.study_report import write_study

    return Result(flown, report=write_study(flown, folder))


def _settings(choices: Choices) -> Settings:
    if unknown := choices.keys() - Choices.__annotations__.keys():
        raise TypeError(f"unexpected argument {min(unknown)!r}; a setting goes in set={{...}}")
    plugins, config = choices.get("plugins", ()), choices.get("config")
    load_plugins(*[plugins] if isinstance(plugins, str | Path) else plugins)
    named = {key: value for key, value in choices.items() if key in ("vehicle", "controller", "seed")}
    changes = {**choices.get("set", {}), **named}
    settings = config.changed(changes) if isinstance(config, Settings) else load_settings(config, changes)
    return settings.require_controller()


def _path(trajectory: Trajectory) -> PathSpec:
    return trajectory if isinstance(trajectory, PathSpec) else load_path(trajectory)


def _injections(inject: Inject, settings: Settings) -> list[Injection]:
    given = [inject] if isinstance(inject, str | Injection) else list(inject)
    parsed = parse_injections((each for each in given if isinstance(each, str)), settings)
    return [*parsed, *(each for each in given if not isinstance(each, str))]


def _flown(
    settings: Settings, program: Sequencer, log: str | Path | bool, model_file: str | Path | None = None
) -> Result:
    def hear(event: Event) -> None:
        if event.name == "unstable_gains":
            warnings.warn(event.text, stacklevel=1)

    models.check_saving(model_file, settings)
    flown = run_program(settings, program, log=log, on_event=hear)
    if model_file is not None:
        models.save_model(flown.model, settings, model_file)
    table = Study.of(flown.progress, settings)
    return Result(table, flown.outcome, flown.log, ratios=ratios_of(flown.progress.results))


def _warn(texts: Sequence[str]) -> None:
    for text in texts:
        warnings.warn(text, stacklevel=3)


@contextmanager
def _bar(title: str, wanted: bool) -> Iterator[Callable[[int, int], None]]:
    """One line that rewrites itself, which a terminal and a notebook both show with no widget."""
    shown, visible = "", wanted and (sys.stderr.isatty() or "ipykernel" in sys.modules)

    def advance(done: int, total: int) -> None:
        nonlocal shown
        if (
            visible
            and (line := f"\r{title}: {'█' * (20 * done // total):·<20} {100 * done // total} %") != shown
        ):
            print(shown := line, end="", file=sys.stderr, flush=True)

    try:
        yield advance
    finally:
        if shown:
            print(file=sys.stderr)
