import os

import pytest

from gcs.errors import InputError
from gcs.files.atomic import write_atomically
from gcs.files.text import read_text


@pytest.mark.parametrize("ending", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"])
def test_encodings_and_line_ends(tmp_path, encoding, ending):
    file = tmp_path / "a"
    file.write_bytes(f"σ = 1{ending}café{ending}".encode(encoding))
    assert read_text(file, 100) == "σ = 1\ncafé\n"


def test_a_legacy_code_page_is_not_guessed(tmp_path):
    file = tmp_path / "a"
    file.write_bytes("1\ncafé".encode("cp1252"))
    with pytest.raises(InputError, match=r"line 2.*save it as UTF-8"):
        read_text(file, 100)
    assert read_text(file, 100, any_code_page=True).startswith("1\ncaf")


@pytest.mark.parametrize(
    ("content", "cause"),
    [(b"x" * 101, "limit of 100 bytes"), (b"\x89PNG\r\n\x1a\n\0\0", "binary"), (b"PK\x03\x04", "workbook")],
)
def test_refuses_what_is_not_a_small_text(tmp_path, content, cause):
    (tmp_path / "a").write_bytes(content)
    with pytest.raises(InputError, match=cause):
        read_text(tmp_path / "a", 100)


def test_refuses_folders_and_missing_files(tmp_path):
    with pytest.raises(InputError, match="folder"):
        read_text(tmp_path, 100)
    with pytest.raises(InputError, match="absent: cannot be read"):
        read_text(tmp_path / "absent", 100)


@pytest.mark.posix("mkfifo")
def test_does_not_wait_on_a_pipe(tmp_path):
    os.mkfifo(tmp_path / "pipe")
    with pytest.raises(InputError, match="pipe or a device"):
        read_text(tmp_path / "pipe", 100)


def test_a_failed_save_keeps_the_old_text(tmp_path, monkeypatch):
    file = tmp_path / "new" / "a.toml"
    write_atomically(file, "first")
    write_atomically(file, "σ\n")

    def disk_full(_):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(os, "fsync", disk_full)
    with pytest.raises(InputError, match="No space left"):
        write_atomically(file, "third")
    assert file.read_bytes() == "σ\n".encode()
    assert list(file.parent.iterdir()) == [file]
