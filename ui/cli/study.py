"""`l1gcs study`."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from ui.cli import options as o
from ui.cli.fly import run_aloud
from ui.cli.groups import with_groups
from ui.cli.results import print_study

if TYPE_CHECKING:
    from collections.abc import Callable

    from gcs.runtime.headless import Flown
    from gcs.runtime.program import Program
    from gcs.settings.model import Settings


@with_groups
def study(
    *,
    card: Annotated[str, typer.Argument(metavar="CARD", help="A test card's file, or baselines.")],
    out: Annotated[Path, typer.Option("--out", help="A folder for the results. Give it again to resume.")],
    repeats: Annotated[int | None, typer.Option(help="Repeats of each flight. Default: the card's.")] = None,
    margins: Annotated[bool, typer.Option(help="Measure each arm's delay margin by simulation.")] = True,
    afresh: Annotated[
        bool, typer.Option("--afresh", help="Fly again what the folder already holds.")
    ] = False,
    rehearse: Annotated[
        bool, typer.Option("--rehearse", help="Fly a simulated stand-in for the real vehicle.")
    ] = False,
    choices: o.Choices,
    as_json: o.Json = False,
) -> None:
    """Fly every step of a card with each of its arms, and write the table. A simulator uses every core."""
    from gcs.experiments.plan import plan_study
    from gcs.experiments.study import fly_study
    from gcs.levels import stand_in
    from gcs.reports.study_files import check_folder

    settings, errors = choices.settings(), o.console(stderr=True)
    plan = plan_study(card, stand_in(settings) if rehearse else settings, repeats, errors.print)
    check_folder(out)
    simulated = plan.settings.vehicle_kind.simulated
    for warning in plan.warnings:
        errors.print(warning, style="yellow")
    try:
        with o.progress_bar(f"{plan.size} flights", shown=simulated) as on_progress:
            flown = fly_study(plan, out, on_progress, margins=margins, afresh=afresh, pilot=_pilot)
    except KeyboardInterrupt:
        errors.print(f"Interrupted. What was flown is kept in {out}; the same command goes on from there.")
        raise typer.Exit(o.FAILED) from None
    from gcs.reports.study_report import write_study

    page, summary = write_study(flown, out), flown.as_json()
    if as_json:
        o.print_json(summary | {"report": page})
    else:
        print_study(flown)
        resumed = f"{flown.resumed} of the flights were in the folder already. " * bool(flown.resumed)
        o.console().print(f"{resumed}The report is {page}")
    if flown.left:
        errors.print(
            "To go on, change the battery if need be, and give the same command again.", style="bold"
        )
    if flown.left or any(cell["missed"] for cell in summary["cells"]):
        raise typer.Exit(o.FAILED)


def _pilot(settings: Settings, program: Program, save: Callable[[], None]) -> Flown:
    flown = run_aloud(settings, program, True, None, lambda _: save())
    o.console(stderr=True).print(flown.log_trouble or f"Log: {flown.log}" * bool(flown.log))
    return flown
