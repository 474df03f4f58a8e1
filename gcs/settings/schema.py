"""The fields of a group of gains, a plugin's too, as its JSON schema describes them."""

import math
from collections.abc import Iterator
from typing import Any

from controllers.parameters import Parameters

Schema = dict[str, Any]
_SIMPLE = ("number", "integer", "boolean", "string")


def fields_of(model: type[Parameters], section: str) -> Iterator[tuple[str, Schema]]:
    """Each simple value, and each tuple of them, by dotted key."""
    root = model.model_json_schema()

    def inside(schema: Schema, prefix: str) -> Iterator[tuple[str, Schema]]:
        for name, entry in schema["properties"].items():
            if reference := entry.get("allOf", [entry])[0].get("$ref"):
                entry = root["$defs"][reference.rpartition("/")[2]] | entry
            if "properties" in entry:
                yield from inside(entry, f"{prefix}.{name}")
            elif all(part.get("type") in _SIMPLE for part in entry.get("prefixItems", [entry])):
                yield f"{prefix}.{name}", {"description": name} | entry

    return inside(root, section)


def limits_of(number: Schema) -> tuple[float, float]:
    ends = {"minimum": -math.inf, "maximum": math.inf} | number
    return ends.get("exclusiveMinimum", ends["minimum"]), ends.get("exclusiveMaximum", ends["maximum"])
