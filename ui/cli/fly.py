"""`l1gcs fly` and `l1gcs compare`."""

from __future__ import annotations

import math
import sys
from contextlib import redirect_stdout, suppress
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from gcs.errors import InputError
from ui.cli import options as o
from ui.cli.groups import with_groups
from ui.cli.results import findings_json, in_words, print_learning, print_study, result_json

if TYPE_CHECKING:
    from collections.abc import Callable

    from gcs.flight.records import Event
    from gcs.injection.spec import Injection
    from gcs.paths.spec import PathSpec
    from gcs.runtime.headless import Flown
    from gcs.runtime.program import Program
    from gcs.settings.model import Settings

Duration = Annotated[float | None, typer.Option(help="Seconds scored on the trajectory. Default: one lap.")]
Inject = Annotated[
    list[str] | None,
    typer.Option(
        metavar="CHANNEL=EXPRESSION",
        help="Such as 'pitch=0.001*sin(t)' or delay=0.015; on a simulator, 'wind=[4,0,0]' or "
        "added_mass=0.01; or a preset's or saved button's name. Repeatable.",
    ),
]


@dataclass(frozen=True)
class Route:
    """The options that choose a path and place it."""

    trajectory: Annotated[
        str | None, typer.Option(help="hover, figure8 (default), tilted-figure8, circle, helix, or a file.")
    ] = None
    place: Annotated[
        str | None, typer.Option(help="hover: start the path at the hover point (default); room: as given.")
    ] = None
    scale: Annotated[float | None, typer.Option(help="Factor on the path's size.")] = None
    speed: Annotated[float | None, typer.Option(help="Factor on the path's speed.")] = None
    heading: Annotated[
        float | None, typer.Option(help="Turn the path clockwise about its start, degrees.")
    ] = None
    frame: Annotated[str | None, typer.Option(help="A path file's axes: z-up (default) or ned.")] = None
    id: Annotated[int | None, typer.Option("--id", help="Which vehicle of a multi-vehicle path file.")] = None

    def path(self) -> PathSpec:
        from gcs.paths.load import load_path

        turn = None if self.heading is None else math.radians(self.heading)
        placement: dict[str, Any] = asdict(self) | {"heading": turn}
        return load_path(
            placement.pop("trajectory") or "figure8", tell=o.console(stderr=True).print, **placement
        )


@dataclass(frozen=True)
class Run:
    """The options that say how a program is flown."""

    log: Annotated[
        Path | None, typer.Option(help="Where to record. Default: a new file in the log folder.")
    ] = None
    realtime: Annotated[
        bool, typer.Option("--realtime", help="Run a simulator in real time, not faster.")
    ] = False
    rehearse: Annotated[
        bool, typer.Option("--rehearse", help="Fly a simulated stand-in for the real vehicle.")
    ] = False
    save_model: Annotated[
        Path | None, typer.Option(help="Write what the controller `learning` has learnt to this file.")
    ] = None

    def settings(self, chosen: Settings) -> Settings:
        from gcs.levels import stand_in
        from gcs.models import check_saving

        check_saving(self.save_model, chosen)
        return stand_in(chosen) if self.rehearse else chosen


