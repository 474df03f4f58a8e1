"""`l1gcs settings`."""

from ui.cli import options as o


def settings(
    vehicle: o.Vehicle = None,
    controller: o.Controller = None,
    config: o.Config = None,
    assignments: o.Set = None,
    seed: o.Seed = None,
    as_json: o.Json = False,
) -> None:
    """Print every setting, with its meaning and range. It is a file that --config reads."""
    from gcs.settings.store import annotated_toml

    chosen = o.settings_from(vehicle, controller, config, assignments, seed)
    if as_json:
        o.print_json(chosen.model_dump())
    else:
        print(annotated_toml(chosen))
