"""`l1gcs land`."""

from __future__ import annotations

import threading
from typing import TYPE_CHECKING, Annotated

import typer

from gcs.errors import InputError
from ui.cli import options as o
from ui.cli.groups import with_groups

if TYPE_CHECKING:
    from hardware.ports import VehicleStatus


@with_groups
def land(
    *,
    stop: Annotated[bool, typer.Option("--stop", help="Cut its motors instead: it falls.")] = False,
    choices: o.Choices,
    as_json: o.Json = False,
) -> None:
    """Land a real vehicle that was left in the air. It needs no motion capture."""
    from gcs.runtime.program import gist
    from gcs.runtime.rescue import DOWN, rescue
    from gcs.runtime.signals import STOP_KEYS, quit_signals, stop_signal
    from gcs.safety.hazards import COMPLETED

    settings, cut, said = choices.settings(), threading.Event(), set[str]()
    if settings.vehicle_kind.simulated:
        raise InputError("land: name the real vehicle with --vehicle or --config, as for its flight")
    say = o.console(stderr=True).print
    keys = "Ctrl-C gives up" + ("." if stop else f"; {STOP_KEYS} cuts its motors.")
    say(
        f"{settings.vehicle_kind.title}: {'cutting its motors' if stop else 'landing it'}. {keys}",
        style="bold",
    )

    def watch(status: VehicleStatus) -> bool:
        if status.message and gist(status.message) not in said:
            said.add(gist(status.message))
            say(status.message)
        return asked.is_set()

    with quit_signals() as asked, stop_signal(cut.set):
        doubt = rescue(settings, lambda: stop or cut.is_set(), watch=watch)
    if as_json:
        problem = "" if doubt is None else doubt.text
        o.print_json({"outcome": COMPLETED if doubt is None else doubt.reason, "problem": problem})
    else:
        o.console().print(DOWN if doubt is None else f"{doubt.text}.", style=doubt and "bold red")
    if doubt is not None:
        raise typer.Exit(o.FAILED)
