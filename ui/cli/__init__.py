"""The `l1gcs` command. Each command's module imports what is heavy only when it runs."""

import io
import sys

import typer

from gcs.errors import InputError
from ui.cli import bench, campaign, doctor, emulate, fly, identify, logs, margins, settings, tune, window
from ui.cli.options import BAD_INPUT

app = typer.Typer(add_completion=False, pretty_exceptions_enable=False, rich_markup_mode=None)
app.callback(invoke_without_command=True)(window.open_window)
app.command()(fly.fly)
app.command()(fly.compare)
app.command()(campaign.campaign)
app.command()(logs.logs)
app.command()(logs.note)
app.command()(logs.replay)
app.command()(logs.export)
app.command()(logs.report)
app.command()(logs.repair)
app.command()(identify.identify)
app.command()(tune.tune)
app.command()(margins.margins)
app.command()(settings.settings)
app.command()(emulate.emulate)
app.command()(doctor.doctor)
app.command()(bench.bench)


def main() -> None:
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="replace")  # σ̂ must not stop a run on a legacy code page.
    try:
        app(prog_name="l1gcs")
    except InputError as error:
        _refuse(str(error))
    except OSError as error:
        _refuse(f"{error.filename}: {error.strerror}" if error.filename else str(error))


def _refuse(message: str) -> None:
    print(f"l1gcs: {message}", file=sys.stderr)
    sys.exit(BAD_INPUT)
