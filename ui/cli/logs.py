"""After the flight: `logs`, `note`, `replay`, `export`, `report` and `repair`."""

from __future__ import annotations

import sys
from contextlib import redirect_stdout
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from gcs.errors import InputError
from gcs.logs.text import plain
from ui.cli.options import FAILED, Choices, Config, Json, Plugin, Set, console, print_json, progress_bar
from ui.cli.results import in_words

if TYPE_CHECKING:
    from gcs.logs.reader import Log

LogFile = Annotated[Path, typer.Argument(metavar="LOG", help="A flight's log (.mcap).")]
Force = Annotated[bool, typer.Option("--force", help="Replace the file if it exists, unless it is a log.")]


def logs(
    folder: Annotated[Path | None, typer.Argument(help="By default, where logs are written.")] = None,
    limit: Annotated[int, typer.Option(min=1, max=10_000, help="How many to list.")] = 20,
    search: Annotated[
        list[str] | None,
        typer.Option(
            metavar="WORDS", help="List only flights with all these in their card, path, injections or notes."
        ),
    ] = None,
    config: Config = None,
    as_json: Json = False,
) -> None:
    """List recent flights with their card, path, injections, RMSE and notes."""
    from gcs.reports.catalogue import Contents, find_logs

    if folder is not None and not folder.is_dir():
        raise InputError(f"{folder}: there is no such folder")
    folder = folder or Choices(config=config).settings().log.path
    with progress_bar("Reading new logs") as progress:
        found, _ = find_logs(folder, query := " ".join(search or ()), limit, progress=progress)
    flights = [(each.log, each.contents or Contents()) for each in found]
    if as_json:
        listed = [
            log._asdict()
            | {"notes": [note.text for note in log.notes], "title": ", ".join(its.titles)}
            | {"trajectories": its.trajectories, "injections": its.injections}
            | {"rmse_m": its.rmse[0] if len(its.rmse) == 1 else None}
            | {"rmse_by_arm_m": dict(zip(its.arms, its.rmse, strict=True))}
            for log, its in flights
        ]
        print_json({"folder": folder, "logs": listed})
    elif not flights:
        console().print(
            plain(f"No log in {folder} has {query!r}." if query else f"There are no logs in {folder}.")
        )
    else:
        # Not a table, which would break a long name where it cannot be copied.
        console().print(plain(f"In {folder}:"))
        width = max(len(log.path.name) for log, _ in flights)
        for log, its in flights:
            length = "–" if log.duration is None else f"{log.duration:.0f} s"
            console().print(
                plain(f"{log.path.name:{width}}  {log.vehicle:13}  {length:>6}  {in_words(log.outcome)}")
            )
            for line in filter(None, (its.task, its.scores, *(note.text for note in log.notes))):
                console().print(f"    {plain(line)}")


def note(log: LogFile, text: Annotated[str, typer.Argument(help="What to note.")]) -> None:
    """Add a note to a flight. It is kept in a text file beside the log."""
    from gcs.logs.layout import read_layout
    from gcs.logs.notes import add_note

    read_layout(log, with_chunks=False)
    add_note(log, text)