@with_groups
def fly(
    *,
    route: Route,
    duration: Duration = None,
    settle: Annotated[
        float | None, typer.Option(help="Seconds left unscored at the start. Default: 0.")
    ] = None,
    l1: Annotated[str | None, typer.Option("--l1", metavar="on|off", help="Default: on.")] = None,
    inject: Inject = None,
    card: Annotated[
        str | None, typer.Option(help="Fly a test card instead: a file, or a shipped card's name.")
    ] = None,
    run: Run,
    choices: o.Choices,
    as_json: o.Json = False,
) -> None:
    """Fly a trajectory or a test card, without a window. It takes off and lands by itself."""
    from gcs.experiments.card import flyable_card, one_step_card
    from gcs.experiments.sequence import Sequencer

    chosen = choices.settings()
    settings = run.settings(chosen)
    if card is not None:
        if inject or route != Route() or (duration, settle, l1) != (None, None, None):
            raise InputError(
                "--card gives the path, duration, L1 and injections itself; leave those options out"
            )
        plan, left_out = flyable_card(card, chosen, o.console(stderr=True).print)
        left_out += ["Only l1gcs study draws vehicles from [vary]."] * bool(
            plan.vary and settings.vehicle_kind.simulated
        )
        for note in left_out:
            o.console(stderr=True).print(note, style="yellow")
    else:
        if (l1 := (l1 or "on").lower()) not in ("on", "off"):
            raise InputError(f"--l1 {l1}: give on or off")
        plan = one_step_card(route.path(), _injections(inject, settings), l1, duration, settle or 0.0)
    events: list[Event] = []
    flown = run_aloud(settings, Sequencer.of_card(plan), run.realtime, run.log, events.append)
    passed = all(result.passed is not False for result in flown.progress.results)
    _finish(
        flown,
        settings,
        run,
        events,
        {"passed": passed} if card else {},
        "" if passed else "A step missed its criteria.",
        as_json,
        passed,
    )


@with_groups
def compare(
    *,
    route: Route,
    inject: Inject = None,
    pairs: Annotated[int, typer.Option(help="Pairs of laps, one with L1 off and one with it on.")] = 4,
    duration: Duration = None,
    settle: Annotated[float, typer.Option(help="Seconds left unscored at the start of each lap.")] = 3.0,
    null_test: Annotated[
        bool, typer.Option("--null-test", help="Keep L1 off in both arms, as a control.")
    ] = False,
    against: Annotated[
        list[str] | None,
        typer.Option(
            metavar="NAME", help="Fly this controller, with its switch on, in place of L1 off. Repeatable."
        ),
    ] = None,
    run: Run,
    choices: o.Choices,
    as_json: o.Json = False,
) -> None:
    """Fly laps with L1 off and on, and give their RMSE ratio. The order is counterbalanced."""
    from gcs.experiments.compare import comparison, describe_ratio, ratios_of

    settings = run.settings(choices.settings())
    path = route.path()
    injections = _injections(inject, settings)
    program = comparison(
        path, injections, pairs=pairs, duration=duration, settle=settle, null_test=null_test, against=against
    )
    events: list[Event] = []
    flown = run_aloud(settings, program, run.realtime, run.log, events.append)
    found = ratios_of(flown.progress.results)
    *others, ours = flown.progress.arms
    ratios = {(other, ours): found.get((other, ours)) for other in others}
    listed = [{"arms": arms, "ratio": ratio and asdict(ratio)} for arms, ratio in ratios.items()]
    verdict = "\n".join(dict.fromkeys(describe_ratio(ratio, arms) for arms, ratio in ratios.items()))
    extra = {"ratio": listed[-1]["ratio"], "ratios": listed}
    _finish(flown, settings, run, events, extra, verdict, as_json, all(ratios.values()))


def _injections(texts: list[str] | None, settings: Settings) -> list[Injection]:
    from gcs.injection.presets import parse_injections

    injections = parse_injections(texts or (), settings)
    if any(each.delay for each in injections):
        from gcs.levels.margins import delay_margins

        with suppress(InputError):  # The controller has no linear model.
            o.console(stderr=True).print(delay_margins(settings)[1])
    return injections


