"""`l1gcs doctor`."""

import typer

from ui.cli import options as o

_STYLES = {"ok": "green", "warning": "yellow", "failed": "bold red", "skipped": "dim"}


def doctor(
    vehicle: o.Vehicle = None,
    config: o.Config = None,
    assignments: o.Set = None,
    plugins: o.Plugin = None,
    as_json: o.Json = False,
) -> None:
    """Check libraries, Bluetooth and timer quality. With a real vehicle's profile (--config), try its links too."""
    from gcs.doctor import examine

    findings, say = [], o.console().print
    settings = o.Choices(vehicle, None, config, assignments, plugins=plugins).settings()
    for finding in examine(settings, dial=config is not None):
        findings.append(finding)
        if not as_json:
            say(f"{finding.verdict:8}", style=_STYLES[finding.verdict], end="")
            say(f"{finding.name:11}{finding.detail}" + (f"\n{'':19}{finding.fix}" if finding.fix else ""))
    healthy = all(finding.verdict != "failed" for finding in findings)
    if as_json:
        o.print_json({"ok": healthy, "checks": [finding._asdict() for finding in findings]})
    if not healthy:
        raise typer.Exit(o.FAILED)
