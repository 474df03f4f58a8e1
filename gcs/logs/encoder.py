"""Encodes ticks in a process of its own, away from the loop's GIL.

The process keeps nothing and never touches the file. While it is starting, slow or dead, the caller does the work.
"""

import contextlib
import os
import pickle
import queue
import struct
import subprocess
import sys
import threading
from collections.abc import Mapping, Sequence
from typing import IO

from gcs.logs.chunks import Chunk, RawTick, chunk_of_ticks
from gcs.priority import give_way

PATIENCE = 0.08  # s; three such waits and one between flushes are within the half second that a kill may lose
PARTING_TIME = 2.0  # s

_Job = tuple[int, Sequence[RawTick], queue.SimpleQueue[Chunk | None]]


class Encoder:
    def __init__(self, fields: Mapping[str, type], apart: bool) -> None:
        """Unless it is `apart`, it has no process."""
        self._names = tuple(fields)
        self._layout = "".join("q" if kind is int else "d" for kind in fields.values())
        self._jobs = queue.SimpleQueue[_Job | None]()
        self.process: subprocess.Popen[bytes] | None = None
        self.ready = False
        if apart:
            with contextlib.suppress(OSError):
                self.process = _start()
                # Even a write to a frozen process blocks, so the pipes have a thread.
                threading.Thread(
                    target=self._carry, args=(self.process,), name="encoder", daemon=True
                ).start()

    def chunk(self, topic: int, ticks: Sequence[RawTick]) -> Chunk | None:
        if ticks and self.ready:
            self.ready, answer = False, queue.SimpleQueue[Chunk | None]()
            self._jobs.put((int(topic), ticks, answer))
            with contextlib.suppress(queue.Empty):
                return answer.get(timeout=PATIENCE)
        return chunk_of_ticks(topic, self._names, ticks)

    def close(self) -> None:
        self._jobs.put(None)
        if self.process is not None:
            self.process.kill()
            with contextlib.suppress(subprocess.TimeoutExpired):
                self.process.wait(PARTING_TIME)

    def _carry(self, process: subprocess.Popen[bytes]) -> None:
        assert process.stdin is not None and process.stdout is not None
        pack = struct.Struct(self._layout).pack
        with contextlib.suppress(OSError, EOFError, pickle.PickleError, struct.error), process:
            _send(process.stdin, (self._names, self._layout))
            self.ready = pickle.load(process.stdout)
            while (job := self._jobs.get()) is not None:
                topic, ticks, answer = job
                _send(
                    process.stdin, (topic, [(t.sequence, t.time, pack(*t.values), t.earlier) for t in ticks])
                )
                chunk = pickle.load(process.stdout)
                self.ready = True
                answer.put(chunk)


def _start() -> subprocess.Popen[bytes]:
    # Not through multiprocessing, which would run the user's script again.
    return subprocess.Popen(
        [sys.executable, "-P", "-m", __name__],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        stderr=subprocess.DEVNULL,
        env=os.environ | {"PYTHONPATH": os.pathsep.join(map(os.path.abspath, sys.path))},
        process_group=0,  # The terminal's keys are not meant for it.
        creationflags=getattr(subprocess, "CREATE_NO_WINDOW", 0),
    )


def _send(pipe: IO[bytes], message: object) -> None:
    pipe.write(pickle.dumps(message))
    pipe.flush()


def _serve(jobs: IO[bytes], answers: IO[bytes]) -> None:
    """Until the pipe closes."""
    names, layout = pickle.load(jobs)
    _send(answers, True)
    while True:
        topic, packed = pickle.load(jobs)
        ticks = (
            RawTick(index, time, struct.unpack(layout, data), more) for index, time, data, more in packed
        )
        _send(answers, chunk_of_ticks(topic, names, ticks))


if __name__ == "__main__":
    give_way()
    _serve(sys.stdin.buffer, sys.stdout.buffer)
