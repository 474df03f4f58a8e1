"""Finding the table in a text file: its separator, its header and units, its rows, and what is none of these."""

import csv
import re
import statistics
from dataclasses import dataclass, field

from gcs.errors import InputError
from gcs.files.cells import GAPS, NUMBER, is_value
from gcs.files.headings import Heading, folded, heading_of, is_unit, stated_unit, units_of

Line = tuple[int, str]  # its number, from 1, and its text

LINES_TO_SNIFF = 100  # titles and the header must end within these, not counting comments
_COMMENTS_TO_SNIFF = 200  # of the comments above the numbers, only the last are searched for a header

TRANSPOSED = (
    "the table seems transposed, with a signal in each row; save it with a point in each row "
    "(A.' in MATLAB, a.T in numpy or pandas)"
)

_SEPARATORS = (";", "\t", ",", "|", " ")
_DECLARED_SEPARATOR = re.compile(r'"?sep=(.)"?[,;\t ]*', re.IGNORECASE)
_NOT_AN_ERROR = r"(?![A-ZÄÖÜ¡¿/0]+[!?]|N/?[AVD]\b|#+(?:[,;\t]|$))"  # as a spreadsheet's #DIV/0! is
_COMMENT = re.compile(rf'\s*+"?(?:#{_NOT_AN_ERROR}#*|#+\s*$|%+|//+|```\w*)')
_TRAILING_COMMENT = re.compile(rf"(?<!#)#{_NOT_AN_ERROR}|(?<=\s)%|//")
_EVERYDAY = frozenset({"up", "down", "north", "east"})  # names that a comment may well use as words
_SUMMARIES = frozenset({"total", "totals", "sum", "summe", "gesamt", "mean", "average"})


@dataclass
class Layout:
    separator: str
    width: int
    headings: tuple[Heading, ...] = ()  # empty if the file has no header
    header_line: int | None = None
    rows: list[Line] = field(default_factory=list)
    skipped: dict[str, list[int]] = field(default_factory=dict)  # numbers of lines, by what they are
    remarks: list[Line] = field(default_factory=list)  # the words of what was skipped

    def skip(self, line: int, kind: str, words: str = "") -> None:
        self.skipped.setdefault(kind, []).append(line)
        if words:
            self.remarks.append((line, words))


def find_layout(lines: list[Line], source: str) -> Layout:
    """`lines` are those that are not blank."""
    declared = _DECLARED_SEPARATOR.fullmatch(lines[0][1])
    lines = lines[1:] if declared else lines
    plain = [index for index, (_, text) in enumerate(lines) if not _COMMENT.match(text)][:LINES_TO_SNIFF]
    separator = declared[1] if declared else _separator_of([lines[index][1] for index in plain])
    opening = {index: cells_of(_uncommented(lines[index][1], separator, 0), separator) for index in plain}
    if not (data := _data_among(opening)):
        raise InputError(
            f"{source}: found no rows of numbers, separated by commas, semicolons, tabs or spaces"
        )
    if sum(bool(heading_of(opening[index][0]).meaning) for index in data) >= max(2, len(data) - 1):
        raise InputError(f"{source}: {TRANSPOSED}")

    layout = Layout(separator, statistics.mode(len(opening[index]) for index in data))
    counted = _counts_rows([opening[index][0] for index in data])
    if found := _header_among(lines[: data[0]], layout, counted):
        header, names = found
        taken = {header}
        if header < data[0] - 1 and (name := _index_name(lines[data[0] - 1][1], names, layout)):
            names, taken = [name, *names[not names[0] :]], {header, data[0] - 1}
        layout.header_line, layout.width = lines[header][0], len(names)
        layout.headings = tuple(map(heading_of, names))
        if words := _beside(lines[header][1], names):
            layout.skip(layout.header_line, "words beside the header", words)
        for index in (*range(header + 1, header + 4), header - 1):
            if 0 <= index < data[0] and _take_units(lines[index], layout, source):
                taken.add(index)
                break
        start = header
    else:
        # Whatever begins with a number is a row: better reported than dropped.
        taken = set()
        start = next(i for i in plain if i == data[0] or NUMBER.fullmatch(next(filter(None, opening[i]), "")))

    header_text = lines[start][1] if found else None
    end = len(lines)
    while end > data[0] + 1 and _is_prose(lines[end - 1][1], separator):
        end -= 1
    for index, (number, text) in enumerate(lines):
        if index in taken:
            continue
        if _COMMENT.match(text) or (separator != ";" and text.startswith(";")):
            layout.skip(number, "comment", text)
        elif index < start:
            layout.skip(number, "title", text)
        elif index >= end:
            layout.skip(number, "text below the table", text)
        elif text == header_text:
            layout.skip(number, "header again")
        elif index == end - 1 and folded("".join(cells_of(text, separator)[:1])) in _SUMMARIES:
            layout.skip(number, "summary")
        else:
            layout.rows.append((number, row := _uncommented(text, separator, layout.width)))
            if row != text:
                layout.skip(number, "comment after the values", text[len(row) :])
    if not layout.rows:
        raise InputError(f"{source}: found no rows of numbers")
    return layout


