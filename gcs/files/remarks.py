"""What a table's comments and titles say of its units, frame and order. They are never obeyed, since prose can
mean anything, but a table is not read against them either."""

import re
from collections.abc import Iterator, Sequence

from gcs.files.headings import is_unit
from gcs.files.layout import Line

_MOST = 400  # remarks searched: the first half and the last

# By SI unit: the words for the quantity, those for that unit, and those for others.
_QUANTITIES = {
    "m": (
        r"x|y|z|xyz|pos|positions?|coord\w*|lengths?|distances?|(?:way)?points",
        r"m|met(?:er|re)s?",
        r"mm|cm|yd|ft|feet|inches|(?:milli|centi)met(?:er|re)s?",
    ),
    "rad": (r"yaw|psi|headings?|angles?", r"rad|radians?", r"deg|degrees?|grad|°"),
    "s": (r"t|times?|timestamps?", r"s|secs?|seconds?", r"ms|msec|(?:milli|micro|nano)seconds?|minutes"),
}
_OF_EVERY_COLUMN = r"units?|einheit(?:en)?|unités?|all|values|everything"
_WORD = re.compile(r"[-+]?\d[\d.,]* ?(?:[^\W\d]+|°)?|[^\W\d_]+|°")  # A number takes its own unit with it.
_OF_ORDER = re.compile(r"col|order|format|\b[xyz][^a-z]*[xyz](?:[^a-z]*| and )[xyz]\b", re.IGNORECASE)
_NED = re.compile(
    r"\bned\b|\bz(?: is| points|[ -]axis(?: is| points)?)?[ :=-]+down|north.east.down", re.IGNORECASE
)


def unit_named(remarks: Sequence[Line], si: str) -> tuple[int, str] | None:
    """The line and the word, where a remark gives this kind of quantity another unit, as in `yaw in degrees`."""
    if si not in _QUANTITIES:
        return None
    subject, own, others = _QUANTITIES[si]
    for line, words in _worded(remarks):
        named = [word for word in words if re.fullmatch(others, word)]
        if not named or any(re.fullmatch(own, word) for word in words):
            continue
        bare = all(word == "in" or is_unit(word) for word in words)
        if bare or any(re.fullmatch(f"{subject}|{_OF_EVERY_COLUMN}", word) for word in words):
            return line, named[0]
    return None


def ned_named(remarks: Sequence[Line]) -> int | None:
    return next((line for line, text in _searched(remarks) if _NED.search(text)), None)


def other_order_named(remarks: Sequence[Line]) -> tuple[int, str] | None:
    """The line and the order, where the remarks name the three axes, and not as x, y, z."""
    order: dict[str, int] = {}
    for line, text in _searched(remarks):
        if not _OF_ORDER.search(text):
            continue
        axes = "".join(re.findall(r"(?<![a-z])(?:[xyz]{3}|[xyz])(?![a-z])", text.lower()))
        if "xyz" in axes:
            return None
        if len(set(axes)) == 3:
            order = {}
        for axis in axes:
            order.setdefault(axis, line)
    return (min(order.values()), ",".join(order)) if len(order) == 3 and [*order] != [*"xyz"] else None


def _searched(remarks: Sequence[Line]) -> Iterator[Line]:
    for line, text in remarks if len(remarks) <= _MOST else (*remarks[: _MOST // 2], *remarks[-_MOST // 2 :]):
        yield line, text[:300]


def _worded(remarks: Sequence[Line]) -> Iterator[tuple[int, list[str]]]:
    for line, text in _searched(remarks):
        yield line, _WORD.findall(text.lower())
