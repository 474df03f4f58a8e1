"""`l1gcs settings`."""

from ui.cli import options as o
from ui.cli.groups import with_groups


@with_groups
def settings(choices: o.Choices, as_json: o.Json = False) -> None:
    """Print every setting, with its meaning and range. It is a file that --config reads."""
    from gcs.settings.store import annotated_toml

    chosen = choices.settings()
    if as_json:
        o.print_json(chosen.model_dump())
    else:
        print(annotated_toml(chosen))
