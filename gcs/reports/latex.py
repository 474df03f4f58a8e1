"""Sets a table so that it fits the page, with no package but booktabs."""

import math
import re
import textwrap
from collections.abc import Collection, Iterator, Mapping, Sequence
from typing import NamedTuple

# In pt, as are the widths below, which are those of a 10 pt document's \footnotesize.
COLUMN_WIDTH, TEXT_WIDTH = 245.0, 340.0  # of a journal's column, and of LaTeX's own article
_GAP = 6.0
_WIDEST_TEXT = 0.27  # of the table's width; a longer column is set as a paragraph
_NARROW = " .,:;'()[]-fijlrst"
_HEADING_LETTERS = 11  # in a line
_GREEK = "alpha beta gamma delta varepsilon zeta eta theta iota kappa lambda mu nu xi - pi rho - sigma tau"
_SYMBOLS = dict(zip(map(chr, range(ord("α"), ord("τ") + 1)), _GREEK.split(), strict=True)) | {
    "φ": "varphi", "χ": "chi", "ψ": "psi", "ω": "omega", "Δ": "Delta", "Σ": "Sigma", "Φ": "Phi", "Ω": "Omega",
    "×": "times", "≤": "le", "≥": "ge", "≈": "approx", "→": "to", "∞": "infty", "±": "pm",
}  # fmt: skip
_ESCAPES = str.maketrans(
    {sign: f"\\{sign}" for sign in "&%$#_{}"}
    # After `\\`, a bracket or a star would be read as its argument.
    | {sign: f"{{{sign}}}" for sign in "[]*"}
    | {sign: f"$\\{name}$" for sign, name in _SYMBOLS.items() if name != "-"}
    | {chr(ord("₀") + digit): f"$_{digit}$" for digit in range(10)}
    | {
        "\\": r"\textbackslash{}",
        "~": r"\textasciitilde{}",
        "^": r"\textasciicircum{}",
        "<": r"\textless{}",
        ">": r"\textgreater{}",
        "|": r"\textbar{}",
        "−": "$-$",
        "–": "--",
        "\u200b": r"\allowbreak{}",
    }
)


class _Column(NamedTuple):
    layout: str
    width: float
    lines: list[str]  # the heading, and then each row


def tabulars(
    heads: Sequence[tuple[str, bool]],
    rows: Sequence[Sequence[str]],
    bold: Collection[tuple[int, int]],
    width: float,
    keys: Sequence[int],
) -> str:
    """`heads` has each column's name, and whether it holds numbers. What is too wide goes on in another block."""
    columns = [
        _column(*head, [(row[place], (n, place) in bold) for n, row in enumerate(rows)], width)
        for place, head in enumerate(heads)
    ]
    room = width + _GAP - sum(columns[key].width for key in keys)
    others = {place: column.width for place, column in enumerate(columns) if place not in keys}
    blocks = [
        _tabular([columns[place] for place in sorted([*keys, *block])]) for block in _blocks(others, room)
    ]
    opening = "% Needs \\usepackage{booktabs}.\n\\begingroup\\footnotesize\\setlength{\\tabcolsep}{3pt}%\n"
    return opening + "\n\\par\\medskip\\noindent\n".join(blocks) + "%\n\\endgroup\n"


def _blocks(widths: Mapping[int, float], room: float) -> Iterator[list[int]]:
    """The columns of as few as will fit, and of about equal width."""
    total = sum(widths.values())
    share, block, used = total / max(math.ceil(total / room), 1), list[int](), 0.0
    for place, width in widths.items():
        if block and (used + width > room or used + width / 2 > share):
            yield block
            block, used = [], 0.0
        block.append(place)
        used += width
    yield block


def _tabular(columns: list[_Column]) -> str:
    end = r" \tabularnewline" if columns[-1].layout.startswith("p") else r" \\"  # \raggedright takes `\\`.
    head, *body = (" & ".join(line) + end for line in zip(*(column.lines for column in columns), strict=True))
    layout = "".join(column.layout for column in columns)
    rules = [r"\toprule", head, r"\midrule", *body, r"\bottomrule"]
    return "\n".join([rf"\begin{{tabular}}{{@{{}}{layout}@{{}}}}", *rules, r"\end{tabular}"])


def _column(name: str, numbers: bool, cells: list[tuple[str, bool]], table_width: float) -> _Column:
    # A line for each part of a heading keeps the table as narrow as its numbers.
    parts = [line for part in name.split(", ") for line in textwrap.wrap(part, _HEADING_LETTERS)]
    side = "r" if numbers else "l"
    head = rf"\shortstack[{side}]{{" + r"\\".join(map(_escaped, parts)) + "}"
    least = max(map(_width, parts), default=0.0)
    natural = max(
        [least, *(_width(text) + 0.15 * bold * _width(text.partition(" ")[0]) for text, bold in cells)]
    )
    if numbers or natural <= (widest := max(_WIDEST_TEXT * table_width, least)):
        lines = (_in_bold(text) if bold else _escaped(text) for text, bold in cells)
        return _Column(side, natural + _GAP, [head, *lines])
    lines = (r"\raggedright " + _escaped(_breakable(text, widest)) for text, _ in cells)
    return _Column(f"p{{{widest:.0f}pt}}", widest + _GAP, [head, *lines])


def _in_bold(text: str) -> str:
    """A mean, but not its interval."""
    mean, space, rest = text.partition(" ")
    return rf"\textbf{{{_escaped(mean)}}}{_escaped(space + rest)}"


def _breakable(text: str, width: float) -> str:
    return " ".join(
        "\u200b".join(re.findall(".{1,5}", w)) if _width(w) > width else w for w in text.split(" ")
    )


def _width(text: str) -> float:
    """A little more than it takes in Computer Modern, which is wider than Times."""
    return sum(map(_letter_width, text.replace(" ± ", "±")))


def _letter_width(letter: str) -> float:
    if letter in _NARROW:
        return 2.5 if letter in ".,:;'il" else 3.4
    if letter.isdigit():
        return 4.27
    if letter in "±MW":
        return 9.6 if letter == "±" else 8.8
    return 4.8 if "a" <= letter <= "z" and letter not in "mw" else 7.2


def _escaped(text: str) -> str:
    return (
        text.translate(_ESCAPES).replace("$\\sigma$\u0302", r"$\hat\sigma$").replace(r" $\pm$ ", r"\,$\pm$\,")
    )
