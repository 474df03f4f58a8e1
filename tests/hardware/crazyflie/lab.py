"""The lab that `l1gcs emulate` starts: in a process of its own, where a test cannot hold up the vehicle."""

import itertools
import json
import subprocess
from contextlib import contextmanager

from tests.cli import L1GCS
from tests.conftest import HAS_VICON_SDK
from tests.lab import PATIENCE


@contextmanager
def emulated_lab(*options):
    """Gives what it announces, its `settings` and `arguments`, and `carry`, which presses Enter."""
    poses = [] if HAS_VICON_SDK or "--mocap" in options else ["--mocap", "udp"]
    command = [*L1GCS, "emulate", "--vehicle", "crazyflie", "--json", "--duration", "600", *poses, *options]
    pipes = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE)
    with subprocess.Popen(list(map(str, command)), **pipes, text=True) as lab:
        try:
            lines = itertools.takewhile(lambda line: line != "}\n", lab.stdout)
            announced = json.loads("".join(lines) + "}")
            assert announced["settings"]["crazyflie.uri"].startswith("udp://127.0.0.1:")
            yield announced | {"carry": lambda: print(file=lab.stdin, flush=True)}
        finally:
            lab.terminate()
        assert "violation" not in lab.communicate(timeout=PATIENCE)[1]
