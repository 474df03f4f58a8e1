"""Stands between the loop and a controller that the station did not bring, which may raise, hang or talk nonsense."""

import contextlib
import copy
import os
import queue
import sys
import threading
import traceback
from collections.abc import Callable
from itertools import islice
from typing import Any, TypeVar

from controllers.laws.interface import Adaptation, Control, Controller
from controllers.records import Channels, Reference, State
from gcs.plugins import describe_fault, place_among

T = TypeVar("T")

LARGEST = 1e6  # No command or estimate is this large in any unit.
LONGEST_PREVIEW = 5.0  # s
_LOOKS = 10  # A wait is made of several, so that one pause of the whole computer is not taken for a hang.


class ControllerFailure(Exception):
    """Its text says what the controller did, and where."""


class Guarded:
    """Its methods raise `ControllerFailure` and nothing else, within `patience` seconds."""

    def __init__(self, build: Callable[[], Controller], previous: Controller | None, patience: float) -> None:
        def begin() -> tuple[Controller, float]:
            controller = build()
            if not callable(getattr(controller, "update", None)):
                raise ControllerFailure(f"a {type(controller).__name__} has no method update")
            if previous is not None:
                controller.take_over(previous)
            return controller, _preview(controller)

        self.controller, self.preview = _within(patience, begin)

    def update(
        self, state: State, reference: Reference, dt: float, l1: bool, adaptation: Adaptation, patience: float
    ) -> Control:
        # Copies, since the supervisor and the score go on to use the originals.
        given = copy.copy(state), copy.copy(reference), dt, l1, adaptation
        control, self.preview = _within(
            patience, lambda: (_checked(self.controller.update(*given)), _preview(self.controller))
        )
        return control


def _preview(controller: Controller) -> float:
    preview = getattr(controller, "preview", None)
    if not (isinstance(preview, int | float) and 0 <= preview <= LONGEST_PREVIEW):
        raise ControllerFailure(f"its preview must be from 0 to {LONGEST_PREVIEW:g} s, not {preview!r:.40}")
    return float(preview)


def _checked(control: Any) -> Control:
    """A copy in plain floats: numpy's own types would not go into a log."""
    if not hasattr(control, "command"):
        raise ControllerFailure(f"update returned a {type(control).__name__}, not a Control")
    kind = type(control.command) if isinstance(control.command, Channels) else Channels
    forward, right = numbers_in(control.unmatched, "unmatched", 2)
    return Control(
        kind(*numbers_in(control.command, "command", 4)),
        Channels(*numbers_in(control.sigma_hat, "sigma_hat", 4)),
        Channels(*numbers_in(control.u_ad, "u_ad", 4)),
        (forward, right),
        bool(control.saturated),
    )


def numbers_in(given: Any, name: str, count: int) -> list[float]:
    """`name` is what a plugin knows it by."""
    try:
        numbers = [float(value) for value in islice(given, count + 1)]
    except (TypeError, ValueError):
        numbers = []
    if len(numbers) != count or isinstance(given, str | bytes):
        raise ControllerFailure(f"its {name} is not {count} numbers: {given!r:.80}")
    if not sum(map(abs, numbers)) < LARGEST:  # also NaN
        raise ControllerFailure(f"its {name} was ({', '.join(f'{value:.3g}' for value in numbers)})")
    return numbers


class _Deputy:
    """A thread that makes calls for another, which can therefore give up on one."""

    def __init__(self) -> None:
        self.calls: queue.SimpleQueue[Callable[[], Any] | None] = queue.SimpleQueue()
        self.answers: queue.SimpleQueue[Any] = queue.SimpleQueue()
        self._thread = threading.Thread(target=self._serve, name="controller", daemon=True)
        self._thread.start()
        if sys.platform == "linux":  # The loop waits for it, so it needs the loop's priority.
            with contextlib.suppress(OSError):
                policy, priority = os.sched_getscheduler(0), os.sched_getparam(0)
                os.sched_setscheduler(self._thread.native_id or 0, policy, priority)

    def _serve(self) -> None:
        while (call := self.calls.get()) is not None:
            try:
                self.answers.put(call())
            except ControllerFailure as failure:
                self.answers.put(failure)
            except BaseException as error:
                self.answers.put(ControllerFailure(describe_fault(error)))

    def dismiss(self) -> str:
        """Says where it is stuck. A loop in Python is broken too, which would go on fighting for the GIL."""
        import ctypes

        ident = self._thread.ident or 0
        frame = sys._current_frames().get(ident)
        stack = (
            [] if frame is None else [(f.f_code.co_filename, line) for f, line in traceback.walk_stack(frame)]
        )
        self.calls.put(None)
        ctypes.pythonapi.PyThreadState_SetAsyncExc(ctypes.c_ulong(ident), ctypes.py_object(SystemExit))
        return place_among(reversed(stack))


_callers = threading.local()


def _within(patience: float, call: Callable[[], T]) -> T:
    if not hasattr(_callers, "deputy"):
        _callers.deputy = _Deputy()
    deputy: _Deputy = _callers.deputy
    deputy.calls.put(call)
    for _ in range(_LOOKS):
        try:
            answer: T = deputy.answers.get(timeout=patience / _LOOKS)
        except queue.Empty:
            continue
        if isinstance(answer, ControllerFailure):
            raise answer
        return answer
    del _callers.deputy
    raise ControllerFailure(f"{deputy.dismiss()}no answer in {patience:.2g} s")
