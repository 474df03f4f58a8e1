"""The `l1gcs` command. Every process that it spawns imports this again, so it loads nothing until it is run."""

import gc
import io
import os
import sys
from collections.abc import Callable

from gcs.errors import InputError

BAD_INPUT = 2  # exit status


def _open_window() -> int:
    from ui.window.launch import run_window, saved_settings

    return run_window(*saved_settings())


def main(plain: Callable[[], int] = _open_window) -> None:
    """`plain` is what runs when there are no arguments."""
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # Its idle threads spin, on the loop's core too.
    os.environ.setdefault("PYDANTIC_DISABLE_PLUGINS", "true")  # The search reads every installed package.
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="replace")  # σ̂ must not stop a run on a legacy code page.
    try:
        if len(sys.argv) == 1:  # With nothing to parse, the window opens a tenth sooner without the parser.
            gc.disable()  # until it shows
            from gcs.runtime.standby import head_start

            with head_start():
                sys.exit(plain())
        from ui.cli.app import app

        app(prog_name="l1gcs")
    except InputError as error:
        _refuse(str(error))
    except OSError as error:
        _refuse(f"{error.filename}: {error.strerror}" if error.filename else str(error))


def _refuse(message: str) -> None:
    print(f"l1gcs: {message}", file=sys.stderr)
    sys.exit(BAD_INPUT)
