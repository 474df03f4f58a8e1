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
    tune,
    window,
)

app = typer.Typer(add_completion=False, pretty_exceptions_enable=False, rich_markup_mode=None)
app.callback(invoke_without_command=True)(window.open_window)
app.command()(fly.fly)
app.command()(fly.compare)
app.command()(land.land)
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
