"""What the columns of a path's CSV file mean, and their conversion to NED and SI."""

import difflib
import math
import re
from typing import Literal, TypeAlias

import numpy as np
from numpy.typing import NDArray

from gcs.errors import InputError
from gcs.files.tables import Table

Array: TypeAlias = NDArray[np.float64]

AXES = ("x", "y", "z", "yaw")
COEFFICIENTS = tuple(tuple(f"{axis}^{power}" for power in range(8)) for axis in AXES)
POLYNOMIAL = ("duration", *(name for axis in COEFFICIENTS for name in axis))
RATES = tuple(tuple(order + axis for axis in "xyz") for order in ("vel", "acc", "jerk", "snap"))
_RATE_NAMES = tuple(name for order in RATES for name in order)
_POINTS = ("id", "t", *AXES, *_RATE_NAMES)

_SYNONYMS = {"time": "t", "posx": "x", "posy": "y", "posz": "z"}
_NAME_AND_UNIT = re.compile(r"(.+?)[\[(](.*)[\])]")
_LENGTHS = {"m": 1.0, "cm": 0.01, "mm": 0.001}
_TIMES = {"s": 1.0, "sec": 1.0, "ms": 0.001}
_ANGLES = {"rad": 1.0, "deg": math.pi / 180, "°": math.pi / 180}
_UNITS = {"x": _LENGTHS, "y": _LENGTHS, "z": _LENGTHS, "t": _TIMES, "duration": _TIMES, "yaw": _ANGLES}
_LARGEST = 1e12  # leaves room for Unix times, and keeps sums of powers finite


class Columns:
    """A table's columns by their meaning. An unknown layout is refused: its frame is unknown too."""

    def __init__(self, table: Table, frame: Literal["z-up", "ned"]) -> None:
        self.table = table
        self._z_up = frame == "z-up"
        self._found: dict[str, tuple[int, float]] = {}  # meaning: index, factor to SI
        for index, heading in enumerate(table.names or self._implied_names()):
            self._add(index, heading)
        self.polynomial = any(name in POLYNOMIAL for name in self._found)
        known = POLYNOMIAL if self.polynomial else _POINTS
        for name, (index, _) in self._found.items():
            if name not in known and table.has_numbers(index):
                close = difflib.get_close_matches(name, known, n=1)
                advice = (
                    f"did you mean {close[0]}?"
                    if close
                    else "expected x,y,z with t, yaw or id, or polynomials"
                )
                raise self._header_error(f"unknown column {name[:40]!r}; {advice}")
        needed = POLYNOMIAL if self.polynomial else AXES[:3]
        if any(name in self for name in _RATE_NAMES):
            needed = ("t", *AXES[:3], *_RATE_NAMES)
        if missing := [name for name in needed if name not in self]:
            raise self._header_error(f"the header lacks {', '.join(missing)}")

    def __contains__(self, name: str) -> bool:
        return name in self._found

    def __getitem__(self, name: str) -> Array:
        index, factor = self._found[name]
        values = self.table.column(index)
        if (huge := np.abs(values) * factor > _LARGEST).any():
            raise self.table.error(int(huge.argmax()), f"{name} = {values[huge][0]:g} is too large")
        # A half turn about x takes a right-handed z-up frame to NED.
        flipped = self._z_up and name.partition("^")[0].endswith(("y", "z", "yaw"))
        return values * (-factor if flipped else factor)

    def stacked(self, names: tuple[str, ...]) -> Array:
        """Side by side, with zeros for those that the file lacks."""
        return np.column_stack([self[name] if name in self else np.zeros(len(self.table)) for name in names])

    def _implied_names(self) -> tuple[str, ...]:
        for names in (AXES[:3], POLYNOMIAL):
            if self.table.width == len(names):
                return names
        raise self.table.error(
            0,
            f"{self.table.width} columns and no header; only x,y,z can do without one. "
            "Add a line such as t,x,y,z,yaw (decimal commas need semicolons between values)",
        )

    def _add(self, index: int, heading: str) -> None:
        name, unit = match.groups() if (match := _NAME_AND_UNIT.fullmatch(heading)) else (heading, "")
        name = _SYNONYMS.get(name, name)
        units = _UNITS.get(name, {})
        if name in self._found:
            raise self._header_error(f"more than one column gives {name!r}")
        if unit and unit not in units and name in (*POLYNOMIAL, *_POINTS):
            advice = f"use {', '.join(units)}" if units else "give it in SI, with no unit"
            raise self._header_error(f"column {name} has the unit {unit[:20]!r}; {advice}")
        self._found[name] = index, units.get(unit, 1.0)

    def _header_error(self, cause: str) -> InputError:
        return InputError(f"{self.table.source}, line {self.table.header_line}: {cause}")
