"""TOML files, and checking what they hold against a model, with errors that a person can act on."""

import re
import tomllib
from collections.abc import Mapping
from pathlib import Path
from typing import Any, TypeVar

from pydantic import BaseModel, ValidationError

from gcs.errors import InputError
from gcs.files.keys import describe_fault, respelt
from gcs.files.text import read_text

MAX_BYTES = 256_000
MAX_DEPTH = 16

Model = TypeVar("Model", bound=BaseModel)

# The parser's time grows with the square of a dotted key's length, so these are refused before it runs.
_DEEP_KEY = re.compile(rf"""(?:^|[\[{{,])[ \t]*+(?:[\w"'-]++[ \t]*+\.[ \t]*+){{{MAX_DEPTH}}}""", re.MULTILINE)
_HINTS = (
    (r"^[^#]*\ufffd", "a character is not valid UTF-8; save the file as UTF-8"),
    (r"[“”„‘’«»]", 'use straight quotes ("), not curly ones'),
    (r"[−–]\s*\d", "use a plain hyphen (-) as the minus sign"),
    (r"[\xa0\u202f\u200b]", "the line has a non-breaking or invisible space; retype it"),
    (r"=\s*[-+]?\d+,\d", "write decimals with a point, not a comma"),
    (r"=\s*\[[^\"']*;", "separate the items of a list with commas, and write decimals with a point"),
    (r"[=\[,]\s*[-+]?\.\d|\d\.\s*(?:$|[,\]])", "a decimal point needs a digit on each side, as in 0.5"),
    (r"=\s*(?:True|False|TRUE|FALSE)\b", "write true and false in lower case"),
    (r'=\s*"[^"]*\\', "put text that has backslashes in single quotes"),
    (r"=\s*[-+]?[\d.]+\s*[A-Za-z°%/]+\s*$", "give the number without its unit"),
    (r"=\s*(?!true|false)[A-Za-z]", "put text in quotes"),
    (r"^\s*[\w.]+\s*:", "write key = value, with an equals sign"),
    (r"^\s*[^=\[\s\"'\d][^=]*$", "a title or a comment must start with #"),
)


def read_toml(path: Path | str) -> dict[str, Any]:
    text = read_text(path, MAX_BYTES, any_code_page=True)
    too_deep = InputError(f"{path}: nested more than the limit of {MAX_DEPTH} levels")
    if _DEEP_KEY.search(text):
        raise too_deep
    try:
        data = tomllib.loads(text)
    except RecursionError:
        raise too_deep from None
    except tomllib.TOMLDecodeError as error:
        raise _syntax_error(str(path), text, str(error)) from None
    except ValueError:
        raise InputError(f"{path}: a number has too many digits") from None
    if _deeper_than(data, MAX_DEPTH):
        raise too_deep
    if "\ufffd" in repr(data):
        read_text(path, MAX_BYTES)  # a legacy code page is harmless only in comments; this names the line
    return data


def validated(model_class: type[Model], data: Mapping[str, Any], source: str) -> Model:
    """Build the model, matching keys in any letter case. `source` says where the data came from."""
    tidy = respelt(model_class, data, source)
    try:
        return model_class.model_validate(tidy)
    except ValidationError as error:
        raise InputError(f"{source}: {describe_fault(model_class, tidy, error)}") from None


def _syntax_error(source: str, text: str, message: str) -> InputError:
    if re.search(r"(?m)^[\w\"'/.-]++:(?:\s|$)", text) and not re.search(r"(?m)^[\w\"'. \t-]++=|^\[", text):
        return InputError(f"{source}: this is YAML, but settings and cards are TOML; write key = value")
    lines = text.rstrip().split("\n")
    place = re.search(r"\(at line (\d+)", message)
    number = min(int(place[1]), len(lines)) if place else len(lines)
    line = lines[number - 1]
    cause = message.rpartition(" (at ")[0]
    if cause.startswith(("Cannot overwrite", "Cannot declare")):
        cause = "this is already set further up"
    else:
        cause = next((hint for pattern, hint in _HINTS if re.search(pattern, line[:200])), cause)
    return InputError(f"{source}, line {number}: cannot read {line.strip()[:60]!r}: {cause}")


def _deeper_than(value: object, levels: int) -> bool:
    if not isinstance(value, dict | list):
        return False
    children = value.values() if isinstance(value, dict) else value
    return levels == 0 or any(_deeper_than(child, levels - 1) for child in children)
