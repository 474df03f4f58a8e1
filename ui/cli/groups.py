"""Lets commands share a list of options: a dataclass declares it, and each command takes one of those."""

import dataclasses
import functools
import inspect
from collections.abc import Callable
from typing import Any, get_type_hints


def with_groups(command: Callable[..., None]) -> Callable[..., None]:
    """Typer sees each field of a dataclass parameter as an option, and `command` gets the dataclass filled in."""
    groups: dict[str, Any] = {}
    offered: list[inspect.Parameter] = []
    for parameter in _parameters(command):
        if dataclasses.is_dataclass(group := parameter.annotation) and isinstance(group, type):
            groups[parameter.name] = group
            offered += _parameters(group)
        else:
            offered.append(parameter)

    @functools.wraps(command)
    def run(**given: Any) -> None:
        filled = {
            name: group(**{field.name: given.pop(field.name) for field in dataclasses.fields(group)})
            for name, group in groups.items()
        }
        command(**given, **filled)

    # Typer reads both, and which of them it believes depends on its version.
    run.__signature__ = inspect.Signature(offered)  # type: ignore[attr-defined]
    run.__annotations__ = {parameter.name: parameter.annotation for parameter in offered}
    return run


def _parameters(source: Callable[..., Any]) -> list[inspect.Parameter]:
    hints = get_type_hints(source, include_extras=True)
    return [
        parameter.replace(kind=parameter.KEYWORD_ONLY, annotation=hints[name])
        for name, parameter in inspect.signature(source).parameters.items()
    ]
