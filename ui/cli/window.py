"""`l1gcs` with no command."""

from dataclasses import replace
from pathlib import Path
from typing import Annotated

import typer

from gcs import __version__
from gcs.errors import InputError
from ui.cli import options as o
from ui.cli.groups import with_groups
from ui.cli.listing import STORY


@with_groups
def open_window(
    context: typer.Context,
    *,
    demo: Annotated[
        bool,
        typer.Option(
            "--demo", help="Fly an L1 off/on comparison by itself; or with `--demo learning`, that."
        ),
    ] = False,
    story: Annotated[str, typer.Option(STORY, hidden=True)] = "l1",
    choices: o.Choices,
    version: Annotated[bool, typer.Option("--version", help="Print the version.")] = False,
) -> None:
    """Ground control station for geometric control with L1 adaptive augmentation.

    With no command it opens the window, with a simulated Mambo.
    """
    if version:
        print(f"l1gcs {__version__}")
        raise typer.Exit
    if context.invoked_subcommand is not None:
        if demo or choices.given:
            raise InputError(
                f"put options after the command: l1gcs {context.invoked_subcommand} --option ..."
            )
        return
    from gcs.runtime.standby import head_start

    context.with_resource(head_start())
    from gcs.models import first_model
    from gcs.settings.store import default_settings_file

    file: Path = choices.config or default_settings_file()
    settings = replace(choices, config=file if choices.config or file.exists() else None).settings()
    if choices.config is not None or choices.controller is not None:
        settings.require_controller()
        first_model(settings)  # so that a bad file is refused here
    if not settings.vehicle_kind.simulated and choices.vehicle is None and choices.config is None:
        # Real hardware is only ever reached by asking for it.
        settings = settings.changed({"vehicle": "sim"})
    if demo and not settings.vehicle_kind.simulated:
        raise InputError("--demo takes off unasked, so it flies only simulators")

    from ui.window.launch import run_window

    if not demo:
        raise typer.Exit(run_window(settings, file))
    from controllers.parameters import one_of
    from gcs.experiments.demo import STORIES

    try:
        story = one_of(story, STORIES)
    except ValueError as error:
        raise InputError(f"--demo {story[:60]}: {error}") from None
    if story != "l1" and choices.vehicle is None and choices.config is None:
        settings = settings.changed({"vehicle": "stock-sim"})  # Its delay is what makes learning matter.
    raise typer.Exit(run_window(settings, file, on_open=lambda window: window.play_demo(story)))
