"""Files made from logs: they appear whole or not at all, and never in place of a log."""

import contextlib
from collections.abc import Iterator
from pathlib import Path

from gcs.errors import InputError
from gcs.files.atomic import replacing
from gcs.logs.container import MAGIC


def check_output(out: Path, force: bool) -> None:
    if not out.exists():
        return
    if not out.is_file():
        raise InputError(f"{out}: it is a folder or a device, not a file")
    with out.open("rb") as file:
        if file.read(len(MAGIC)) == MAGIC:
            raise InputError(f"{out}: it is a log, and a log is never overwritten")
    if not force and out.stat().st_size:
        raise InputError(f"{out}: it exists already; choose another name, or give --force")


@contextlib.contextmanager
def drafted(out: Path, force: bool) -> Iterator[Path]:
    """Gives a path to write, which becomes `out` if all goes well."""
    check_output(out, force)
    with replacing(out) as draft:
        yield draft
        check_output(out, force)
