"""The commands. Each one's module imports what is heavy only when it runs."""

import typer

from ui.cli import (
    bench,
    campaign,
    doctor,
    emulate,
    fly,
    identify,
    land,
    logs,
    margins,
    settings,
    study,
    tune,
    window,
)
from ui.cli.listing import Command, Group

app = typer.Typer(cls=Group, add_completion=False, pretty_exceptions_enable=False, rich_markup_mode=None)
app.callback(invoke_without_command=True)(window.open_window)
for command in (
    *(fly.fly, fly.compare, study.study, land.land, campaign.campaign),
    *(logs.logs, logs.note, logs.replay, logs.export, logs.report, logs.repair),
    *(identify.identify, tune.tune, margins.margins),
    *(settings.settings, emulate.emulate, doctor.doctor, bench.bench),
):
    app.command(cls=Command)(command)
