"""A table's columns by their meaning and in SI, with an account of what was read and what was left out."""

import difflib
import re
from collections.abc import Collection, Sequence
from typing import Literal, TypeAlias

import numpy as np
from numpy.typing import NDArray

from gcs.errors import InputError
from gcs.files import cells, remarks
from gcs.files.headings import QUATERNION, Unit, folded, heading_of, in_context, is_time_unit, units_of
from gcs.files.no_header import implied_headings
from gcs.files.tables import Table, lines_listed, listed

Array: TypeAlias = NDArray[np.float64]
Frame: TypeAlias = Literal["z-up", "ned"]

COMPASS = ("north", "east", "down", "altitude")
FARTHEST = 20.0  # m; a position beyond it that has no unit is unlikely to be in metres

_AXES = (("x", "north"), ("y", "east"), ("z", "down", "altitude"))
_LARGEST = 1e12  # leaves room for Unix times, and keeps sums of powers finite
_UNIX_UNITS = ((1e17, "ns"), (1e14, "us"), (1e11, "ms"))  # Each is 1973, and in any longer unit is past 5000.
_ROW_NUMBERS = re.compile(r"#|i|k|n|no|nr|num(ber)?|idx|index|row|seq|subframe|(way)?point|wp")
_PERHAPS_ROW_NUMBERS = re.compile(r"|(unnamed|level)\d+|step|frame|sample")
_DESCRIPTIONS = re.compile(r"units?|frame(id)?")  # columns of text that describe the others
_COLOURS = re.compile(r"red|green|blue|[rgb]|colou?r")


