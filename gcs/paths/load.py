"""From what the user gave (a shape's name, a file or expressions) to a path."""

import difflib
import os
from collections.abc import Callable, Mapping
from functools import partial
from pathlib import Path
from typing import Annotated, Any

from pydantic import AfterValidator, Field, StrictInt

from gcs.errors import InputError
from gcs.files.text import display_name
from gcs.files.toml import read_toml, validated
from gcs.paths.continuity import first_break, jump_at_lap
from gcs.paths.formulas import FormulaCurve
from gcs.paths.spec import SHAPES, Formulas, PathSpec, Placement, Reading
from gcs.settings.model import readable_format

PATH_FORMAT = 1


class _Options(Placement, Reading):
    pass


class _FormulaFile(Formulas, Placement):
    format: Annotated[StrictInt, AfterValidator(partial(readable_format, newest=PATH_FORMAT))] = PATH_FORMAT
    name: str = Field("", max_length=255)


def load_path(name_or_file: Path | str, *, tell: Callable[[str], object] = len, **placement: Any) -> PathSpec:
    """A built-in shape, a CSV file, or a TOML file of expressions. A `Path` is always a file.

    `placement` takes the fields of `Placement` and `Reading`; those that are None count as not given.
    `tell` hears how a file was read, and what in it was ignored, a sentence at a time.
    """
    given = {key: value for key, value in placement.items() if value is not None}
    options = validated(_Options, given, "trajectory")
    chosen = options.model_dump(include=set(Placement.model_fields), exclude_unset=True)
    shapes = {_letters(name): name for name in SHAPES}
    if isinstance(name_or_file, str) and (shape := shapes.get(_letters(name_or_file))):
        return PathSpec(shape=shape, **chosen)
    file = Path(os.path.expanduser(name_or_file))  # noqa: PTH111 (pathlib's raises on an unknown ~user)
    if isinstance(name_or_file, str) and (
        not name_or_file or (name_or_file == file.stem and not os.path.lexists(file))
    ):
        close = difflib.get_close_matches(_letters(name_or_file), shapes, n=1)
        advice = (
            f"did you mean {shapes[close[0]]}?" if close else f"give a file, or one of {', '.join(SHAPES)}"
        )
        raise InputError(f"no trajectory or file is called {name_or_file[:80]!r}; {advice}")
    if file.suffix.lower() == ".toml":
        return path_from_expressions(read_toml(file), str(file), tell=tell, **chosen)

    from gcs.paths.csv_file import read_csv_path  # brings in numpy

    pieces = read_csv_path(file, options, tell)
    return validated(PathSpec, chosen | {"shape": pieces, "name": display_name(file)}, str(file))


def path_from_expressions(
    keys: Mapping[str, Any], source: str, *, tell: Callable[[str], object] = len, **placement: Any
) -> PathSpec:
    """`keys` are those of a TOML path file, and `placement` overrides them. `source` names them in errors."""
    file = validated(_FormulaFile, keys, source)
    curve = FormulaCurve(file.x, file.y, file.altitude, file.yaw)
    if fault := first_break(curve.at, file.duration):
        raise InputError(f"{source}: {fault}")
    jump = jump_at_lap(curve.at(0.0), curve.at(file.duration))
    if file.periodic and jump:
        raise InputError(f"{source}: periodic = true, but from the end back to the start {jump}")
    periodic = file.periodic if "periodic" in file.model_fields_set else not jump
    shape = Formulas.model_validate(
        file.model_dump(include=set(Formulas.model_fields)) | {"periodic": periodic}
    )
    tell(f"Read {display_name(source)} as expressions of time, in m, s and rad.")
    tell("Frame: x north, y east, altitude up and yaw clockwise.")
    own = file.model_dump(include=set(Placement.model_fields))
    return validated(
        PathSpec, own | placement | {"shape": shape, "name": file.name or display_name(source)}, source
    )


def _letters(name: str) -> str:
    return name.lower().replace("-", "").replace("_", "").replace(" ", "")