def cells_of(line: str, separator: str) -> list[str]:
    """Without quotes, padding, or the empty cells that trailing separators make."""
    if '"' in line:
        cells = next(csv.reader([line], delimiter=separator, skipinitialspace=separator != "\t"))
    else:
        cells = line.split(None if separator == " " else separator)
    cells = [cell.strip() for cell in cells]
    while cells and not cells[-1]:
        cells.pop()
    return cells


def _is_prose(line: str, separator: str) -> bool:
    """Unlike a row, even one that is mistyped or cut short."""
    cells = cells_of(line, separator)
    if separator == " ":
        return len(cells) >= 2 and sum(map(is_value, cells)) < 2 and all(cell.isalpha() for cell in cells[:2])
    return len(cells) == 1 and bool(re.match(r"[^\W\d]{2}", cells[0])) and cells[0].lower() not in GAPS


def _index_name(line: str, names: list[str], layout: Layout) -> str:
    """pandas may put it on a line of its own, under the names of the other columns."""
    cells = cells_of(line, layout.separator)
    unnamed = not names[0] or len(names) == layout.width - 1
    return cells[0] if unnamed and len(cells) == 1 and not _COMMENT.match(line) and _known(cells) else ""


def _beside(header: str, names: list[str]) -> str:
    """What follows the last name on the header's line, if there are words in it."""
    rest = header.rpartition(names[-1])[2] if names[-1] in header else ""
    return rest if re.search(r"\w", rest) else ""


def _uncommented(line: str, separator: str, width: int) -> str:
    """A # within a cell of text, as in `gate #2` or a colour, starts no comment."""
    if not (mark := _TRAILING_COMMENT.search(line)):
        return line
    before = line[: mark.start()]
    if before.count('"') % 2 or not (cells := cells_of(before, separator)):
        return line
    follows_value = is_value(cells[-1]) or cells[-1].lower() in GAPS
    ends_row = len(cells) >= width > 0 or (follows_value and not before.rstrip(" ").endswith(separator))
    return before if ends_row else line


def _separator_of(lines: list[str]) -> str:
    def numbers(separator: str) -> int:
        counts = (sum(map(is_value, cells_of(_uncommented(text, separator, 0), separator))) for text in lines)
        return sum(count for count in counts if count > 1)

    return max(_SEPARATORS, key=numbers)


def _known(cells: list[str]) -> list[str]:
    return [cell for cell in cells if heading_of(cell).meaning]


def _data_among(opening: dict[int, list[str]]) -> list[int]:
    """Rows that are mostly numbers or, below an unmistakable header, that have any."""

    def mostly_values(cells: list[str]) -> bool:
        values = sum(map(is_value, cells))
        return values >= 2 and 2 * values > sum(cell.lower() not in GAPS for cell in cells)

    data = [index for index, cells in opening.items() if mostly_values(cells)]
    for header, names in opening.items():
        if len(_known(names)) >= 3 and not any(map(is_value, names)):
            above = [opening[index] for index in data if index < header]
            if all(len(cells) < len(names) or are_labels(cells) for cells in above):
                below = (index for index in opening if index > header)
                return [i for i in below if i in data or sum(map(is_value, opening[i])) >= 3]
            break
    return data


def are_labels(cells: list[str]) -> bool:
    """As pandas heads columns that have no names, with or without its index."""
    labels = cells[1:] if cells[:1] == [""] else cells
    return len(cells) >= 3 and labels == list(map(str, range(len(labels))))


def _counts_rows(cells: list[str]) -> bool:
    return any(cells == list(map(str, range(start, start + len(cells)))) for start in (0, 1))


