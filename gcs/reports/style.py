"""One look for every figure. There is no pyplot, so figures need no display and leave the window alone."""

import textwrap
import threading
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from itertools import cycle
from pathlib import Path
from typing import Any

import matplotlib as mpl
from matplotlib.figure import Figure

from gcs import looks
from gcs.logs.text import plain

BLUE, VERMILION, GREEN, ORANGE = looks.BLUE, looks.VERMILION, looks.GREEN, looks.ORANGE
SKY, PURPLE, BLACK, GREY = looks.SKY, looks.PURPLE, "#000000", "#777777"
L1_OFF, L1_ON, REFERENCE = looks.L1_OFF, looks.L1_ON, BLACK
PALE_L1_OFF, PALE_L1_ON = "#F5D999", "#99C7E0"

COLUMN, PAGE = 3.5, 7.16  # in: the width of one column in a journal, and of two
PNG_DPI = 300

_STYLE: dict[Any, Any] = {
    "font.family": "DejaVu Sans",
    "font.size": 8,
    "axes.titlesize": 8.5,
    "axes.titlelocation": "left",
    "axes.linewidth": 0.6,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.grid": True,
    "axes.axisbelow": True,
    "axes.formatter.useoffset": False,
    "axes.prop_cycle": f"cycler(color={[BLUE, VERMILION, GREEN, ORANGE, SKY, PURPLE]})",
    "grid.color": "#E4E4E4",
    "grid.linewidth": 0.5,
    "lines.linewidth": 1.0,
    "legend.frameon": False,
    "xtick.major.width": 0.6,
    "ytick.major.width": 0.6,
    "figure.constrained_layout.use": True,
    "figure.facecolor": "white",
    "pdf.fonttype": 42,  # Publishers refuse Type 3 fonts.
    "text.parse_math": False,  # A `$` in a name stays a `$`.
    "text.usetex": False,
}
_LOCK = threading.RLock()  # matplotlib's settings are global


@contextmanager
def styled() -> Iterator[None]:
    """Build figures inside this."""
    with _LOCK, mpl.rc_context(_STYLE):
        yield


def arm_colours(switches: Mapping[str, bool]) -> dict[str, str]:
    """From whether each arm has its switch on. The first that is off, and the first that is L1, look as usual."""
    off = next((arm for arm, on in switches.items() if not on), None)
    variants = [arm for arm, on in switches.items() if on and arm.startswith("L1")]
    l1 = next(iter([*filter(looks.is_l1, variants), *variants]), None)
    others = cycle((*looks.OTHER_ARMS, SKY, GREY, PALE_L1_OFF, PALE_L1_ON))
    return {arm: L1_OFF if arm == off else L1_ON if arm == l1 else next(others) for arm in switches}


def wrapped(text: str, width: int, lines: int) -> str:
    text = plain(text)
    if lines == 1 and len(text) > width:  # Names often differ only at their end.
        return f"{text[: width // 2]}…{text[-(width // 2) :]}"
    return textwrap.fill(text, width, max_lines=lines, placeholder="…")


def save_figure(figure: Figure, stem: Path) -> tuple[Path, Path]:
    """Write `stem.pdf` and `stem.png`, and return their paths."""
    stem.parent.mkdir(parents=True, exist_ok=True)
    pdf, png = stem.with_name(f"{stem.name}.pdf"), stem.with_name(f"{stem.name}.png")
    with styled():
        figure.savefig(png, dpi=PNG_DPI)
        figure.savefig(pdf, metadata={"CreationDate": None})
    return pdf, png
