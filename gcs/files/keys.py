"""Matching the keys that people type to a model's fields, and saying what is wrong when they do not fit."""

import difflib
from collections.abc import Iterator, Mapping, Sequence
from types import UnionType
from typing import Annotated, Any, Literal, Union, get_args, get_origin

from pydantic import BaseModel, ValidationError
from pydantic_core import ErrorDetails

from gcs.errors import InputError

_Location = tuple[str | int, ...]

# Pydantic speaks of Python's types; the user wrote TOML.
_CAUSES = {
    "float_type": "should be a number",
    "int_type": "should be a whole number",
    "bool_type": "should be true or false",
    "bool_parsing": "should be true or false",
    "string_type": "should be text, in quotes",
    "tuple_type": "should be a list in square brackets",
    "list_type": "should be a list in square brackets",
    "model_type": "should be a section with keys of its own",
    "dict_type": "should be a section with keys of its own",
}


def respelt(annotation: Any, value: Any, source: str, location: _Location = ()) -> Any:
    """`value`, with its keys and named choices spelt as the annotation spells them."""
    if isinstance(value, str):
        kinds = list(_alternatives(annotation))
        choices = [choice for kind in kinds if get_origin(kind) is Literal for choice in get_args(kind)]
        return value if str in kinds else _spelling(value, [c for c in choices if isinstance(c, str)])
    if isinstance(value, list | tuple):
        items = [respelt(_inside(annotation, i), v, source, (*location, i)) for i, v in enumerate(value)]
        return items if isinstance(value, list) else tuple(items)
    if not isinstance(value, Mapping):
        return value
    tidy = {}
    for key, item in value.items():
        name = _spelling(key, list(_fields(annotation))) if isinstance(key, str) else key
        if name in tidy:
            raise InputError(f"{source}: {_dotted((*location, name))} is given twice, in different spellings")
        tidy[name] = respelt(_inside(annotation, name), item, source, (*location, name))
    return tidy


def describe_fault(model_class: type[BaseModel], data: Any, error: ValidationError) -> str:
    """The most telling of a validation's faults, as a dotted key, its value and the cause."""

    def rank(fault: ErrorDetails) -> tuple[bool, int]:
        # A misspelt key also makes the right one missing; of a union's tries, the deepest got furthest.
        return fault["type"] != "extra_forbidden", -len(_locate(data, fault)[0])

    fault = min(error.errors(include_url=False), key=rank)
    location, value = _locate(data, fault)
    if fault["type"] == "extra_forbidden":
        return f"unknown key {_dotted(location)[:80]}; {_advice(model_class, location)}"
    cause = _CAUSES.get(fault["type"]) or fault["msg"].removeprefix("Value error, ").removeprefix("Input ")
    if fault["type"] == "missing":
        if isinstance(value, Mapping):
            return f"{_dotted((*location, fault['loc'][-1]))} is missing"
        cause = "the list has too few items"
    elif fault["type"] == "too_long" and isinstance(value, list | tuple):
        cause = f"the list should have at most {fault['ctx']['max_length']} items"
    if not location:
        return cause
    if isinstance(value, Mapping) or (isinstance(value, str) and repr(value) in cause):
        return f"{_dotted(location)}: {cause}"
    shown = str(value).lower() if isinstance(value, bool) else repr(value)
    return f"{_dotted(location)} = {shown if len(shown) <= 60 else shown[:57] + '...'}: {cause}"


def _locate(data: Any, fault: ErrorDetails) -> tuple[_Location, Any]:
    """Follow a fault into the data, dropping the labels that pydantic adds for the members of a union."""
    location: list[str | int] = []
    for step in fault["loc"]:
        in_list = isinstance(data, list | tuple) and isinstance(step, int) and step < len(data)
        if in_list or (isinstance(data, Mapping) and step in data):
            location.append(step)
            data = data[step]
    return tuple(location), data


def _advice(model_class: type[BaseModel], location: _Location) -> str:
    section, key = location[:-1], _folded(str(location[-1]))
    annotation: Any = model_class
    for step in section:
        annotation = _inside(annotation, step)
    nearby = {_folded(name): _dotted((*section, name)) for name in _fields(annotation)}
    anywhere: dict[str, list[str]] = {}
    for place in _all_keys(model_class, ()):
        anywhere.setdefault(_folded(place[-1]), []).append(".".join(place))
    for cutoff in (0.85, 0.6):
        if close := difflib.get_close_matches(key[:80], nearby, 1, cutoff):
            return f"did you mean {nearby[close[0]]}?"
        if close := difflib.get_close_matches(key[:80], anywhere, 1, max(cutoff, 0.75)):
            return f"did you mean {' or '.join(anywhere[close[0]][:3])}?"
    return f"the keys here are {', '.join(_fields(annotation))}"


def _all_keys(annotation: Any, section: tuple[str, ...]) -> Iterator[tuple[str, ...]]:
    for name, inner in (_fields(annotation) or _fields(_inside(annotation, 0))).items():
        yield (*section, name)
        if len(section) < 4:  # a model may contain itself
            yield from _all_keys(inner, (*section, name))


def _alternatives(annotation: Any) -> Iterator[Any]:
    if get_origin(annotation) is Annotated:
        yield from _alternatives(get_args(annotation)[0])
    elif get_origin(annotation) in (Union, UnionType):
        for member in get_args(annotation):
            yield from _alternatives(member)
    else:
        yield annotation


def _fields(annotation: Any) -> dict[str, Any]:
    return {
        field.alias or name: field.annotation
        for kind in _alternatives(annotation)
        if isinstance(kind, type) and issubclass(kind, BaseModel)
        for name, field in kind.model_fields.items()
    }


def _inside(annotation: Any, step: str | int) -> Any:
    """The annotation of a model's field, or of a container's item; None where there is no telling."""
    if isinstance(step, str) and step in (fields := _fields(annotation)):
        return fields[step]
    for kind in _alternatives(annotation):
        origin, arguments = get_origin(kind), [a for a in get_args(kind) if a is not Ellipsis]
        if isinstance(origin, type) and arguments:
            if isinstance(step, int) and issubclass(origin, Sequence):
                return arguments[min(step, len(arguments) - 1)]
            if isinstance(step, str) and issubclass(origin, Mapping):
                return arguments[-1]
    return None


def _folded(name: str) -> str:
    return name.strip().casefold().replace("-", "_").replace(" ", "_")


def _spelling(typed: str, known: list[str]) -> str:
    return typed if typed in known else next((k for k in known if _folded(k) == _folded(typed)), typed)


def _dotted(location: _Location) -> str:
    """Items are counted from 1, as people count them."""
    return "".join(f"[{s + 1}]" if isinstance(s, int) else f".{s}" for s in location).removeprefix(".")
