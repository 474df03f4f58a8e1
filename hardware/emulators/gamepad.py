"""A gamepad made of SDL's virtual joystick.

That exists only inside the process that reads it, so its buttons are set through a small shared file.
"""

import mmap
import os
import struct
from pathlib import Path
from typing import Any

from hardware.gamepad import reader
from hardware.gamepad.feed import SWITCH

# In SDL's order.
BUTTONS = (
    *("a", "b", "x", "y", "back", "guide", "start", "leftstick", "rightstick"),
    *("leftshoulder", "rightshoulder", "dpup", "dpdown", "dpleft", "dpright"),
)
AXES = ("leftx", "lefty", "rightx", "righty")
_STATE = struct.Struct(f"<?{len(BUTTONS)}?{len(AXES)}h")  # plugged in, buttons, axes
_PID = struct.Struct("<q")  # after it, written by the reader


class VirtualGamepad:
    """A station that starts with `environment` set reads it. It is plugged in from the start."""

    def __init__(self, file: Path) -> None:
        file.write_bytes(bytes(_STATE.size + _PID.size))
        self.environment = {SWITCH: str(file)}
        self._shared = _mapped(file)
        self._plugged, self._down, self._axes = True, set[str](), dict.fromkeys(AXES, 0)
        self._publish()

    @property
    def reader_pid(self) -> int:
        return int(_PID.unpack_from(self._shared, _STATE.size)[0])

    def plug(self, plugged: bool) -> None:
        self._plugged = plugged
        self._publish()

    def press(self, *buttons: str) -> None:
        self._down.update(buttons)
        self._publish()

    def release(self) -> None:
        self._down.clear()
        self._axes = dict.fromkeys(AXES, 0)
        self._publish()

    def push(self, axis: str, share: float) -> None:
        """From −1, which is left or up, to 1."""
        self._axes[axis] = round(32_767 * share)
        self._publish()

    def close(self) -> None:
        self._shared.close()

    def _publish(self) -> None:
        state = _STATE.pack(self._plugged, *(name in self._down for name in BUTTONS), *self._axes.values())
        self._shared[: _STATE.size] = state


def _mapped(file: Path) -> mmap.mmap:
    with file.open("r+b") as opened:
        return mmap.mmap(opened.fileno(), 0)


def main() -> None:
    """The real reader, with the virtual joystick brought up to date before each poll."""
    shared, joystick, index = _mapped(Path(os.environ[SWITCH])), None, -1
    _PID.pack_into(shared, _STATE.size, os.getpid())

    def follow(sdl: Any) -> None:
        nonlocal joystick, index
        plugged, *inputs = _STATE.unpack_from(shared)
        if plugged and joystick is None:
            index = sdl.SDL_JoystickAttachVirtual(sdl.SDL_JOYSTICK_TYPE_GAMECONTROLLER, 6, len(BUTTONS), 0)
            joystick = sdl.SDL_JoystickOpen(index)
        elif not plugged and joystick is not None:
            sdl.SDL_JoystickClose(joystick)
            sdl.SDL_JoystickDetachVirtual(index)
            joystick = None
        if joystick is not None:
            for number, down in enumerate(inputs[: len(BUTTONS)]):
                sdl.SDL_JoystickSetVirtualButton(joystick, number, down)
            for number, value in enumerate(inputs[len(BUTTONS) :]):
                sdl.SDL_JoystickSetVirtualAxis(joystick, number, value)

    reader.main(follow)
