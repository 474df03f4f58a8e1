"""The benchmark's parts and what each needs. One that cannot run is skipped with its reason, and costs no other."""

import subprocess
import sys
from collections.abc import Sequence
from functools import cache, partial
from typing import TYPE_CHECKING, NamedTuple

if TYPE_CHECKING:
    from gcs.bench.rows import Row

TRIAL_TIMEOUT = 30.0  # s


class Need(NamedTuple):
    name: str
    trial: str  # Python that fails without it. It gets a process of its own, since Qt aborts


SCREEN = Need("a display or Xvfb", "from PyQt6.QtWidgets import QApplication; QApplication([])")
CFLIB = Need("the extra `crazyflie`", "import cflib.crtp")
VICON_SDK = Need("the extra `vicon`", "from hardware.vicon.sdk import load_sdk; load_sdk()")
ROTORPY = Need("the extra `bench`", "import rotorpy")


class Part(NamedTuple):
    function: str  # as "module:name"; it is loaded only in the part's own process
    sizes: tuple[float, ...]  # its arguments
    quick_sizes: tuple[float, ...]
    needs: tuple[Need, ...] = ()
    optional: tuple[tuple[str, Need], ...] = ()  # what the part can leave out, and what that needs


PARTS = {
    "loop": Part("ui.window.bench.live:live_rows", (60, 300), (2, 20), (SCREEN,)),
    "busy": Part("ui.window.bench.live:busy_rows", (60,), (1,), (SCREEN,)),
    "tick": Part("gcs.bench.compute:tick_rows", (40,), (5,), optional=(("the baseline", ROTORPY),)),
    "learning": Part("ui.window.bench.live:learning_rows", (60, 40), (1, 5), (SCREEN,)),
    "campaign": Part("gcs.bench.compute:campaign_rows", (), ()),
    "study": Part("gcs.bench.studies:study_rows", (5, 10), (1, 2)),
    "plots": Part("ui.window.bench.drawing:drawing_rows", (10, 80), (1, 3), (SCREEN,)),
    "vicon": Part("gcs.bench.timing:mocap_rows", (20,), (0.5,), optional=(("DataStream's row", VICON_SDK),)),
    "crazyflie": Part("ui.window.bench.crazyflie:crazyflie_rows", (30, 200), (1, 5), (CFLIB, SCREEN)),
    "gamepad": Part("ui.window.bench.live:gamepad_rows", (200,), (5,), (SCREEN,)),
    "launch": Part("ui.window.bench.start_up:start_up_rows", (7,), (1,), (SCREEN,)),
    "endurance": Part("gcs.bench.compute:endurance_rows", (80,), (0.5,)),
    "log": Part("gcs.bench.long_log:long_log_rows", (60,), (0.5,)),
}


class Skip(NamedTuple):
    part: str
    reason: str
    failed: bool = False  # It had all that it needs, and went wrong.


def measure(name: str, quick: bool) -> tuple[Sequence["Row"], list[Skip]]:
    from gcs.bench.rows import in_own_process

    part = PARTS[name]
    if lack := next(filter(None, map(_lack, part.needs)), None):
        return [], [Skip(name, f"it {lack}")]
    skips = [Skip(name, f"{what} {lack}") for what, need in part.optional if (lack := _lack(need))]
    try:
        return in_own_process(partial(_call, part.function, part.quick_sizes if quick else part.sizes)), skips
    except Exception as error:
        return [], [Skip(name, f"it failed ({type(error).__name__}: {error})", failed=True)]


@cache
def _lack(need: Need) -> str | None:
    try:
        done = subprocess.run(
            [sys.executable, "-c", need.trial],
            capture_output=True,
            text=True,
            errors="replace",
            timeout=TRIAL_TIMEOUT,
        )
    except subprocess.TimeoutExpired:
        return f"needs {need.name} (no answer in {TRIAL_TIMEOUT:.0f} s)"
    lines = done.stderr.strip().splitlines() or ["no message"]
    # A traceback ends with its cause, and Qt begins with it.
    return f"needs {need.name} ({lines[-1 if 'Error' in lines[-1] else 0]})" if done.returncode else None


def _call(function: str, sizes: tuple[float, ...]) -> list["Row"]:
    from pkgutil import resolve_name

    rows: list[Row] = resolve_name(function)(*sizes)
    return rows