class Columns:
    """`wanted` are the reader's own names. Where several columns mean one of them, that spelling wins."""

    def __init__(self, table: Table, wanted: Collection[str], implied: Sequence[Sequence[str]] = ()) -> None:
        """`implied` are the layouts that need no header."""
        self.table = table
        self.headings = tuple(in_context(table.layout.headings)) or implied_headings(table, implied)
        self.remarks = table.layout.remarks + [
            (table.line(row), table.row(row)[index])
            for index, row in table.texts.items()
            if _DESCRIPTIONS.fullmatch(self.headings[index].name)
        ]
        self._read: dict[int, str] = {}  # by column: its unit, in words
        self._reasons: dict[int, str] = {}  # for which columns were left out
        self._found: dict[str, int] = {}
        self._rivals: dict[int, int] = {}  # by column: the one that is read in its place
        for name in wanted:
            meaning = heading_of(name).meaning
            places = [index for index, each in enumerate(self.headings) if each.meaning == meaning]
            exact = [index for index in places if self.headings[index].name == folded(name)]
            exact = exact or [index for index in places if self.headings[index].name == folded(meaning)]
            if len(chosen := exact or list(filter(self._has_numbers, places)) or places) > 1:
                raise self._twice(chosen)
            if chosen:
                self._found[meaning] = chosen[0]
                self._rivals |= {index: chosen[0] for index in places if index != chosen[0]}
        for names, read in zip(_AXES, self.position_names(), strict=True):
            for name in filter(self.__contains__, set(names) - {read}):
                self._rivals[self._found.pop(name)] = self._found[read]
        self._check_spelling([heading_of(name).meaning for name in wanted])

    def __contains__(self, meaning: str) -> bool:
        return meaning in self._found

    def require(self, meanings: Sequence[str], advice: str) -> None:
        if missing := [each for each in meanings if each not in self]:
            found = listed([heading.text for heading in self.headings if heading.text])
            raise self.header_error(f"the header lacks {listed(missing)}; it has {found}. {advice}")

    def text(self, meaning: str) -> str:
        return self.headings[self._found[meaning]].text[:40]

    def cell(self, meaning: str, row: int) -> str:
        return self.table.row(row)[self._found[meaning]]

    def names(self, meaning: str) -> list[str]:
        """For a column that names things, by words or by numbers."""
        if self._found[meaning] not in self.table.texts:
            return [f"{value:.12g}" for value in self.values(meaning).tolist()]
        self._read[self._found[meaning]] = ""
        return [self.cell(meaning, row) for row in range(len(self.table))]

    def has_unit(self, meaning: str) -> bool:
        """Whether the file gives one, in the heading, a row of units or the cells."""
        index = self._found[meaning]
        return bool(self.headings[index].unit) or index in self.table.texts

    def values(self, meaning: str, *, allow_gaps: bool = False) -> Array:
        """In SI. All finite, except that `allow_gaps` gives NaN for empty cells."""
        index, table, name = self._found[meaning], self.table, self.text(meaning)
        values, spelt, remark = table.values[:, index], self.headings[index].unit, ""
        if index in table.texts:
            values, spelt, remark = self._from_text(meaning, index)
        elif meaning == "t" and not spelt:
            spelt = next((unit for least, unit in _UNIX_UNITS if least <= values[0] < 100 * least), "")
            remark = spelt and f"{spelt} since 1970"
            # cflib's Timestamp counts whole ms from power-on, in steps of 10 or more.
            ticks = values[0] < 1e9 and not (values % 1).any() and np.ptp(values) > 9 * (len(values) - 1)
            if ticks and name.lower() == "timestamp" and any(each.crazyflie for each in self.headings):
                spelt = "ms"
        if meaning == "pitch" and self.headings[index].crazyflie:
            values, remark = -values, f"{spelt}, nose up"  # against the right-hand rule
        unit = self._unit(meaning, spelt)
        if (
            not spelt
            and np.nan_to_num(values).any()
            and (said := remarks.unit_named(self.remarks, unit.symbol))
        ):
            first = f"Head it {name}[{said[1]}]" if folded(said[1]) in units_of(meaning) else "Convert it"
            raise InputError(
                f"{table.source}, line {said[0]}: this line speaks of {said[1]}, but column {name} has no unit. "
                f"{first}, or else head it {name}[{unit.symbol}], and the others likewise"
            )
        self._read[index] = remark or (unit.symbol and unit.symbol + ("" if spelt else " (assumed)"))
        if not allow_gaps and (gaps := np.isnan(values)).any():
            raise table.error(int(gaps.argmax()), f"column {name} has no value")
        if (huge := np.abs(values) > _LARGEST / unit.factor).any():
            raise table.error(int(huge.argmax()), f"{name} = {values[huge][0]:g} is too large")
        return values * unit.factor

    def stacked(self, meanings: Sequence[str], absent: float = 0.0, *, allow_gaps: bool = False) -> Array:
        """Side by side, with `absent` for those that the file lacks."""
        blank = np.full(len(self.table), absent)
        return np.column_stack(
            [self.values(each, allow_gaps=allow_gaps) if each in self else blank for each in meanings]
        )

    def position_names(self) -> list[str]:
        """x, y and z, or the compass names that stand in for them."""
        return [next((each for each in names if each in self), names[0]) for names in _AXES]

    def frame(self, usual: Frame) -> Frame:
        """A column called east or down settles it."""
        return "ned" if {"east", "down"} & set(self.position_names()) else usual

    def signs(self, usual: Frame) -> Array:
        """From the file's three axes to NED."""
        vertical = self.position_names()[2]
        up = vertical == "altitude" or (vertical == "z" and usual == "z-up")
        return np.array([1.0, -1.0 if self.frame(usual) == "z-up" else 1.0, -1.0 if up else 1.0])

    def turn_sign(self, usual: Frame) -> float:
        """From the file's yaw to clockwise."""
        east_first = "east" in self and "north" in self and self._found["east"] < self._found["north"]
        attitude = [name for name in ("yaw", "qw") if name in self and self.text(name).lower()[0] != "h"]
        if east_first and attitude and self.signs(usual)[2] < 0:
            raise self.header_error(
                "with east, north and up, yaw may count from east or from north. If it is anticlockwise from "
                "east, head the columns x, y, z; if it is clockwise from north, head it heading"
            )
        return float(self.signs(usual)[1])

    def positions(self, usual: Frame) -> Array:
        """In NED, with NaN in gaps."""
        names = self.position_names()
        positions = self.stacked(names, allow_gaps=True)
        units = [self.headings[self._found[name]].unit for name in names]
        for name, values in zip(names, positions.T, strict=True):
            if any(units) and not self.has_unit(name) and (np.abs(values) > FARTHEST).any():
                raise self.header_error(
                    f"column {self.text(name)} has no unit, and reaches {np.nanmax(np.abs(values)):g}. "
                    f"Is it in {max(units)} too? Give each column its unit"
                )
        return positions * self.signs(usual)

    def describe_frame(self, usual: Frame) -> str:
        names, (_, east, down) = self.position_names(), self.signs(usual) > 0
        ways = ("north", "east" if east else "west", "down" if down else "up")
        axes = ", ".join(
            way if name == way else f"{name} {way}" for name, way in zip(names, ways, strict=True)
        )
        frame = f"{self.frame(usual)}, with " if east == down else ""
        return f"Frame: {frame}{axes} and yaw {'clockwise' if east else 'anticlockwise'}."

    def quaternions(self) -> Array:
        """w, x, y, z in the file's frame, of unit length. A row is NaN where it is blank or all zeros."""
        values = self.stacked(QUATERNION, allow_gaps=True)
        values[~np.nan_to_num(values).any(axis=1)] = np.nan
        self.refuse_partial_rows(values, QUATERNION)
        lengths = np.linalg.norm(values, axis=1)
        if (wrong := np.abs(lengths - 1) > 0.01).any():
            raise self.table.error(
                int(wrong.argmax()), f"the quaternion's length is {lengths[wrong][0]:.3g}, not 1"
            )
        return np.asarray(values / lengths[:, None])

    def refuse_partial_rows(self, values: Array, meanings: Sequence[str]) -> None:
        gaps = np.isnan(values)
        if (partial := gaps.any(axis=1) & ~gaps.all(axis=1)).any():
            row = int(partial.argmax())
            raise self.table.error(row, f"column {self.text(meanings[gaps[row].argmax()])} has no value")

    def leave_out(self, meanings: Sequence[str], reason: str) -> None:
        """A fault in them is still one."""
        for meaning in filter(self.__contains__, meanings):
            self.values(meaning, allow_gaps=True)
            self.ignore(meaning, reason)

    def ignore(self, meaning: str, reason: str) -> None:
        self._read.pop(self._found[meaning], None)
        self._reasons[self._found[meaning]] = reason

    def refuse_rivals(self) -> None:
        """For where a second column of numbers for one quantity cannot be passed over."""
        for index, chosen in self._rivals.items():
            if self._has_numbers(index):
                raise self._twice(sorted((chosen, index)))

    def could_be_time(self, index: int) -> bool:
        values = self.table.values[:, index]
        return bool((np.diff(values) > 0).all()) or self._holds_times(index)

    def unknown(self) -> list[int]:
        """Columns of numbers or times whose names say nothing, not even that they do not matter."""
        return [
            index
            for index, heading in enumerate(self.headings)
            if not (heading.meaning or self._reason(index))
            and (self._has_numbers(index) or self._holds_times(index))
        ]

    def label(self, index: int) -> str:
        return self.headings[index].text[:40] or str(index + 1)

    def header_error(self, cause: str) -> InputError:
        return InputError(
            f"{self.table.source}, line {self.table.layout.header_line or self.table.line(0)}: {cause}"
        )

    def account(self) -> list[str]:
        """Sentences on the units, and on every column and line that was not used."""
        by_unit: dict[str, list[str]] = {}
        by_reason: dict[str, list[str]] = {}
        for index, heading in enumerate(self.headings):
            if index in self._read:
                name = heading.meaning if heading.meaning == heading.name else heading.text[:30]
                name += f" as {heading.meaning}" * (heading.meaning not in (heading.name, heading.text))
                by_unit.setdefault(self._read[index], []).append(
                    "coefficients" if "^" in heading.meaning else name
                )
            elif heading.text or self._has_numbers(index) or index in self.table.texts:
                by_reason.setdefault(self._reason(index), []).append(self.label(index))
        units = "; ".join(
            listed(list(dict.fromkeys(names))) + (unit and f" in {unit}") for unit, names in by_unit.items()
        )
        sentences = [f"Columns{'' if self.table.layout.headings else ', with no header'}: {units}."]
        for reason, names in by_reason.items():
            sentences.append(
                f"Ignored column{'s' * (len(names) > 1)} {listed(names, 24)}{reason and f' ({reason})'}."
            )
        for kind, numbers in self.table.layout.skipped.items():
            sentences.append(f"Ignored on {lines_listed(sorted(set(numbers)))}: {kind}.")
        return sentences

    def _twice(self, places: Sequence[int]) -> InputError:
        texts = " and ".join(repr(self.label(index)) for index in places[:2])
        return self.header_error(
            f"more than one column gives {self.headings[places[0]].meaning}: {texts}; keep one"
        )

    def _holds_times(self, index: int) -> bool:
        first, last = (self.table.row(row)[index] for row in (0, -1))
        return all(
            cells.is_like_time(cell) or is_time_unit(cells.with_unit(cell)[1]) for cell in (first, last)
        )

    def _has_numbers(self, index: int) -> bool:
        return not np.isnan(self.table.values[:, index]).all()

    def _reason(self, index: int) -> str:
        name, values = self.headings[index].name, self.table.values[:, index]
        counts = values[0] in (0, 1) and bool((np.diff(values) == 1).all())
        if index in self._rivals:
            return f"{self.label(self._rivals[index])} is read instead"
        # An index of times is written 0.0, 1.0, and so on.
        if _ROW_NUMBERS.fullmatch(name) or (
            counts and _PERHAPS_ROW_NUMBERS.fullmatch(name) and self.table.row(0)[index].isdigit()
        ):
            return "row numbers"
        return "colours" if _COLOURS.fullmatch(name) else self._reasons.get(index, "")

    def _check_spelling(self, meanings: list[str]) -> None:
        """A slip of one letter in a name must not turn its column into notes."""
        missing = {
            folded(each): each for each in meanings if each not in self and each.isalpha() and len(each) > 2
        }
        missing |= {"time": "time"} if "t" not in self else {}
        for index in self.unknown():
            name = self.headings[index].name
            if "t" in self and is_time_unit(name) and is_time_unit(self.text("t")):
                raise self.header_error(
                    f"the time is split between {self.text('t')!r} and {self.label(index)!r}; add them up in a column t"
                )
            if heading_of(name.removesuffix("0") + "1").meaning in self and name.endswith("0"):
                raise self.header_error(
                    f"column {self.label(index)!r} counts axes from 0; name them by x, y and z"
                )
            for close in difflib.get_close_matches(name, missing, cutoff=0.74):
                slip = sorted(name) == sorted(close) or (len(name) != len(close) and set(name) == set(close))
                if slip or name == close + "s":
                    raise self.header_error(
                        f"unknown column {self.label(index)!r}; did you mean {missing[close]}?"
                    )

    def _unit(self, meaning: str, spelt: str) -> Unit:
        units = units_of(meaning)
        if not spelt:
            return next(iter(units.values()), Unit("", 1.0))
        if folded(spelt) not in units:
            symbols = ", ".join(dict.fromkeys(unit.symbol for unit in units.values()))
            advice = f"use one of {symbols}" if units else "give it in SI, with no unit"
            raise self.header_error(f"column {self.text(meaning)} has the unit {spelt[:20]!r}; {advice}")
        return units[folded(spelt)]

    def _from_text(self, meaning: str, index: int) -> tuple[Array, str, str]:
        """Clock times, or numbers that each carry the same unit: the values, that unit, and a remark."""
        table, first = self.table, self.table.texts[index]
        example, remark = table.row(first)[index], ""
        clock, unit = meaning == "t" and cells.is_clock_time(example), cells.with_unit(example)[1]
        stated = self.headings[index].unit or unit
        units = units_of(meaning)
        if not clock and (folded(unit) not in units or units[folded(unit)] != units.get(folded(stated))):
            fault = f"holds {example[:40]!r}, which is not a finite number{cells.advice_on(example)}"
            raise table.error(first, f"column {self.text(meaning)} {fault}")
        texts = [table.row(row)[index] for row in range(len(table))]
        if clock:
            values, unit = list(cells.clock_seconds(texts)), "s"
            remark = f"clock time ({cells.clock_form(example)})"
        else:
            values = [value if each == unit else np.nan for value, each in map(cells.with_unit, texts)]
        for row, (text, value) in enumerate(zip(texts, values, strict=True)):
            if not np.isfinite(value) and text.lower() not in cells.GAPS:
                raise table.error(
                    row,
                    f"column {self.text(meaning)} holds {text[:40]!r}, but {example[:40]!r} on line "
                    f"{table.line(first)}; write them all one way",
                )
        return np.array(values), unit, remark
