"""Saving that never leaves half a file."""

import contextlib
import os
import shutil
import uuid
from collections.abc import Iterator
from pathlib import Path

from gcs.errors import InputError


def write_atomically(path: Path | str, text: str) -> None:
    """Write UTF-8. After a crash the file holds the old text or the new."""
    with replacing(path) as draft, draft.open("x", encoding="utf-8", newline="") as file:
        file.write(text)
        file.flush()
        os.fsync(file.fileno())


@contextlib.contextmanager
def replacing(path: Path | str) -> Iterator[Path]:
    """Gives a path to write, which takes the place of `path` if all goes well. It makes the folder."""
    target = Path(os.path.realpath(path))  # write through a link, rather than replace it
    draft = target.parent / f".{uuid.uuid4().hex}.tmp"
    try:
        if target.exists() and not target.is_file():
            raise InputError(f"{path}: cannot be written: it is a folder or a device, not a file")
        target.parent.mkdir(parents=True, exist_ok=True)
        yield draft
        if target.exists():
            shutil.copymode(target, draft)
        draft.replace(target)
    except OSError as error:
        raise InputError(f"{path}: cannot be written: {error.strerror or error}") from None
    finally:
        with contextlib.suppress(OSError):
            draft.unlink()
