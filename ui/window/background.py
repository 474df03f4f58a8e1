"""Slow work, off the UI thread. The UI thread's timer is the heartbeat that keeps the vehicle flying."""

import atexit
import contextlib
import multiprocessing
import os
import signal
import threading
import traceback
from collections.abc import Callable
from functools import partial
from multiprocessing.connection import Connection
from multiprocessing.process import BaseProcess
from typing import Any

from PyQt6.QtCore import QObject, pyqtSignal

from gcs.errors import InputError
from gcs.plugins import for_child

_Post = Callable[[str, object], None]


class Job(QObject):
    """Runs one function at a time. Starting another drops whatever the one before has yet to say."""

    result = pyqtSignal(object)
    progress = pyqtSignal(object)
    error = pyqtSignal(str)
    _posted = pyqtSignal(int, str, object)

    def __init__(self, parent: QObject) -> None:
        super().__init__(parent)
        self.running = False
        self._run = 0
        self._process: BaseProcess | None = None
        self._posted.connect(self._deliver)

    def start(self, function: Callable[..., object], isolated: bool = False, reports: bool = False) -> None:
        """`isolated` gives it a process, for anything that computes for long; it and its result must pickle.

        With `reports` it is called with `progress=`, a function whose argument (or tuple of arguments)
        comes out of the signal.
        """
        self.cancel()
        self.running, post = True, partial(self._post, self._run)
        work: Callable[[], None] = partial(_call, function, reports, post)
        if isolated:
            context = multiprocessing.get_context("spawn")
            ours, theirs = context.Pipe(False)
            self._process = process = context.Process(
                target=_serve, args=(for_child(), function, reports, theirs)
            )
            process.start()
            theirs.close()
            atexit.register(process.kill)
            work = partial(_relay, process, ours, post)
        threading.Thread(target=work, name="job", daemon=True).start()

    def cancel(self) -> None:
        """A process is ended. A thread runs on, unheard."""
        if self._process is not None and self.running:
            self._process.kill()
        self._run, self.running, self._process = self._run + 1, False, None

    def _post(self, run: int, kind: str, value: object) -> None:
        with contextlib.suppress(RuntimeError):  # Its window has closed.
            self._posted.emit(run, kind, value)

    def _deliver(self, run: int, kind: str, value: object) -> None:
        if run == self._run:
            self.running = kind == "progress"
            getattr(self, kind).emit(value)


def _call(function: Callable[..., object], reports: bool, post: _Post) -> None:
    def progress(*values: Any) -> None:
        post("progress", values[0] if len(values) == 1 else values)

    try:
        post("result", function(progress=progress) if reports else function())
    except (InputError, ValueError) as error:
        post("error", str(error))
    except OSError as error:
        post("error", f"{error.filename}: {error.strerror}" if error.filename else str(error))
    except Exception as error:
        traceback.print_exc()
        post("error", f"{type(error).__name__}: {error}")


def _serve(
    load_plugins: Callable[[], None], function: Callable[..., object], reports: bool, pipe: Connection
) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # The window ends it.
    if hasattr(os, "nice"):
        os.nice(10)  # The control loop comes first.
    load_plugins()
    _call(function, reports, lambda kind, value: pipe.send((kind, value)))


def _relay(process: BaseProcess, pipe: Connection, post: _Post) -> None:
    kind = "progress"
    with pipe:
        try:
            while kind == "progress":
                kind, value = pipe.recv()
                post(kind, value)
        except (EOFError, OSError):
            post("error", "The background process ended without an answer.")
    process.join()
    atexit.unregister(process.kill)
