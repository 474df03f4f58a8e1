"""The names of the files in a study's folder."""

import re
from pathlib import Path

from gcs.errors import InputError
from gcs.experiments.journal import JOURNAL

PAGE, SUMMARY = "report.html", "study.json"
STUDY_FILES = (
    r"study(-\d+)?-((rmse|laps|sweep-\d+)(-column)?\.(pdf|png)|(rmse|peak|effort|cells|flights)\.(csv|tex))"
)


def files_in(folder: Path) -> list[Path]:
    """Those that a study writes anew each time."""
    return [f for f in folder.glob("*") if f.name in (PAGE, SUMMARY) or re.fullmatch(STUDY_FILES, f.name)]


def check_folder(folder: Path) -> None:
    """A study replaces its own files, and no others."""
    if folder.exists() and not folder.is_dir():
        raise InputError(f"{folder}: a study's results go in a folder, and this is a file")
    if not (folder / JOURNAL).exists() and (foreign := files_in(folder)):
        raise InputError(f"{foreign[0]}: it exists already, and is not from a study; choose another folder")
