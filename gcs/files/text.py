"""The one place where a user's file becomes text."""

import codecs
import json
import re
import stat
from contextlib import suppress
from pathlib import Path
from typing import Any

from gcs.errors import InputError

# UTF-32 first: its little-endian mark begins with UTF-16's.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_ARCHIVES = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
_CONTROL_CHARACTER = re.compile("[\x00-\x08\x0e-\x1f]")


def read_text(path: Path | str, max_bytes: int, *, any_code_page: bool = False, guess: str = "") -> str:
    """The file's text, with every line ending as "\\n".

    A legacy code page does not say which one it is, so such a file is refused, unless the caller wants only
    its ASCII and sets `any_code_page`, or can do with a `guess` at the page.
    """
    data = _read_bytes(Path(path), max_bytes)
    if data.startswith(_ARCHIVES):
        raise InputError(f"{path}: this is a workbook or an archive, not text; save it as CSV or plain text")
    encoding = _encoding_of(data)
    text = data.decode(encoding, errors="replace")
    if guess and encoding == "utf-8" and "\ufffd" in text:
        text = data.removeprefix(codecs.BOM_UTF8).decode(guess, errors="replace")
    text = text.lstrip("\ufeff").rstrip("\x1a")
    text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    if _CONTROL_CHARACTER.search(text):
        raise InputError(f"{path}: this is a binary file, not text")
    if "\ufffd" in text and not (any_code_page or guess):
        line = text.count("\n", 0, text.index("\ufffd")) + 1
        raise InputError(
            f"{path}, line {line}: a character is not valid {encoding.upper()}; save it as UTF-8"
        )
    return text


def read_json(path: Path | str, max_bytes: int, **options: Any) -> Any:
    """`options` are those of `json.loads`."""
    text = read_text(path, max_bytes, any_code_page=True)
    try:
        return json.loads(text, **options)
    except json.JSONDecodeError as error:
        raise InputError(f"{path}, line {error.lineno}: not JSON: {error.msg}") from None
    except (RecursionError, ValueError):
        raise InputError(f"{path}: nested too deeply, or a number has too many digits") from None


def first_bytes(path: Path, count: int) -> bytes:
    """To tell a file's kind by. Empty if it is no plain file, or cannot be read."""
    with suppress(OSError):
        if path.is_file():
            with path.open("rb") as file:
                return file.read(count)
    return b""


def display_name(path: Path | str) -> str:
    """A file's name need not be valid Unicode, but what is printed or goes into a log must."""
    return Path(path).name.encode(errors="replace").decode()


def _read_bytes(path: Path, max_bytes: int) -> bytes:
    try:
        status = path.stat()
        if stat.S_ISDIR(status.st_mode):
            raise InputError(f"{path}: this is a folder, not a file")
        if not stat.S_ISREG(status.st_mode):  # opening a pipe could wait for ever
            raise InputError(f"{path}: this is a pipe or a device, not a file")
        if status.st_size <= max_bytes:
            with path.open("rb") as file:
                data = file.read(max_bytes + 1)  # it may have grown since
            if len(data) <= max_bytes:
                return data
    except InputError:
        raise
    except (OSError, ValueError) as error:
        raise InputError(f"{path}: cannot be read: {getattr(error, 'strerror', None) or error}") from None
    raise InputError(f"{path}: the file is larger than the limit of {max_bytes:,} bytes")


def _encoding_of(data: bytes) -> str:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    # Without a mark, UTF-16 shows as a zero beside each ASCII character.
    start = data[:1024]
    if start[1::2].count(0) > len(start) / 4:
        return "utf-16-le"
    if start[::2].count(0) > len(start) / 4:
        return "utf-16-be"
    return "utf-8"
