"""What one cell of a table may hold: a number, a gap, or the time on a clock."""

import math
import re
from collections.abc import Iterable, Iterator

NUMBER = re.compile(r"[-+]?(?:\d++[.,]?\d*+|[.,]\d++)(?:[eE][-+]?\d+)?", re.ASCII)
GAPS = frozenset({"", "-", "nan", "-nan", "na", "n/a", "#n/a", "<na>", "nat", "null", "none"})

_WITH_UNIT = re.compile(rf"({NUMBER.pattern}) ?([A-Za-zµ°][A-Za-z/^²³0-9]{{0,11}})")
_CLOCK = re.compile(
    r"(?:(?P<date>\d{1,4}[-./]\w{1,9}[-./]\d{1,4}|\d{1,9} days?"
    r"|(?:\d\d?\.? [A-Z]{3,9}\.?|[A-Z]{3,9}\.? \d\d?,?) \d{4}),?[ T]+)?"
    r"(?P<first>\d{1,4}):(?P<second>[0-5]\d)(?::(?P<third>[0-5]\d))?(?P<fraction>[.,]\d+)?"
    r" ?(?:(?P<half>[AP])M|Z|UTC|(?P<sign>[-+])(?P<hours>\d\d):?(?P<minutes>\d\d))?",
    re.ASCII | re.IGNORECASE,
)
_DAY = 86_400  # s


def advice_on(cell: str) -> str:
    """For what a spreadsheet's number format makes of a number."""
    if re.fullmatch(r"[-+]?\d{1,3}(?:[ '.,]\d{3})+(?:[.,]\d+)?", cell[:40]):
        return "; save it without thousands separators"
    if re.fullmatch(r"\([\d.,]+\)|[\d.,]+-", cell[:40]):
        return "; put a minus sign before a negative number"
    return ""


def is_value(cell: str) -> bool:
    return bool(NUMBER.fullmatch(cell) or _CLOCK.fullmatch(cell) or _WITH_UNIT.fullmatch(cell))


def is_clock_time(cell: str) -> bool:
    return bool(_CLOCK.fullmatch(cell))


def is_like_time(cell: str) -> bool:
    """Also in forms that are not read, such as a timecode or ISO 8601's PT2S."""
    return bool(re.search(r"\d:\d\d|^P\w*T\d", cell[:80]))


def with_unit(cell: str) -> tuple[float, str]:
    """As in `10 sec` or `45°`. NaN for anything else."""
    match = _WITH_UNIT.fullmatch(cell)
    return (float(match[1].replace(",", ".")), match[2]) if match else (math.nan, "")


def clock_form(cell: str) -> str:
    match = _CLOCK.fullmatch(cell)
    assert match is not None
    return "h:mm:ss" if match["third"] else "h:mm" if match["date"] or match["half"] else "m:ss"


def clock_seconds(cells: Iterable[str]) -> Iterator[float]:
    """Seconds since the first cell's midnight, or NaN where a cell is no clock time.

    Whether a date puts its day or its month first does not matter: all that counts is that it changes.
    """
    days, last_date, last_time = 0, None, math.nan
    for cell in cells:
        if not (match := _CLOCK.fullmatch(cell)):
            yield math.nan
            continue
        parts = [int(part) for part in match.group("first", "second", "third") if part]
        hours, minutes, seconds = [0, *parts] if clock_form(cell) == "m:ss" else [*parts, 0][:3]
        if half := match["half"]:
            hours = hours % 12 + 12 * (half.upper() == "P")
        time = 3600 * hours + 60 * minutes + seconds + float((match["fraction"] or "0").replace(",", "."))
        if not math.isnan(last_time):
            days += match["date"] != last_date if match["date"] else last_time - time > _DAY - 3600
        last_date, last_time = match["date"], time
        zone = (
            int(match["sign"] + "60") * (60 * int(match["hours"]) + int(match["minutes"]))
            if match["sign"]
            else 0
        )
        yield days * _DAY + time - zone