def _readings(text: str, layout: Layout) -> list[list[str]]:
    """The ways to take a line for names. A script's header need not use the separator of its numbers."""
    bare = text[mark.end() :] if (mark := _COMMENT.match(text)) else text
    bare = re.split(r"\s(?:#\s|//)", bare)[0]
    labelled = re.sub(r"^\s*[\w ]{4,30}[:=]\s", "", bare)  # as in "Columns: t x y z"
    labelled = labelled.replace(" and ", ", ") if mark else labelled
    numbered = layout.separator != " " and text.lstrip('"').startswith(("#" + layout.separator, '#"'))
    readings = [cells_of(text, layout.separator)] if numbered else []  # There, # heads the row numbers.
    for separator in dict.fromkeys((layout.separator, *_SEPARATORS)):
        cells = cells_of(labelled, separator)
        if separator == " ":  # A unit stays with its name.
            cells = [
                each.strip('"') for each in re.findall(r'"[^"]*"|[^\s,;]+(?:\s+[\[(][^\])]*[\])])?', labelled)
            ]
        readings.append(cells)
    return readings


def _header_among(lines: list[Line], layout: Layout, counted: bool) -> tuple[int, list[str]] | None:
    """The line that best names the columns. A comment does so only with names that are known."""
    width, candidates = layout.width, []
    for index, (_, text) in enumerate(lines):
        comment = bool(_COMMENT.match(text))
        if comment and index < len(lines) - _COMMENTS_TO_SNIFF:
            continue
        for place, cells in enumerate(_readings(text, layout)):
            if cells[width : width + 1] == [""] and any(map(NUMBER.fullmatch, cells[width:])):
                cells = cells[:width]  # A spreadsheet has figures of its own beside the table.
            known = _known(cells)
            if comment and 0 < len(known) < len(cells) and _EVERYDAY.issuperset(map(str.lower, known)):
                continue
            if not cells or any(map(NUMBER.fullmatch, cells)):
                continue
            if counted and not comment and len(cells) == width - 1 and cells[0] and len(known) >= 3:
                cells = ["", *cells]  # R, and pandas with spaces, put nothing over their row numbers
            elif comment and len(known) == width < len(cells) and "\n".join(known) in "\n".join(cells):
                cells = known  # as in "the columns are y x z"
            fits, as_rows = len(cells) == width, cells == cells_of(text, layout.separator)
            mostly_known = 2 * len(known) > len(cells) or (len(known) >= 3 and not comment)
            if len(known) >= 2 and (
                fits or (as_rows and mostly_known) or len(known) >= max(3, len(cells) - 1)
            ):
                rank = 2 + (not comment and (fits or len(known) >= 3))
            elif as_rows and not comment and (fits or (len(cells) >= 3 and " " not in "".join(cells))):
                rank = int(fits and len(set(cells)) == width)  # unlike a row of units
            elif comment and fits and _only_names(text, cells, layout.separator):
                rank = 0
            else:
                continue
            candidates.append(((rank, fits, len(known), index, -place), cells))
    if not candidates:
        return None
    score, names = max(candidates)
    return score[3], names


def _only_names(comment: str, cells: list[str], separator: str) -> bool:
    """As in `# lat lon alt` or `# a,b,c`: a header that is not understood must not pass for a remark."""
    bare = comment.lstrip("#%/ ")
    if any(" " in cell for cell in cells) or all(map(is_unit, cells)):
        return False
    return " " not in bare or (bool(_known(cells)) and cells == cells_of(bare, separator))


def _take_units(line: Line, layout: Layout, source: str) -> bool:
    """If the line is a row of units, give them to the headings."""
    for cells in _readings(line[1], layout):
        cells = cells + [""] * (layout.width - len(cells))
        pairs = list(zip(layout.headings, cells, strict=False))
        under_known = [cell for heading, cell in pairs if heading.meaning]
        if len(cells) > layout.width or sum(map(bool, under_known)) < 2 or not all(map(is_unit, under_known)):
            continue
        # A 1 may stand for no unit, but only beside real ones.
        any_unit = any(map(stated_unit, under_known))
        if any(NUMBER.fullmatch(cell) and (cell != "1" or not any_unit) for cell in cells):
            continue
        if not any_unit:
            layout.skip(line[0], "neither units nor values")
        stated = [(heading, folded(cell)) for heading, cell in pairs if heading.meaning and stated_unit(cell)]
        if _COMMENT.match(line[1]) and any(unit not in units_of(heading.meaning) for heading, unit in stated):
            continue  # as in "# units: m, s, rad", which follows no column's order
        for heading, cell in pairs:
            units, unit = units_of(heading.meaning), stated_unit(cell)
            if unit and heading.unit and units.get(folded(unit)) != units.get(folded(heading.unit)):
                raise InputError(
                    f"{source}, line {line[0]}: column {heading.text[:40]!r} is given a second unit, {unit[:20]!r}"
                )
        layout.headings = tuple(each._replace(unit=each.unit or stated_unit(cell)) for each, cell in pairs)
        return True
    return False