def replay(
    log: LogFile,
    other: Annotated[
        Path | None, typer.Argument(metavar="[LOG2]", help="A second flight to overlay.")
    ] = None,
    check: Annotated[
        bool, typer.Option("--verify", help="Run the recorded inputs through the controller, and compare.")
    ] = False,
    assignments: Set = None,
    plugins: Plugin = None,
    as_json: Json = False,
) -> None:
    """Open a log in the window, or verify that it reproduces."""
    from gcs.plugins import load_plugins

    load_plugins(*plugins or ())
    if not check:
        if assignments or as_json:
            raise InputError("--set and --json go with --verify")
        from gcs.logs.layout import read_layout

        paths = [log] if other is None else [log, other]
        for path in paths:
            read_layout(path, with_chunks=False)
        from ui.window.launch import run_replay

        raise typer.Exit(run_replay(paths))
    if other is not None:
        raise InputError("--verify takes one log")

    from gcs import __version__
    from gcs.logs.reader import open_log
    from gcs.logs.verify import altered_plugins, verify
    from gcs.settings.store import parse_assignments

    opened = open_log(log)
    with redirect_stdout(sys.stderr):  # What a plugin prints must not spoil the JSON.
        result = verify(opened, parse_assignments(assignments or ()))
    if as_json:
        summary = {"verdict": result.verdict, "identical": result.identical}
        size = result.rounding.size if result.rounding else 0.0 if result.reproduced else None
        print_json(summary | {"largest_difference": size, **asdict(result), "damage": opened.damage})
    else:
        console().print(plain(result.describe()))
        if not result.reproduced and opened.version != __version__:
            console().print(plain(f"It was flown by l1gcs {opened.version}; this is {__version__}."))
    for plugin in altered_plugins(opened):
        text = f"l1gcs: {plugin.name} is not as it was in flight, when its SHA-256 was {plugin.sha256}."
        console(stderr=True).print(plain(text))
    _warn_of_damage(opened)
    if not result.reproduced:
        raise typer.Exit(FAILED)


def export(
    log: LogFile,
    out: Annotated[Path, typer.Option("--out", help="A .csv or .mat file; or .json, for the learnt model.")],
    force: Force = False,
    as_json: Json = False,
) -> None:
    """Write every tick of a log as CSV, or for MATLAB; or what the flight had learnt by its end."""
    from gcs.logs.export import export_log
    from gcs.logs.reader import open_log

    opened = open_log(log)
    if out.suffix.lower() == ".json":
        from gcs.models import save_model

        save_model(model := opened.model_at(), opened.setup.settings, out)
        _warn_of_damage(opened)
        if as_json:
            print_json({"out": out, "damage": opened.damage})
        elif model is not None:
            console().print(plain(f"Saved {model.describe()} to {out}"))
        return
    ticks = export_log(opened, out, force)
    _warn_of_damage(opened)
    if as_json:
        print_json({"out": out, "ticks": ticks, "damage": opened.damage})
    else:
        console().print(f"Wrote {ticks} ticks to {out}")


def report(
    files: Annotated[list[Path], typer.Argument(metavar="LOG...", help="One or more logs.")],
    out: Annotated[Path, typer.Option("--out", help="An .html file. Figures and tables go beside it.")],
    force: Force = False,
    as_json: Json = False,
) -> None:
    """Write a page of results. Its figures come as PDF and PNG too, and its tables as CSV and LaTeX."""
    from gcs.reports import write_report
    from gcs.reports.results import verdict

    written = write_report(files, out, force)
    for path, damage in written.damage.items():
        console(stderr=True).print(plain(f"l1gcs: {path}: {damage}"))
    if as_json:
        comparisons = [
            {
                "title": each.title,
                "arms": arms,
                "ratio": ratio and asdict(ratio),
                "verdict": verdict(each, arms[0]),
            }
            for each in written.comparisons
            for arms, ratio in each.ratios.items()
        ]
        found = {"comparisons": comparisons, "studies": [study.as_json() for study in written.studies]}
        print_json({"out": written.page, "folder": written.folder} | found)
    else:
        console().print(f"Wrote {written.page}, with figures and tables in {written.folder}")


def repair(
    log: LogFile,
    out: Annotated[Path | None, typer.Option("--out", help="By default LOG-repaired.mcap.")] = None,
    as_json: Json = False,
) -> None:
    """Make a valid copy of a cut or damaged log. It keeps all that can be read."""
    from gcs.logs.reader import open_log
    from gcs.logs.repair import repair_log

    opened = open_log(log)
    copy = repair_log(opened, out)
    if as_json:
        print_json({"out": copy, "duration_s": opened.duration, "damage": opened.damage})
    else:
        console().print(plain(opened.damage or "The log is not damaged."))
        console().print(f"Wrote {opened.duration:.2f} s of flight to {copy}")


def _warn_of_damage(log: Log) -> None:
    if log.damage:
        console(stderr=True).print(plain(f"l1gcs: {log.path}: {log.damage}"))
