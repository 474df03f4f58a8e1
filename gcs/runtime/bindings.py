"""What the buttons mean, and when a press counts. No clock, thread or flight is in here."""

import math
from dataclasses import dataclass
from enum import Enum

CHORD_TIME = 1.0  # s
SETTLING = 0.5  # s after plugging in, in which a pad may still be reporting what was down before
FIRST_REPEAT, REPEAT = 0.5, 0.3  # s


class Binding(Enum):
    """What it does, its place on the pad, and SDL's names for that."""

    STOP = "STOP", "B ○ (right)", ("b",)
    LAND = "Land", "A ✕ (bottom)", ("a",)
    RECOVER = "Recover", "Y △ (top)", ("y",)
    HOLD = "Hold, or hand back", "X □ (left)", ("x",)
    L1 = "Switch L1", "Left shoulder", ("leftshoulder",)
    INJECT = "Switch the injection", "Right shoulder", ("rightshoulder",)
    GO_ON = "Go on with the card", "Start, in flight", ("start",)
    TAKE_OFF = "Take off", f"Back + Start, {CHORD_TIME:g} s", ("back", "start")
    NORTH = "North", "Up", ("dpup", "lefty-")
    SOUTH = "South", "Down", ("dpdown", "lefty+")
    WEST = "West", "Left", ("dpleft", "leftx-")
    EAST = "East", "Right", ("dpright", "leftx+")
    HIGHER = "Higher", "Right stick up", ("righty-",)
    LOWER = "Lower", "Right stick down", ("righty+",)

    def __init__(self, title: str, place: str, buttons: tuple[str, ...]) -> None:
        self.title, self.place, self.buttons = title, place, frozenset(buttons)


MOVES = {  # NED
    Binding.NORTH: (1, 0, 0),
    Binding.SOUTH: (-1, 0, 0),
    Binding.WEST: (0, -1, 0),
    Binding.EAST: (0, 1, 0),
    Binding.HIGHER: (0, 0, -1),
    Binding.LOWER: (0, 0, 1),
}


@dataclass(frozen=True)
class GamepadStatus:
    names: tuple[str, ...] = ()  # of the pads plugged in
    lit: frozenset[str] = frozenset()  # buttons that are down, or were a moment ago
    problem: str = ""
    lost: bool = False  # one has gone during this flight, and none has come since


class Thumbs:
    """Turns one pad's buttons into commands. What was down when it was plugged in counts only as STOP."""

    def __init__(self, time: float) -> None:
        self._settled = time + SETTLING
        self._stale: frozenset[str] = frozenset()
        self._due: dict[Binding, float] = {}  # for each that is held, when it next acts

    def commands(self, held: frozenset[str], time: float) -> list[Binding]:
        self._stale = (held if time < self._settled else held & self._stale) - Binding.STOP.buttons
        active = _active(held, held - self._stale)
        self._due, before, acting = {}, self._due, []
        for each in active:
            self._due[each] = before.get(each, time + CHORD_TIME * (each is Binding.TAKE_OFF))
            if self._due[each] <= time:
                pause = REPEAT if each in before else FIRST_REPEAT
                self._due[each] = time + pause if each in MOVES else math.inf
                acting.append(each)
        # A fist closed round the pad presses several, and only the gravest is meant.
        gravest = [each for each in (Binding.STOP, Binding.LAND, Binding.RECOVER) if each in active][:1]
        if held != Binding.GO_ON.buttons:  # It is half of the chord, and counts only by itself too.
            acting = [each for each in acting if each is not Binding.GO_ON]
        return [each for each in acting if each in (gravest or acting)]


def _active(held: frozenset[str], fresh: frozenset[str]) -> list[Binding]:
    # The chord counts only by itself: a pad that is sat on presses more.
    chord = held == fresh == Binding.TAKE_OFF.buttons
    return [each for each in Binding if (chord if each is Binding.TAKE_OFF else each.buttons & fresh)]
