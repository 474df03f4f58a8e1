"""The `l1gcs` command. Every process that it spawns imports this again, so it loads nothing until it is run."""

import io
import os
import sys


def main() -> None:
    from gcs.errors import InputError
    from ui.cli.app import app

    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # Its idle threads spin, on the loop's core too.
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="replace")  # σ̂ must not stop a run on a legacy code page.
    try:
        app(prog_name="l1gcs")
    except InputError as error:
        _refuse(str(error))
    except OSError as error:
        _refuse(f"{error.filename}: {error.strerror}" if error.filename else str(error))


def _refuse(message: str) -> None:
    from ui.cli.options import BAD_INPUT

    print(f"l1gcs: {message}", file=sys.stderr)
    sys.exit(BAD_INPUT)
