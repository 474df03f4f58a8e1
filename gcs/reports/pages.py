"""What the reports share: a page, with its figures and tables gathered as files to go beside it."""

import base64
import tempfile
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NamedTuple

import jinja2
from matplotlib.figure import Figure

from gcs import __version__
from gcs.files.text import first_bytes
from gcs.flight.quality import in_words
from gcs.logs.output import check_output, drafted
from gcs.logs.text import plain
from gcs.reports import style
from gcs.reports.table import Table

_SIGNATURE = b'<meta name="generator" content="l1gcs'


class Picture(NamedTuple):
    name: str
    png: str  # base 64


class Attachments(dict[str, bytes]):
    """By file name."""

    def picture(self, name: str, figure: Figure) -> Picture:
        with tempfile.TemporaryDirectory(prefix="l1gcs-report-") as scratch:
            self.update(
                {file.name: file.read_bytes() for file in style.save_figure(figure, Path(scratch) / name)}
            )
        return Picture(name, base64.b64encode(self[f"{name}.png"]).decode())

    def table(self, table: Table) -> Table:
        if table.rows:
            self.update(
                {f"{table.name}.csv": table.csv().encode(), f"{table.name}.tex": table.latex().encode()}
            )
        return table

    def write(self, folder: Path, earlier: Sequence[Path], page: Path, html: str) -> None:
        """With the page, which comes last. `earlier` files that are left would pass for part of it, so they go."""
        files = {folder / name: content for name, content in self.items()} | {page: html.encode()}
        for file in (*earlier, *files):
            check_output(file, force=True)
        for file, content in files.items():
            with drafted(file, force=True) as draft:
                draft.write_bytes(content)
        for file in set(earlier) - files.keys():
            file.unlink()


@contextmanager
def drawing() -> Iterator[None]:
    with style.styled(), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")  # The tables show such a name in full.
        yield


def render(template: str, folder: str, **content: Any) -> str:
    """`folder` is where the attachments lie, from the page."""
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader(__package__ or "", "templates"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters.update(plain=plain, in_words=in_words)
    return environment.get_template(template).render(content, version=__version__, folder=plain(folder))


def is_report(path: Path) -> bool:
    return _SIGNATURE in first_bytes(path, 500)
