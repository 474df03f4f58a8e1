"""Options and output that the commands share."""

from __future__ import annotations

import json
import math
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

if TYPE_CHECKING:
    from collections.abc import Callable

    from rich.console import Console

    from gcs.settings.model import Settings

FAILED = 1  # exit status

Vehicle = Annotated[
    str | None,
    typer.Option("--vehicle", help="{vehicles}. Default: sim."),
]
Controller = Annotated[
    str | None,
    typer.Option("--controller", help="paper (default), extended, pid, observer, learning, or a plugin's."),
]
Plugin = Annotated[
    list[Path] | None,
    typer.Option("--plugin", metavar="FILE.py", help="A Python file that adds controllers. Repeatable."),
]
Config = Annotated[Path | None, typer.Option("--config", help="A settings file (TOML).")]
Set = Annotated[
    list[str] | None,
    typer.Option("--set", metavar="KEY=VALUE", help="Change a setting; a TOML value. Repeatable."),
]
Seed = Annotated[int | None, typer.Option("--seed", help="Seed of the simulators' noise.")]
Json = Annotated[
    bool, typer.Option("--json", help="Print one JSON object, and nothing else, on standard output.")
]


@dataclass(frozen=True)
class Choices:
    """The options that choose the settings. A command takes them all through `with_groups`."""

    vehicle: Vehicle = None
    controller: Controller = None
    config: Config = None
    assignments: Set = None
    seed: Seed = None
    plugins: Plugin = None

    @property
    def given(self) -> bool:
        return any(value not in (None, [], ()) for value in vars(self).values())

    def changes(self) -> dict[str, Any]:
        from gcs.settings.store import parse_assignments

        named = {"vehicle": self.vehicle, "controller": self.controller, "seed": self.seed}
        return parse_assignments(self.assignments or ()) | {
            key: value for key, value in named.items() if value is not None
        }

    def settings(self) -> Settings:
        """It loads the plugins first."""
        from gcs.plugins import load_plugins
        from gcs.settings.store import load_settings

        load_plugins(*self.plugins or ())
        settings = load_settings(self.config, self.changes())
        if self.plugins and (unread := settings.absent_plugins):  # It may be a slip for one that is loaded.
            names = ", ".join(f"plugins.{name}" for name in unread)
            console(stderr=True).print(
                f"l1gcs: {self.config}: no loaded plugin reads {names}", style="yellow"
            )
        return settings


def console(stderr: bool = False) -> Console:
    """Markup is off, so that users' text stays text."""
    from rich.console import Console

    return Console(stderr=stderr, markup=False, highlight=False, emoji=False, soft_wrap=True)


def json_text(result: dict[str, Any]) -> str:
    return json.dumps(_finite(result), indent=2, default=str)


def print_json(result: dict[str, Any]) -> None:
    print(json_text(result), flush=True)


def _finite(value: Any) -> Any:
    """JSON has no NaN or infinity."""
    if isinstance(value, dict):
        return {key: _finite(each) for key, each in value.items()}
    if isinstance(value, list | tuple):
        return [_finite(each) for each in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value


def print_table(
    title: str, header: Sequence[str], rows: Sequence[Sequence[str]], text_columns: int = 1
) -> None:
    """Columns after the first `text_columns` are numbers, and are set flush right."""
    from rich import box
    from rich.table import Table
    from rich.text import Text

    table = Table(title=Text(title), box=box.SIMPLE_HEAD, title_justify="left")
    for place, name in enumerate(header):
        table.add_column(Text(name), justify="left" if place < text_columns else "right", overflow="fold")
    for row in rows:
        table.add_row(*map(Text, row))
    console().print(table, soft_wrap=False)


@contextmanager
def progress_bar(title: str, shown: bool = True) -> Iterator[Callable[[int, int], None]]:
    """Gives a function to call with the work done and the total. It draws on standard error, if that is a terminal."""
    from rich.progress import Progress

    errors = console(stderr=True)
    with Progress(console=errors, transient=True, disable=not (shown and errors.is_terminal)) as bar:
        task = bar.add_task(title, total=None)
        yield lambda done, total: bar.update(task, completed=done, total=total)


def centimetres(metres: float | None) -> str:
    return "–" if metres is None else f"{100 * metres:.1f}"
