"""The process that holds SDL, which can hang or crash, and on macOS needs a main thread.

It prints one line of JSON for each change, and as a heartbeat: `{"pads": [[id, name, held]], "problem": ""}`.
"""

import json
import os
import sys
import time
import warnings
from collections.abc import Callable
from typing import Any

POLL_PERIOD, IDLE_PERIOD = 0.002, 0.1  # s, with a pad and without
HEARTBEAT = 0.05  # s
PUSHED, RETURNED = 20_000, 12_000  # of a stick's 32 767; the gap keeps a trembling thumb from chattering
_HINTS = {
    "SDL_JOYSTICK_ALLOW_BACKGROUND_EVENTS": "1",
    "SDL_JOYSTICK_THREAD": "1",  # Without it or a window, Windows delivers no buttons of an Xbox pad.
    "SDL_GAMECONTROLLER_USE_BUTTON_LABELS": "0",  # By position: Nintendo's letters would swap STOP and Land.
    "SDL_MAC_BACKGROUND_APP": "1",
    "SDL_NO_SIGNAL_HANDLERS": "1",
}


def main(before_poll: Callable[[Any], None] = lambda sdl: None) -> None:
    """It ends when the station has, since the next heartbeat then fails."""
    try:
        sdl = _start_sdl()
    except Exception as error:
        _print([], f"SDL cannot be loaded, so no gamepad will work: {error}")
        return
    pads = _Pads(sdl)
    while True:
        before_poll(sdl)
        pads.poll()
        time.sleep(POLL_PERIOD if pads.held else IDLE_PERIOD)


def _start_sdl() -> Any:
    os.environ.update(_HINTS)
    warnings.simplefilter("ignore")
    import sdl2

    # macOS announces pads only to a program that runs its event loop.
    if sdl2.SDL_Init(sdl2.SDL_INIT_GAMECONTROLLER | sdl2.SDL_INIT_VIDEO * (sys.platform == "darwin")):
        raise OSError(_text(sdl2.SDL_GetError()))
    return sdl2


class _Pads:
    """Buttons have SDL's names. A stick that is pushed counts as a button, such as `lefty-` for up."""

    def __init__(self, sdl: Any) -> None:
        self._sdl, self._event = sdl, sdl.SDL_Event()
        self.held: dict[int, set[str]] = {}
        self._names: dict[int, str] = {}
        self._unusable: dict[int, str] = {}  # why, for each joystick that is no pad
        self._reported = 0.0

    def poll(self) -> None:
        """Every event is reported by itself, so that the briefest press is seen."""
        while self._sdl.SDL_PollEvent(self._event):
            if self._changed_by(self._event):
                self._report()
        if time.monotonic() - self._reported > HEARTBEAT:
            self._report()

    def _changed_by(self, event: Any) -> bool:
        sdl = self._sdl
        match event.type:
            case sdl.SDL_JOYDEVICEADDED:
                self._open(event.jdevice.which)
                return True
            case sdl.SDL_JOYDEVICEREMOVED:
                self._unusable.pop(number := event.jdevice.which, None)
                if self.held.pop(number, None) is not None:
                    sdl.SDL_GameControllerClose(sdl.SDL_GameControllerFromInstanceID(number))
                return True
            case sdl.SDL_CONTROLLERBUTTONDOWN | sdl.SDL_CONTROLLERBUTTONUP:
                change = event.cbutton
                return self._set(change.which, self._button(change.button), bool(change.state))
            case sdl.SDL_CONTROLLERAXISMOTION if event.caxis.axis < sdl.SDL_CONTROLLER_AXIS_TRIGGERLEFT:
                number, value = event.caxis.which, event.caxis.value
                axis, changed = _text(sdl.SDL_GameControllerGetStringForAxis(event.caxis.axis)), False
                for name, reach in ((f"{axis}+", value), (f"{axis}-", -value)):
                    if not RETURNED < reach < PUSHED:
                        changed |= self._set(number, name, reach >= PUSHED)
                return changed
        return False

    def _open(self, index: int) -> None:
        sdl = self._sdl
        number, name = (
            sdl.SDL_JoystickGetDeviceInstanceID(index),
            _text(sdl.SDL_JoystickNameForIndex(index)) or "Gamepad",
        )
        if number < 0 or number in self.held:
            return
        if not sdl.SDL_IsGameController(index):
            self._unusable[number] = f"SDL knows no button layout for {name}, so it is not used."
        elif not (pad := sdl.SDL_GameControllerOpen(index)):
            self._unusable[number] = f"{name} cannot be opened: {_text(sdl.SDL_GetError())}"
        else:
            down = (
                each
                for each in range(sdl.SDL_CONTROLLER_BUTTON_MAX)
                if sdl.SDL_GameControllerGetButton(pad, each)
            )
            self.held[number], self._names[number] = set(map(self._button, down)), name

    def _button(self, number: int) -> str:
        return _text(self._sdl.SDL_GameControllerGetStringForButton(number))

    def _set(self, number: int, name: str, down: bool) -> bool:
        held = self.held.get(number)
        if held is None or (name in held) == down:
            return False
        held ^= {name}
        return True

    def _report(self) -> None:
        self._reported = time.monotonic()
        pads = [(number, self._names[number], sorted(held)) for number, held in self.held.items()]
        _print(pads, " ".join(self._unusable.values()))


def _print(pads: list[tuple[int, str, list[str]]], problem: str) -> None:
    print(json.dumps({"pads": pads, "problem": problem}), flush=True)


def _text(raw: bytes | None) -> str:
    return (raw or b"").decode(errors="replace")