def run_aloud(
    settings: Settings,
    program: Program,
    realtime: bool,
    log: Path | None,
    on_event: Callable[[Event], None] = lambda _: None,
) -> Flown:
    """Fly it, with its events on standard error."""
    from gcs.runtime.headless import run_program
    from gcs.runtime.signals import STOP_KEYS
    from gcs.safety.hazards import Response

    errors = o.console(stderr=True)
    settings.require_controller()  # before anything is dialled
    live = realtime or not settings.vehicle_kind.simulated

    def show(event: Event) -> None:
        on_event(event)
        if (live and event.kind != "arm") or event.severity > Response.NONE:
            errors.print(f"{event.t:7.2f} s  {event.text}", style="yellow" if event.severity else None)

    if not settings.vehicle_kind.simulated:
        keys = f"Ctrl-C lands it; {STOP_KEYS} cuts its motors."
        errors.print(
            f"{settings.vehicle_kind.title}: it takes off once its preflight checks pass. {keys}",
            style="bold",
        )
    with redirect_stdout(sys.stderr):  # What a plugin prints must not spoil the JSON.
        return run_program(settings, program, realtime=realtime, log=log or True, on_event=show)


def _finish(
    flown: Flown,
    settings: Settings,
    run: Run,
    events: list[Event],
    extra: dict[str, Any],
    verdict: str,
    as_json: bool,
    passed: bool,
) -> None:
    from gcs.experiments.arms import L1_ARMS
    from gcs.experiments.study import Study
    from gcs.flight.scores import Score
    from gcs.models import save_model
    from gcs.safety.hazards import COMPLETED

    results, arms = flown.progress.results, flown.progress.arms
    total = Score.pooled(result.score for result in results)
    study = (
        Study.of(flown.progress, settings) if arms[2:] or (arms and flown.progress.kind == "card") else None
    )
    named = any(each.place.arm not in L1_ARMS for each in results)
    if as_json:
        steps = [
            {"name": each.name, "arm": each.arm, "controller": each.controller, "passed": each.passed}
            | {"arm_name": each.place.arm, "repeat": each.place.repeat, "effort_m_s2": each.effort}
            | result_json(each)
            for each in results
        ]
        overall = {
            "outcome": flown.outcome,
            "rmse_m": total.rmse,
            "max_error_m": total.peak if total.ticks else None,
        }
        if flown.progress.kind == "compare":  # An error pooled over both arms means nothing.
            overall = {"outcome": flown.outcome}
        extra |= {"cells": study.results.as_json()} if study else {}
        details = {"steps": steps, "findings": findings_json(events), "problem": flown.progress.problem}
        details["warnings"] = [event.text for event in events if event.kind == "warning"]
        o.print_json(overall | extra | details | {"log": flown.log})
    else:
        rows = [
            [
                each.name,
                each.place.arm if named else "on" if each.l1 else "off",
                in_words(each.outcome) + {None: "", True: ", pass", False: ", FAIL"}[each.passed],
                o.centimetres(each.score.rmse),
                o.centimetres(each.score.peak if each.score.ticks else None),
            ]
            for each in results
        ]
        header = ["Step", "Arm" if named else "L1", "Result", "RMSE, cm", "Peak, cm"]
        if any(remarks := [each.quality.describe() for each in results]):
            for row, remark in zip([header, *rows], ["Remarks", *remarks], strict=True):
                row.insert(3, remark)
        if rows:
            o.print_table(flown.progress.title, header, rows, text_columns=len(header) - 2)
        if study is not None:
            print_study(study)
        else:
            print_learning(results)
        for line in (verdict, f"Outcome: {in_words(flown.outcome)}", flown.log and f"Log: {flown.log}"):
            if line:
                o.console().print(line)
    if run.save_model is not None and flown.model is not None and flown.model.points:
        save_model(flown.model, settings, run.save_model)
        o.console(stderr=True).print(f"Saved {flown.model.describe()} to {run.save_model}")
    elif run.save_model is not None:
        o.console(stderr=True).print(f"{run.save_model} was not saved: nothing was learnt.", style="red")
        passed = False
    if flown.log_trouble:
        o.console(stderr=True).print(flown.log_trouble, style="red")
    if flown.outcome != COMPLETED or not passed or flown.log_trouble:
        raise typer.Exit(o.FAILED)
